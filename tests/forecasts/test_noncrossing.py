import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from tailcast.errors import InputError
from tailcast.forecasts import noncrossing
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.noncrossing import uncross

P = np.array(LEVELS)
Z = stats.norm.ppf(P)[:, None]


def posterior(rows=12, noise=0.06, draws=200):
    """Draws around normal quantiles, with sigma correlated with the location."""
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(draws, 19, rows))
    sigma = np.exp(0.1 * shocks + 0.1 * rng.normal(size=shocks.shape)) / 2
    return Z + rng.normal(0, noise, (19, rows)) + 0.3 * shocks, sigma


def crosses(estimates):
    return (np.diff(estimates, axis=0) < 0).any(axis=0)


def dense_adjustment(location, sigma, bandwidth):
    """The adjustment of one row, from every draw of every implied quantile."""
    centre, unit = location.mean(), sigma.mean()
    prior = 100 * unit**2 * np.exp(-0.5 * (P[:, None] - P) ** 2 / bandwidth**2)
    spread = np.sqrt(P * (1 - P))
    adjusted = []
    for i, target in enumerate(P):
        implied = stats.laplace_asymmetric.ppf(target, P / spread, location, sigma / spread)
        noise = np.diag(implied.var(axis=0) / len(implied))
        weights = np.linalg.solve(prior + noise, prior[i])
        adjusted.append(centre + weights @ (implied.mean(axis=0) - centre))
    return np.array(adjusted)


def dense_path(location, sigma):
    """The (bandwidth, level, row) adjustments."""
    rows = range(location.shape[2])
    return np.array(
        [
            np.transpose([dense_adjustment(location[..., r], sigma[..., r], w) for r in rows])
            for w in noncrossing._BANDWIDTHS[:48]
        ]
    )


def test_none_and_sort():
    location, sigma = posterior()
    raw = uncross(location, sigma, LEVELS, None)
    assert_allclose(raw, location.mean(axis=0))
    assert crosses(raw).any()
    assert_array_equal(uncross(location, sigma, LEVELS, "sort"), np.sort(raw, axis=0))


def test_adjustments_match_a_dense_search_for_the_smallest_bandwidth():
    location, sigma = posterior(rows=4, draws=50)
    location[..., 0] += Z[:, 0] - location[..., 0].mean(axis=0)  # one row that does not cross
    raw, path = location.mean(axis=0), dense_path(location, sigma)
    ordered = ~np.array([crosses(step) for step in path])
    assert crosses(raw).any() and not crosses(raw).all()
    own = path[ordered.argmax(axis=0), :, range(4)].T
    expected = np.where(crosses(raw), own, raw)
    assert_allclose(uncross(location, sigma, LEVELS, "gp-time"), expected, atol=1e-6)
    shared = path[ordered.all(axis=1).argmax()]
    assert_allclose(uncross(location, sigma, LEVELS, "gp"), shared, atol=1e-6)


@pytest.mark.parametrize("method", ["gp", "gp-time"])
def test_ordered_estimates_are_left_alone(method):
    location, sigma = posterior(noise=0)
    assert_allclose(uncross(location, sigma, LEVELS, method), location.mean(axis=0))


@pytest.mark.parametrize("method", ["gp", "gp-time"])
def test_adjustment_follows_a_change_of_units(method):
    location, sigma = posterior()
    scaled = uncross(1e4 * location + 5, 1e4 * sigma, LEVELS, method)
    assert_allclose((scaled - 5) / 1e4, uncross(location, sigma, LEVELS, method), atol=1e-6)


@pytest.mark.parametrize("method", ["gp", "gp-time"])
@pytest.mark.parametrize("sigma", [1e-6, 1.0, np.full((19, 1), 50.0)])
@pytest.mark.parametrize("draws", [1, 30])
def test_nothing_crosses_even_when_the_fits_are_reversed(method, sigma, draws):
    location = -100 * posterior(rows=3, noise=1, draws=draws)[0]
    estimates = uncross(location, sigma, LEVELS, method)
    assert np.isfinite(estimates).all() and not crosses(estimates).any()


def test_one_level_and_an_unknown_method():
    location = np.ones((5, 1, 2))
    assert_array_equal(uncross(location, 1.0, [0.5], "gp"), [[1, 1]])
    with pytest.raises(InputError, match="noncrossing must be"):
        uncross(location, 1.0, [0.5], "GP")
