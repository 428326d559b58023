"""One forecast from several."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.forecasts.arguments import as_weights
from tailcast.forecasts.densities import distribution_from_quantiles
from tailcast.forecasts.distribution import Distribution
from tailcast.forecasts.editing import check_alike
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS, WIDE_LEVELS
from tailcast.forecasts.linear_pool import LinearPool

_GRID = np.array(WIDE_LEVELS)


def pool(
    forecasts: Sequence[Forecast],
    weights: ArrayLike | None = None,
    *,
    method: Literal["quantiles", "densities"] = "quantiles",
    name: str | None = None,
) -> Forecast:
    """Average forecasts that share their origin, target and horizons.

    Args:
        forecasts: The members. The first gives the history.
        weights: One for each member, or a (horizon, member) array. They are scaled to sum to
            one, and are equal by default.
        method: "quantiles" averages the quantiles at 27 levels from 0.001 to 0.999, and
            interpolates them. "densities" is the exact mixture.
        name: A label for the pool.

    Raises:
        InputError: If the forecasts do not match, or the weights or the method are not valid.
    """
    first = check_alike(forecasts)
    if any(forecast.horizons != first.horizons for forecast in forecasts):
        found = [list(forecast.horizons) for forecast in forecasts]
        raise InputError(f"The forecasts differ in horizons: {found}. Give them all the same.")
    if method not in ("quantiles", "densities"):
        raise InputError(f'method must be "quantiles" or "densities"; got {method!r}.')
    combine = _average_quantiles if method == "quantiles" else LinearPool
    pooled = []
    for row, shares in enumerate(as_weights(weights, (len(first.horizons), len(forecasts)))):
        members = tuple(forecast._distributions[row] for forecast in compress(forecasts, shares))
        pooled.append(members[0] if len(members) == 1 else combine(members, shares[shares > 0]))
    return replace(first, name=name, _distributions=tuple(pooled), _levels=LEVELS, _mcse=None)


def _average_quantiles(members: tuple[Distribution, ...], weights: Array) -> Distribution:
    average = weights @ [member.quantile(_GRID) for member in members]
    return distribution_from_quantiles(average, _GRID, "interpolate")
