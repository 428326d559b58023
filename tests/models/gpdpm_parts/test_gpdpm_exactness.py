"""All 16 models sample what they declare, and declare what the paper describes."""

from itertools import product

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import tailcast as tc
from tailcast.inference.step import INTERPRETED, interpret
from tailcast.inference.updates import gaussian_process as process
from tailcast.models.gpdpm_parts import dirichlet_process as mixtures

MEANS = ("gp", "gp-subspace", "linear", "trend")
ERRORS = ("dpm-sv", "dpm", "sv", "normal")
QUICK = {("gp", "dpm"), ("linear", "dpm")}
SLOW = {("gp", "dpm-sv"), ("gp-subspace", "sv"), ("gp-subspace", "normal")}

RNG = np.random.default_rng(0)
Y, X = 3 + 2 * RNG.normal(size=15), RNG.normal(size=(15, 2)) * [1, 10]
SCALED = (X[:-1] - X[:-1].mean(axis=0)) / X[:-1].std(axis=0)


def cases():
    for seed, pair in enumerate(product(MEANS, ERRORS)):
        mark = pytest.mark.slow if pair in SLOW else pytest.mark.exhaustive
        yield pytest.param(*pair, seed, marks=() if pair in QUICK else mark)


@pytest.mark.parametrize(("mean", "errors", "seed"), list(cases()))
def test_the_steps_sample_the_declared_posterior(mean, errors, seed):
    check = tc.check_sampler(tc.GPDPM(mean=mean, errors=errors), random_seed=seed)
    assert check.passed, check


@pytest.mark.slow
def test_gaps_and_a_truncation_that_binds():
    y = np.where(np.isin(np.arange(15), [4, 5, 13]), np.nan, Y)
    check = tc.check_sampler(tc.GPDPM(mean="trend", truncation=3), y)
    assert check.passed, check


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "options",
    [
        {"mean": "gp-subspace", "errors": "dpm", "components": 1, "truncation": 2},
        {"mean": "linear", "errors": "dpm", "components": 1, "prior": tc.priors.Horseshoe()},
        {"kernel": tc.kernels.Matern(amplitude=2.0), "noise": tc.priors.StochasticVolatility()},
    ],
    ids=["components", "horseshoe", "matern"],
)
def test_other_options_are_exact_too(options):
    check = tc.check_sampler(tc.GPDPM(**options))
    assert check.passed, check


@pytest.mark.slow
def test_the_low_rank_steps_sample_the_declared_posterior(monkeypatch):
    monkeypatch.setattr(process, "_LOW_RANK", 2.0)
    check = tc.check_sampler(tc.GPDPM(errors="normal", lags=1), Y)
    assert check.passed, check


@pytest.mark.slow
def test_a_subspace_step_that_ignores_the_priors_constant_fails(monkeypatch):
    monkeypatch.setattr(process._Prior, "log_constant", 0.0)
    assert not tc.check_sampler(tc.GPDPM(mean="gp-subspace", errors="normal"), chains=40, rounds=8)


@pytest.mark.slow
def test_a_shift_that_ignores_the_components_prior_fails(monkeypatch):
    monkeypatch.setattr(mixtures.MixtureErrors, "level", lambda self: (0.0, 0.1))
    assert not tc.check_sampler(tc.GPDPM(mean="linear", errors="dpm"), chains=60)


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["dpm", "dpm-sv"])
def test_splits_and_merges_alone_keep_the_joint_distribution(errors):
    """The other updates would hide much of an error in this one, so it is tested by itself."""
    model = tc.GPDPM(mean="linear", errors=errors, lags=0, truncation=4).for_checking(0.5)
    declaration, rng = model.build(Y[:9]), np.random.default_rng(0)
    variables = [*declaration.free_RVs, declaration["y"] - declaration["fitted"]]
    variables[-1] = (variables[-1] + declaration["error_mean"]) / declaration.design.units.scale
    draws = pm.draw(variables, 1500, random_seed=0, mode=INTERPRETED)
    sweep = model.updates(declaration.design).start(declaration.design, None)
    part, changes = sweep.find(mixtures.MixtureErrors), []

    def summaries():
        size = np.log(part.variances[:2] / part._date_weight()[0])
        return np.r_[np.log(part.breaks[:2]), part.means[:2] ** 2, size, size**2]

    for *values, residual in zip(*draws, strict=True):
        part.read({rv.name: x for rv, x in zip(declaration.free_RVs, values, strict=True)})
        before = summaries()
        for _ in range(10):
            part._split_or_merge(residual, rng)
        changes.append(summaries() - before)
    assert np.any(changes, axis=1).mean() > 0.3
    assert (np.abs(np.mean(changes, axis=0)) < 3.5 * stats.sem(changes)).all()


def evaluator(model, outputs):
    function = interpret(model.free_RVs, outputs)
    return lambda values: function(*(values[rv.name] for rv in model.free_RVs))


@pytest.mark.parametrize("mean", ["gp", "gp-subspace"])
def test_the_declared_prior_of_f_has_the_published_covariance(mean):
    model = tc.GPDPM(mean=mean, errors="normal", lags=0).build(Y, X)
    fitted = evaluator(model, model["fitted"])
    values = {"amplitude": 0.6, "decay": 0.9, "departure": 0.4, "noise_spread": 1.0}
    root = np.array([fitted(values | {"process_raw": unit}) for unit in np.eye(14)])
    root = (root - Y[1:].mean()) / Y[1:].std()

    expected = 0.6 * np.exp(-0.9 * ((SCALED[:, None] - SCALED) ** 2).sum(axis=2) / 2)
    if mean == "gp-subspace":
        lines = np.column_stack([np.ones(14), SCALED])
        outside = np.eye(14) - lines @ np.linalg.pinv(lines)
        expected = np.linalg.inv(np.linalg.inv(expected) + outside / 0.4**2)
    assert_allclose(root.T @ root, expected, atol=1e-5)


def test_the_declared_likelihood_is_the_marginal_mixture():
    model = tc.GPDPM(mean="linear", errors="dpm", lags=0, truncation=3).build(Y, X)
    draws = pm.draw(model.free_RVs, random_seed=1, mode=INTERPRETED)
    values = {rv.name: draw for rv, draw in zip(model.free_RVs, draws, strict=True)}
    found = evaluator(model, pm.logp(model["y"], Y[1:]))(values)

    shares = 1 - np.exp(-values["breaks"] / values["concentration"])
    weights = np.r_[shares, 1] * np.r_[1, np.cumprod(1 - shares)]
    line = 10 * values["beta_raw"][0] + SCALED @ values["beta_raw"][1:]
    residuals = stats.zscore(Y[1:]) - line
    each = stats.norm.logpdf(
        residuals[:, None], values["component_raw"], np.sqrt(values["noise_spread"])
    )
    assert_allclose(found, special.logsumexp(each, axis=1, b=weights) - np.log(Y[1:].std()))


@pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning")
def test_with_normal_errors_and_fixed_parameters_the_predictive_is_the_closed_form():
    model = tc.GPDPM(
        errors="normal",
        lags=0,
        kernel=tc.kernels.Gaussian(amplitude=0.7, decay=0.4),
        noise=tc.priors.InverseGamma(1e12, 0.3e12),  # a variance of 0.3
    )
    rows = (X - X[:-1].mean(axis=0)) / X[:-1].std(axis=0)
    kernel = 0.7 * np.exp(-0.4 * ((rows[:, None] - rows) ** 2).mean(axis=2)) + 0.3 * np.eye(15)
    gain = np.linalg.solve(kernel[:-1, :-1], kernel[-1, :-1])
    mean = Y[1:].mean() + gain @ (Y[1:] - Y[1:].mean())
    sd = Y[1:].std() * np.sqrt(kernel[-1, -1] - gain @ kernel[-1, :-1])

    levels = [0.01, 0.5, 0.9]
    expected = stats.norm.ppf(levels, mean, sd)
    forecast = model.forecast(Y, X, random_seed=0, progressbar=False)
    assert_allclose(forecast.quantile(levels).iloc[0], expected, atol=1e-4)
    # A fit's forecast is given draws of f, so it has a Monte Carlo error.
    fit = model.fit(Y, X, draws=200, tune=5, chains=1, random_seed=0, progressbar=False)
    error = fit.idata["posterior"]["next_mean"].std() / np.sqrt(200)
    assert_allclose(fit.forecast().quantile(levels).iloc[0], expected, atol=4 * float(error))
