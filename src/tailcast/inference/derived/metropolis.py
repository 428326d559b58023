"""Metropolis steps for any continuous variable of a model, perhaps with a block integrated out."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from tailcast._types import Array
from tailcast.inference.derived.dependence import Spans
from tailcast.inference.derived.factors import Factor, ModelGraph
from tailcast.inference.derived.linear_block import LinearBlock, Mixed
from tailcast.inference.derived.moves import Steps
from tailcast.inference.derived.program import Slots

_JUMP_CHANCE, _FEWEST_ACCEPTED = 0.8, 0.3
_FREEDOM = 5.0
# Lesson n has the weight 5/(n + 10), so the way in from the starting point is soon forgotten.
_FORGETTING, _FIRST_GUESS = 5, 10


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
        self._proposals = [_Proposal(self._count) for _ in range(self.size)]

    def move(self, slots: Slots, mixed: Mixed, rng: np.random.Generator, tuning: bool) -> Slots:
        """Give each element a try. A block that was integrated out must be redrawn afterwards."""
        run, wanted, place = self._graph.program.run, self._graph.wanted, self._place
        before = self._log_density(slots, mixed)
        for turn, proposal in enumerate(self._proposals):
            old = slots[place].reshape(-1, self.size)
            new = old.copy()
            new[:, turn], bias = proposal.draw(old[:, turn], tuning, rng)
            trial = run(slots, {place: new.reshape(self._shape)}, wanted)
            after = self._log_density(trial, mixed)
            accepted = (after + bias + rng.standard_exponential(len(old)) > before) & (
                after < np.inf
            )
            if (count := np.count_nonzero(accepted)) == len(old):
                slots = trial
            elif count:
                chosen = np.where(accepted[:, None], new, old)
                slots = run(slots, {place: chosen.reshape(self._shape)}, wanted)
            before = np.where(accepted, after, before)
            if tuning:
                proposal.learn(accepted, np.where(accepted, new[:, turn], old[:, turn]))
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


class _Proposal:
    """For each row a step, or a jump to a draw from a Student t that is fitted to the warm-up.

    A row whose jumps were seldom accepted then, because the rest pin it down, only steps.
    """

    def __init__(self, rows: int) -> None:
        self._steps, self._lessons = Steps((rows,), 0.7), 0
        self._centre, self._sd, self._accepted = np.zeros(rows), np.ones(rows), np.ones(rows)

    def draw(self, old: Array, tuning: bool, rng: np.random.Generator) -> tuple[Array, Any]:
        """Return the new values, and the log ratio of the proposal's densities."""
        chance = _JUMP_CHANCE if self._lessons else 1 - _JUMP_CHANCE
        self._jumps = self._lessons % 2 if tuning else rng.random() < chance
        if not self._jumps:
            return old + self._steps.draw(rng), 0.0
        there, here = rng.standard_t(_FREEDOM, len(old)), (old - self._centre) / self._sd
        new = self._centre + self._sd * there
        bias = 0.5 * (_FREEDOM + 1) * np.log((_FREEDOM + there**2) / (_FREEDOM + here**2))
        if tuning or not np.count_nonzero(pinned := self._accepted < _FEWEST_ACCEPTED):
            return new, bias
        return np.where(pinned, old + self._steps.draw(rng), new), np.where(pinned, 0.0, bias)

    def learn(self, accepted: Array, now: Array) -> None:
        """Adapt to the last proposal's fate, and to where it left the rows."""
        self._lessons += 1
        rate, gap = _FORGETTING / (self._lessons + _FIRST_GUESS), now - self._centre
        self._centre = self._centre + rate * gap
        self._sd = np.sqrt((1 - rate) * (self._sd**2 + rate * gap**2))
        if self._jumps:
            self._accepted = self._accepted + 2 * rate * (accepted - self._accepted)
        else:
            self._steps.learn(accepted)


def _normaliser(factor: Factor, is_observed: bool, slots: Slots) -> Array:
    """What a block's marginal likelihood leaves out: a normal's log sd, and that it exists."""
    return factor.flat(-np.log(slots[factor.places[2]]) * is_observed)
