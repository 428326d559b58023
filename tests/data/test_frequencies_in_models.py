"""Every public model takes monthly and annual data, and a month without a price."""

import numpy as np
import pandas as pd
import pytest

import tailcast as tc
from tailcast.cli.choosing import model_names

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::tailcast.errors.DataWarning")]


@pytest.mark.parametrize(
    ("last", "frequency", "periods", "gap"),
    [("2026-03", "M", 60, "2025-10"), ("2025", "Y", 40, None)],
    ids=["monthly without October 2025", "annual"],
)
def test_forecast(subtests, last, frequency, periods, gap):
    rng = np.random.default_rng(0)
    index = pd.period_range(end=last, periods=periods, freq=frequency)
    per_year = 12 if frequency == "M" else 1
    prices = 100 * np.exp(np.cumsum(rng.normal(3, 1, periods)) / 100 / per_year)
    data = pd.DataFrame({"cpi": prices, "unemployment": rng.normal(5, 1, periods)}, index)
    if gap:
        data.loc[gap] = np.nan
    y, X = tc.inflation(data["cpi"]), data[["unemployment"]]

    for name in model_names():
        with subtests.test(name):
            model = getattr(tc, name)()
            forecast = model.forecast(y, X, horizons=[2], random_seed=1, progressbar=False)
            assert list(forecast.periods) == [index[-1] + 2]
            # The truth is N(3, 1), whose 90% band runs from 1.4 to 4.6.
            low, median, high = forecast.quantile([0.05, 0.5, 0.95]).iloc[0]
            assert 2 < median < 4
            assert 1.5 < high - low < 7
