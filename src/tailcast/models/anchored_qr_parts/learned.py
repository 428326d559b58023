"""The coefficients that 24 economies' past suggests. `scripts/learn_prior.py` makes the table."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
from scipy import interpolate, special

from tailcast._types import Array
from tailcast.forecasts.levels import LEVELS
from tailcast.models.anchored_qr_parts.signals import GAPS
from tailcast.models.anchored_qr_parts.tuning import TUNED

# The last month that the table has seen, outcomes included.
CUT_OFF = pd.Period("2009-12", "M")


def weight(index: pd.Index) -> float:
    """How far the table counts for a monthly or quarterly series, from 0 to 1.

    It never counts before its own data end. It then comes in by steps, so that no forecast leaps.
    """
    if not (isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "MQ"):
        return 0.0
    months = index[-1].asfreq("M", "end").ordinal - CUT_OFF.ordinal + 1
    return float(np.clip(months / TUNED.phasing_months, 0, 1))


@cache
def centre() -> float:
    """The rate toward which low inflation is pulled."""
    return float(_table()["centre"].iloc[0])


def coefficients(year: int, horizon: int, span: int, levels: Array) -> Array:
    """Those of "volatility" and the `GAPS`, by level, for a mean of `span` periods up to `horizon`.

    Between the table's horizons they are interpolated, and beyond the last they are held.
    """
    slopes, by_score = _row(year, horizon, span)
    return np.column_stack([by_score(special.ndtri(levels)), np.tile(slopes, (len(levels), 1))])


@cache
def _row(year: int, horizon: int, span: int) -> tuple[Array, interpolate.BSpline]:
    table = _table()[_table()["periods_a_year"] == year]
    spans = table["horizon"] if span == horizon else table["horizon"].clip(upper=year)
    if span == 1:
        spans = pd.Series(1, table.index)
    table = table[table["span"] == spans]
    columns = table[[*GAPS, *(f"q{level:g}" for level in LEVELS)]].to_numpy().T
    row = np.array([np.interp(np.log(horizon), np.log(table["horizon"]), x) for x in columns])
    slopes, spread = np.split(row, [len(GAPS)])
    return slopes, interpolate.make_interp_spline(special.ndtri(LEVELS), spread, k=1)


@cache
def _table() -> pd.DataFrame:
    with files(__package__).joinpath("learned.csv").open() as file:
        return pd.read_csv(file, comment="#")
