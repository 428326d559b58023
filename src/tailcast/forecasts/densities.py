"""The ways to turn a row of quantiles into a distribution."""

from typing import Literal, cast, get_args

import numpy as np

from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.forecasts.distribution import Distribution
from tailcast.forecasts.interpolated import HEAVY_TAILS, Interpolated, separate_ties
from tailcast.forecasts.lone_quantile import LoneQuantile
from tailcast.forecasts.normal_mixture import kernel_density
from tailcast.forecasts.skew_t import MATCHED_LEVELS, match_skew_t

type Density = Literal["interpolate", "interpolate-normal", "kernel", "skew-t"]


def check_density(density: object) -> Density:
    """Return `density` if it names a way to turn quantiles into a distribution."""
    known = get_args(Density.__value__)
    if not isinstance(density, str) or density not in known:
        raise InputError(f"density must be one of {', '.join(map(repr, known))}; got {density!r}.")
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
