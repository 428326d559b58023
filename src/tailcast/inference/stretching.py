"""Variances, and normal errors, whose overall size a mean may move with its own variables.

A rough mean can pass for a larger error variance, and updates that take turns creep along that
ridge. So these offer to stretch, by a factor of exp(stretch), and say what their prior makes of it.
"""

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.noises import ConstantSpread, NormalNoise, VaryingSpread


class ConstantVariance(ConstantSpread):
    """One variance, under an inverse-gamma prior."""

    def log_prior(self, stretch: float) -> float:
        """The log prior, with its Jacobian, of every variance times exp(stretch)."""
        return log_inverse_gamma(self.value * np.exp(stretch), self._shape, self._scale)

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


def log_inverse_gamma(variances: Array, shape: float, scale: float) -> float:
    """The log density of the variances' logs, up to a constant."""
    return -(shape * np.log(variances) + scale / variances).sum()
