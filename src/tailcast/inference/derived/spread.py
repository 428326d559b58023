"""The update of errors whose variances have any prior at all."""

from typing import Any

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.derived.likelihoods import GivenValues
from tailcast.inference.derived.sampler import DerivedSampler
from tailcast.inference.problem import Problem
from tailcast.inference.sweep import Sweep
from tailcast.inference.updates.errors import Spread
from tailcast.inference.updates.variance_in_mean import InMean

# A draw of the sd at a future date, where that is not the last date's.
SD_AHEAD = "sigma_ahead"


class DerivedSpread(Spread):
    """A spread for each date, by the update that is derived from the prior's `variance`."""

    def __init__(self, prior: Any, name: str = "noise") -> None:
        self._prior, self._name = prior, name

    def start(self, sweep: Sweep) -> None:
        super().start(sweep)
        self._shape, self._sweep = (*sweep.problems, len(sweep.y)), sweep
        self._sampler = noise_sampler(self._prior, sweep.data, self._name)
        self._sampler.refuse_faults()
        self._follow()

    def update(
        self, power: Array, below: Array, rng: np.random.Generator, above: Array | float = 0.0
    ) -> None:
        likelihood = GivenValues(power, self.resolved(power, below).reshape(self._shape), above)
        self._sampler.advance(likelihood, rng, self._sweep.tuning)
        self._rng = rng
        self._follow()

    def read(self, values: Values) -> None:
        self._sampler.read(values)
        self._follow()

    def values(self) -> Values:
        return self._sampler.values()

    def report(self) -> Values:
        return super().report() | self.process()

    def process(self) -> Values:
        """What carries the spread into the future."""
        if not (sampler := self._sampler).redraws:
            return {}
        return {SD_AHEAD: self._unit * np.sqrt(sampler.last_redrawn(sampler.natural(), self._rng))}

    def log_prior(self, stretch: float) -> float:
        """No stretch is allowed, since nothing says which variables would scale every variance."""
        return -np.inf if stretch else 0.0

    def move(self, shift: float, stretch: float) -> None:
        """It has no mean to shift, and `log_prior` refuses every stretch."""

    def _follow(self) -> None:
        self.value = np.array(self._sampler.state.variance, ndmin=2)


class DerivedVarianceInMean(InMean, DerivedSpread):
    """The same, where y_t ~ N(α_t + γ_t·s_t, s_t)."""


def noise_sampler(prior: Any, data: Problem, name: str = "noise") -> DerivedSampler:
    """The sampler of a prior that is declared as the errors' spread."""
    dims = ("time",) if data.levels is None else ("level", "time")
    return DerivedSampler(prior, name, dims, data.coords(), integrates=False)
