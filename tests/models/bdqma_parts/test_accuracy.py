"""BDQMA and DMA compute what they say: against a plain twin, eDMA, batch Gibbs and the truth."""

import itertools
from dataclasses import replace

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import tailcast as tc
from tailcast.inference.kernels.moment_filters import laplace_evidence


def regression(dates, predictors=2, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(dates, predictors))
    return 1 + X[:, 0] + rng.normal(size=dates), X


def plain_average(y, X, evidence, predict, forgetting):
    """The recursions of the manual, one dense model at a time."""
    subsets = np.array([(1, *bits) for bits in itertools.product((0, 1), repeat=X.shape[1])])
    means, covariances = np.zeros(subsets.shape), [np.diag(held * 1.0) for held in subsets]
    weights, found = np.full(len(subsets), 1 / len(subsets)), []
    for t, row in enumerate(np.column_stack([np.ones(len(y)), X])):
        forecast = weights @ means @ row
        for k, held in enumerate(subsets):
            covariance = predict(covariances[k], held) if t else covariances[k]
            reach = covariance @ row
            log_density, slope, bend, change = evidence(k, y[t] - means[k] @ row, reach @ row)
            means[k] += slope * reach
            covariances[k] = change * (covariance - bend * np.outer(reach, reach))
            weights[k] *= np.exp(log_density)
        log_density = np.log(weights.sum())
        weights = (weights / weights.sum()) ** forgetting + 0.001 / len(subsets)
        weights /= weights.sum()
        second = weights @ (means**2 + np.diagonal(covariances, 0, 1, 2))
        sd = np.sqrt(second - (weights @ means) ** 2)
        found.append((forecast, log_density, weights @ subsets, weights @ means, sd, weights.max()))
    return [np.array(each) for each in zip(*found, strict=True)]


def assert_results(results, forecast, expected):
    names = forecast, "log_density", "inclusion", "beta", "beta_sd"
    found = [*(results[name] for name in names), results["leading_weight"].sel(rank=1)]
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


@pytest.mark.parametrize("forgetting", [0.95, None])
def test_the_filter_equals_its_plain_twin(forgetting):
    y, X = regression(25, predictors=4)
    options = {"lags": 0, "standardize": False, "scale": 0.4, "model_forgetting": 0.9}
    model = tc.BDQMA(quantiles=[0.2, 0.7], state_forgetting=forgetting, **options)
    expected = plain_average(
        y,
        X,
        lambda k, error, variance: (*laplace_evidence(error, variance, 0.4, 0.7)[:3], 1),
        lambda P, held: P / forgetting if forgetting else P + 0.001 * np.diag(held),
        0.9,
    )
    assert_results(model.fit(y, X, horizon=0).at(0.7)["averaging"], "raw_forecast", expected)


@pytest.mark.parametrize("conventions", ["west-harrison", "raftery"])
def test_dma_equals_its_plain_twin(conventions):
    y, X = regression(25, predictors=4)
    noise, seen = np.full(16, y[:8].var()), np.ones(16)

    def evidence(k, error, variance):
        total, seen[k] = variance + noise[k], 0.96 * seen[k] + 1
        noise[k] *= (change := 1 + (error**2 / total - 1) / seen[k])
        log_density = stats.t.logpdf(error, seen[k], scale=np.sqrt(total))
        return log_density, error / total, 1 / total, 1 if conventions == "raftery" else change

    fit = tc.DMA(lags=0, standardize=False, conventions=conventions).fit(y, X, horizon=0)
    expected = plain_average(y, X, evidence, lambda P, held: P / 0.99, 0.99)
    assert_results(fit.idata["averaging"], "mean_forecast", expected)


@pytest.mark.parametrize("beta", ["1.00", "0.96"])
def test_dma_reproduces_edma(shared, beta):
    data = pd.read_csv(shared("reference/dma_input.csv")).drop(columns=["date", "const"])
    theirs = pd.read_csv(shared(f"reference/dma_output_beta{beta}.csv"))
    model = tc.DMA.edma(state_forgetting=0.97, scale_forgetting=float(beta))
    y = data.pop("y")
    ours = model.fit(y, data, horizon=0).idata["averaging"]
    selected = replace(model, selection=True).fit(y, data, horizon=0).idata["averaging"]
    pairs = {
        "yhat$": ours["mean_forecast"],
        "yhat_dms": selected["mean_forecast"],
        "log_pred": ours["log_density"],
        "expected_size": ours["expected_size"] + 1,
        "incl_": ours["inclusion"],
        "coef_": ours["beta"],
    }
    for pattern, values in pairs.items():
        expected = theirs.filter(regex=pattern).to_numpy().squeeze()
        np.testing.assert_allclose(values[1:], expected[1:], rtol=0, atol=1e-10, err_msg=pattern)


def test_posterior_draws_have_the_last_dates_moments():
    fit = tc.BDQMA(quantiles=[0.25], lags=0).fit(*regression(60, 4), horizon=0, random_seed=1)
    draws, last = fit.idata.posterior["beta"], fit.idata["averaging"].isel(time=-1)
    assert (abs(draws.mean(("chain", "draw")) - last["beta"]) < 0.09 * last["beta_sd"]).all()
    np.testing.assert_allclose(draws.std(("chain", "draw")), last["beta_sd"], rtol=0.15)
    np.testing.assert_allclose((draws != 0).mean(("chain", "draw")), last["inclusion"], atol=0.04)


def test_the_declared_covariance_is_inverse_wishart():
    y, X = regression(12)
    declared = tc.BDQMA(quantiles=[0.5], lags=0, standardize=False).build(y, X, horizon=0)
    names = "state_covariance", "state"
    covariance, state = pm.draw([declared[name] for name in names], 2000, 1, mode="FAST_COMPILE")
    theirs = stats.invwishart(13, 0.009 * np.eye(3)).rvs(2000, random_state=1)
    assert stats.ks_2samp(covariance[:, 0], theirs).pvalue.min() > 0.001
    steps = np.diff(state[:, 0], axis=1)
    white = np.linalg.solve(np.linalg.cholesky(covariance[:, 0]), steps.mT)
    assert stats.kstest(np.r_[white.ravel(), state[:, 0, 0].ravel()], "norm").pvalue > 0.001


def test_build_takes_a_subset_of_the_predictors():
    y, X = regression(20, predictors=3)
    model = tc.BDQMA(quantiles=[0.5], lags=1, always="x3")
    assert model.build(y, X, predictors=["x1"]).coords["term"] == ("intercept", "lag1", "x1", "x3")
    assert tc.DMA(lags=0).build(y, X, predictors=[]).coords["term"] == ("intercept",)
    with pytest.raises(tc.InputError, match="x9"):
        model.build(y, X, predictors=["x9"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        tc.BDQMA(quantiles=[0.1], lags=1, state_variance=0.05),
        tc.BDQMA(quantiles=[0.7], lags=0, scale="constant", state_variance=0.05),
        tc.DMA(lags=1),
    ],
    ids=repr,
)
def test_the_gibbs_steps_are_exact(model):
    assert tc.check_sampler(model).passed


@pytest.mark.slow
@pytest.mark.parametrize("scale", ["calibrated", "constant"])
def test_sequential_mcmc_ends_at_the_batch_posterior(scale):
    (y, X), chains = regression(50, predictors=1), 400
    y[20] = np.nan
    options = {"method": "smcmc", "state_forgetting": None, "state_variance": 0.01, "scale": scale}
    model = tc.BDQMA(quantiles=[0.2], lags=0, always="x1", parallel_chains=chains, **options)
    declared = model.build(y, X, horizon=0)
    batch = pm.sample(
        3000,
        tune=100,
        chains=1,
        step=model.steps(declared),
        model=declared,
        var_names=["state", "sigma"],
        random_seed=1,
        quiet=True,
        progressbar=False,
        compute_convergence_checks=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    ).posterior.to_dataset()
    last = batch.isel(time=-1, level=0)
    mean, sd = last.mean(("chain", "draw")), last.std(("chain", "draw"))
    error = np.sqrt(1 / chains + 1 / az.ess(last["state"]))

    exact = replace(model, fixed_lag=None, max_correlation=0.2, max_sweeps=20)
    for variant, allowed in ((exact, 3.5 * error), (model, 0.5)):
        fit = variant.fit(y, X, horizon=0, random_seed=1).at(0.2)
        found = fit["averaging"].isel(time=-1)
        assert (abs(found["beta"] - mean["state"]) < allowed * sd["state"]).all()
        assert (abs(found["beta_sd"] / sd["state"] - 1) < allowed).all()
        assert fit.posterior["sigma"].mean() == pytest.approx(float(mean["sigma"]), rel=0.1)


@pytest.mark.slow
def test_the_papers_model_follows_a_break_as_batch_gibbs_does_and_its_savings_do_not():
    model = tc.BDQMA.paper(quantiles=[0.1], lags=0, scale="constant")
    rng, errors, sweeps = np.random.default_rng(0), [], []
    for y in rng.normal(size=(4, 100)) * np.repeat([1, 3], 50):
        design = model.make_design(y, None, 0, "point")
        sweep, batch = model.updates(design).start(design, model.levels), []
        for _ in range(600):
            sweep.advance(rng, False)
            batch.append(design.units.response(sweep.fitted()[0, -1]))
        variants = model, replace(model, fixed_lag=8), replace(model, state_forgetting=0.99)
        found = [m.fit(y, horizon=0, random_seed=1, cores=1).idata["averaging"] for m in variants]
        last = np.array([each["beta"][-1].item() for each in found])
        errors.append((last - np.mean(batch[100:])) / np.std(batch[100:]))
        sweeps.append(found[0]["sweeps"].max().item())
    whole, lagged, forgetful = np.abs(errors).mean(axis=0)  # in posterior sds
    assert whole < 0.75 and min(lagged, forgetful) > 1.5
    assert tc.BDQMA().max_sweeps < max(sweeps) < model.max_sweeps


def test_sequential_mcmc_with_forgetting_agrees_with_the_filter():
    y, X = regression(60)
    # The two forget different covariances, so they agree only as forgetting fades.
    model = tc.BDQMA(quantiles=[0.3], lags=0, state_forgetting=0.995, fixed_lag=None)
    filtered, sampled = (
        each.fit(y, X, horizon=0, random_seed=1).idata["averaging"].isel(time=slice(20, None))
        for each in (model, replace(model, method="smcmc", parallel_chains=128))
    )
    assert (abs(sampled["beta"] - filtered["beta"]) / filtered["beta_sd"]).mean() < 0.15
    assert abs(sampled["inclusion"] - filtered["inclusion"]).max() < 0.1
    assert 1 < sampled["sweeps"].mean() <= 10


def test_the_monte_carlo_error_of_inclusion_is_its_spread_over_seeds():
    (y, X), model = regression(40), tc.BDQMA.paper(quantiles=[0.5], lags=0, standardize=False)
    runs = [model.fit(y, X, horizon=0, random_seed=seed).idata["averaging"] for seed in range(25)]
    found, stated = (
        np.array([run[name][-1, 0, 2] for run in runs]) for name in ("inclusion", "inclusion_mcse")
    )
    assert 0.6 < found.std(ddof=1) / np.sqrt(np.mean(stated**2)) < 1.6


@pytest.mark.parametrize("scale", ["constant", "varying"])
@pytest.mark.parametrize("method", ["filter", "smcmc"])
def test_an_estimated_scale_is_the_mean_check_loss(method, scale):
    noise = np.random.default_rng(0).normal(size=400) * np.repeat([1, 3], 200)
    chains = {"parallel_chains": 256} if method == "smcmc" else {}  # each holds one draw of σ
    model = tc.BDQMA(quantiles=[0.5], lags=0, method=method, scale=scale, **chains)
    sigma = model.fit(noise, horizon=0, random_seed=1).idata.posterior["sigma"].mean()
    recent = pd.Series(abs(noise) / 2).ewm(alpha=0.04 if scale == "varying" else 1e-9).mean()
    assert sigma == pytest.approx(recent.iloc[-1], rel=0.1)


@pytest.mark.parametrize(
    "model",
    [
        tc.BDQMA(quantiles=[0.1, 0.5], lags=0, state_forgetting=0.95),
        tc.BDQMA.paper(quantiles=[0.25], lags=0, state_forgetting=0.95, fixed_lag=32, max_sweeps=3),
        tc.DMA(lags=0, state_forgetting=0.95),
    ],
    ids=["filter", "smcmc", "dma"],
)
def test_inclusion_and_coefficients_follow_a_predictor_that_switches_on(model):
    y, X = regression(200, predictors=3)
    y[100:] += 1.5 * X[100:, 1]
    results = model.fit(y, X, horizon=0, random_seed=1).idata["averaging"]
    before, after = (results.isel(time=slice(end - 30, end)).mean("time") for end in (100, 200))
    assert (before["inclusion"].sel(term="x2") < 0.4).all()
    assert (after["inclusion"].sel(term=["x1", "x2"]) > 0.95).all()
    assert (after["inclusion"].sel(term="x3") < 0.4).all()
    assert (abs(after["beta"].sel(term=["x1", "x2", "x3"]) - [1, 1.5, 0]) < 0.4).all()


@pytest.mark.parametrize("kind", [tc.BDQMA, tc.DMA])
def test_a_break_does_not_slow_learning_by_raising_the_scale(kind):
    y, X = regression(200)
    y[100:] += 3 * X[100:, 1]
    beta = kind(quantiles=[0.5], lags=0).fit(y, X, horizon=0).idata["averaging"]["beta"]
    # Discounted least squares gives the second half 1/(1 + 0.99^100) of the weight.
    assert beta.sel(term="x2")[-1] > 3 / (1 + 0.99**100) - 0.3


@pytest.mark.parametrize("model", [tc.BDQMA(), tc.DMA()], ids=repr)
@pytest.mark.parametrize(("horizon", "target"), [(1, "point"), (8, "point"), (8, "average")])
def test_bands_cover_a_persistent_series_at_every_horizon(model, horizon, target):
    rng = np.random.default_rng(0)
    y = pd.Series(0.3 * rng.normal(size=1000).cumsum() + rng.normal(size=1000))
    quantiles = model.fit(y, horizon=horizon, target=target).fitted_quantiles().iloc[50:]
    actual = (y.rolling(horizon).mean() if target == "average" else y)[quantiles.index]
    assert 0.85 < actual.between(quantiles[0.05], quantiles[0.95]).mean() < 0.94
    assert 0.44 < actual.between(quantiles[0.25], quantiles[0.75]).mean() < 0.58


def test_widening_keeps_a_spread_that_a_predictor_drives():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 3, 400)
    fit = tc.BDQMA(lags=0, always="x1", state_forgetting=1).fit(
        x * rng.normal(size=400), x, horizon=0
    )
    low, high = (fit.predict([1.0, 3.0]) @ np.sign(np.arange(-9, 10))).to_numpy()
    assert 2 < high / low < 4
