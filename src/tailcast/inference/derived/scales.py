"""Compiled rounds for the commonest model with states: walks, coefficients and a few scales.

Such a sweep is too small to hide the cost of running the model's graph, and its scales need many.
"""

import numpy as np
from pymc.distributions.transforms import LogTransform

from tailcast._types import Array
from tailcast.inference.derived.affine import Linear
from tailcast.inference.derived.linear_block import LinearBlock
from tailcast.inference.derived.moves import Steps
from tailcast.inference.derived.program import Slots
from tailcast.inference.kernels.scale_rounds import SPACING, Scaling, run_rounds, tabulated
from tailcast.inference.sweep import NoUpdate

_ROUNDS = 20
_GRID = SPACING * np.arange(-120, 121)  # about the first value's log


class ScaleRounds:
    """The kernel knows the priors only from tables, so a Metropolis step then judges its result.

    Args:
        block: The model's only one.
        names: All its other variables.
        transforms: Theirs.

    Raises:
        NoUpdate: Unless each is one positive number, which only multiplies parts of the block's
            regression, and has a prior of its own.
    """

    def __init__(self, block: LinearBlock, names: list[str], transforms: list[object]) -> None:
        graph, y, self._block = block.graph, block.observed[0], block
        self._places, self._priors = [graph.inputs[x] for x in names], [*map(graph.own, names)]
        first = graph.program.first
        level = np.unique(first[y.places[3]]) if y.family == "laplace" else np.zeros(1)
        parameters = [*y.places[1:3], *(x for m in block.members for x in m.prior.places[1:])]
        if not (
            names
            and block.has_walks
            and block.is_in_order
            and graph.observed == [y.name] == [each.name for each in block.observed]
            and (y.family == "normal" or (block.has_one_level(y) and len(level) == 1))
            and all(isinstance(each, LogTransform) for each in transforms)
            and all(np.shape(first[each]) == () for each in self._places)
            and all(Linear(graph.program, [graph.natural[x]], parameters).proved for x in names)
            and not any(f in self._priors for x in names for f in graph.children(x))
        ):
            raise NoUpdate
        logs = np.array([first[each] for each in self._places])
        powers = self._powers(logs)
        in_errors = powers[:, -np.prod(y.shape, dtype=int) :].sum(axis=1)
        integrates = (in_errors == 0) | (level == 0)
        if (in_errors != powers.sum(axis=1))[~integrates].any():
            raise NoUpdate  # it scales both the mixing variables and the block
        tables = np.array([self._log_priors(self._at(first, logs + each)) for each in _GRID]).T
        given = powers, integrates, level.item(), logs + _GRID[0], tables.copy()
        self._scaling = Scaling(block.sizes, *given)
        self.names = [*names, *(each.name for each in block.members)]
        self._steps = Steps((len(names),), 0.5)

    def move(self, slots: Slots, rng: np.random.Generator, tuning: bool) -> Slots:
        """Return the slots after the rounds."""
        block, y = self._block, self._block.observed[0]
        logs = np.array([slots[each] for each in self._places])
        before, steps = self._error(slots, logs), self._steps.draw(rng, _ROUNDS)
        residual = y.flat(slots[y.places[0]] - slots[y.places[1]])
        mixed = run_rounds(self._scaling, block.numbers(slots), logs, residual, steps, rng)
        if tuning:
            self._steps.learn(steps[:-1].mean(axis=0))
        trial = self._at(slots, logs)
        if not self._error(trial, logs) - before > -rng.standard_exponential():
            return slots
        drawn = block.draw(trial, [mixed if self._scaling.level else None], rng)
        return block.graph.program.run(trial, drawn, block.graph.wanted)

    def _powers(self, logs: Array) -> Array:
        """The numbers are polynomials in the variables, so random points show which they are."""

        def numbers(change: Array) -> Array:
            return self._block.numbers(self._at(self._block.graph.program.first, logs + change))

        first = numbers(0 * logs)
        ratios = np.array([numbers(each) for each in np.eye(len(logs))]) / first
        powers = np.nan_to_num(np.log(ratios)).clip(0, 2).round().astype(np.int8)
        for change in np.random.default_rng(0).uniform(-8, 8, (3, len(logs))):
            if not np.allclose(numbers(change), first * np.exp(change @ powers), 1e-10, atol=0):
                raise NoUpdate
        problems, terms, _, count = self._block.sizes
        series = powers[:, : problems * (terms + 1) * count].reshape(-1, terms + 1, count)
        if series[:, -1].any():  # the response, which only seems a power because y is 0
            raise NoUpdate
        return powers

    def _at(self, slots: Slots, logs: Array) -> Slots:
        graph = self._block.graph
        changed = dict(zip(self._places, map(np.array, logs), strict=True))
        return graph.program.run(slots, changed, graph.wanted)

    def _log_priors(self, slots: Slots) -> list[float]:
        return [float(each.log_density(slots)) for each in self._priors]

    def _error(self, slots: Slots, logs: Array) -> float:
        """The log prior less the tables' version of it."""
        rough = map(tabulated, self._scaling.tables, logs - self._scaling.starts)
        return sum(self._log_priors(slots)) - sum(rough)
