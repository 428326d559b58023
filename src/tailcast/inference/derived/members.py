"""A normal variable in which some locations are affine: its design, as coefficients or walks."""

from collections.abc import Sequence

import numpy as np

from tailcast._types import Array
from tailcast.inference.derived.affine import Kept, Linear, is_scaling, is_sum
from tailcast.inference.derived.dependence import Spans
from tailcast.inference.derived.factors import Factor, ModelGraph
from tailcast.inference.derived.program import Call, Slots


class Member:
    """The variable is mean + sd·z, for standard normal z.

    The design is taken at the *seed*: the variable times what scales it, or its cumulative sum. So
    the design stays as it is when a non-centred scale moves. A *lane* is one coefficient or walk.

    Args:
        graph: The model.
        name: The variable's.
        observed: The factors whose locations it may enter. Their elements are the observations.
        as_walk: Whether to look for random walks.

    Attributes:
        is_walk: Whether it found them. If not, each element is a lane with one date.
        lane: That of each element of the variable.
        date: Likewise.
        seen_at: The date that each observation reads, or −1.
        pairs: For each probe of the design, the observations that it reaches, and their lanes.
    """

    def __init__(
        self, graph: ModelGraph, name: str, observed: Sequence[Factor], as_walk: bool
    ) -> None:
        self.name, self.prior, self.place = name, graph.own(name), graph.inputs[name]
        self._graph, self._observed, self._summed = graph, observed, name in graph.walks
        self._gains, self._means = Kept(), Kept()
        self.is_walk = as_walk and self._find_walks()
        if not self.is_walk:
            seed = self.place
            while not self._summed and (call := self._only_use(seed)) and is_scaling(call.node):
                if np.shape(graph.program.first[call.place]) != self.prior.shape:
                    break
                seed = call.place
            self._take(seed, seed, np.arange(np.prod(self.prior.shape, dtype=int)), None)
        first, last = self._spans(self._lanes)
        rows = np.flatnonzero(first <= last)
        first, last = first[rows].astype(int), last[rows].astype(int)
        # Lanes this far apart share no observation, so one probe serves them all.
        width = int(np.max(last - first, initial=0)) + 1
        lanes = [first + (colour - first) % width for colour in range(width)]
        self.pairs = [(rows[each <= last], each[each <= last]) for each in lanes]
        self._probes = [np.asarray(self._lanes % width == c, float) for c in range(width)]
        if self._summed and not self.is_walk:
            self._probes = [each.cumsum(axis=-1) for each in self._probes]
        self.slopes = Linear(graph.program, [self._seed], [f.places[1] for f in observed])

    def columns(self, slots: Slots) -> list[Array]:
        """Return the design's entries, for each of `pairs`."""
        changes = (self._flat(self.slopes(slots, {self._seed: x})) for x in self._probes)
        return [each[rows] for each, (rows, _) in zip(changes, self.pairs, strict=True)]

    def sd(self, slots: Slots) -> Array:
        """Return the sd, with its sign, that each element gives its coefficient or step."""

        def work() -> Array:
            (gain,) = self._gain(slots, {self.place: np.ones(self.prior.shape)})
            return self.prior.flat(sd) * np.ravel(gain)[self._at]

        sd = slots[self.prior.places[2]]
        return self._gains([sd, *(slots[each] for each in self._gain.reads)], work)

    def standardised(self, slots: Slots) -> Array:
        """Return z."""
        value, mean, sd = (slots[each] for each in self.prior.places)
        return (value - mean) / sd

    def value(self, slots: Slots, z: Array) -> Array:
        """Return the variable at a flat z."""
        _, mean, sd = (slots[each] for each in self.prior.places)
        steps = mean + sd * z.reshape(self.prior.shape)
        return steps.cumsum(axis=-1) if self._summed else np.asarray(steps)

    def mean(self, slots: Slots) -> Array:
        """Return the variable's prior mean."""
        mean = slots[self.prior.places[1]]
        steps = self._means([mean], lambda: mean + np.zeros(self.prior.shape))
        return steps.cumsum(axis=-1) if self._summed else np.asarray(steps)

    def _find_walks(self) -> bool:
        """Whether all of it goes into one sum, of which an observation reads a single date."""
        program, size = self._graph.program, np.prod(self.prior.shape, dtype=int)
        if self._summed:
            self._take(self.place, self.place, np.arange(size), len(self.prior.shape) - 1)
        else:
            steps = self.place
            while (call := self._only_use(steps)) and not is_sum(call.node):
                steps = call.place
            if not call:
                return False
            spans = Spans(program, self.place, [steps])
            first, last = np.ravel(spans.first[0]), np.ravel(spans.last[0])
            at = np.flatnonzero(first <= last)
            if (first != last)[at].any() or not np.array_equal(np.sort(first[at]), range(size)):
                return False
            self._take(call.place, steps, at[np.argsort(first[at])], call.node.op.axis)
        first, last = self._spans(self._dates)
        self.seen_at = np.maximum(last, -1).astype(int)
        return size > self.count and not (first < last).any()

    def _take(self, seed: int, steps: int, at: Array, axis: int | None) -> None:
        """`at` says where each element lies among the `steps`, which have the seed's shape."""
        program = self._graph.program
        shape = np.shape(program.first[seed])
        lanes = tuple(1 if i == axis else n for i, n in enumerate(shape))
        self.count = np.prod(lanes, dtype=int)
        self._lanes = np.broadcast_to(np.arange(self.count).reshape(lanes), shape)
        self._dates = np.zeros(shape, int) if axis is None else np.indices(shape)[axis]
        self.lane, self.date = self._lanes.ravel()[at], self._dates.ravel()[at]
        self._seed, self._at, self._gain = seed, at, Linear(program, [self.place], [steps])

    def _only_use(self, place: int) -> Call | None:
        uses = self._graph.program.uses(place)
        is_read = any(place in each.places for each in self._observed)
        return uses[0] if len(uses) == 1 and not is_read else None

    def _spans(self, labels: Array) -> tuple[Array, Array]:
        locations = [each.places[1] for each in self._observed]
        spans = Spans(self._graph.program, self._seed, locations, labels)
        return self._flat(spans.first), self._flat(spans.last)

    def _flat(self, arrays: Sequence[Array]) -> Array:
        return joined([f.flat(x) for f, x in zip(self._observed, arrays, strict=True)])


def joined(arrays: Sequence[Array]) -> Array:
    """`np.concatenate`, which spares a lone array the copy."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
