"""The Gaussian process's algebra against dense twins, and the mixture's kernels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special, stats

from tailcast import InputError
from tailcast.inference.kernels import sticks
from tailcast.inference.updates.adaptive_metropolis import FittedProposal
from tailcast.inference.updates.covariance import (
    NUGGET,
    Conditioned,
    Covariance,
    LowRank,
    distances,
    pair_distances,
)
from tailcast.kernels import Gaussian, Matern

RNG = np.random.default_rng(0)
ROWS, NEW = RNG.normal(size=(9, 2)), RNG.normal(size=(3, 2))
RESPONSE, WEIGHT = RNG.normal(size=9), RNG.gamma(2.0, size=9)
LINES = linalg.orth(np.column_stack([np.ones(9), ROWS]))
CORRELATION = Matern().correlation
CASES = pytest.mark.parametrize(
    ("pull", "level"), [(0.0, None), (0.0, (0.4, 2.0)), (3.0, None), (1e4, (-0.7, 0.5))]
)


def dense(amplitude, decay, pull):
    """The prior covariance of f at ROWS and then NEW, by the inverses that the sampler avoids."""
    rows = np.vstack([ROWS, NEW])
    kernel = amplitude * (CORRELATION(decay**0.5 * distances(rows, rows)) + NUGGET * np.eye(12))
    precision = np.linalg.inv(kernel)
    precision[:9, :9] += pull * (np.eye(9) - LINES @ LINES.T)
    return np.linalg.inv(precision)


def conditioned(amplitude, decay, pull, level, weight=WEIGHT):
    covariance = Covariance(CORRELATION, amplitude, decay, pair_distances(ROWS))
    return Conditioned(covariance, RESPONSE, weight, LINES[:, : 3 if pull else 0], pull, level)


def of_the_response(prior, level):
    centre, precision = level or (0.0, np.inf)
    return np.full(9, centre), prior[:9, :9] + 1 / precision + np.diag(1 / WEIGHT)


@CASES
def test_the_evidence_is_the_marginal_density_up_to_a_constant(pull, level):
    gaps = []
    for amplitude, decay, strength in (0.3, 0.9, pull), (0.8, 0.1, 0.2 * pull), (0.1, 0.4, pull):
        found = conditioned(amplitude, decay, strength, level).log_evidence
        if pull:
            found -= conditioned(amplitude, decay, strength, None, 0 * WEIGHT).log_evidence
        law = of_the_response(dense(amplitude, decay, strength), level)
        gaps.append(found - stats.multivariate_normal(*law).logpdf(RESPONSE))
    assert np.ptp(gaps) < 1e-7


@CASES
def test_draws_and_predictions_have_the_dense_posteriors_moments(pull, level):
    prior, rng, count = dense(0.7, 0.5, pull), np.random.default_rng(1), 3000
    centre, covariance = of_the_response(prior, level)
    gain = prior[:, :9] @ np.linalg.inv(covariance)
    mean, variance = gain @ (RESPONSE - centre), np.diag(prior - gain @ prior[:9])

    seen, draws = conditioned(0.7, 0.5, pull, level), []
    to_new = distances(ROWS, NEW)
    for _ in range(count):
        seen.draw_coefficients(rng)
        ahead, spread = seen.predict(to_new)
        draws.append(np.r_[seen.draw(rng), rng.normal(ahead, np.sqrt(spread))])
    assert (np.abs(np.mean(draws, axis=0) - mean) < 4 * np.sqrt(variance / count)).all()
    assert_allclose(np.var(draws, axis=0), variance, rtol=4 * np.sqrt(2 / count))


def test_a_low_rank_covariance_is_the_dense_one_to_its_tolerance():
    rng = np.random.default_rng(5)
    rows, response = rng.normal(size=(2, 150, 2))
    given = Gaussian().correlation, 0.7, 0.3, pair_distances(rows)
    whole, low = Covariance(*given), LowRank(*given)
    kernel = 0.7 * Gaussian().correlation(0.3**0.5 * distances(rows, rows))
    assert low.loadings.shape[1] < 60
    assert np.abs(low.loadings @ low.loadings.T - kernel).max() <= 0.7 * 0.01 * NUGGET

    data = response[:, 0], rng.gamma(2.0, size=150), np.empty((150, 0)), 0.0, (0.4, 2.0)
    exact, near = Conditioned(whole, *data), Conditioned(low, *data)
    assert near.log_evidence == pytest.approx(exact.log_evidence, abs=1e-5)
    for each in (exact, near):
        each.draw_coefficients(np.random.default_rng(0))
    to_new = distances(rows, NEW)
    assert_allclose(near.predict(to_new), exact.predict(to_new), atol=1e-5)
    whitened = np.linalg.solve(
        np.tril(whole.factor), np.transpose([low.sample(rng) for _ in range(200)])
    )
    assert whitened.var() == pytest.approx(1, abs=4 * np.sqrt(2 / whitened.size))


def test_a_low_rank_covariance_refuses_what_is_no_correlation():
    box = LowRank(lambda distance: 1.0 * (distance < 1), 1.0, 1.0, pair_distances(ROWS))
    with pytest.raises(InputError, match="positive definite"):
        box.inverse(WEIGHT)


def test_jumps_keep_their_target_and_carry_the_last_coordinate():
    covariance, rng = np.array([[4, 1, 1.8], [1, 1, 0.6], [1.8, 0.6, 1]]), np.random.default_rng(2)
    law, jump = stats.multivariate_normal([3, 0, -1], covariance), FittedProposal(*np.ones((2, 3)))
    for point in law.rvs(300, rng):
        jump.learn(point)
    before = law.rvs(4000, rng)
    steps, bias = map(np.array, zip(*(jump.jump(point, rng) for point in before), strict=True))
    taken = law.logpdf(before + steps) - law.logpdf(before) + bias > -rng.exponential(size=4000)
    after = before + taken[:, None] * steps
    change = (after - law.mean) ** 2 - (before - law.mean) ** 2
    assert taken.mean() > 0.6
    assert (np.abs(change.mean(axis=0)) < 3.5 * stats.sem(change)).all()


def test_the_weights_are_those_of_beta_sticks():
    breaks, concentration = np.array([0.3, 1.2, 0.1]), 0.7
    shares = stats.beta(1, concentration).ppf(stats.expon.cdf(breaks))
    expected = np.r_[shares, 1] * np.r_[1, np.cumprod(1 - shares)]
    assert_allclose(np.exp(sticks.log_weights(breaks, concentration)), expected)


def test_allocations_follow_the_posterior_shares():
    shares, means, variances = np.array([[0.6, 0.3, 0.1], [0.0, 1.0, 2.0], [1.0, 0.5, 2.0]])
    evenly = np.arange(0.5, 2000) / 2000
    labels = sticks.allocate(
        0 * evenly + 1.4, 0 * evenly + 4, np.log(shares), means, variances, evenly
    )
    expected = shares * stats.norm.pdf(1.4, means, np.sqrt(variances / 4))
    assert_allclose(np.bincount(labels) / 2000, expected / expected.sum(), atol=1e-3)


def test_order_and_concentration_have_their_exact_posterior():
    """Two clusters among three sticks, with a last component that stays where it is."""
    orders = [(5, 2, 0), (5, 0, 2), (2, 5, 0), (2, 0, 5), (0, 5, 2), (0, 2, 5)]
    grid = np.linspace(1e-4, 8, 4000)
    joint = np.tile(stats.gamma(2, scale=1 / 4).pdf(grid), (6, 1))
    for row, order in zip(joint, orders, strict=True):
        for j, count in enumerate(order):
            row *= grid * special.beta(1 + count, grid + sum(order[j + 1 :]) + 1)
    joint /= joint.sum()

    rng, counts, concentration, draws = np.random.default_rng(2), np.array([5.0, 2, 0, 1]), 1.0, []
    for _ in range(10_000):
        order, concentration, _ = sticks.update_sticks(counts, concentration, 2.0, 4.0, rng)
        counts = counts[order]
        draws.append([*(tuple(counts[:3]) == each for each in orders), concentration])
    batches = np.reshape(draws, (50, -1, 7)).mean(axis=1)
    gap = batches.mean(axis=0) - np.r_[joint.sum(axis=1), joint.sum(axis=0) @ grid]
    assert (np.abs(gap) < 4 * stats.sem(batches)).all()


def test_a_tiny_concentration_leaves_the_breaks_finite():
    _, _, breaks = sticks.update_sticks(np.eye(20)[0] * 500, 1e-4, 2.0, 1e4, RNG)
    assert np.isfinite(breaks).all() and (breaks > 0).all()
