"""Data that need no network."""

from importlib import resources

import pandas as pd


def us_cpi() -> pd.DataFrame:
    """Monthly US consumer price indices from 1957, with 1982–84 = 100.

    They are the Bureau of Labor Statistics' figures for all urban consumers, in the public domain,
    as they stood when this release was made. None was published for October 2025, so that row is
    missing.

    Returns:
        Floats on a monthly PeriodIndex: `all_items`, `all_items_adjusted`, `core` (all items less
        food and energy), `energy`, `food` and `shelter`. Only `all_items_adjusted` is adjusted for
        seasons.
    """
    with resources.files("tailcast.data").joinpath("us_cpi.csv").open(encoding="utf-8") as file:
        table = pd.read_csv(file, comment="#", index_col="period")
    return table.set_axis(pd.PeriodIndex(table.index, freq="M"))


def us_macro() -> pd.DataFrame:
    """Twelve quarterly US series from 1959Q1 to 2009Q3, in the public domain.

    They are statsmodels' `macrodata`, compiled from FRED and the Bureau of Labor Statistics.

    Returns:
        Floats on a quarterly PeriodIndex: `cpi` (consumer prices at the end of the quarter),
        `unemp` and `tbilrate` (percent), `realgdp`, `realcons`, `realinv`, `realgovt`, `realdpi`,
        `m1`, `pop`, `infl` and `realint`.
    """
    from statsmodels.datasets import macrodata

    table = macrodata.load_pandas().data
    periods = pd.period_range("1959Q1", "2009Q3", freq="Q", name="period")
    return table.drop(columns=["year", "quarter"]).astype(float).set_axis(periods)
