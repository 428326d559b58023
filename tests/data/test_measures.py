"""A series' unit is named while it holds, and never after."""

import io

import pandas as pd
import pytest

import tailcast as tc
from tailcast.data.measures import unit_of

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.errors.DataWarning")
MONTHLY = "annualised one-month change, %"


@pytest.fixture(scope="module")
def rates():
    return tc.inflation(tc.datasets.us_cpi().loc[:"2024"])


def test_a_unit_follows_columns_slices_and_files(rates):
    stored = pd.read_parquet(io.BytesIO(rates.to_parquet()))
    for series in rates["core"], rates["food"].loc["2015":"2019"], stored["energy"].rename("oil"):
        assert unit_of(series) == MONTHLY


def test_other_values_do_not_inherit_it(rates):
    core = rates["core"]
    others = core / 100, core.diff(), core.cumsum(), core.rolling(12, min_periods=1).mean()
    for series in *others, rates.assign(jobs=range(len(rates)))["jobs"]:
        assert unit_of(series) is None


def test_the_unit_names_the_span():
    prices = tc.datasets.us_macro()["cpi"]
    assert [unit_of(tc.inflation(prices, over=over)) for over in (1, 2, 4)] == [
        "annualised one-quarter change, %",
        "annualised 2-quarter change, %",
        "log change on a year earlier, %",
    ]


def test_charts_name_the_rate_only_where_it_is_known(rates):
    from matplotlib.figure import Figure

    def label(y, target="point"):
        forecast = tc.Historical().forecast(y, horizons=[1, 3], target=target)
        fan, density = Figure().subplots(2)
        assert forecast.plot(fan).get_ylabel() == forecast.plot_density(ax=density).get_xlabel()
        return fan.get_ylabel()

    assert label(rates["core"]) == "core\nAnnualised one-month change, %"
    assert label(rates["core"], "average") == f"core\nAverage of the {MONTHLY}"
    assert label(rates["core"] / 100) == "core"
