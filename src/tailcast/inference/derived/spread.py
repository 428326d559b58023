"""The update of errors whose variances have any prior at all."""

from typing import Any

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.derived.likelihoods import GivenValues
from tailcast.inference.derived.sampler import DerivedSampler, coordinates
from tailcast.inference.sweep import Sweep
from tailcast.inference.updates.coefficients import RandomWalkPath
from tailcast.inference.updates.errors import Spread

# A draw of the sd at a future date, where that is not the last date's.
SD_AHEAD = "sigma_ahead"


class DerivedSpread(Spread):
    """A spread for each date, by the update that is derived from the prior's `variance`."""

    def __init__(self, prior: Any) -> None:
        self._prior = prior

    def start(self, sweep: Sweep) -> None:
        super().start(sweep)
        self._shape, self._sweep = (*sweep.problems, len(sweep.y)), sweep
        self._sampler = noise_sampler(self._prior, sweep.design, sweep.levels)
        self._sampler.state.graph.refuse_point_masses()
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


class DerivedVarianceInMean(DerivedSpread):
    """The same, where y_t ~ N(α_t + γ_t·s_t, s_t), as in `VarianceInMean`."""

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        path, half = sweep.find(RandomWalkPath), 0.5 * sweep.present
        trend, premium = path.shrunk.cumsum(axis=-1)
        self.update(half, half * (sweep.y - trend) ** 2, rng, above=half * premium**2)
        path.columns[1] = self.value[0]
        path.next_x, sweep.given_latents = path.columns[:, -1], None


def noise_sampler(prior: Any, design: Any, levels: Array | None = None) -> DerivedSampler:
    """The sampler of a prior that is declared as a model's `noise`."""
    dims = ("time",) if levels is None else ("level", "time")
    return DerivedSampler(prior, "noise", dims, coordinates(design, levels), integrates=False)
