"""The current values of a prior's variables, and the Metropolis step that every move ends in."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tailcast._types import Array
from tailcast.inference.derived.blocks import Blocks, Layout, separable_depth
from tailcast.inference.derived.dependence import Spans
from tailcast.inference.derived.graph import PriorGraph
from tailcast.inference.derived.likelihoods import GivenValues
from tailcast.inference.derived.program import Program, Slots
from tailcast.inference.sweep import NoUpdate

# A variance of zero is sampled as the smallest here, which no data can tell from it.
_SMALLEST, _LARGEST = 1e-150, 1e100
_PROBES = 3


class State:
    """A prior's graph at its current values. Variable i is in slot i.

    Args:
        graph: The prior.
        fixed: The values of its shared variables.
        shape: The shape of the variances.

    Attributes:
        variance: The variances, in that shape and above zero.
    """

    def __init__(self, graph: PriorGraph, fixed: Sequence[Any], shape: tuple[int, ...]) -> None:
        self.graph, self.fixed, self.shape, count = graph, fixed, shape, len(graph.variables)
        shared = graph.by_container(fixed)
        start = Program({}, graph.start if count else [], shared)
        values = [np.asarray(start.first[place]) for place in start.outputs]
        self.program = Program(dict(zip(graph.inputs, values, strict=True)), graph.outputs, shared)
        self.slots, self._all = self.program.first, tuple(self.program.outputs)
        self._variance, self._natural = self._all[0], self._all[1 : count + 1]
        self.terms = self._all[count + 1 :]
        found = np.shape(self.slots[self._variance])
        plain = len(found) == 1 and not self.program.reaches(self._variance, range(count))
        if found and len(found) != len(shape) and not plain:
            raise NoUpdate(f"its variance has the shape {found}, and not {shape}")
        self.variance, possible = self.variance_in(self.slots)
        if possible is not None or not all(np.isfinite(self.slots[t]).all() for t in self.terms):
            raise NoUpdate("its initial values are impossible, which initval= would mend")

    def declared_variance(self) -> Array:
        """The variances as the prior gives them, with any zeros."""
        return np.broadcast_to(self.slots[self._variance], self.shape)

    def natural(self) -> list[Array]:
        """Each variable as it was declared."""
        return [np.asarray(self.slots[place]) for place in self._natural]

    def at(self, changed: Mapping[int, Array], wanted: tuple[int, ...] | None = None) -> Slots:
        """The slots if some variables had other values."""
        return self.program.run(self.slots, changed, wanted or self._all)

    def set(self, changed: Mapping[int, Array]) -> None:
        """Give some variables other values."""
        before, self.slots = self.slots[self._variance], self.at(changed)
        if self.slots[self._variance] is not before:
            self.variance, _ = self.variance_in(self.slots)

    def variance_in(self, slots: Slots) -> tuple[Array, Array | None]:
        """The variances, and which are possible unless all are. The others are replaced."""
        variance = np.asarray(slots[self._variance])
        if variance.shape != self.shape:
            variance = np.broadcast_to(variance, self.shape)
        if variance.min() >= _SMALLEST and variance.max() <= _LARGEST:
            return variance, None
        possible = (variance >= 0) & (variance <= _LARGEST)
        variance = np.where(possible, np.maximum(variance, _SMALLEST), 1.0)
        return variance, None if possible.all() else possible

    def step(
        self,
        proposed: Mapping[int, Array],
        blocks: Blocks,
        likelihood: GivenValues,
        rng: np.random.Generator,
        log_ratio: Array | float = 0.0,
        given_values: bool = False,
    ) -> Array:
        """Take or refuse each block of a proposal, and return which were taken, by row and block.

        Args:
            proposed: New values, by variable.
            blocks: The blocks.
            likelihood: That of the variances.
            rng: The generator.
            log_ratio: That of the reverse proposal to this one, by row and block.
            given_values: Whether the proposal has looked at the values that the prior shrinks, so
                that they cannot be integrated out.
        """
        old, new, rows = self.slots, self.at(proposed), blocks.rows
        ratio = np.zeros((rows, blocks.own.count)) + log_ratio
        for place, groups in blocks.terms.items():
            ratio += groups.total((new[place] - old[place]).reshape(rows, -1))
        if blocks.variance is not None:
            variance, possible = self.variance_in(new)
            if possible is not None:
                ratio += blocks.variance.total(np.where(possible, 0, -np.inf).reshape(rows, -1))
        if not ratio.max() < np.inf:  # a density overflowed, or is not a number
            ratio[~(ratio < np.inf)] = -np.inf
        if blocks.variance is None:
            accepted = ratio > -rng.standard_exponential(ratio.shape)
        else:
            decide = likelihood.decide_given_values if given_values else likelihood.decide
            accepted = decide(self.variance, variance, ratio, blocks, rng)
        taken, chosen = blocks.own.spread(accepted), {}
        for index, value in proposed.items():
            both = value.reshape(rows, -1), old[index].reshape(rows, -1)
            chosen[index] = np.where(taken, *both).reshape(value.shape)
        self.set(chosen)
        return accepted

    def layout(self, index: int) -> Layout:
        """Find out which variances and terms each element of a variable moves."""
        program, shape = self.program, self.slots[index].shape
        terms = [term for term in self.terms if program.reaches(term, [index])]
        if len(set(terms)) < len(terms):
            raise NoUpdate("it counts one term of its log density twice")
        varies = program.reaches(self._variance, [index])
        outputs = terms + [self._variance] * varies
        found = Spans(program, index, outputs)
        spans = list(zip(found.first, found.last, strict=True))
        if varies:
            first, last = (np.broadcast_to(each, self.shape) for each in spans[-1])
            spans[-1] = first, last
        probe = (lambda rows: self._rows_apart(index, outputs, rows)) if found.guessed else None
        depth = separable_depth(shape, self.shape[:-1], spans, probe)
        return Layout(shape, depth, terms + [-1] * varies, spans)

    def shaken(self, index: int, rng: np.random.Generator, size: float = 1.0) -> Array:
        """A variable's value after a random step in every element."""
        value, kind = self.slots[index], self.graph.variables[index].kind
        step = size * rng.standard_normal(value.shape)
        if kind == "continuous":
            return np.asarray(value + step)
        if kind == "shares":
            return value * np.exp(step) / (value * np.exp(step)).sum(axis=-1, keepdims=True)
        return self.within_support(index, value + np.sign(step).astype(value.dtype))

    def within_support(self, index: int, proposed: Array) -> Array:
        """Undo impossible values of a discrete variable, which could be an index out of range."""
        own = self.terms[index]
        density = self.at({index: np.asarray(proposed)}, (own,))[own]
        return np.where(density > -np.inf, proposed, self.slots[index])

    def _rows_apart(self, index: int, outputs: list[int], rows: int) -> bool:
        """Whether, at several random points, changing some rows leaves all the others' outputs."""
        rng, saved, halves = np.random.default_rng(0), self.slots, range((rows - 1).bit_length())
        masks = [(np.arange(rows) >> bit) % 2 == side for bit in halves for side in (0, 1)]
        try:
            for mask in masks * _PROBES:  # any two rows are on opposite sides of some mask
                self.slots = saved
                self.slots = self.at({i: self.shaken(i, rng) for i in range(len(self._natural))})
                old, new = self.slots[index], self.shaken(index, rng, 2.0)
                mixed = np.where(mask[:, None], new.reshape(rows, -1), old.reshape(rows, -1))
                after = self.at({index: mixed.reshape(old.shape)})
                for place in outputs:
                    if np.size(after[place]) % rows:
                        return False
                    was, now = (
                        each[place].reshape(rows, -1)[~mask] for each in (self.slots, after)
                    )
                    if not np.array_equal(was, now, equal_nan=True):
                        return False
        finally:
            self.slots = saved
        return True
