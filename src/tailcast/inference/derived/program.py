"""Runs a PyTensor graph as a list of NumPy calls, redoing only what a changed input reaches.

A prior's graph is a few whole-array operations. Compiling it would take seconds, again for each
length of data that it reads, and would gain little over NumPy's own loops.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import compress
from operator import getitem, itemgetter
from typing import Any, NamedTuple, Self

import numpy as np
import pytensor
from pytensor.compile.ops import ViewOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.traversal import toposort
from pytensor.scalar.basic import Cast, Clip, Identity, Sqr
from pytensor.scalar.math import Softplus
from pytensor.tensor.basic import Nonzero
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.math import Dot, Sum
from pytensor.tensor.shape import Shape, Shape_i
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor

from tailcast._types import Array
from tailcast.inference.step import INTERPRETED
from tailcast.inference.sweep import NoUpdate

# The value of every tensor in a program, by its place. Arrays in it are never changed in place.
type Slots = list[Any]


class Call(NamedTuple):
    """One node: `function` of the slots `given` fills the slot `place`.

    `reach` holds the inputs on which it depends.
    """

    function: Callable[..., Any]
    given: tuple[int, ...]
    place: int
    reach: frozenset[int]
    node: Any


class Program:
    """A graph at inputs of fixed shapes. What those shapes decide is worked out once.

    Args:
        inputs: The first value of each input. They take the first slots, in order.
        outputs: The tensors wanted. `self.outputs` has their slots.
        fixed: Values to use for shared variables, by their container, which their clones share.
    """

    def __init__(
        self, inputs: Mapping[Any, Array], outputs: Sequence[Any], fixed: Mapping[Any, Any]
    ) -> None:
        self.first: Slots = list(inputs.values())
        self.calls: list[Call] = []
        self._reach = [frozenset([place]) for place in range(len(inputs))]
        self._plans: dict[Any, list[tuple[Any, Any, int]]] = {}
        places = {tensor: place for place, tensor in enumerate(inputs)}

        def place_of(tensor: Any) -> int:
            if tensor not in places:
                if not isinstance(tensor, Constant | SharedVariable):
                    raise NoUpdate(f"it reads {tensor}, which is not one of its variables")
                constant = isinstance(tensor, Constant)
                value = tensor.data if constant else fixed.get(tensor.container, tensor.get_value())
                places[tensor] = self._store(value, frozenset())
            return places[tensor]

        for node in toposort(outputs, blockers=list(inputs)):
            given = tuple(map(place_of, node.inputs))
            places.update(zip(node.outputs, self._add(node, given), strict=True))
        self.outputs = [place_of(tensor) for tensor in outputs]

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # it holds no state

    def reaches(self, place: int, inputs: Sequence[int]) -> bool:
        """Whether a slot depends on any of those inputs."""
        return not self._reach[place].isdisjoint(inputs)

    def uses(self, place: int) -> list[Call]:
        """The calls that read a slot."""
        return [call for call in self.calls if place in call.given]

    def varies(self, place: int) -> bool:
        """Whether a slot depends on any input."""
        return bool(self._reach[place])

    def run(self, slots: Slots, changed: Mapping[int, Array], wanted: tuple[int, ...]) -> Slots:
        """Return a copy of `slots` with new inputs. Only `wanted` and their sources are fresh."""
        if (plan := self._plans.get(key := (tuple(changed), wanted))) is None:
            plan = self._plans[key] = self._plan(*key)
        slots = slots.copy()
        for place, value in changed.items():
            slots[place] = value
        for function, fetch, place in plan:
            slots[place] = function(*fetch(slots))
        return slots

    def _plan(self, changed: Sequence[int], wanted: Sequence[int]) -> list[tuple[Any, Any, int]]:
        needed, plan = set(wanted), []
        for function, given, place, reach, _ in reversed(self.calls):
            if place in needed and not reach.isdisjoint(changed):
                needed.update(given)
                keys = given if len(given) > 1 else [slice(given[0], given[0] + 1)]
                plan.append((function, itemgetter(*keys), place))
        return plan[::-1]

    def _add(self, node: Any, given: tuple[int, ...]) -> list[int]:
        if isinstance(node.op, Elemwise):  # or it would work in its inputs' type: 1/2 would be 0
            node.op.prepare_node(node, None, None, "py")
        reach = frozenset().union(*(self._reach[place] for place in given))
        if not reach or isinstance(node.op, Shape | Shape_i):
            values = perform(node, *(self.first[place] for place in given), mode=INTERPRETED)
            return [self._store(value, frozenset()) for value in values]
        if _has_random_shape(node, [bool(self._reach[place]) for place in given]):
            raise NoUpdate("the shape of one of its arrays depends on a random variable")
        if len(node.outputs) == 1:
            return [self._call(_function(node), given, reach, node)]
        together = (self._call(partial(perform, node), given, reach, node),)
        return [self._call(itemgetter(i), together, reach, node) for i in range(len(node.outputs))]

    def _call(self, function: Any, given: tuple[int, ...], reach: frozenset[int], node: Any) -> int:
        place = self._store(function(*(self.first[each] for each in given)), reach)
        self.calls.append(Call(function, given, place, reach, node))
        return place

    def _store(self, value: Any, reach: frozenset[int]) -> int:
        self.first.append(value)
        self._reach.append(reach)
        return len(self.first) - 1


def perform(node: Any, *values: Any, mode: Any = None) -> list[Any]:
    """The outputs of one node. A loop, such as a `scan`, is the one thing worth compiling."""
    if isinstance(node.op, HasInnerGraph):
        if not hasattr(node.tag, "compiled"):
            inputs = [each.type() for each in node.inputs]
            outputs = node.op.make_node(*inputs).outputs
            node.tag.compiled = pytensor.function(inputs, outputs, mode, on_unused_input="ignore")
        return node.tag.compiled(*values)
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, list(values), storage)
    return [each[0] for each in storage]


def is_product(op: Any) -> bool:
    """Whether it multiplies two matrices, or two stacks of them."""
    return isinstance(getattr(op, "core_op", op), Dot)


def _function(node: Any) -> Callable[..., Any]:
    """NumPy's own function for the commonest nodes, which PyTensor wraps in slow checks."""
    op = node.op
    if isinstance(op, DimShuffle) and not op.drop and list(op.shuffle) == sorted(op.shuffle):
        return itemgetter((*(None if x == "x" else slice(None) for x in op.new_order), ...))
    if isinstance(op, CumOp) and op.mode == "add":
        return partial(np.add.accumulate, axis=op.axis, dtype=node.outputs[0].dtype)
    if isinstance(op, ViewOp) or isinstance(getattr(op, "scalar_op", None), Identity):
        return np.asarray
    if isinstance(op, AdvancedSubtensor) and op.idx_list == (0,):
        return getitem
    if is_product(op):
        return np.matmul
    if isinstance(op, Sum) and node.inputs[0].dtype == "float64":
        return partial(np.add.reduce, axis=op.axis)
    if isinstance(op, Elemwise) and (function := _elementwise(node)):
        return function
    return lambda *values: perform(node, *values)[0]


def _elementwise(node: Any) -> Callable[..., Any] | None:
    scalar, result = node.op.scalar_op, node.outputs[0].dtype
    if isinstance(scalar, Cast):
        return partial(np.asarray, dtype=result)
    if result != "bool" and result not in {"float64", "int64"} & {x.dtype for x in node.inputs}:
        return None  # NumPy might choose another type
    if isinstance(scalar, Clip):
        return np.clip
    if isinstance(scalar, Softplus):
        return lambda x: np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))
    name, count, _ = getattr(scalar, "nfunc_spec", None) or ("", 0, 0)
    if (function := np.square if isinstance(scalar, Sqr) else getattr(np, name, None)) is None:
        return None
    if len(node.inputs) == count:
        return function
    if count != 2:
        return None
    return lambda first, *rest: reduce(function, rest, np.asarray(first, result))


def _has_random_shape(node: Any, random: list[bool]) -> bool:
    if isinstance(node.op, AdvancedSubtensor):
        return any(x.dtype == "bool" for x in compress(node.inputs[1:], random[1:]))
    if isinstance(node.op, Subtensor):
        return any(random[1:]) and node.outputs[0].ndim == node.inputs[0].ndim
    return isinstance(node.op, Nonzero)
