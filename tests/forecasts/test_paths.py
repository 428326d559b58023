import pickle

import numpy as np
import pytest
from known_process import Known
from numpy.testing import assert_allclose, assert_array_equal

import tailcast as tc
from tailcast.forecasts.empirical import forecast_of_draws

N = 20_000
YEAR = range(1, 13)
PROCESSES = {
    "autoregression": Known(kept=0.7),
    "trend and noise": Known(kept=0.0, lasting=0.3),
    "seasonal": Known(kept=0.5, season=6.0),
}


def misses(paths, truth):
    """How far two chances are from the truth, in Monte Carlo errors: an average, and ever above."""
    gaps = []
    for summary in (np.mean, np.max):
        line = np.quantile(summary(truth, axis=0), 0.8)
        gaps.append(np.mean(summary(np.asarray(paths), axis=0) > line) - 0.2)
    return np.abs(gaps) / np.sqrt(0.2 * 0.8 * (1 / N + 1 / truth.shape[1]))


@pytest.mark.parametrize("process", PROCESSES.values(), ids=PROCESSES)
def test_paths_give_true_chances_and_independent_draws_do_not(process):
    # The history is long, so that the error in the estimated dependence is the smaller one.
    y = process.simulate(3000, end="2250-08")
    forecast, truth = process.forecast(y, horizons=YEAR), process.truth(y, 12)
    assert misses(forecast.paths(N, random_seed=1), truth).max() < 4
    assert misses(forecast.sample(N, random_seed=1), truth)[0] > 10


def test_paths_of_averages_are_running_means():
    process = Known()
    y = process.simulate(1500)
    paths = process.forecast(y, horizons=YEAR, target="average").paths(N, random_seed=1)
    exact = np.corrcoef(process.truth(y, 12, N).cumsum(axis=0))
    assert_allclose(np.corrcoef(paths), exact, atol=0.04)


def test_each_horizon_keeps_its_distribution_even_with_two_modes():
    forecast = tc.Forecast.from_normal_mixture(
        [[0, 10], [1, 20]], 1.0, [0.7, 0.3], horizons=[1, 2], history=Known().simulate(60)
    )
    paths = forecast.paths(N, random_seed=2)
    assert (paths.index.name, paths.columns.name, paths.shape) == ("horizon", "draw", (2, N))
    for x in (-1, 1, 5, 10, 20):
        assert_allclose((paths <= x).mean(axis=1), forecast.cdf(x), atol=0.015)
    assert_array_equal(paths, forecast.paths(N, random_seed=2))


def test_without_a_history_paths_asks_for_one():
    bare = tc.Forecast.from_quantiles([[0, 1, 2]] * 2, [0.1, 0.5, 0.9], horizons=[1, 2])
    with pytest.raises(tc.InputError, match="history="):
        bare.paths(10)
    learned = bare.paths(N, 1, history=Known(kept=0.8).simulate(600))
    stated = bare.paths(N, 1, correlation=[[1, -0.5], [-0.5, 1]])
    assert np.corrcoef(learned)[0, 1] == pytest.approx(0.8 / np.hypot(1, 0.8), abs=0.06)
    assert np.corrcoef(stated)[0, 1] == pytest.approx(-0.5, abs=0.04)


@pytest.mark.parametrize(
    ("horizons", "options", "message"),
    [
        ([1, 4], {}, r"range\(1, 5\)"),
        ([1, 2], {"correlation": [[1, 2], [2, 1]]}, "correlation matrix"),
        ([1, 2], {"correlation": np.eye(3)}, "2 by 2"),
        ([1, 2], {"history": Known().simulate(5)}, "longer history"),
        ([1, 2], {"random_seed": "one"}, "random_seed"),
    ],
)
def test_bad_requests_are_refused(horizons, options, message):
    with pytest.raises(tc.InputError, match=message):
        Known().forecast(Known().simulate(60), horizons=horizons).paths(10, **options)


def test_a_forecast_of_draws_carries_their_dependence():
    draws = np.random.default_rng(0).normal(size=(3, N)).cumsum(axis=0) * [[1], [-1], [1]]
    forecast = forecast_of_draws(draws, [1, 2, 3], origin=None, joint=True)
    assert_allclose(np.corrcoef(forecast.paths(N, 1)), np.corrcoef(draws), atol=0.03)


def test_a_pickle_from_before_paths_has_them():
    forecast = Known().forecast(Known().simulate(60), horizons=[1, 2])
    expected = forecast.paths(5, 1)
    del vars(forecast)["_correlation"]
    assert_array_equal(pickle.loads(pickle.dumps(forecast)).paths(5, 1), expected)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_few_vast_draws_leave_the_other_quantiles_alone(side):
    draws = np.random.default_rng(0).normal(size=(1, 4000))
    draws[0, :40] = side * 1e25
    forecast = forecast_of_draws(draws, [1], origin=None)
    levels = [0.05, 0.5, 0.95]
    assert forecast.quantile(levels).loc[1].tolist() == pytest.approx(np.quantile(draws, levels))
