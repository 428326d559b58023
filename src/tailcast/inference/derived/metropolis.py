"""Metropolis steps for any continuous variable of a model, perhaps with a block integrated out."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from tailcast._types import Array
from tailcast.inference.derived.dependence import Spans
from tailcast.inference.derived.factors import Factor, ModelGraph
from tailcast.inference.derived.linear_block import LinearBlock, Mixed
from tailcast.inference.derived.moves import Steps
from tailcast.inference.derived.program import Slots


class Metropolis:
    """The variable falls into rows that share no term of the density, and which move side by side.

    Attributes:
        size: The elements in a row, which take turns.
    """

    def __init__(self, graph: ModelGraph, name: str, block: LinearBlock | None = None) -> None:
        self.name, self._graph, self._block, self._place = name, graph, block, graph.inputs[name]
        priors = [each.prior for each in block.members] if block else []
        observed = block.observed if block else []
        self._terms: list[Callable[[Slots], Array]] = []
        spans = []
        for factor in graph.reached(self._place):
            if factor not in (*priors, *observed):
                self._terms.append(factor.log_density)
            elif graph.program.reaches(factor.places[2], [self._place]):
                self._terms.append(partial(_normaliser, factor, factor in observed))
            else:
                continue
            spans.append(self._span([factor]))
        if block:
            first, last = self._span([*observed, *priors])
            problem = np.concatenate([block.problem, *block.problems])
            lowest, highest = np.full((2, problem.max() + 1), [[np.inf], [-np.inf]])
            np.minimum.at(lowest, problem, first)
            np.maximum.at(highest, problem, last)
            spans.append((lowest, highest))

        self._shape = np.shape(graph.program.first[self._place])
        *sizes, total = (int(np.prod(self._shape[i:])) for i in range(len(self._shape), -1, -1))
        spans = [(a.clip(max=total), b.clip(min=0)) for a, b in spans]
        apart = (n for n in sizes if all((a // n >= b // n).all() for a, b in spans))
        self.size = next(apart, total)
        # A term that the variable does not reach goes to a spare row.
        self._rows = np.concatenate([first // self.size for first, _ in spans]).astype(int)
        self._count = total // self.size
        self._steps = [Steps((self._count,), 0.7) for _ in range(self.size)]

    def move(self, slots: Slots, mixed: Mixed, rng: np.random.Generator, tuning: bool) -> Slots:
        """Give each element a try. A block that was integrated out must be redrawn afterwards."""
        run, wanted, place = self._graph.program.run, self._graph.wanted, self._place
        before = self._log_density(slots, mixed)
        for turn, steps in enumerate(self._steps):
            old = slots[place].reshape(-1, self.size)
            new = old.copy()
            new[:, turn] += steps.draw(rng)
            trial = run(slots, {place: new.reshape(self._shape)}, wanted)
            after = self._log_density(trial, mixed)
            accepted = (after - before > -rng.standard_exponential(len(old))) & (after < np.inf)
            if (count := np.count_nonzero(accepted)) == len(old):
                slots = trial
            elif count:
                chosen = np.where(accepted[:, None], new, old)
                slots = run(slots, {place: chosen.reshape(self._shape)}, wanted)
            before = np.where(accepted, after, before)
            if tuning:
                steps.learn(accepted)
        return slots

    def _log_density(self, slots: Slots, mixed: Mixed) -> Array:
        terms = [term(slots) for term in self._terms]
        if self._block:
            terms.append(self._block.log_marginal(slots, mixed))
        totals = np.bincount(self._rows, np.concatenate(terms, axis=None), self._count + 1)
        return totals[: self._count]

    def _span(self, factors: Sequence[Factor]) -> tuple[Array, Array]:
        """The first and last element of the variable that each element of the factors reads."""
        first, last = [], []
        for factor in factors:
            spans = Spans(self._graph.program, self._place, factor.places)
            first.append(np.min([*map(factor.flat, spans.first)], axis=0))
            last.append(np.max([*map(factor.flat, spans.last)], axis=0))
        return np.concatenate(first), np.concatenate(last)


def _normaliser(factor: Factor, is_observed: bool, slots: Slots) -> Array:
    """What a block's marginal likelihood leaves out: a normal's log sd, and that it exists."""
    return factor.flat(-np.log(slots[factor.places[2]]) * is_observed)
