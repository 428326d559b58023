"""New forecasts from old, for the layers that assemble them. None changes its argument."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tailcast.errors import InputError
from tailcast.forecasts import arguments
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS


def join_horizons(forecasts: Sequence[Forecast]) -> Forecast:
    """Join forecasts of different horizons. The first gives the name and the history."""
    first = check_alike(forecasts)
    horizons = [h for forecast in forecasts for h in forecast.horizons]
    distributions = [each for forecast in forecasts for each in forecast._distributions]
    rows = arguments.sorting_order(horizons, "The forecasts' horizons")
    same_levels = all(forecast._levels == first._levels for forecast in forecasts)
    errors = [forecast._mcse for forecast in forecasts if forecast._mcse is not None]
    return replace(
        first,
        horizons=tuple(sorted(horizons)),
        _distributions=tuple(distributions[row] for row in rows),
        _levels=first._levels if same_levels else LEVELS,
        _mcse=np.vstack(errors)[rows] if same_levels and len(errors) == len(forecasts) else None,
        _correlation=None,
    )


def relabel(forecast: Forecast, *, name: str | None, history: pd.Series | None) -> Forecast:
    """Return the forecast with a new name and a new history."""
    origin, history = arguments.place_in_time(forecast.origin, history)
    return replace(forecast, name=name, origin=origin, _history=history)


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
