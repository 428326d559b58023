import dataclasses
import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from tailcast.errors import InputError
from tailcast.forecasts.editing import relabel
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.pooling import pool
from tailcast.forecasts.serialising import from_arrays, to_arrays

Z = stats.norm.ppf(LEVELS)
HISTORY = pd.Series(np.arange(8.0), pd.period_range("2019Q1", periods=8, freq="Q"), name="cpi")
WHEN = {"horizons": [1, 4], "history": HISTORY, "name": "model"}
FAMILIES = [
    *("interpolate", "interpolate-normal", "kernel", "skew-t"),
    *("mixture", "densities", "quantiles"),
]


def make(family):
    if family == "mixture":
        means = [[0, 1, 5], [2, 2, -1]]
        return Forecast.from_normal_mixture(means, [1, 0.5, 2], [5, 3, 2], **WHEN)
    if family in ("densities", "quantiles"):
        return pool([make("mixture"), make("interpolate")], [1, 2], method=family)
    skewed = stats.skewnorm.ppf(LEVELS, 3)
    rows = [1 + skewed, 2 - 3 * skewed[::-1]]
    return Forecast.from_quantiles(rows, LEVELS, density=family, mcse=np.ones((2, 19)), **WHEN)


@pytest.fixture(scope="module", params=FAMILIES)
def forecast(request):
    return make(request.param)


def integral(forecast, function, lower=-np.inf, upper=np.inf):
    """Integrate against the last horizon's density, in pieces on which it is smooth."""
    distribution = forecast._distributions[-1]
    tails = np.array([0.001, 0.005, 0.01, 0.025])
    knots = distribution.quantile(np.sort([*tails, *LEVELS, *(1 - tails)]))
    edges = np.array([lower, *knots[(knots > lower + 1e-9) & (knots < upper - 1e-9)], upper])

    def integrand(x):
        near = np.where(np.abs(x) < 1e30, x, 0)
        density = np.exp(distribution.logpdf(near.ravel())).reshape(x.shape)
        return np.where(near == x, function(near) * density, 0)

    return integrate.tanhsinh(integrand, edges[:-1], edges[1:], atol=1e-12).integral.sum()


def test_cdf_inverts_quantile(forecast):
    for level in (1e-6, 0.013, 0.05, 0.42, 0.97, 1 - 1e-6):
        assert_allclose(forecast.cdf(forecast.quantile(level)), level, rtol=1e-8)


def test_probability_is_the_integral_of_the_density(forecast):
    assert integral(forecast, np.ones_like) == pytest.approx(1)
    assert forecast.probability(-1, 3)[4] == pytest.approx(integral(forecast, np.ones_like, -1, 3))
    assert_allclose(forecast.probability(upper=1) + forecast.probability(lower=1), 1)


def test_moments_are_those_of_the_density(forecast):
    mean = integral(forecast, lambda x: x)
    m2, m3, m4 = (integral(forecast, lambda x, k=k: (x - mean) ** k) for k in (2, 3, 4))
    expected = [mean, m2, m2**0.5, m3 / m2**1.5, m4 / m2**2]
    assert_allclose(forecast.moments().loc[4], expected, rtol=1e-6)


@pytest.mark.parametrize("tail", [0.01, 0.05, 0.33])
def test_tail_means_are_those_of_the_density(forecast, tail):
    low, high = forecast.quantile([tail, 1 - tail]).loc[4]
    below = integral(forecast, lambda x: x, upper=low) / tail
    above = integral(forecast, lambda x: x, lower=high) / tail
    assert forecast.shortfall(tail)[4] == pytest.approx(below)
    assert forecast.longrise(1 - tail)[4] == pytest.approx(above)
    assert forecast.longrise(tail)[4] == pytest.approx(above)


def test_samples_follow_the_cdf_and_the_seed(forecast):
    draws = forecast.sample(20_000, random_seed=1)
    assert draws.shape == (2, 20_000)
    assert stats.kstest(draws.loc[4], forecast._distributions[1].cdf).pvalue > 0.001
    assert forecast.sample(5, 2).equals(forecast.sample(5, 2))


def test_far_and_missing_outcomes(forecast):
    assert np.isfinite(forecast.logpdf([-1e8, 1e8])).all()
    assert_array_equal(forecast.cdf([-np.inf, np.inf]), [0, 1])
    assert_array_equal(forecast.logpdf([np.inf, np.nan]), [-np.inf, np.nan])
    assert forecast.cdf(np.nan).isna().all()


def test_an_affine_map_moves_the_whole_distribution(forecast):
    first, second = forecast._distributions
    moved = replace(forecast, _distributions=(first.affine(5, 100), second.affine(-1, 100)))
    levels = [0.001, 0.3, 0.95]
    assert_allclose(moved.quantile(levels), 100 * forecast.quantile(levels) + np.c_[[5, -1]])
    assert_allclose(moved.logpdf([105, 99]), forecast.logpdf(1) - np.log(100))


def test_survives_pickle_and_plain_arrays(forecast):
    description, values = to_arrays(forecast)
    restored = from_arrays(json.loads(json.dumps(description)), values)
    relabelled = relabel(restored, name=forecast.name, history=HISTORY)
    for copy in (relabelled, pickle.loads(pickle.dumps(forecast))):
        assert repr(copy) == repr(forecast)
        assert_array_equal(copy.logpdf(7), forecast.logpdf(7))
        assert_array_equal(copy.mcse, forecast.mcse)
        pd.testing.assert_series_equal(copy._history, HISTORY)


@pytest.mark.parametrize("origin", [None, 0, 7, pd.Period("2020-03"), pd.Period("2020Q1", "Q-JAN")])
def test_every_kind_of_origin_is_saved(origin):
    forecast = Forecast.from_quantiles([1.5], 0.05, origin=origin)
    restored = from_arrays(*to_arrays(forecast))
    assert restored.origin == origin
    assert restored.quantile(0.05)[1] == 1.5


def test_damaged_or_newer_arrays_are_refused():
    description, values = to_arrays(make("mixture"))
    with pytest.raises(InputError, match="damaged"):
        from_arrays(description, values[:-1])
    with pytest.raises(InputError, match="Upgrade"):
        from_arrays(description | {"format_version": 99}, values)


def test_labels():
    forecast = make("interpolate")
    assert forecast.origin == pd.Period("2020Q4")
    assert forecast.periods.equals(pd.PeriodIndex(["2021Q1", "2021Q4"], freq="Q"))
    assert forecast.quantile([0.9, 3 * 0.05]).columns.tolist() == [0.9, 0.15]
    assert forecast.quantile().shape == forecast.mcse.shape == (2, 19)
    assert repr(forecast).startswith("model forecast of cpi from 2020Q4")
    assert "<td>2021Q4</td>" in forecast._repr_html_()
    assert Forecast.from_quantiles(Z, LEVELS, horizons=0, origin=9).periods.tolist() == [9]


def test_the_table_shows_small_units_and_escapes_names():
    forecast = Forecast.from_quantiles(Z * 1e-4, LEVELS, name="<b>")
    assert "0.000164" in repr(forecast)
    assert "&lt;b&gt;" in forecast._repr_html_()


def test_unsorted_rows_columns_and_crossings_are_put_in_order():
    forecast = Forecast.from_quantiles(
        [[9, 7, 8], [2, 1, 3]], [0.9, 0.1, 0.5], horizons=[4, 1], mcse=[[6, 4, 5], [3, 1, 2]]
    )
    assert_array_equal(forecast.quantile(), [[1, 2, 3], [7, 8, 9]])
    assert_array_equal(forecast.mcse, [[1, 2, 3], [4, 5, 6]])
    assert_allclose(forecast.cdf(pd.Series({4: 9, 1: 1})), [0.1, 0.9])
    mixture = Forecast.from_normal_mixture([[9], [2]], 1, horizons=[4, 1])
    assert mixture.moments()["mean"].to_dict() == {1: 2, 4: 9}


def test_is_immutable_and_independent_of_its_inputs():
    means, history = np.zeros((2, 3)), HISTORY.copy()
    forecast = Forecast.from_normal_mixture(means, 1, horizons=[1, 2], history=history)
    means += 5
    history.iloc[-1] = -1
    assert_allclose(forecast.cdf(0), 0.5)
    assert forecast._history.iloc[-1] == 7
    with pytest.raises(dataclasses.FrozenInstanceError):
        forecast.origin = 3


def test_one_level_gives_that_quantile_and_nothing_else():
    forecast = Forecast.from_quantiles([[1.25]], [0.05], origin=3)
    assert forecast.quantile(0.05)[1] == 1.25
    assert "1.25" in repr(forecast) and "1.25" in forecast._repr_html_()
    for method, argument in [("quantile", 0.5), ("cdf", 0), ("logpdf", 0), ("sample", 3)]:
        with pytest.raises(InputError, match="one quantile level"):
            getattr(forecast, method)(argument)
    for method in ("moments", "shortfall", "longrise", "plot_density"):
        with pytest.raises(InputError, match="one quantile level"):
            getattr(forecast, method)()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quantiles": [1, np.nan]}, "NaN"),
        ({"quantiles": ["a", "b"]}, "numbers"),
        ({"quantiles": [[1], [2]]}, "transpose"),
        ({"levels": [0.1, 0.1]}, "repeats"),
        ({"horizons": [1, 2]}, "row for each horizon"),
        ({"density": "normal"}, "density must be"),
        ({"target": "mean"}, "target must be"),
        ({"origin": "2020Q1"}, "origin must be"),
        ({"origin": 3, "history": HISTORY}, "same way"),
        ({"mcse": [1]}, "mcse has shape"),
    ],
)
def test_bad_quantiles_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Forecast.from_quantiles(**{"quantiles": [1, 2], "levels": [0.1, 0.9]} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"means": []}, "shape"),
        ({"means": [0, np.inf]}, "infinite"),
        ({"sds": [1, 0]}, "zero or negative"),
        ({"sds": [1, 1, 1]}, "shape"),
        ({"weights": [2, -1]}, "negative"),
        ({"weights": [0, 0]}, "positive"),
        ({"mcse": np.ones(19)}, "batch-means"),
    ],
)
def test_bad_mixtures_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Forecast.from_normal_mixture(**{"means": [0, 1], "sds": 1} | change)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.cdf([1, 2, 3]), "one for each"),
        (lambda f: f.probability(3, 1), "lower is above"),
        (lambda f: f.quantile(5), "between 0 and 1"),
        (lambda f: f.shortfall([0.1, 0.2]), "one quantile level"),
        (lambda f: f.longrise(1), "between 0 and 1"),
        (lambda f: f.sample(0), "at least 1"),
        (lambda f: f.sample(2.5), "whole number"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    with pytest.raises(InputError, match=message):
        ask(make("mixture"))
