import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tailcast.errors import DataWarning, InputError
from tailcast.forecasts.levels import LEVELS
from tailcast.models.benchmarks.historical import Historical

Y = pd.Series(
    np.random.default_rng(0).normal(size=60), pd.period_range("2000Q1", periods=60, freq="Q")
)


def test_point_forecasts_are_the_quantiles_of_the_window():
    forecast = Historical().forecast(Y, horizons=[4, 1])
    assert_allclose(forecast.quantile(), [np.quantile(Y[-20:], LEVELS)] * 2)
    assert forecast.periods.astype(str).tolist() == ["2015Q1", "2015Q4"]


def test_average_forecasts_use_overlapping_means():
    forecast = Historical(window=10).forecast(Y, horizons=[1, 4], target="average")
    means = np.convolve(Y, np.ones(4) / 4, "valid")
    assert_allclose(forecast.quantile(), np.quantile([Y[-10:], means[-10:]], LEVELS, axis=1).T)


@pytest.mark.parametrize("window", [None, 100])
def test_the_whole_series_can_be_used(window):
    forecast = Historical(window=window).forecast(Y.to_numpy())
    assert forecast.quantile(0.5)[1] == pytest.approx(Y.median())
    assert forecast.origin == 59


def test_a_recent_gap_warns_and_does_not_move_the_origin():
    with pytest.warns(DataWarning, match="2014Q4"):
        forecast = Historical().forecast(Y.mask(Y.index == "2014Q4"))
    assert forecast.origin == Y.index[-1]
    assert forecast.quantile(0.5)[1] == pytest.approx(Y[-21:-1].median())


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Historical(window=1), "window"),
        (lambda: Historical(window=2.5), "window"),
        (lambda: Historical().forecast(Y[:5]), "needs 8"),
        (lambda: Historical().forecast(Y, horizons=58, target="average"), "58-period"),
        (lambda: Historical().forecast(0 * Y), "constant"),
        (lambda: Historical().forecast(Y, horizons=0), "at least 1"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_a_season_is_left_in_unless_asked_for():
    index = pd.period_range("2000Q1", periods=40, freq="Q")
    y = pd.Series(
        np.tile([6.0, -2, -1, -3], 10) + np.random.default_rng(0).normal(0, 0.3, 40), index
    )
    naive, adjusted = (Historical(seasonal=s).forecast(y, horizons=[1, 2]) for s in (False, True))
    assert naive.quantile(0.5)[1] == naive.quantile(0.5)[2]
    assert adjusted.quantile(0.5).tolist() == pytest.approx([6, -2], abs=0.3)
