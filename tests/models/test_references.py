"""Posteriors beside those of independent programs, and beside NUTS on the same declaration."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from posteriors import assert_close, fit, moments, simulate

import tailcast as tc
from tailcast.priors import Horseshoe, InverseGamma, Normal, StochasticVolatility


def test_regression_matches_mcmcquantreg(shared):
    data = pd.read_csv(shared("reference/qr_design.csv"))
    rows = pd.read_csv(shared("reference/qr_posterior.csv"))
    rows = rows.query("sampler == 'MCMCquantreg' and data == 'design'")
    model = tc.QuantileRegression(
        quantiles=rows["p"].unique(), lags=0, prior=Normal(10), scale=1, standardize=False
    )
    result = fit(model, data["y"], data.loc[:, "y_lag1":], horizon=0, draws=3000)
    mean, sd, mean_error, sd_error = moments(result.idata.posterior["beta"])
    assert_close(mean, rows["mean"], mean_error, rows["mcse_mean"])
    assert_close(sd, rows["sd"], sd_error, rows["mcse_sd"])


def test_regression_matches_quadrature_on_engels_data(shared):
    data = pd.read_csv(shared("reference/qr_engel.csv"))
    rows = pd.read_csv(shared("reference/qr_engel_quadrature.csv"))
    flat = {"prior": Normal(1e6), "intercept_sd": 1e6, "standardize": False}
    model = tc.QuantileRegression(quantiles=rows["p"].unique(), lags=0, scale=1, **flat)
    result = fit(model, data["foodexp"], data[["income"]], horizon=0, draws=3000)
    mean, sd, mean_error, sd_error = moments(result.idata.posterior["beta"])
    assert_close(mean, rows["mean"], mean_error)
    assert_close(sd, rows["sd"], sd_error)


def test_ucqr_matches_the_authors_program(shared):
    y = pd.read_csv(shared("reference/ucqr_input_us.csv"))["y"]
    rows = pd.read_csv(shared("reference/ucqr_posterior.csv"))
    rows = rows.query("variant == 'as_published' and prior == 'iG' and scale == 'TIS'")
    model = tc.UCQR.paper(
        quantiles=rows["p"].unique(), shrinkage=InverseGamma(3, 0.3), scale_prior=InverseGamma(3, 2)
    )
    posterior = fit(model, y, draws=3000, tune=300).idata.posterior
    mean, sd, error, _ = moments(posterior["state"])
    assert_close(mean, rows["q_mean"], error, rows["q_mcse"])
    assert np.median(sd / rows["q_sd"]) == pytest.approx(1, abs=0.02)
    mean, _, error, _ = moments(posterior["sigma"])
    scales = rows.groupby("p").first()
    assert_close(mean, scales["scale_mean"], error, scales["scale_mcse"])


def test_volatility_matches_stochvol(shared):
    y = pd.read_csv(shared("reference/sv_input.csv"))["y"]
    process = pd.read_csv(shared("reference/sv_posterior_params.csv"), index_col="param")
    path = pd.read_csv(shared("reference/sv_posterior_logvar.csv"))
    noise = StochasticVolatility("ar1", 100, (5, 1.5), "gamma", shape=0.5, scale=2)
    model = tc.AR(lags=0, intercept_sd=1e-8, noise=noise, standardize=False)
    posterior = fit(model, y, horizon=0, draws=2000).idata.posterior
    ours = {
        "mu": posterior["noise_mean"],
        "phi": 2 * posterior["noise_persistence"] - 1,
        "sigma": np.sqrt(posterior["noise_innovation"]),
    }
    for name, draws in ours.items():
        mean, sd, error, _ = moments(draws)
        assert_close(mean, process.loc[name, "mean"], error, process.loc[name, "mcse_mean"])
        assert sd == pytest.approx(process.loc[name, "sd"], rel=0.1)
    mean, _, error, _ = moments(2 * np.log(posterior["sigma"]))
    assert_close(mean, path["h_mean"], error, path["h_mcse"])


def test_the_90_percent_line_is_near_that_of_statsmodels():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 4, 600)
    y = 1 + x + (0.5 + 0.5 * x) * rng.normal(size=600)
    result = fit(tc.QuantileRegression(quantiles=[0.9], lags=0), y, x, horizon=0)
    classical = sm.QuantReg(y, sm.add_constant(x)).fit(0.9)
    beta = result.idata.posterior["beta"].mean(("chain", "draw")).to_numpy()[0]
    assert (np.abs(beta - classical.params) < classical.bse).all()
    assert np.mean(y < result.fitted_quantiles()[0.9]) == pytest.approx(0.9, abs=0.02)


def slow(model):
    return pytest.param(model, marks=pytest.mark.slow)


def exhaustive(model):
    return pytest.param(model, marks=pytest.mark.exhaustive)


# NUTS diverges in a horseshoe's funnel unless the data are weak, so the samples are short.
@pytest.mark.parametrize(
    "model",
    [
        slow(tc.QuantileRegression(quantiles=[0.2], scale="constant")),
        slow(tc.QRBMA(quantiles=[0.2], lags=0)),
        slow(tc.UCQR(quantiles=[0.2])),
        exhaustive(tc.TVPQR(quantiles=[0.7], shrinkage=Horseshoe(0.1))),
        exhaustive(tc.UCQR(quantiles=[0.7], shrinkage=InverseGamma(3, 0.3), scale="varying")),
        exhaustive(tc.AR()),
        exhaustive(tc.BMA(lags=0)),
        exhaustive(tc.UCSV()),
        exhaustive(tc.UCSVM(shrinkage=InverseGamma(3, 0.1), initial_sd=0.5)),
        exhaustive(tc.CPS(shrinkage=InverseGamma(3, 0.1))),
    ],
    ids=repr,
)
def test_gibbs_agrees_with_nuts(model):
    y, X = simulate(16)
    gibbs, nuts = (
        fit(model, y, X, sampler=sampler, draws=2000, tune=1000).idata.posterior
        for sampler in ("gibbs", "nuts")
    )
    name = "beta" if "beta" in gibbs else "state"
    ours, theirs = moments(gibbs[name]), moments(nuts[name])
    assert_close(ours[0], theirs[0], ours[2], theirs[2])
    assert_close(ours[1], theirs[1], ours[3], theirs[3])


@pytest.fixture(scope="module")
def economies(shared):
    table = pd.read_csv(shared("data/inflation_us_uk_ea.csv"))
    table.index = pd.PeriodIndex(table["quarter"], freq="Q")
    return {region: rows["inflation"] for region, rows in table.groupby("region")}


@pytest.mark.exhaustive
@pytest.mark.parametrize("scale", ["constant", "varying"])
@pytest.mark.parametrize("shrinkage", [InverseGamma(), Horseshoe(), tc.priors.DynamicHorseshoe()])
def test_pfarrhofers_variants_fit_every_economy(economies, shrinkage, scale):
    for y in economies.values():
        result = fit(tc.UCQR.paper(shrinkage=shrinkage, scale=scale), y, draws=100, tune=50)
        assert all(np.isfinite(draws).all() for draws in result.idata.posterior.values())
        assert np.isfinite(result.fitted_quantiles(raw=True)).all(axis=None)
        for noncrossing in ("gp", "gp-time"):
            adjusted = replace(result, model=replace(result.model, noncrossing=noncrossing))
            assert (adjusted.fitted_quantiles().diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)


@pytest.mark.slow
def test_a_varying_scale_without_a_floor_converges_in_the_tail(economies):
    model = tc.UCQR.paper(quantiles=[0.05], shrinkage=InverseGamma(), scale="varying")
    result = model.fit(economies["US"], cores=1, random_seed=1, progressbar=False)
    assert result.diagnose().loc["state", "max_r_hat"] < 1.05
