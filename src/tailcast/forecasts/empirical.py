"""A forecast that describes draws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from tailcast._types import Array
from tailcast.forecasts.arguments import Origin
from tailcast.forecasts.dependence import even_levels
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS, WIDE_LEVELS

_DRAWS_FOR_CORRELATION = 5000


def forecast_of_draws(
    draws: Array,
    horizons: Sequence[int],
    *,
    origin: Origin,
    history: pd.Series | None = None,
    name: str | None = None,
    joint: bool = False,
) -> Forecast:
    """Return the distribution through 27 quantiles of (horizon, draw) values.

    With `joint`, it also carries the correlation of their normal scores, for its own `paths`.
    """
    quantiles = np.quantile(np.sort(draws), WIDE_LEVELS, axis=1).T
    forecast = Forecast.from_quantiles(
        quantiles, WIDE_LEVELS, horizons=horizons, origin=origin, history=history, name=name
    )
    correlation = None
    if joint:
        scores = special.ndtri(even_levels(draws[:, :_DRAWS_FOR_CORRELATION]))
        correlation = np.atleast_2d(np.corrcoef(scores))
    return replace(forecast, _levels=LEVELS, _correlation=correlation)
