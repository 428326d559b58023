"""The options, the model space, the fit's tables and its figures."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import tailcast as tc


def data(dates=80, predictors=3):
    rng, index = np.random.default_rng(0), pd.period_range("1990Q1", periods=dates, freq="Q")
    X = pd.DataFrame(rng.normal(size=(dates, predictors)), index).add_prefix("x")
    return (X["x0"] - X["x2"]).shift() + 0.7 * rng.normal(size=dates), X


@pytest.fixture(scope="module")
def fit():
    return tc.BDQMA(quantiles=[0.1, 0.5, 0.9], always="x1").fit(*data(), random_seed=1)


def test_results_have_named_dims(fit):
    results = fit.idata["averaging"]
    assert results["inclusion"].dims == results["beta"].dims == ("time", "level", "term")
    assert fit.idata.posterior["beta"].dims == ("chain", "draw", "level", "term")
    assert list(fit.inclusion().index) == ["intercept", "lag1", "lag2", "x0", "x1", "x2"]
    assert (fit.inclusion().loc[["intercept", "lag2", "x1"]] == 1).all(axis=None)
    np.testing.assert_allclose(results["expected_size"][-1], fit.inclusion().iloc[3:].sum())
    assert not results["inclusion_mcse"].any()
    assert len(az.summary(fit.at(0.5), var_names="beta")) == 6
    assert not fit.occams_window
    assert "all 4" in repr(fit)


def test_the_leading_model_is_the_true_one(fit):
    leaders = fit.leading_models(0.5)
    assert leaders["predictors"].iloc[0] == ("x0", "x1", "x2")
    assert leaders["weight"].is_monotonic_decreasing
    assert leaders["weight"].sum() == pytest.approx(1)


def test_predicting_the_last_row_is_the_forecast(fit):
    np.testing.assert_allclose(
        fit.predict(data()[1][-1:]), fit.forecast().quantile([0.1, 0.5, 0.9])
    )


def test_dma_has_no_levels_but_its_forecasts():
    fit = tc.DMA().fit(*data())
    assert fit.idata.posterior["beta"].dims == ("chain", "draw", "term")
    assert fit.inclusion()["x0"] > 0.99
    np.testing.assert_allclose(fit.fitted_quantiles()[0.5], fit.idata["averaging"]["mean_forecast"])
    with pytest.raises(tc.InputError, match="no levels"):
        fit.leading_models(0.5)


def test_selection_uses_the_heaviest_model_alone():
    y, X = data()
    chosen = tc.DMA(selection=True, widen=False).fit(y, X)
    weight, best = chosen.leading_models().iloc[0]
    alone = tc.DMA(always=best, widen=False).fit(y, X[list(best)])
    assert weight < 0.9
    np.testing.assert_allclose(chosen.forecast().quantile(0.9), alone.forecast().quantile(0.9))


@pytest.mark.parametrize("limit", [16, 4096])
@pytest.mark.parametrize("kind", [tc.BDQMA, tc.DMA])
def test_occams_window_finds_two_predictors_among_thirty(kind, limit):
    y, X = data(120, predictors=30)
    fit = kind(quantiles=[0.5], max_models=limit).fit(y, X.iloc[:, ::-1])
    inclusion = pd.Series(np.ravel(fit.inclusion()), fit.inclusion().index).iloc[3:]
    assert fit.occams_window
    assert "Occam's window" in repr(fit)
    assert fit.idata["averaging"]["models"].max() <= min(limit, 16 * 31)
    assert inclusion[["x0", "x2"]].min() > 0.95 > 0.15 > inclusion.drop(["x0", "x2"]).mean()


@pytest.mark.parametrize("predictors", [34, 2000])
def test_a_space_that_cannot_fit_in_memory_is_refused(predictors):
    with pytest.raises(tc.InputError, match=r"GB of memory.*Lower max_models to"):
        tc.BDQMA(max_models=2**predictors).fit(*data(20, predictors))


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize("method", ["filter", "smcmc"])
def test_degenerate_data_give_finite_forecasts(method):
    y, X = data(300)
    X = X.assign(x1=X["x0"], x2=1.0)
    model = tc.BDQMA(quantiles=[0.1, 0.9], method=method, state_forgetting=0.8, max_sweeps=1)
    for series in (y, y.round(), X["x0"].shift(), y.mask(y > 2.5).where(y.index > "1995", 0.0)):
        forecast = model.forecast(series, X, ragged="carry", random_seed=1)
        assert np.abs(forecast.quantile([0.1, 0.9]).to_numpy()).max() < 20


@pytest.mark.parametrize(
    "options",
    [
        {"method": "gibbs"},
        {"model_forgetting": 0},
        {"state_forgetting": 99},
        {"scale_forgetting": float("nan")},
        {"max_models": 1},
        {"fixed_lag": 1},
        {"parallel_chains": 2},
        {"max_correlation": 1},
        {"scale": "fixed"},
        {"scale": -1},
        {"lags": -1},
        {"widen": "yes"},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(tc.InputError, match=next(iter(options))):
        tc.BDQMA(**options)


def test_bad_requests_say_what_to_do(fit):
    with pytest.raises(tc.InputError, match=r"always names \['oil'\]"):
        tc.DMA(always=["oil"]).fit(*data())
    with pytest.raises(tc.InputError, match=r"pm\.sample"):
        tc.BDQMA().fit(*data(), sampler="nuts")
    with pytest.raises(tc.InputError, match="state_forgetting"):
        tc.DMA(state_forgetting=None)
    with pytest.raises(tc.InputError, match="no terms"):
        fit.plot_coefficients(terms="oil")


def test_figures_draw_the_results(fit):
    _, axes = plt.subplots(4)
    results = fit.at(0.9)["averaging"]
    drawn = {
        "inclusion": fit.plot_inclusion(axes[0], level=0.9, terms="x2").lines[0],
        "beta": fit.plot_coefficients(axes[1], level=0.9).lines[2],
    }
    for name, line in drawn.items():
        np.testing.assert_array_equal(line.get_ydata(), results[name].sel(term="x2"))
    size = fit.plot_size(axes[2]).lines[-1]
    np.testing.assert_array_equal(size.get_ydata(), results["expected_size"])
    assert fit.plot(axes[3]) is axes[3]
    plt.close("all")
