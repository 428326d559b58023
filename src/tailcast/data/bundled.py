"""Data that need no network."""

import pandas as pd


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
    first = pd.Period(
        year=int(table["year"].iloc[0]), quarter=int(table["quarter"].iloc[0]), freq="Q"
    )
    periods = pd.period_range(first, periods=len(table), name="period")
    return table.drop(columns=["year", "quarter"]).astype(float).set_axis(periods)
