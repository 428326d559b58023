"""New forecasts from old, for the layers that assemble them. None changes its argument."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailcast.errors import InputError
from tailcast.forecasts import arguments
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.horizons import check_horizons, find_horizon
from tailcast.forecasts.levels import LEVELS


def select_horizons(forecast: Forecast, horizons: int | Iterable[int]) -> Forecast:
    """Return the forecast for some of its horizons."""
    rows = [find_horizon(forecast.horizons, h) for h in check_horizons(horizons, minimum=0)]
    return _take(forecast, rows)


def join_horizons(forecasts: Sequence[Forecast]) -> Forecast:
    """Join forecasts of different horizons. The first gives the name and the history."""
    first = check_alike(forecasts)
    horizons = tuple(h for forecast in forecasts for h in forecast.horizons)
    same_levels = all(forecast._levels == first._levels for forecast in forecasts)
    errors = [forecast._mcse for forecast in forecasts if forecast._mcse is not None]
    joined = replace(
        first,
        horizons=horizons,
        _distributions=tuple(d for forecast in forecasts for d in forecast._distributions),
        _levels=first._levels if same_levels else LEVELS,
        _mcse=np.vstack(errors) if same_levels and len(errors) == len(forecasts) else None,
        _correlation=None,
    )
    return _take(joined, arguments.sorting_order(horizons, "The forecasts' horizons").tolist())


def shift_forecast(forecast: Forecast, shift: ArrayLike, scale: ArrayLike = 1.0) -> Forecast:
    """Return the forecast of shift + scale · y, each being one number or one for each horizon.

    The history stays as it was: `relabel` replaces it.
    """
    shifts = arguments.per_horizon(shift, "shift", forecast.horizons)
    scales = arguments.per_horizon(scale, "scale", forecast.horizons)
    if not (np.isfinite(shifts + scales).all() and (scales > 0).all()):
        raise InputError("shift must be finite, and scale finite and positive.")
    moved = zip(forecast._distributions, shifts, scales, strict=True)
    return replace(
        forecast,
        _distributions=tuple(each.affine(by, times) for each, by, times in moved),
        _mcse=None if forecast._mcse is None else forecast._mcse * scales[:, None],
    )


def relabel(
    forecast: Forecast, *, name: str | None = None, history: pd.Series | None = None
) -> Forecast:
    """Return the forecast with whichever of a new name and a new history are given."""
    if history is not None:
        origin, history = arguments.place_in_time(forecast.origin, history)
        forecast = replace(forecast, origin=origin, _history=history)
    return forecast if name is None else replace(forecast, name=name)


def check_alike(forecasts: Sequence[Forecast]) -> Forecast:
    """Return the first of some forecasts that share an origin and a target."""
    if not forecasts:
        raise InputError("No forecast was given. Give one or more.")
    for field in ("origin", "target"):
        found = {getattr(forecast, field) for forecast in forecasts}
        if len(found) > 1:
            raise InputError(
                f"The forecasts differ in {field}: {', '.join(sorted(map(str, found)))}. "
                f"Make them all with one {field}."
            )
    return forecasts[0]


def _take(forecast: Forecast, rows: list[int]) -> Forecast:
    correlation = forecast._correlation
    return replace(
        forecast,
        horizons=tuple(forecast.horizons[row] for row in rows),
        _distributions=tuple(forecast._distributions[row] for row in rows),
        _mcse=None if forecast._mcse is None else forecast._mcse[rows],
        _correlation=None if correlation is None else correlation[np.ix_(rows, rows)],
    )
