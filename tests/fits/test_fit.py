"""What a Fit holds and reports, and how ArviZ takes it."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from posteriors import fit, simulate
from scipy import stats

import tailcast as tc
from tailcast.priors import InverseGamma

Y, X = simulate(120)
LEVELS = [0.05, 0.15, 0.5, 0.95]


@pytest.fixture(scope="module")
def bma():
    return fit(tc.QRBMA(quantiles=LEVELS), Y, X)


@pytest.fixture(scope="module")
def trend():
    return fit(tc.UCQR(quantiles=LEVELS, shrinkage=InverseGamma()), Y, draws=100)


@pytest.fixture(scope="module")
def mean():
    return fit(tc.BMA(), Y, X)


def test_the_posterior_has_named_dims_in_the_datas_units(bma, trend, mean):
    beta = bma.idata.posterior["beta"]
    assert beta.dims == ("chain", "draw", "level", "term")
    assert beta["term"].values.tolist() == ["intercept", "lag1", "lag2", "signal", "noise"]
    median = beta.sel(level=0.5)
    gap = (median.mean(("chain", "draw")) - [-3.2, 0.4, 0, 0.8, 0]) / median.std(("chain", "draw"))
    assert np.abs(gap).max() < 3
    assert trend.idata.posterior["state"].dims == ("chain", "draw", "level", "time")
    assert mean.idata.posterior["beta"].dims == ("chain", "draw", "term")
    assert bma.idata.sample_stats.attrs["sampling_time"] > 0


def test_tvpqr_has_a_state_for_each_term():
    result = fit(tc.TVPQR(quantiles=[0.5]), Y, X, draws=50, tune=50)
    state = result.idata.posterior["state"]
    assert state.dims == ("chain", "draw", "level", "time", "term")
    assert state.sel(term="signal").mean() == pytest.approx(0.8, abs=0.2)
    assert result.predict(X.tail(1)).iloc[0, 0] == pytest.approx(result.forecast().quantile(0.5)[1])


def test_the_log_likelihood_is_the_marginal_density_of_the_data(bma):
    draw = bma.at(0.05).posterior.isel(chain=1, draw=7)
    rows = np.column_stack([np.ones(118), Y[1:-1], Y[:-2], X[1:-1]])
    scaled = (Y[2:].to_numpy() - rows @ draw["beta"].to_numpy()) / draw["sigma"].item()
    expected = np.log(0.05 * 0.95 / draw["sigma"].item()) - scaled * (0.05 - (scaled < 0))
    np.testing.assert_allclose(bma.at(0.05).log_likelihood["y"][1, 7], expected)


def test_the_log_prior_is_summed_within_a_level(trend):
    raw = trend.idata.posterior["state_raw"]
    np.testing.assert_allclose(trend.idata.log_prior["state_raw"], stats.norm.logpdf(raw).sum(-1))


@pytest.mark.filterwarnings("ignore")
def test_arviz_takes_a_fit(bma):
    level = bma.at(3 * 0.05)
    assert len(az.summary(bma.idata)) > 20
    assert np.isfinite(az.loo(level).elpd)
    assert az.psense_summary(level, var_names=["beta"]).shape[0] == 5
    assert az.plot_forest(level, var_names=["beta"]) is not None
    assert az.plot_trace(level, var_names=["beta"]) is not None
    plt.close("all")


def test_inclusion_finds_the_predictor_that_matters(bma, mean):
    inclusion = bma.inclusion()
    assert inclusion.columns.tolist() == LEVELS
    assert (inclusion.loc[["intercept", "signal"]] > 0.95).all(axis=None)
    assert mean.inclusion()["signal"] > 0.99
    useless = pd.DataFrame(np.random.default_rng(1).normal(size=(120, 8)), Y.index)
    crowded = fit(tc.QRBMA(quantiles=[0.5]), Y, X[["signal"]].join(useless)).inclusion()[0.5]
    assert crowded["signal"] > 0.99 > 0.2 > crowded.iloc[4:].mean()


def test_fitted_quantiles_are_dated_by_the_outcome_and_cover_it(bma, mean):
    for result in (bma, mean):
        fitted = result.fitted_quantiles()
        assert fitted.index.equals(Y.index[2:])
        assert np.mean((Y[2:] > fitted[0.05]) & (Y[2:] < fitted[0.95])) == pytest.approx(
            0.9, abs=0.07
        )


def test_predict_agrees_with_the_fit_and_the_forecast(bma, mean):
    for result in (bma, mean):
        predicted = result.predict(X)
        pd.testing.assert_frame_equal(predicted, result.predict(X[1:]))
        np.testing.assert_allclose(predicted[:-1], result.fitted_quantiles(), atol=1e-6)
        np.testing.assert_allclose(predicted.iloc[-1], result.forecast().quantile().loc[1])
        undated = result.predict(X.tail(1).iloc[:, ::-1].reset_index(drop=True))
        np.testing.assert_allclose(undated, predicted[-1:])
        np.testing.assert_allclose(result.predict(X.to_numpy()[-1]), predicted[-1:])


@pytest.mark.parametrize("noncrossing", ["sort", "gp", "gp-time", None])
def test_an_extreme_predictor_forces_crossing_that_is_removed(noncrossing):
    extreme = X.copy()
    extreme.iloc[-1] = [5.0, 500.0]
    model = tc.QuantileRegression(quantiles=[0.4, 0.45, 0.5, 0.55, 0.6], noncrossing=noncrossing)
    result = fit(model, Y, extreme, draws=100)
    assert result.predict(extreme.tail(1)).iloc[0].is_monotonic_increasing == bool(noncrossing)
    assert result.forecast().quantile().loc[1].is_monotonic_increasing


def test_summary_and_diagnose_leave_out_what_is_plugged_in(bma, trend):
    assert len(bma.summary()) == 20
    assert trend.summary().index[0] == "state[0.05] at 2019Q4"
    assert len(trend.summary("state_common")) == 4
    assert bma.diagnose().index.tolist() == ["beta"]


def test_a_short_fit_warns_and_says_what_to_change():
    with pytest.warns(tc.ConvergenceWarning, match=r"Raise draws= \(now 12\)"):
        result = tc.AR().fit(Y, draws=12, chains=1, random_seed=1, progressbar=False)
    assert not result.diagnose()["converged"].any()


def test_adjusted_intervals_undo_an_arbitrary_scale():
    y, predictors = simulate(1000)
    sds = []
    for scale in (0.3, 1.0):
        result = fit(tc.QuantileRegression(quantiles=[0.3], lags=1, scale=scale), y, predictors)
        table = result.adjusted_intervals(0.9).loc[0.3, "signal"]
        assert table["upper"] - table["lower"] == pytest.approx(2 * 1.645 * table["sd"], rel=1e-3)
        sds.append(table["sd"])
    asymptotic = np.sqrt(0.3 * 0.7 / 1000) / stats.norm.pdf(stats.norm.ppf(0.3)) / 2
    assert sds == pytest.approx([asymptotic] * 2, rel=0.35)


def test_compare_ranks_fits_on_the_dates_they_share(bma):
    fits = {"alone": fit(tc.QRBMA(quantiles=[0.5, 0.95], lags=1), Y), "with X": bma}
    assert tc.compare(fits, level=0.5).index.tolist() == ["with X", "alone"]
    ax = tc.plot_forest(fits)
    assert "signal, 50%" in [label.get_text() for label in ax.get_yticklabels()]


def test_compare_refuses_fits_that_are_not_comparable(bma, mean):
    other = {
        "different data": fit(tc.QRBMA(quantiles=LEVELS), 2 * Y, X, draws=10),
        "different outcomes": fit(
            tc.QRBMA(quantiles=LEVELS), Y, horizon=4, target="average", draws=10
        ),
        "others the mean": mean,
    }
    for message, result in other.items():
        with pytest.raises(tc.InputError, match=message):
            tc.compare({"a": bma, "b": result})


def test_reprs_and_plots_describe_the_fit(bma):
    assert "118 outcomes, 1990Q3 to 2019Q4" in repr(bma)
    assert "QRBMA(quantiles=(0.05, 0.15, 0.5, 0.95))" in bma._repr_html_()
    assert bma.plot().get_ylabel() == "y"
    assert bma.plot_inclusion().get_yticklabels()[3].get_text() == "signal"


def test_requests_that_a_fit_cannot_meet_name_the_cause(bma, trend, mean):
    requests = {
        "was not fitted": lambda: bma.at(0.3),
        "has no levels": lambda: mean.at(0.5),
        "does not select": trend.inclusion,
        "fitted for horizon=1": lambda: bma.forecast([1, 4]),
        "has no predictors": lambda: trend.predict(X),
        r"lacks the columns \['noise'\]": lambda: bma.predict(X[["signal"]]),
        "does not give lag2 at 1990Q1": lambda: bma.predict(X[:1]),
        "missing or infinite": lambda: bma.predict(pd.DataFrame({"signal": [np.nan], "noise": 0})),
        "has no variable": lambda: bma.summary("gamma"),
        "are for QuantileRegression": trend.adjusted_intervals,
    }
    for message, request in requests.items():
        with pytest.raises(tc.InputError, match=message):
            request()
