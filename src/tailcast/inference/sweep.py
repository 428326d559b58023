"""A Gibbs sampler: a list of updates, and the state that they share.

The PyMC step and the direct driver both run this. Arrays are in working units, and their first axis
is the problem: the quantile level or, for a model of the mean, a single row or one for each chain.
"""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.inference.problem import Problem


class NoUpdate(Exception):
    """Raised where there is no Gibbs update for something, so that PyMC must take over."""


class Update(ABC):
    """One step of a sweep. It owns the declared variables that `values` returns.

    Your own needs `start`, which puts those variables in `current` by name, and `draw`.
    """

    current: Values = {}  # noqa: RUF012  (never changed in place)
    interval: int = 1
    note: str = ""  # what to print for an update that owns no variable

    @property
    def runs_side_by_side(self) -> bool:
        """Whether a model of the mean or of one level may give it chains as if they were levels."""
        return False

    def start(self, sweep: "Sweep") -> None:  # noqa: B027
        """Take on first values, given the data in `sweep`."""

    @abstractmethod
    def draw(self, sweep: "Sweep", rng: np.random.Generator) -> None:
        """Move in a way that leaves the posterior as it is."""

    def values(self) -> Values:
        """Return the variables by name, untransformed and in their declared shapes."""
        return self.current

    def read(self, values: Values) -> None:
        """Take on values of the declared variables."""
        self.current = {name: values[name] for name in self.current}

    def report(self) -> Values:
        """Return what a forecast made without PyMC needs, in the data's units."""
        return {}


class Location(Update):
    """An update that holds the location, or a part of it. It conditions on `sweep.gaussian()`."""

    @abstractmethod
    def fitted(self) -> Array:
        """Return the location, by level (or in one row) and date."""

    def watch(self) -> Array:
        """Return the numbers whose Monte Carlo error decides that of the forecast."""
        return self.fitted()[:, -1]


class Errors(Update):
    """The update that holds the errors' parameters."""

    @abstractmethod
    def gaussian(self, sweep: "Sweep") -> tuple[Array, Array]:
        """Return a response that is normal about the location, and its precision."""

    @abstractmethod
    def watch(self) -> Array:
        """Return the last date's sd, if a forecast depends on it."""

    def mean(self) -> float:
        """Return the errors' mean, which only a mixture has."""
        return 0.0

    def level(self) -> tuple[float, float] | None:
        """Return the prior mean and precision of a shift in that mean."""
        return None


class Sweep:
    """Updates in the order in which they run.

    Args:
        *updates: One or more `Location`s, which add up, and whatever else draws the variables.
        sweeps: How many passes through them make one stored draw.

    Attributes:
        data: The regressors, units and labels.
        y: The response, with 0 where `present` is 0. The exactness test swaps it: keep no copy.
        levels: The quantile levels, or None in a model of the mean.
        tuning: Whether the chain is warming up. Step sizes may change only then.
    """

    def __init__(self, *updates: Update, sweeps: int = 1) -> None:
        if strays := [each for each in updates if not isinstance(each, Update)]:
            raise InputError(f"A Sweep lists instances of tailcast.gibbs.Update; got {strays}.")
        self.updates, self.sweeps, self.tuning, self.count = updates, sweeps, False, 0
        self.distinct = list(dict.fromkeys(updates))
        self._errors = [each for each in self.distinct if isinstance(each, Errors)]
        self.locations = [each for each in self.distinct if isinstance(each, Location)]
        self._found: dict[tuple[type, str | None], Update] = {}
        self._drawing: Update | None = None
        self.given_latents: tuple[Array, Array] | None = None

    def start(self, design: Design | Problem, levels: Array | None = None, chains: int = 1) -> Self:
        """Give the updates their data. The model does this. Levels exclude several `chains`."""
        self.design = design
        self.data = design if isinstance(design, Problem) else Problem.of(design, levels)
        self.levels, self.y = self.data.levels, self.data.y
        self.present = self.data.observed.astype(float)
        self.problems: tuple[int, ...] = (chains,) if chains > 1 else ()
        if self.levels is not None:
            self.problems = self.levels.shape
        for update in sorted(self.distinct, key=lambda each: not isinstance(each, Location)):
            update.start(self)
        return self

    def find(self, kind: type, name: str | None = None) -> Any:
        """Return the first update of that class and, if one is given, of that name."""
        if (kind, name) not in self._found:
            matches = [each for each in self.distinct if isinstance(each, kind)]
            matches = [each for each in matches if name in (None, getattr(each, "name", None))]
            if not matches:
                wanted = kind.__name__ if name is None else f"{kind.__name__} named {name!r}"
                raise InputError(f"These updates need a {wanted} among them. Add one to `updates`.")
            self._found[kind, name] = matches[0]
        return self._found[kind, name]

    def fitted(self) -> Array:
        """Return the sum of the locations, by level (or in one row) and date."""
        first = self.find(Location)
        return self.plus_others(first, first.fitted())

    def plus_others(self, part: Update | None, values: Any) -> Any:
        """Return `values` plus every location but `part`."""
        for each in self.locations:
            if each is not part:
                values = values + each.fitted()
        return values

    def gaussian(self, part: Location | None = None) -> tuple[Array, Array]:
        """Return a response that is N(part, 1/weight), and the weight, which is 0 in a gap.

        The other locations are taken out of it. By default `part` is the one that is being drawn.
        """
        self.given_latents = self.given_latents or self.find(Errors).gaussian(self)
        part = part or next((each for each in self.locations if each is self._drawing), None)
        if len(self.locations) == 1 or part is None:
            return self.given_latents
        response, weight = self.given_latents
        return response - self.plus_others(part, 0.0), weight

    def advance(self, rng: np.random.Generator, tuning: bool) -> None:
        """Move on by one draw."""
        self.tuning = tuning
        for _ in range(self.sweeps):
            self.count += 1
            self.given_latents = None
            for update in self.updates:
                if tuning or (self.count - 1) % update.interval == 0:
                    self._drawing = update
                    update.draw(self, rng)

    def read(self, values: Values) -> None:
        """Take on values of the declared variables, and of each prior's `{name}_variance`."""
        for update in self.distinct:
            update.read(values)

    def observe(self, outcomes: Values) -> None:
        """Take on other values of the observed variables, in the data's units, for a test."""
        self.y = self.y.copy()
        self.y[self.data.observed] = self.data.units.working_response(outcomes["y"].ravel())

    def values(self) -> Values:
        """Return every update's variables."""
        return {name: x for update in self.distinct for name, x in update.values().items()}

    def report(self) -> Values:
        """Return every update's report."""
        return {name: x for update in self.distinct for name, x in update.report().items()}

    def watch(self) -> Array:
        """Return what decides the forecast's Monte Carlo error."""
        centre: Any = sum(each.watch() for each in self.locations)
        centre += sum(each.mean() for each in self._errors)
        return np.concatenate([centre, *[each.watch() for each in self._errors]])


def every(interval: int, *updates: Update) -> tuple[Update, ...]:
    """Return `updates`, set to run in one sweep out of `interval` once the warm-up is over."""
    for update in updates:
        update.interval = interval
    return updates
