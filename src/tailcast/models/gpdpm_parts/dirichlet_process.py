"""Dirichlet-process errors, whose level and size a mean may move with its own variables.

Adding c to the errors and taking it from the mean changes no fit, so updates that take turns would
creep along that ridge. `level` and `log_prior` say what the prior makes of a shift and of a
stretch, and `move` makes them.
"""

from abc import abstractmethod

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.derived.spread import DerivedSpread
from tailcast.inference.kernels import sticks
from tailcast.inference.sweep import Errors, Sweep
from tailcast.inference.updates.errors import VaryingSpread, log_inverse_gamma
from tailcast.models.gpdpm_parts import split_merge

MEANS_SD = 2.0
CONCENTRATION_PRIOR = (2.0, 4.0)  # a gamma's shape and rate
_SPLIT_CHANCE = 0.5
_UNMIXED_SWEEPS = 10  # the mean goes first, or components would take its pattern and keep it


class MixtureErrors(Errors):
    """Σ w_j·N(μ_j, variance), with stick-breaking weights, by blocked Gibbs on the truncation.

    The allocations are not declared: `draw` starts by drawing them, and the rest use those.
    """

    def __init__(self, truncation: int) -> None:
        self.concentration = CONCENTRATION_PRIOR[0] / CONCENTRATION_PRIOR[1]
        self.breaks, self.means = np.ones(truncation - 1), np.zeros(truncation)
        self.variances = np.ones(truncation)

    def start(self, sweep: Sweep) -> None:
        self.present, self._unit = sweep.present, sweep.data.units.scale

    @abstractmethod
    def log_prior(self, stretch: float) -> float:
        """The log prior, with its Jacobian, of every variance in use times exp(stretch)."""

    @abstractmethod
    def _date_weight(self) -> Array:
        """The part of each date's precision that does not depend on its component."""

    @abstractmethod
    def _update_variances(self, squares: Array, rng: np.random.Generator) -> None:
        """Update given each date's squared distance from its component's mean."""

    @abstractmethod
    def _resized(
        self, pair: slice, shares: Array, pooled: float, rng: np.random.Generator
    ) -> tuple[Array, float]:
        """Variances that pool to `pooled` in `pair`, and their prior and proposal's log ratio."""

    def _adopt(self, variances: Array) -> None:
        self.variances = variances

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        residual, size, sweep.given_latents = sweep.y - sweep.fitted()[0], len(self.means), None
        if size > 2 and rng.random() < _SPLIT_CHANCE:
            self._split_or_merge(residual, rng)
        log_shares = sticks.log_weights(self.breaks, self.concentration)
        components = log_shares, self.means, self.variances
        uniform = rng.random(len(residual))
        labels = sticks.allocate(residual, self._date_weight(), *components, uniform)
        if sweep.tuning and sweep.count <= _UNMIXED_SWEEPS:
            labels[:] = 0
        counts = np.bincount(labels, self.present, size)
        order, self.concentration, self.breaks = sticks.update_sticks(
            counts, self.concentration, *CONCENTRATION_PRIOR, rng
        )
        self._labels, self._counts = order.argsort()[labels], counts[order]
        self.variances = self.variances[order]

        weight = self._weight()
        precision = np.bincount(self._labels, weight, size) + MEANS_SD**-2
        total = np.bincount(self._labels, weight * residual, size)
        self.means = (total + np.sqrt(precision) * rng.standard_normal(size)) / precision
        self._update_variances(self.present * (residual - self.means[self._labels]) ** 2, rng)

    def gaussian(self, sweep: Sweep) -> tuple[Array, Array]:
        return (sweep.y - self.means[self._labels])[None], self._weight()[None]

    def level(self) -> tuple[float, float]:
        """The prior mean and precision of a shift in all the occupied components' means."""
        occupied = self.means[self._counts > 0]
        return -occupied.sum() / len(occupied), len(occupied) / MEANS_SD**2

    def move(self, shift: float, stretch: float) -> None:
        self.means = self.means + shift * (self._counts > 0)

    def mean(self) -> float:
        return float(self._shares() @ self.means)

    def read(self, values: Values) -> None:
        self.concentration, self.breaks = float(values["concentration"]), values["breaks"]
        self.means = values["component_raw"]

    def values(self) -> Values:
        concentration = np.asarray(self.concentration)
        return {"concentration": concentration, "breaks": self.breaks, "component_raw": self.means}

    def watch(self) -> Array:
        """The sd of the last date's error."""
        within = self.variances / (self._date_weight()[-1] or 1.0)
        return np.sqrt([self._shares() @ (within + (self.means - self.mean()) ** 2)])

    def report(self) -> Values:
        return {"weight": self._shares(), "component_mean": self._unit * self.means}

    def _split_or_merge(self, residual: Array, rng: np.random.Generator) -> None:
        first = min(rng.geometric(0.7) - 1, len(self.breaks) - 2)
        pair, weight = slice(first, first + 2), self._date_weight()
        drops, typical = self.breaks[pair] / self.concentration, self.present.sum() / weight.sum()
        pooled = split_merge.shares_of(drops) @ self.variances[pair]
        split = split_merge.propose_split(drops, self.means[pair], typical * pooled, rng)
        breaks, means = self.breaks.copy(), self.means.copy()
        breaks[pair], means[pair] = self.concentration * split.drops, split.means
        variances, log_ratio = self._resized(pair, split.shares, split.variance / typical, rng)

        def density(breaks: Array, means: Array, variances: Array) -> float:
            log_shares = sticks.log_weights(breaks, self.concentration)
            likelihood = sticks.log_likelihood(residual, weight, log_shares, means, variances)
            return likelihood - 0.5 * (means @ means) / MEANS_SD**2

        gain = density(breaks, means, variances) - density(self.breaks, self.means, self.variances)
        if gain + log_ratio + split.log_ratio > -rng.standard_exponential():
            self.breaks, self.means = breaks, means
            self._adopt(variances)

    def _shares(self) -> Array:
        return np.exp(sticks.log_weights(self.breaks, self.concentration))

    def _weight(self) -> Array:
        return self._date_weight() / self.variances[self._labels]


class OwnVariances(MixtureErrors):
    """Each component has a variance of its own, under an inverse-gamma prior."""

    def __init__(self, truncation: int, shape: float, scale: float) -> None:
        super().__init__(truncation)
        self._shape, self._scale = shape, scale

    def log_prior(self, stretch: float) -> float:
        return self._log_prior(self.variances[self._counts > 0] * np.exp(stretch))

    def move(self, shift: float, stretch: float) -> None:
        super().move(shift, stretch)
        self.variances = self.variances * np.exp(stretch * (self._counts > 0))

    def read(self, values: Values) -> None:
        super().read(values)
        self.variances = values["noise_spread"]

    def values(self) -> Values:
        return super().values() | {"noise_spread": self.variances}

    def report(self) -> Values:
        return super().report() | {"component_sd": self._unit * np.sqrt(self.variances)[None]}

    def _date_weight(self) -> Array:
        return self.present

    def _resized(
        self, pair: slice, shares: Array, pooled: float, rng: np.random.Generator
    ) -> tuple[Array, float]:
        """The log of the pair's ratio of variances is proposed afresh, from N(0, 1)."""
        variances, old = self.variances.copy(), self.variances[pair]
        tilt, old_tilt = rng.standard_normal(), np.log(old[1] / old[0])
        relative = np.exp([0.0, tilt])
        variances[pair] = pooled * relative / (shares @ relative)
        gain = self._log_prior(variances[pair]) - self._log_prior(old)
        return variances, gain + 0.5 * (tilt**2 - old_tilt**2)

    def _log_prior(self, variances: Array) -> float:
        return log_inverse_gamma(variances, self._shape, self._scale)

    def _update_variances(self, squares: Array, rng: np.random.Generator) -> None:
        below = self._scale + 0.5 * np.bincount(self._labels, squares, len(self.means))
        self.variances = below / rng.standard_gamma(self._shape + 0.5 * self._counts)


class SharedVolatility(MixtureErrors):
    """The components share a variance that drifts."""

    def __init__(self, truncation: int, spread: VaryingSpread | DerivedSpread) -> None:
        super().__init__(truncation)
        self.spread = spread

    def start(self, sweep: Sweep) -> None:
        super().start(sweep)
        self.spread.start(sweep)

    def log_prior(self, stretch: float) -> float:
        return self.spread.log_prior(stretch)

    def move(self, shift: float, stretch: float) -> None:
        super().move(shift, stretch)
        self.spread.move(0.0, stretch)

    def read(self, values: Values) -> None:
        super().read(values)
        self.spread.read(values)

    def values(self) -> Values:
        return super().values() | self.spread.values()

    def report(self) -> Values:
        last = self._unit * np.sqrt(self.spread.value[:, -1:])
        return super().report() | {"component_sd": last} | self.spread.process()

    def _date_weight(self) -> Array:
        return self.present / self.spread.value[0]

    def _resized(
        self, pair: slice, shares: Array, pooled: float, rng: np.random.Generator
    ) -> tuple[Array, float]:
        return pooled * self.variances, self.log_prior(np.log(pooled)) - self.log_prior(0.0)

    def _adopt(self, variances: Array) -> None:
        """The components' own variances stay at 1, and the volatility takes the change."""
        self.spread.move(0.0, np.log(variances[0]))

    def _update_variances(self, squares: Array, rng: np.random.Generator) -> None:
        self.spread.update(0.5 * self.present, 0.5 * squares[None], rng)
