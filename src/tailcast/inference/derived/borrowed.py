"""The written updates that a derived sweep borrows: those of a `Prior`, and of the errors' spread.

Each sets one tensor, which is an input of the model's graph, and owns the variables behind it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pytensor.graph.traversal import ancestors

from tailcast._types import Array
from tailcast.data.units import Units
from tailcast.inference.derived.affine import Linear, is_scaling
from tailcast.inference.derived.factors import ModelGraph
from tailcast.inference.derived.linear_block import LinearBlock, Mixed
from tailcast.inference.derived.prior_update import PriorUpdate
from tailcast.inference.derived.program import Slots
from tailcast.inference.problem import Problem
from tailcast.inference.sweep import Sweep
from tailcast.inference.updates.coefficients import Coefficients, RandomWalkPath
from tailcast.inference.updates.errors import Spread
from tailcast.inference.updates.shrinkage import Shrunk


class Borrowed:
    """An update on offer. It is used only if the graph shows that its assumptions hold."""

    sweep: Sweep
    update: Any
    start: Callable[..., bool]  # returns whether it applies
    current: Callable[[], Array]  # the tensor's value

    def __init__(self, tensor: Any, variables: list[Any], data: Problem) -> None:
        self.tensor, self._data = tensor, data
        self._levels = () if data.levels is None else data.levels.shape
        self.names = {each.name for each in set(variables) & set(ancestors([tensor]))}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"tensor": None}

    def is_cut_off(self, graph: ModelGraph) -> bool:
        """Whether its variables reach the rest of the model through its tensor alone."""
        self.place, self._y = graph.cuts[self.tensor], graph.own("y")
        shape = (*self._levels, self._data.observed.sum())
        leaks = any(graph.reached(graph.inputs[name]) for name in self.names)
        return not leaks and self._y.shape == shape

    def _by_date(self, values: Array) -> Array:
        """One number for each outcome, by level and date, with 0 in a gap."""
        observed = self._data.observed
        values = values.reshape(-1, self._y.shape[-1])
        if values.shape[1] == len(observed):
            return values
        dated = np.zeros((len(values), len(observed)))
        dated[:, observed] = values
        return dated


class BorrowedSpread(Borrowed):
    """The update of `sigma`, where that is the scale of y and nothing else."""

    def __init__(self, sigma: Any, variables: list[Any], data: Problem, update: Spread) -> None:
        super().__init__(sigma, variables, data)
        self.update = update

    def start(self, graph: ModelGraph) -> bool:
        """Return whether it applies."""
        y, reaches = self._y, graph.program.reaches
        if graph.reached(self.place) != [y] or reaches(y.places[1], [self.place]):
            return False
        self.sweep = Sweep(self.update).start(self._data)
        return True

    def current(self) -> Array:
        """Return the tensor's value."""
        return np.asarray(Spread.report(self.update)["sigma"])

    def move(self, slots: Slots, rng: np.random.Generator) -> dict[int, Array]:
        """Draw it, with any mixing variables integrated out."""
        value, location = (slots[each] for each in self._y.places[:2])
        error, present = (
            self._by_date(value - location) / self._data.units.scale,
            self.sweep.present,
        )
        if (levels := self._data.levels) is None:
            self.update.update(0.5 * present, 0.5 * error * error, rng)
        else:
            self.update.update(present, error * (levels[:, None] - (error < 0)), rng)
        return {self.place: self.current()}


class BorrowedPrior(Borrowed):
    """A prior's update, where its sd is that of coefficients or steps with a fixed design."""

    def __init__(
        self, sd: Any, variables: list[Any], data: Problem, update: PriorUpdate, first: float
    ) -> None:
        super().__init__(sd, variables, data)
        self.update, self._first, update._sets_means = update, first, False
        self._left: Array | None = None

    def start(self, graph: ModelGraph, block: LinearBlock) -> bool:
        """Return whether it applies to a member of the block."""
        program, read = graph.program, [f for f in graph.factors if self.place in f.places]
        for member in block.members:
            (_, mean, sd), seed = member.prior.places, member.place
            self._member, self._is_centred = member, sd == self.place
            calls = [*program.uses(self.place), *program.uses(seed)]
            if self._is_centred:
                applies = not program.uses(sd) and read == [member.prior] and mean != sd
            elif applies := len(calls) == 2 and sorted(calls[0].given) == sorted(
                [self.place, seed]
            ):
                # Their one use must be their product, and the member a standard normal.
                applies = is_scaling(calls[0].node) and not (read or program.varies(mean))
                applies &= bool(np.all((program.first[mean] == 0) & (program.first[sd] == 1)))
                applies, seed = applies and not program.varies(sd), calls[0].place
            applies &= member.name not in graph.walks and graph.children(member.name) == [self._y]
            if applies and np.shape(program.first[self.place]) == member.prior.shape:
                return self._follow(graph, Linear(program, [seed], self._y.places[1:2]), seed)
        return False

    def current(self) -> Array:
        """Return the tensor's value."""
        return np.sqrt(self._part.variance())

    def move(
        self, block: LinearBlock, slots: Slots, mixed: Mixed, rng: np.random.Generator
    ) -> dict[int, Array]:
        """Move the prior's variables and then what they shrink, given the rest of the block."""
        part, member = self._part, self._member
        error, weight = map(self._by_date, block.gaussian(slots, mixed, self._y))
        if slots[member.place] is not self._left:
            part.shrunk = slots[self.place] * member.standardised(slots)
        self.sweep.given_latents = error + part.fitted(), weight
        for update in self.sweep.updates:
            update.draw(self.sweep, rng)
        sd = self.current()
        mean = slots[member.prior.places[1]]
        value = mean + part.shrunk if self._is_centred else part.shrunk / sd
        self._left = None if self._is_centred else value  # a centred one's mean may move
        return {self.place: sd, member.place: value}

    def _follow(self, graph: ModelGraph, slopes: Linear, seed: int) -> bool:
        """Read the columns off the first level. A linear map that fits a random point fits all."""
        shape, data, is_walk = self._member.prior.shape, self._data, self._member.is_walk
        own = shape[len(self._levels) :]
        if slopes.reads or not 0 < len(own) <= 1 + is_walk or is_walk != self.update.is_over_time:
            return False

        def effect(values: Array) -> Array:
            return self._by_date(self._y.flat(slopes(graph.program.first, {seed: values})[0]))

        terms = own[0] if len(own) > is_walk else 1
        firsts = np.arange(terms) * (np.prod(own) // terms)  # each term's first element
        places = np.broadcast_to(np.arange(np.prod(own)).reshape(own), shape)
        x = np.array([effect(1.0 * (places == k))[0] for k in firsts]).T
        part: Shrunk = Coefficients(self.update.name, self._first)
        if is_walk:
            part = RandomWalkPath(self.update.name, self._first, by_term=len(own) > 1)
        units = data.units if terms == len(data.terms) or is_walk else Units.identity(terms)
        problem = replace(data, x=x, next_x=x[-1], units=units)
        self.sweep, self._part = Sweep(self.update, part).start(problem), part
        values = np.random.default_rng(0).standard_normal(shape)
        if part.shape != shape or not self.update.current:
            return False
        wanted = effect(values)
        found = part.location_of(values) * data.observed
        return np.allclose(found, wanted, rtol=0, atol=1e-10 * np.abs(wanted).max())
