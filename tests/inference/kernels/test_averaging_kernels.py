"""The kernels of BDQMA and DMA against quadrature and dense algebra."""

import itertools

import numba
import numpy as np
import pytest
from scipy import integrate, stats

from tailcast.inference.kernels import correlated_states, lanes
from tailcast.inference.kernels.lanes import view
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
    @numba.njit
    def mixed(array):
        rows = view(array)
        rows[1] = 2.0 * rows[0] - rows[1] * rows[2] + 0.5
        return lanes.total(rows[1])

    array = np.random.default_rng(0).normal(size=(3, lanes.LANES))
    expected = 2 * array[0] - array[1] * array[2] + 0.5
    assert mixed(array) == pytest.approx(expected.sum())
    np.testing.assert_allclose(array[1], expected)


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


def packed(array):
    return np.repeat(np.array(array, dtype=float)[..., None], lanes.LANES, axis=-1)


@numba.njit
def _draw_paths(y, weight, root, growth, mean, covariance, seeds):
    paths, seen = lanes.zeros((len(seeds), DATES, SIZE)), (view(y), view(weight))
    for n, seed in enumerate(seeds):
        law = view(mean.copy()), view(covariance.copy())
        if growth:
            correlated_states.draw_forgetful_path(
                ROWS, *seen, lanes.each(growth), law, seed, paths[n]
            )
        else:
            correlated_states.draw_path(ROWS, *seen, view(root), law, seed, paths[n])
    return lanes.floats(paths), lanes.floats(law[0]), lanes.floats(law[1])


def assert_paths_follow(exact, root, growth):
    given = map(packed, (RESPONSE, WEIGHT, root))
    prior = packed(FIRST_MEAN), packed(FIRST_ROOT @ FIRST_ROOT.T)
    seeds = np.random.default_rng(2).random(DRAWS // lanes.LANES)
    paths, mean, covariance = _draw_paths(*given, growth, *prior, seeds)
    assert_normal(np.moveaxis(paths, -1, 0).reshape(DRAWS, -1), *exact)
    np.testing.assert_allclose(mean[:, 0], exact[0][-SIZE:])
    np.testing.assert_allclose(np.tril(covariance[..., 0]), np.tril(exact[1][-SIZE:, -SIZE:]))


def test_paths_follow_the_dense_posterior():
    root = np.array([[0.6, 0.0], [-0.3, 0.4]])
    assert_paths_follow(dense_posterior([root @ root.T] * (DATES - 1)), root, 0.0)


def test_forgetful_paths_follow_the_model_that_forgetting_implies():
    forgetting = 0.7
    covariance, drifts = FIRST_ROOT @ FIRST_ROOT.T, []
    for row, weight in zip(ROWS[:-1], WEIGHT, strict=False):
        filtered = np.linalg.inv(np.linalg.inv(covariance) + weight * np.outer(row, row))
        covariance = filtered / forgetting
        drifts.append(covariance - filtered)
    assert_paths_follow(dense_posterior(drifts), FIRST_ROOT, 1 / forgetting)


def test_inverse_wishart_draws_match_scipys():
    @numba.njit
    def draw(rng, scatter):
        roots = lanes.zeros((2500, 3, 3))
        for n in range(len(roots)):
            correlated_states.draw_inverse_wishart(rng, 7.0, view(scatter), 3, roots[n])
        return lanes.floats(roots)

    rng = np.random.default_rng(4)
    scatter = np.array([[2.0, 0.5, -0.3], [0.5, 1.0, 0.2], [-0.3, 0.2, 0.5]])
    roots = np.moveaxis(draw(rng, packed(scatter)), -1, 0).reshape(-1, 3, 3)
    theirs = stats.invwishart(7, scatter).rvs(20000, random_state=rng)
    assert stats.ks_2samp(roots @ roots.mT, theirs).pvalue.min() > 0.001


def test_the_largest_correlation_passes_over_constant_parameters():
    before, noise = np.random.default_rng(5).normal(size=(2, 3, 16))
    before[0], now = 1.0, before * [[0.0], [2.0], [0.1]] + noise
    assert largest_correlation(before, now) == pytest.approx(np.corrcoef(before[1], now[1])[0, 1])
