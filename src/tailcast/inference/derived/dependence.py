"""Which elements of a variable each element of a program's outputs depends on.

It is read from the graph, so it holds at every point: a coupling that only a rare value switches
on is found too. Where an operation has no rule here, everything is taken to depend on everything.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from pytensor.compile.ops import ViewOp
from pytensor.tensor.basic import Alloc, Join
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.reshape import JoinDims, SplitDims
from pytensor.tensor.shape import Reshape, SpecifyShape
from pytensor.tensor.subtensor import AdvancedSubtensor, IncSubtensor, Subtensor

from tailcast._types import Array
from tailcast.inference.derived.program import Call, Program, is_product, perform

# These only move the elements of their first input about.
MOVING = (Alloc, DimShuffle, JoinDims, Reshape, SpecifyShape, SplitDims, Subtensor, ViewOp)


class Spans:
    """For each output element, the first and last flat index of an input that it may depend on.

    The source may be any slot, and its elements may have other `labels` than their flat indices.

    Attributes:
        first: By output. It is infinite where the element does not depend on the input.
        last: Likewise, with minus infinity.
        guessed: Whether some operation had no rule, so that the spans may be too wide.
    """

    def __init__(
        self, program: Program, source: int, outputs: Sequence[int], labels: Array | None = None
    ) -> None:
        self._values, self.guessed = program.first, False
        value = self._values[source]
        index = np.arange(value.size, dtype=float).reshape(value.shape)
        index = index if labels is None else labels.astype(float)
        lowest, highest = {source: index}, {source: -index}
        for call in program.calls:
            if not lowest.keys().isdisjoint(call.given):
                random = [program.reaches(each, list(call.reach)) for each in call.given]
                for known in (lowest, highest):
                    known[call.place] = self._least(call, known, random)
        self.first: list[Any] = [lowest.get(each, np.inf) for each in outputs]
        self.last: list[Any] = [-highest.get(each, np.inf) for each in outputs]

    def _least(self, call: Call, known: dict[int, Array], random: list[bool]) -> Array:
        """The least of the labels in `known` that reach each element of a node's output."""
        node, op, values = call.node, call.node.op, [self._values[each] for each in call.given]
        labels = [known[each] for each in call.given if each in known]
        if len(node.outputs) > 1 and call.given[0] in known and isinstance(values[0], list):
            return np.full(np.shape(self._values[call.place]), labels[0])
        shape = np.shape(self._values[call.place]) if len(node.outputs) == 1 else ()

        def label(i: int) -> Array:
            return known.get(call.given[i], np.full(np.shape(values[i]), np.inf))

        if isinstance(op, Elemwise) and len(node.outputs) == 1:
            return np.broadcast_to(reduce(np.minimum, labels), shape)
        if isinstance(op, CAReduce):
            return np.min(labels[0], axis=op.axis, initial=np.inf)
        if isinstance(op, CumOp):
            return np.minimum.accumulate(labels[0], axis=op.axis)
        if is_product(op):
            rows, columns = (label(i).min(-1 - i, initial=np.inf) for i in (0, 1))
            return np.minimum(rows[..., :, None], columns[..., None, :])
        if isinstance(op, Join):
            return np.concatenate([label(i) for i in range(len(values))], axis=op.axis)
        if isinstance(op, (*MOVING, AdvancedSubtensor)) and not any(random[1:]):
            return perform(node, labels[0], *values[1:])[0]
        if call.given[0] not in known and _looks_up(node):
            return np.broadcast_to(reduce(np.minimum, labels), shape)
        if isinstance(op, IncSubtensor) and not any(random[2:]):
            if op.set_instead_of_inc:
                return perform(node, label(0), label(1), *values[2:])[0]
            setting = IncSubtensor(op.idx_list, set_instead_of_inc=True)
            added: list[list[Any]] = [[None]]
            setting.perform(node, [np.full(shape, np.inf), label(1), *values[2:]], added)
            return np.minimum(label(0), added[0][0])
        self.guessed = True
        return np.full(shape, min(np.min(each, initial=np.inf) for each in labels))


def _looks_up(node: Any) -> bool:
    """Whether each element of its indices picks one element of a table."""
    return (
        isinstance(node.op, AdvancedSubtensor)
        and len(node.inputs) - 1 == node.inputs[0].ndim
        and not any(isinstance(entry, slice) for entry in node.op.idx_list)
    )
