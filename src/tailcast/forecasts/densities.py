"""The ways to turn a row of quantiles into a distribution."""

from dataclasses import dataclass
from typing import Literal, NoReturn, cast, get_args

import numpy as np

from tailcast._support.options import check_choice
from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.forecasts.distribution import Distribution
from tailcast.forecasts.interpolated import HEAVY_TAILS, Interpolated, separate_ties
from tailcast.forecasts.normal_mixture import kernel_density
from tailcast.forecasts.skew_t import MATCHED_LEVELS, match_skew_t

type Density = Literal["interpolate", "interpolate-normal", "kernel", "skew-t"]


def check_density(density: object) -> Density:
    """Return `density` if it names a way to turn quantiles into a distribution."""
    check_choice("density", density, get_args(Density.__value__))
    return cast(Density, density)


def distribution_from_quantiles(quantiles: Array, levels: Array, density: Density) -> Distribution:
    """Return the distribution for sorted `quantiles` at increasing `levels`."""
    if len(levels) == 1:
        return LoneQuantile(float(levels[0]), float(quantiles[0]))
    quantiles = separate_ties(quantiles)
    if density == "kernel":
        return kernel_density(quantiles)
    curve = Interpolated(
        levels, quantiles, np.inf if density == "interpolate-normal" else HEAVY_TAILS
    )
    # Reading the curve, not the row, lets the skew-t be matched whichever levels were fitted.
    return match_skew_t(curve.quantile(MATCHED_LEVELS)) if density == "skew-t" else curve


@dataclass(frozen=True, eq=False)
class LoneQuantile:
    """All that is known from a fit at one level. Any question that needs more is refused."""

    level: float
    value: float

    def quantile(self, levels: Array) -> Array:
        if not np.allclose(levels, self.level, rtol=1e-9, atol=0):
            self._refuse()
        return np.full(len(levels), self.value)

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(
            f"This forecast has one quantile level, {self.level:g}, which does not make a "
            f"distribution. Ask for quantile({self.level:g}), or fit two or more levels."
        )

    cdf = logpdf = sample = moments = partial_mean = affine = _refuse
