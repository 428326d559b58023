"""Proves from the graph that some slots are affine in others, and evaluates the linear part."""

from collections.abc import Callable, Mapping, Sequence
from operator import is_
from typing import Any, Self

import numpy as np
from pytensor.scalar import basic as scalar
from pytensor.tensor.basic import Join, MakeVector
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.math import Sum
from pytensor.tensor.subtensor import AdvancedIncSubtensor, AdvancedSubtensor, IncSubtensor

from tailcast._types import Array
from tailcast.inference.derived.dependence import MOVING
from tailcast.inference.derived.program import Call, Program, Slots, is_product

_ADDING = scalar.Add, scalar.Sub, scalar.Neg, scalar.Identity, scalar.Cast
_IN_FIRST = *MOVING, AdvancedSubtensor, Sum


class Linear:
    """How `targets` change with `sources`. An operation with no rule here is taken as nonlinear.

    Attributes:
        proved: Whether the targets are jointly affine in the sources, whatever all else is.
        reads: The slots that the slopes depend on, and that can change.
    """

    def __init__(self, program: Program, sources: Sequence[int], targets: Sequence[int]) -> None:
        needed, moving = set(targets), set(sources)
        for call in reversed(program.calls):
            if call.place in needed and call.place not in moving:
                needed.update(call.given)
        self.proved, self.reads, self._targets = True, [], targets
        self._calls: list[tuple[Call, dict[int, Array]]] = []
        for call in program.calls:
            moves = [i for i, place in enumerate(call.given) if place in moving]
            if not moves or call.place not in needed:
                continue
            added = _added(call.node, moves)
            self.proved &= added is not None
            still = {i: place for i, place in enumerate(call.given) if i not in moves}
            zeros = {i: np.zeros_like(program.first[still[i]]) for i in added or () if i in still}
            self.reads += [x for i, x in still.items() if i not in zeros and program.varies(x)]
            self._calls.append((call, zeros))
            moving.add(call.place)

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # it holds no state

    def __call__(self, slots: Slots, changes: Mapping[int, Array]) -> list[Any]:
        """Return each target's change. No constant is added, so a tiny one keeps its digits."""
        known = dict(changes)
        for call, zeros in self._calls:
            given = (known.get(x, zeros.get(i, slots[x])) for i, x in enumerate(call.given))
            known[call.place] = call.function(*given)
        return [known.get(place, 0.0) for place in self._targets]


class Kept:
    """A result that is worked out again only if one of its arguments is another object."""

    def __init__(self) -> None:
        self._given: Sequence[Any] | None = None

    def __call__[T](self, given: Sequence[Any], work: Callable[[], T]) -> T:
        if self._given is None or not all(map(is_, given, self._given)):
            self._given, self._result = given, work()
        return self._result


def is_sum(node: Any) -> bool:
    """Whether it is a cumulative sum."""
    return isinstance(node.op, CumOp) and node.op.mode == "add"


def is_scaling(node: Any) -> bool:
    """Whether it multiplies element by element."""
    return isinstance(getattr(node.op, "scalar_op", None), scalar.Mul)


def _added(node: Any, moves: list[int]) -> Sequence[int] | None:
    """The operands in which a node is jointly linear, or None unless it is affine in `moves`."""
    op, operands = node.op, range(len(node.inputs))
    kind = getattr(op, "scalar_op", None) if not hasattr(op, "axis") else None
    if len(node.outputs) > 1 or getattr(node.outputs[0], "dtype", None) != "float64":
        return None
    if isinstance(kind, scalar.Second):  # its first operand gives only a shape
        return [1]
    linear: Sequence[int] = []
    if isinstance(kind, _ADDING) or isinstance(op, Join | MakeVector):
        linear = operands
    elif isinstance(kind, scalar.Mul) or is_product(op):
        linear = moves[:1]
    elif isinstance(kind, scalar.Switch):
        linear = [1, 2]
    elif isinstance(op, IncSubtensor | AdvancedIncSubtensor):
        linear = [0, 1]
    elif isinstance(op, _IN_FIRST) or isinstance(kind, scalar.TrueDiv) or is_sum(node):
        linear = [0]
    return linear if set(moves) <= set(linear) else None
