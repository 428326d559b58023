"""Forecasts made elsewhere, such as by a survey or another package, as pieces of a backtest."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailcast.errors import DataWarning, InputError, warn
from tailcast.evaluation.results.history import Origin, one_period
from tailcast.evaluation.results.record import Piece, Record
from tailcast.forecasts.densities import Density
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.horizons import as_horizons
from tailcast.forecasts.levels import as_levels


def outside_pieces(
    record: Record, forecasts: Any, horizon: int | None, density: Density
) -> dict[Origin, Piece]:
    """Convert the forecasts that lie within the backtest's origins and horizons."""
    if not isinstance(forecasts, Mapping):
        forecasts = _from_quantiles(record, _quantile_frame(forecasts, horizon), density)
    elif horizon is not None:
        raise InputError("A Forecast knows its horizons. Leave out horizon=.")
    origins = [one_period(label, record.origins) for label in forecasts]
    _require_distinct(pd.Index(origins))
    pieces = {}
    for origin, forecast in zip(origins, forecasts.values(), strict=True):
        if origin in record.origins:
            pieces[origin] = Piece.of(forecast, origin, record.target)
            if not set(forecast.horizons) <= set(record.horizons):
                raise InputError(
                    f"The forecast from {origin} has horizons {forecast.horizons}, but the "
                    f"backtest has only {record.horizons}. Forecast those, or give quantiles."
                )
    if not pieces:
        raise InputError(
            f"None of these forecasts is from the origins {record.origins[0]} to "
            f"{record.origins[-1]} at the horizons {record.horizons}. Date each by its origin, "
            "the last period that it could use."
        )
    return dict(sorted(pieces.items()))


def _quantile_frame(forecasts: Any, horizon: int | None) -> pd.DataFrame:
    """Bring any accepted table to rows of (origin, horizon) and columns of levels."""
    if isinstance(forecasts, xr.DataArray) and {"origin", "level"} <= set(forecasts.dims):
        forecasts = forecasts.to_series().unstack("level")
    if isinstance(forecasts, pd.Series):
        forecasts = forecasts.to_frame(0.5)
    if not isinstance(forecasts, pd.DataFrame):
        raise InputError(
            "Outside forecasts are a frame of quantiles with a column for each level, a Series "
            "of point forecasts, a DataArray of origin, horizon and level, or a mapping from "
            f"origin to Forecast, not {type(forecasts).__name__}."
        )
    if dating := [name for name in ("origin", "horizon") if name in forecasts.columns]:
        forecasts = forecasts.set_index(dating, append="origin" not in dating)
    if forecasts.index.names[0] == "horizon" and forecasts.index.nlevels == 2:
        forecasts = forecasts.swaplevel()
    if forecasts.index.nlevels != (2 if horizon is None else 1):
        raise InputError(
            "Index the forecasts by origin and horizon, or by origin alone and pass horizon=."
        )
    if horizon is not None:
        forecasts = forecasts.set_index(pd.Index([horizon] * len(forecasts)), append=True)
    return forecasts


def _from_quantiles(record: Record, frame: pd.DataFrame, density: Density) -> dict[Any, Forecast]:
    levels, frame = as_levels(list(frame.columns)), frame.dropna(how="all")
    if frame.empty:
        return {}
    origins = pd.Index([one_period(x, record.origins) for x in frame.index.get_level_values(0)])
    horizons = pd.Index(as_horizons(frame.index.get_level_values(1), minimum=0))
    frame = frame.set_axis(pd.MultiIndex.from_arrays([origins, horizons]))
    _require_distinct(frame.index)
    frame = frame[origins.isin(record.origins) & horizons.isin(record.horizons)]
    read = partial(Forecast.from_quantiles, target=record.target, density=density)
    made, crossed = {}, 0
    for origin, rows in frame.groupby(level=0):
        try:
            made[origin] = read(rows, levels, horizons=list(rows.index.get_level_values(1)))
        except InputError as error:
            raise InputError(f"At origin {origin}: {error}") from None
        crossed += bool(np.any(np.diff(rows.to_numpy(float)[:, np.argsort(levels)]) < 0))
    if crossed:
        message = f"The quantiles cross at {crossed} of {len(made)} origins, and were sorted."
        warn(message, DataWarning)
    return made


def _require_distinct(index: pd.Index) -> None:
    if not index.is_unique:
        raise InputError(f"There are two forecasts for {index[index.duplicated()][0]}. Keep one.")
