"""The kernels of BDQMA and DMA against quadrature and dense algebra."""

import itertools

import numba
import numpy as np
import pytest
from scipy import integrate, stats

from tailcast.inference.kernels import correlated_states, lanes
from tailcast.inference.kernels.moment_filters import laplace_evidence
from tailcast.inference.kernels.smcmc import largest_correlation


@pytest.mark.parametrize(
    ("error", "sd", "scale", "level"),
    [
        (0.3, 1.0, 0.5, 0.5),
        (-2.0, 0.4, 0.3, 0.05),
        (6.0, 0.1, 0.2, 0.9),
        (0.0, 3.0, 0.05, 0.25),
        (-1.0, 8.0, 0.1, 0.1),
    ],
)
def test_the_moments_after_one_observation_are_exact(error, sd, scale, level):
    def loss(q):
        return (error - q) * (level - (error < q))

    def integral(function):
        def integrand(q):
            laplace = level * (1 - level) / scale * np.exp(-loss(q) / scale)
            return function(q) * stats.norm.pdf(q, 0, sd) * laplace

        edges = sorted({-12 * sd, 12 * sd, np.clip(error, -12 * sd, 12 * sd)})
        pieces = itertools.pairwise(edges)
        return sum(integrate.quad(integrand, *ends, epsabs=0, epsrel=1e-11)[0] for ends in pieces)

    mass = integral(lambda q: 1.0)
    mean = integral(lambda q: q) / mass
    variance = integral(lambda q: (q - mean) ** 2) / mass
    log_density, slope, bend, expected_loss = laplace_evidence(error, sd**2, scale, level)
    found = log_density, sd**2 * slope, sd**2 - bend * sd**4, expected_loss
    np.testing.assert_allclose(found, [np.log(mass), mean, variance, integral(loss) / mass], 1e-8)


@pytest.mark.parametrize("variance", [0.0, 1e-30, 1e-8, 1.0, 1e10])
@pytest.mark.parametrize("error", [-1e6, -1.0, 0.0, 1e6])
def test_extreme_errors_leave_a_finite_density_and_a_positive_variance(error, variance):
    found = laplace_evidence(error, variance, 0.01, 0.05)
    assert np.isfinite(found).all()
    assert 0 <= found[2] * variance < 1


def test_a_known_location_gives_the_asymmetric_laplace_itself():
    assert laplace_evidence(-2.0, 1e-20, 0.5, 0.1)[0] == pytest.approx(np.log(0.18) - 3.6)


def test_lanes_compute_what_their_numpy_does():
    def mixed(array):
        value = 2.0 * lanes.load(array, 0) - lanes.load(array, 1) * lanes.load(array, 2)
        value += 0.5
        lanes.store(array, 1, value)
        return lanes.total(value)

    plain = np.random.default_rng(0).normal(size=(3, lanes.LANES))
    compiled = plain.copy()
    assert numba.njit(mixed)(compiled) == pytest.approx(mixed(plain))
    np.testing.assert_allclose(compiled, plain)


DATES, SIZE, DRAWS = 5, 2, 8000
ROWS = np.random.default_rng(1).normal(size=(DATES, SIZE))
RESPONSE, WEIGHT = np.array([1.0, -0.5, 0.0, 2.0, 0.3]), np.array([2.0, 0.5, 0.0, 4.0, 1.0])
FIRST_MEAN, FIRST_ROOT = np.array([0.4, -0.2]), np.array([[1.0, 0.0], [0.5, 0.7]])


def dense_posterior(drifts):
    total = np.cumsum([FIRST_ROOT @ FIRST_ROOT.T, *drifts], axis=0)
    prior = np.block([[total[min(s, t)] for t in range(DATES)] for s in range(DATES)])
    design = (np.eye(DATES)[:, :, None] * ROWS[:, None]).reshape(DATES, -1)
    precision = np.linalg.inv(prior)
    covariance = np.linalg.inv(precision + design.T * WEIGHT @ design)
    score = precision @ np.tile(FIRST_MEAN, DATES) + design.T @ (WEIGHT * RESPONSE)
    return covariance @ score, covariance


def assert_normal(draws, mean, covariance):
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    assert np.abs(white.mean(axis=1)).max() < 4 / np.sqrt(DRAWS)
    assert np.abs(np.cov(white) - np.eye(len(mean))).max() < 4.5 * np.sqrt(2 / DRAWS)


def test_paths_follow_the_dense_posterior():
    rng, root = np.random.default_rng(2), np.array([[0.6, 0.0], [-0.3, 0.4]])
    paths, work = np.empty((DRAWS, DATES, SIZE)), np.empty((DATES + 2, SIZE + 2))
    for path in paths:
        mean, covariance = FIRST_MEAN.copy(), FIRST_ROOT @ FIRST_ROOT.T
        prior = FIRST_ROOT, root @ root.T, root, mean, covariance
        correlated_states.draw_path(rng, ROWS, RESPONSE, WEIGHT, *prior, path, work)
    exact = dense_posterior([root @ root.T] * (DATES - 1))
    assert_normal(paths.reshape(DRAWS, -1), *exact)
    np.testing.assert_allclose(mean, exact[0][-SIZE:])
    np.testing.assert_allclose(covariance, exact[1][-SIZE:, -SIZE:])


def test_forgetful_paths_follow_the_model_that_forgetting_implies():
    rng, forgetting = np.random.default_rng(3), 0.7
    covariance, drifts = FIRST_ROOT @ FIRST_ROOT.T, []
    for row, weight in zip(ROWS[:-1], WEIGHT, strict=False):
        filtered = np.linalg.inv(np.linalg.inv(covariance) + weight * np.outer(row, row))
        covariance = filtered / forgetting
        drifts.append(covariance - filtered)
    paths, roots = np.empty((DRAWS, DATES, SIZE)), np.empty((DATES, SIZE, SIZE))
    for path in paths:
        roots[0], mean = FIRST_ROOT, FIRST_MEAN.copy()
        data = ROWS, RESPONSE, WEIGHT, forgetting
        correlated_states.draw_forgetful_path(rng, *data, mean, roots, path, np.empty((1, SIZE)))
    exact = dense_posterior(drifts)
    assert_normal(paths.reshape(DRAWS, -1), *exact)
    np.testing.assert_allclose(roots[-1] @ roots[-1].T, exact[1][-SIZE:, -SIZE:])


def test_inverse_wishart_draws_match_scipys():
    rng, roots = np.random.default_rng(4), np.empty((20000, 3, 3))
    scatter = np.array([[2.0, 0.5, -0.3], [0.5, 1.0, 0.2], [-0.3, 0.2, 0.5]])
    for root in roots:
        correlated_states.draw_inverse_wishart(rng, 7.0, scatter.copy(), 3, root)
    theirs = stats.invwishart(7, scatter).rvs(20000, random_state=rng)
    assert stats.ks_2samp(roots @ roots.mT, theirs).pvalue.min() > 0.001


def test_the_largest_correlation_passes_over_constant_parameters():
    before, noise = np.random.default_rng(5).normal(size=(2, 3, 16))
    before[0], now = 1.0, before * [[0.0], [2.0], [0.1]] + noise
    assert largest_correlation(before, now) == pytest.approx(np.corrcoef(before[1], now[1])[0, 1])
