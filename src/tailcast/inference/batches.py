"""Evaluates a declaration's tensors at many draws, a batch of draws at a time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import FunctionGraph
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.scalar import Clip

from tailcast._types import Array
from tailcast.inference.step import interpret

_MOST_DRAWS = 256
_NUMBERS_IN_CACHE = 2**15
_NUMBERS_IN_MEMORY = 2**20


class OverDraws:
    """`outputs` as a function of `variables`, with a first axis for the draw on both."""

    def __init__(self, variables: Sequence[Any], outputs: Sequence[Any]) -> None:
        self._inputs = [variable.type() for variable in variables]
        outputs = clone_replace([*outputs], dict(zip(variables, self._inputs, strict=True)))
        self._outputs = _without_clip(outputs)

    def __call__(self, draws: Sequence[Array]) -> list[Array]:
        """Evaluate one batch, of at most `batch_size` draws."""
        if not self._outputs:
            return []
        # A user's graph may hold an operation that PyTensor cannot batch. If the fault is the
        # graph's own, it comes up again below.
        if self._together:
            with suppress(Exception):
                results = zip(self._together(*draws), self._outputs, strict=True)
                return [
                    np.broadcast_to(x, (len(draws[0]), *x.shape[x.ndim - output.ndim :]))
                    for x, output in results
                ]
            self._together = None
        singly = [self._singly(*draw) for draw in zip(*draws, strict=True)]
        return [np.array(values) for values in zip(*singly, strict=True)]

    def everywhere(self, draws: Sequence[Any]) -> list[Array]:
        """Evaluate any number of draws."""
        count, size = len(draws[0]), batch_size([x.shape[1:] for x in draws])
        results: list[Array] = []
        for start in range(0, count, size):
            batch = self([x[start : start + size] for x in draws])
            results = results or [np.empty((count, *x.shape[1:]), x.dtype) for x in batch]
            for result, values in zip(results, batch, strict=True):
                result[start : start + size] = values
        return results

    @cached_property
    def _together(self) -> Callable[..., Any] | None:
        batched = {x: pt.tensor(dtype=x.dtype, shape=(None, *x.type.shape)) for x in self._inputs}
        with suppress(Exception):
            return interpret([*batched.values()], vectorize_graph(self._outputs, batched))
        return None

    @cached_property
    def _singly(self) -> Callable[..., Any]:
        return interpret(self._inputs, self._outputs)


def batch_size(shapes: Sequence[tuple[int, ...]]) -> int:
    """How many draws to take at once. A graph may square an axis, as a covariance matrix does."""
    largest = max(int(np.prod(shape)) for shape in shapes)
    longest = max(max(shape, default=1) for shape in shapes)
    fitting = min(_NUMBERS_IN_CACHE // max(largest, 1), _NUMBERS_IN_MEMORY // max(longest, 1) ** 2)
    return min(max(fitting, 1), _MOST_DRAWS)


def _without_clip(outputs: Sequence[Any]) -> list[Any]:
    """PyTensor interprets `clip` one number at a time, and the same bounds as whole arrays."""
    graph = FunctionGraph(outputs=outputs, clone=True, copy_inputs=False, copy_orphans=False)
    for node in graph.toposort():
        if isinstance(getattr(node.op, "scalar_op", None), Clip):
            value, low, high = node.inputs
            bounded = pt.switch(value < low, low, pt.switch(value > high, high, value))
            graph.replace(node.outputs[0], bounded.astype(node.outputs[0].dtype))
    return graph.outputs
