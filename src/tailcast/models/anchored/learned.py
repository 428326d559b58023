"""The coefficients that 24 economies' past suggests. `scripts/learn_prior.py` makes the table."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
from scipy import interpolate, special

from tailcast._types import Array
from tailcast.forecasts.levels import LEVELS
from tailcast.models.anchored.signals import GAPS

# The last month that the table has seen, outcomes included.
CUT_OFF = pd.Period("2009-12", "M")


def applies(index: pd.Index) -> bool:
    """Whether a series is monthly or quarterly, and ends no earlier than the table's data."""
    dated = isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "MQ"
    return dated and index[-1].asfreq("M", "end") >= CUT_OFF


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
    spans = {horizon: table["horizon"], 1: 1}.get(span, table["horizon"].clip(upper=year))
    table = table[table["span"] == spans]
    columns = table[[*GAPS, *(f"q{level:g}" for level in LEVELS)]].to_numpy().T
    row = np.array([np.interp(np.log(horizon), np.log(table["horizon"]), x) for x in columns])
    slopes, spread = np.split(row, [len(GAPS)])
    return slopes, interpolate.make_interp_spline(special.ndtri(LEVELS), spread, k=1)


@cache
def _table() -> pd.DataFrame:
    with files(__package__).joinpath("learned.csv").open() as file:
        return pd.read_csv(file, comment="#")
