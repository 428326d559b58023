"""Errors whose level and size a mean may move, jointly with its own variables.

A flexible mean and the errors explain the same data. Adding c to the errors and taking it from
the mean changes no fit, and a rough mean can pass for a larger error variance. Updates that take
turns creep along those two ridges, so each kind of errors here also offers to `shift` and to
`stretch`, and says what its prior makes of that.
"""

from abc import ABC, abstractmethod

import numpy as np

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.inference.kernels import sticks
from tailcast.inference.noises import ConstantSpread, NormalNoise, VaryingSpread

MEANS_SD = 2.0
CONCENTRATION_PRIOR = (2.0, 4.0)  # a gamma's shape and rate


class ConstantVariance(ConstantSpread):
    """One variance, under an inverse-gamma prior."""

    def log_prior(self, stretch: float) -> float:
        """The log prior, with its Jacobian, of every variance times exp(stretch)."""
        return _stretched_inverse_gamma(self.value, self._shape, self._scale, stretch)

    def stretch(self, stretch: float) -> None:
        self.value = self.value * np.exp(stretch)

    def process(self) -> Values:
        return {}


class DriftingVariance(VaryingSpread):
    """Stochastic volatility."""

    def log_prior(self, stretch: float) -> float:
        volatility = self._volatility
        level = volatility.process if volatility.prior.stationary else volatility.path
        return -0.5 * ((level[0, 0] + stretch) / volatility.prior.sd) ** 2

    def stretch(self, stretch: float) -> None:
        volatility = self._volatility
        volatility.path += stretch
        volatility.process[:, 0] += stretch * volatility.prior.stationary
        self._set(volatility)

    def process(self) -> Values:
        """The declared variables that carry the volatility into the future."""
        return {name: value for name, value in self.values().items() if not value.ndim}


class NormalErrors(NormalNoise):
    """Normal errors. Their mean is zero, so they have no level to shift."""

    spread: ConstantVariance | DriftingVariance

    def level(self) -> None:
        return None

    def log_prior(self, stretch: float) -> float:
        return self.spread.log_prior(stretch)

    def move(self, shift: float, stretch: float) -> None:
        self.spread.stretch(stretch)

    def mean(self) -> float:
        return 0.0

    def report(self) -> Values:
        return super().report() | self.spread.process()


class MixtureErrors(ABC):
    """Σ w_j·N(μ_j, variance), with stick-breaking weights, by blocked Gibbs on the truncation.

    The allocations are not declared: `update` starts by drawing them, and the rest use those.
    """

    def __init__(self, design: Design, truncation: int) -> None:
        self.present, self._unit = design.observed.astype(float), design.units.scale
        self.concentration = CONCENTRATION_PRIOR[0] / CONCENTRATION_PRIOR[1]
        self.breaks, self.means = np.ones(truncation - 1), np.zeros(truncation)
        self.variances = np.ones(truncation)

    @abstractmethod
    def log_prior(self, stretch: float) -> float:
        """The log prior, with its Jacobian, of every variance in use times exp(stretch)."""

    @abstractmethod
    def _date_weight(self) -> Array:
        """The part of each date's precision that does not depend on its component."""

    @abstractmethod
    def _update_variances(self, squares: Array, rng: np.random.Generator) -> None:
        """Update given each date's squared distance from its component's mean."""

    def update(self, y: Array, fitted: Array, rng: np.random.Generator) -> None:
        residual, size = y - fitted[0], len(self.means)
        log_shares = sticks.log_weights(self.breaks, self.concentration)
        labels = sticks.allocate(
            residual,
            self._date_weight(),
            log_shares,
            self.means,
            self.variances,
            rng.random(len(y)),
        )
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

    def gaussian(self, y: Array, fitted: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return (y - self.means[self._labels])[None], self._weight()[None]

    def level(self) -> tuple[float, float]:
        """The prior mean and precision of a shift in all the occupied components' means."""
        occupied = self.means[self._counts > 0]
        return -occupied.mean(), len(occupied) / MEANS_SD**2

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

    def _shares(self) -> Array:
        return np.exp(sticks.log_weights(self.breaks, self.concentration))

    def _weight(self) -> Array:
        return self._date_weight() / self.variances[self._labels]


class OwnVariances(MixtureErrors):
    """Each component has a variance of its own, under an inverse-gamma prior."""

    def __init__(self, design: Design, truncation: int, shape: float, scale: float) -> None:
        super().__init__(design, truncation)
        self._shape, self._scale = shape, scale

    def log_prior(self, stretch: float) -> float:
        occupied = self.variances[self._counts > 0]
        return _stretched_inverse_gamma(occupied, self._shape, self._scale, stretch)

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

    def _update_variances(self, squares: Array, rng: np.random.Generator) -> None:
        below = self._scale + 0.5 * np.bincount(self._labels, squares, len(self.means))
        self.variances = below / rng.standard_gamma(self._shape + 0.5 * self._counts)


class SharedVolatility(MixtureErrors):
    """The components share a variance that drifts."""

    def __init__(self, design: Design, truncation: int, spread: DriftingVariance) -> None:
        super().__init__(design, truncation)
        self.spread = spread

    def log_prior(self, stretch: float) -> float:
        return self.spread.log_prior(stretch)

    def move(self, shift: float, stretch: float) -> None:
        super().move(shift, stretch)
        self.spread.stretch(stretch)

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

    def _update_variances(self, squares: Array, rng: np.random.Generator) -> None:
        self.spread.update(0.5 * self.present, 0.5 * squares[None], rng)


type Errors = NormalErrors | MixtureErrors


def _stretched_inverse_gamma(variances: Array, shape: float, scale: float, stretch: float) -> float:
    return -shape * stretch * variances.size - np.exp(-stretch) * (scale / variances).sum()
