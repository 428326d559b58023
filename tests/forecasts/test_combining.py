import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from tailcast.errors import InputError
from tailcast.forecasts.editing import join_horizons, relabel
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.pooling import pool


def normal(mean, sd, horizons=(1, 2), **labels):
    return Forecast.from_normal_mixture([[mean]] * len(horizons), sd, horizons=horizons, **labels)


def at_horizon(horizon):
    return Forecast.from_quantiles([0, horizon], [0.1, 0.9], horizons=horizon, mcse=[horizon] * 2)


def test_joining_keeps_rows_with_their_horizons():
    joined = join_horizons([at_horizon(4), at_horizon(1), at_horizon(2)])
    assert joined.horizons == (1, 2, 4)
    assert_array_equal(joined.quantile(), [[0, 1], [0, 2], [0, 4]])
    assert_array_equal(joined.mcse, [[1, 1], [2, 2], [4, 4]])
    assert join_horizons([at_horizon(4), normal(0, 1)]).mcse is None


def test_relabel_names_the_model_and_the_series():
    history = pd.Series([1.0, 2.0], name="cpi")
    forecast = relabel(normal(0, 1, name="old"), name="new", history=history)
    assert repr(forecast).startswith("new forecast of cpi from 1")


def test_averaging_the_quantiles_of_normals_averages_their_parameters():
    pooled = pool([normal(0, 1), normal(4, 5)], [[3, 1], [0, 1]], name="pool")
    assert_allclose(pooled.quantile(), stats.norm.ppf(LEVELS, [[1], [4]], [[2], [5]]), atol=1e-9)
    assert_allclose(pooled.moments()["sd"], [2, 5], rtol=0.005)
    assert pooled.name == "pool"


def test_averaging_densities_is_the_mixture():
    pooled = pool([normal(0, 1), normal(4, 5)], [3, 1], method="densities")
    mixture = Forecast.from_normal_mixture([[0, 4]] * 2, [1, 5], [3, 1], horizons=[1, 2])
    assert_allclose(pooled.quantile(), mixture.quantile())
    assert_allclose(pooled.logpdf([1, 900]), mixture.logpdf([1, 900]))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: pool([]), "No forecast"),
        (lambda: pool([normal(0, 1), normal(0, 1, [1])]), "differ in horizons"),
        (lambda: pool([normal(0, 1, origin=1), normal(0, 1, origin=2)]), "differ in origin"),
        (lambda: pool([normal(0, 1), normal(0, 1, target="average")]), "differ in target"),
        (lambda: pool([normal(0, 1)] * 2, [1, 2, 3]), "shape"),
        (lambda: pool([normal(0, 1)], method="median"), "method"),
        (lambda: join_horizons([at_horizon(1)] * 2), "repeats"),
    ],
)
def test_mismatches_are_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
