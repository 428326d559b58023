"""Each fast kernel beside a slow, dense twin."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from tailcast.inference.driver import standard_error
from tailcast.inference.kernels import autoregression, dynamic_horseshoe, mixing, regression, states
from tailcast.inference.kernels.packing import pack, unpack
from tailcast.inference.kernels.spike_and_slab import draw_log_gammas


def gaussian_posterior(design, response, weight, variance):
    """The mean, the covariance and the log marginal likelihood, up to a constant."""
    covariance = np.linalg.inv(design.T * weight @ design + np.diag(1 / variance))
    moment = design.T @ (weight * response)
    evidence = np.linalg.slogdet(covariance)[1] - np.log(variance).sum()
    return covariance @ moment, covariance, 0.5 * (evidence + moment @ covariance @ moment)


def increments_design(columns):
    """The regression of y on all increments, term by term."""
    return np.hstack([np.tril(np.ones((len(c), len(c)))) * c[:, None] for c in columns])


def law_of(draw, normals):
    """The exact mean and covariance of a draw that is linear in its standard normals."""
    size = int(np.prod(normals))
    mean = draw(np.zeros(normals)).ravel()
    root = np.array([draw(unit.reshape(normals)).ravel() - mean for unit in np.eye(size)])
    return mean, root.T @ root


def problem(terms, dates=9, seed=0):
    rng = np.random.default_rng(seed)
    weight = rng.gamma(2, size=(1, dates))
    weight[0, 3] = 0.0
    return rng.normal(size=(terms, dates)), rng.normal(size=(1, dates)), weight, rng


def assert_decides_at(accept, log_ratios):
    """Each block in turn is accepted just below its true log ratio, and refused just above."""
    for block, log_ratio in enumerate(log_ratios):
        for margin in (-1e-8, 1e-8):
            threshold = np.full(len(log_ratios), -np.inf)
            threshold[block] = log_ratio + margin
            assert accept(threshold)[block] == (margin < 0)


def log_ratios_in_turn(design, response, weight, old, new, edges):
    mixed = [np.r_[new[:edge], old[edge:]] for edge in edges]
    return np.diff([gaussian_posterior(design, response, weight, v)[2] for v in mixed])


def test_coefficients_have_the_dense_posterior():
    columns, response, weight, rng = problem(terms=4)
    variance = rng.gamma(1, size=(1, 4))
    products = regression.cross_products(columns, response, weight)
    found = law_of(lambda z: regression.draw_coefficients(*products, variance, z), (1, 4))
    mean, covariance, _ = gaussian_posterior(columns.T, response[0], weight[0], variance[0])
    np.testing.assert_allclose(found[0], mean)
    np.testing.assert_allclose(found[1], covariance)


@pytest.mark.parametrize("edges", [[0, 1, 2, 3, 4, 5], [0, 2, 5], [0, 5]])
def test_coefficient_variances_are_judged_by_the_marginal_likelihood(edges):
    columns, response, weight, rng = problem(terms=5)
    (old, new), edges = rng.gamma(0.5, size=(2, 1, 5)), np.array(edges)
    products = regression.cross_products(columns, response, weight)
    assert_decides_at(
        lambda cut: regression.accept_variances(*products, old, new, edges, -cut[None])[
            0, edges[:-1]
        ],
        log_ratios_in_turn(columns.T, response[0], weight[0], old[0], new[0], edges),
    )


def draw_walks(columns, response, weight, variance, normal):
    data, steps = (pack(response[:, None]), pack(weight[:, None])), pack(normal)
    if len(normal[0]) > 1:
        steps = states.draw_walks(columns, *data, pack(variance), steps)
    else:
        states.draw_walk(columns[0], *data, variance[0, 0, 0], pack(variance), 0, steps)
    return unpack(steps, len(response))


@pytest.mark.parametrize("terms", [1, 3])
def test_increments_have_the_dense_posterior(terms):
    columns, response, weight, rng = problem(terms)
    variance = rng.gamma(0.5, size=(1, terms, 9))
    found = law_of(
        lambda z: draw_walks(columns, response, weight, variance, z), (1, terms + (terms > 1), 9)
    )
    design = increments_design(columns)
    mean, covariance, _ = gaussian_posterior(design, response[0], weight[0], variance.ravel())
    np.testing.assert_allclose(found[0], mean, atol=1e-10)
    np.testing.assert_allclose(found[1], covariance, atol=1e-10)
    fitted = states.fitted_values(columns, mean.reshape(1, terms, 9))
    np.testing.assert_allclose(fitted[0], design @ mean)


@pytest.mark.parametrize("terms", [1, 2])
def test_each_of_many_levels_is_drawn_as_if_it_were_alone(terms):
    rng = np.random.default_rng(0)
    variance, (response, weight) = rng.gamma(1, size=(19, terms, 9)), rng.gamma(2, size=(2, 19, 9))
    columns, normal = rng.normal(size=(terms, 9)), rng.normal(size=(19, terms + (terms > 1), 9))
    variance[..., 0] = 3.0
    together = draw_walks(columns, response, weight, variance, normal)
    for b in range(19):
        alone = draw_walks(columns, *(x[[b]] for x in (response, weight, variance, normal)))
        np.testing.assert_array_equal(together[b], alone[0])


@pytest.mark.parametrize("edges", [list(range(10)), [0, 2, 6, 9], [0, 9]])
@pytest.mark.parametrize("tiny", [1.0, 1e-150])
def test_state_variances_are_judged_by_the_marginal_likelihood(edges, tiny):
    columns, response, weight, rng = problem(terms=1)
    (old, new), edges = rng.gamma(0.5, size=(2, 1, 1, 9)), np.array(edges)
    old[..., 0] = new[..., 0] = 2.0
    new[..., 4:6] *= tiny

    def accept(cut):
        data = columns[0], pack(response[None]), pack(weight[None]), 2.0
        variance, slack = pack(old), pack(-cut[None, None])
        states.accept_variances(*data, variance, pack(new), 0, edges, slack)
        accepted = unpack(slack, 1)[0, 0] == 1
        moved = np.where(accepted.repeat(np.diff(edges)), new, old)
        np.testing.assert_array_equal(unpack(variance, 1), moved)
        return accepted

    dense = increments_design(columns), response[0], weight[0]
    assert_decides_at(accept, log_ratios_in_turn(*dense, old.ravel(), new.ravel(), edges))


def test_the_state_sampler_matches_the_reference(shared):
    table = pd.read_csv(shared("reference/ucqr_ffbs_check.csv"))
    ones, variance = np.ones((1, len(table))), np.r_[10.0, table["state_var"][1:]][None, None]
    y = table["y"].to_numpy(dtype=float, copy=True)[None]
    mean, covariance = law_of(
        lambda z: draw_walks(ones, y, ones, variance, z).cumsum(), variance.shape
    )
    np.testing.assert_allclose(mean, table["exact_mean"], atol=1e-9)
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), table["exact_sd"], atol=1e-9)


@pytest.mark.parametrize("root", [0.0, 1e-9, 0.3, 40.0])
def test_mixing_variables_are_generalised_inverse_gaussian(root):
    rng, count, precision = np.random.default_rng(0), 3000, 2.5
    draws = mixing.draw_gig_half(
        np.full(count, root), precision, rng.normal(size=count), rng.random(count)
    )
    law = stats.gamma(0.5, scale=2 / precision)
    sample = draws
    if root > 1e-6:  # the inverse is inverse Gaussian
        law, sample = stats.invgauss(1 / (root * precision), scale=precision), 1 / draws
    assert (draws > 0).all()
    assert stats.kstest(sample, law.cdf).pvalue > 0.001


def test_a_refused_block_of_coefficient_variances_leaves_no_trace():
    columns, response, weight, rng = problem(terms=5)
    (old, new), edges = rng.gamma(0.5, size=(2, 1, 5)), np.array([0, 2, 5])
    products = regression.cross_products(columns, response, weight)
    dense = columns.T, response[0], weight[0], old[0], np.r_[old[0, :2], new[0, 2:]], edges
    for margin in (-1e-8, 1e-8):
        slack = np.array([[-1e3, margin - log_ratios_in_turn(*dense)[1]]])
        accepted = regression.accept_variances(*products, old, new, edges, slack)
        assert accepted[0].tolist() == [False] * 2 + [margin > 0] * 3


@pytest.mark.parametrize("shape", [0.05, 1.0, 2.5, 300.0])
def test_gamma_draws_have_their_law(shape):
    draw_log_gammas(draws := np.full((5000, 2, 8), shape), 0.4)
    assert stats.kstest(draws.ravel(), stats.loggamma(shape).cdf).pvalue > 0.001


def test_an_autoregression_and_its_shocks_are_inverses():
    shocks, persistence = np.random.default_rng(0).normal(size=(1, 10)), np.array([0.8])
    path = autoregression.path_of(shocks, persistence)
    np.testing.assert_allclose(path[0], np.tril(linalg.toeplitz(0.8 ** np.arange(10))) @ shocks[0])
    np.testing.assert_allclose(autoregression.shocks_of(path, persistence), shocks)


def test_a_block_of_the_dynamic_horseshoe_changes_no_other():
    local = np.random.default_rng(0).lognormal(size=10)
    shocks, parameters = (
        pack(np.tile(local, (4000, 1, 1))),
        pack(np.tile([0.5, 0.9, 1], (4000, 1, 1))),
    )
    variance, edges = dynamic_horseshoe.to_logs(shocks, parameters), np.array([0, 3, 7, 10])
    proposal = dynamic_horseshoe.propose_blocks(shocks, variance, parameters, edges, 0.3)
    trial, proposed, slack, variance = (unpack(x, 4000)[:, 0] for x in (*proposal, variance))
    path = autoregression.path_of(trial, np.full(4000, 0.8))
    np.testing.assert_allclose(proposed, 0.25 * np.exp(2 * path))
    assert np.flatnonzero(proposed[0] == variance[0]).tolist() == [2, 6]
    log_ratio = (stats.hypsecant.logpdf(trial) - stats.hypsecant.logpdf(np.log(local)))[:, [2, 6]]
    for exponential in (*(slack[:, :2] - log_ratio).T, slack[:, 2]):
        assert stats.kstest(exponential, "expon").pvalue > 0.001
    assert stats.kstest(np.delete(trial, [2, 6], axis=1).ravel(), "hypsecant").pvalue > 0.001


def test_the_standard_error_allows_for_autocorrelation():
    shocks = np.random.default_rng(0).normal(size=(400, 3000))
    chains = autoregression.path_of(shocks, np.full(400, 0.8)).T
    error = np.sqrt(np.mean(standard_error(chains) ** 2))
    assert error == pytest.approx(1 / (0.2 * np.sqrt(3000)), rel=0.05)
