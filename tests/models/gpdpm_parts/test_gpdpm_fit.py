"""What a fit of GPDPM reports, draws and saves."""

import warnings
from dataclasses import replace
from pathlib import Path

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose

import tailcast as tc
from tailcast.inference.step import INTERPRETED

RNG = np.random.default_rng(0)
DATES = pd.period_range("1990Q1", periods=90, freq="Q")
X = pd.DataFrame(RNG.normal(size=(90, 2)), DATES, ["a", "b"])
NOISE = pd.Series(RNG.normal(size=90), DATES)
LINE = (10 + 2 * X["a"] - X["b"]).shift() + 0.5 * NOISE
CURVE = (10 + 3 * np.cos(1.5 * X["a"])).shift() + 0.5 * NOISE


class Cauchy(tc.kernels.Kernel):
    def correlation(self, distance):
        return 1 / (1 + distance**2)


def fit(y, predictors=X, draws=60, **options):
    lengths = {"draws": draws, "tune": 30, "chains": 1, "random_seed": 1, "progressbar": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tc.ConvergenceWarning)
        return tc.GPDPM(lags=0, **options).fit(y, predictors, **lengths)


@pytest.fixture(scope="module")
def curved():
    return fit(CURVE, mean="gp-subspace", kernel=Cauchy())


@pytest.fixture(scope="module")
def straight():
    return fit(LINE, mean="gp-subspace", errors="normal", kernel=tc.kernels.Matern(decay=0.2))


def test_the_index_of_linearity_tells_a_line_from_a_curve(straight, curved):
    assert straight.linearity() > 0.8 and curved.linearity() < 0.2


def test_the_mean_and_the_volatility_are_recovered(curved):
    truth = (CURVE - 0.5 * NOISE)[2:]
    mean, volatility = curved.fitted_mean(), curved.volatility()
    assert truth.between(mean["lower"], mean["upper"]).mean() > 0.8
    assert (mean["mean"] - truth).abs().median() < 0.25
    assert 0.35 < volatility["mean"].median() < 0.7 and volatility.index.equals(truth.index)
    bands = curved.fitted_quantiles()
    assert 0.85 < CURVE[2:].between(bands[0.05], bands[0.95]).mean() <= 1


def test_the_error_density_is_a_centred_density(curved, straight):
    density = curved.error_density(np.linspace(-30, 30, 1201))
    assert np.trapezoid(density, density.index) == pytest.approx(1, abs=1e-3)
    assert np.trapezoid(density * density.index, density.index) == pytest.approx(0, abs=1e-3)
    assert straight.occupied_components().to_dict() == {1: 1.0}


def test_two_modes_occupy_two_components_and_leave_the_intercept_whole():
    jumps = 6.0 * (np.random.default_rng(1).permutation(90) % 4 == 0)
    result = fit(LINE + jumps, mean="linear", errors="dpm", draws=100)
    occupied = result.occupied_components()
    assert occupied.index.min() == 2 and occupied.sum() == pytest.approx(1)
    beta = result.idata["posterior"]["beta"]
    assert_allclose(beta.mean(("chain", "draw")), [11.5, 2, -1], atol=0.3)
    with pytest.raises(tc.InputError, match="gp-subspace"):
        result.linearity()


def test_beta_is_by_term_when_components_are_the_regressors():
    copies = pd.concat([X + 0.01 * RNG.normal(size=X.shape) for _ in range(25)], axis=1)
    copies.columns = [f"x{i}" for i in range(50)]
    result = fit(LINE, copies, mean="linear", errors="normal", components=2)
    beta = result.idata["posterior"]["beta"].mean(("chain", "draw")).to_numpy()
    assert_allclose([beta[1::2].sum(), beta[2::2].sum()], [2, -1], atol=0.2)


@pytest.mark.parametrize("name", ["curved", "straight"])
def test_predict_agrees_with_the_forecast_and_with_the_truth(name, request):
    result = request.getfixturevalue(name)
    assert_allclose(result.predict(X.tail(1)), result.forecast().quantile(), atol=1e-5)
    medians = result.predict({"a": [0.0, 1.0], "b": [0.0, 0.0]})[0.5]
    assert_allclose(medians, [13, 10.2] if name == "curved" else [10, 12], atol=0.4)


def test_a_trend_with_gaps_forecasts_any_horizon():
    y = NOISE.cumsum().mask(np.arange(90) == 40)
    result = fit(y, mean="trend", errors="dpm", draws=20)
    widths = result.forecast([1, 8]).quantile([0.05, 0.95]).diff(axis=1)[0.95]
    assert widths[8] > 1.5 * widths[1]
    assert result.idata["log_likelihood"]["y"].shape == (1, 20, 89)
    assert np.isfinite(result.fitted_quantiles()).all(axis=None)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_and_the_diagnostics_see_label_free_variables(curved):
    assert list(curved.diagnose().index) == ["amplitude", "decay", "linearity", "fitted", "sigma"]
    assert np.isfinite(az.loo(curved.idata).elpd)


def test_the_prior_predictive_works():
    model = tc.GPDPM(errors="dpm", kernel=tc.kernels.Matern()).build(LINE[:20], X)
    draws = pm.draw(model["y"], 5, random_seed=0, mode=INTERPRETED)
    assert draws.shape == (5, 17) and np.isfinite(draws).all()


@pytest.mark.parametrize(
    "name", ["linearity", "occupied_components", "volatility", "error_density"]
)
def test_plots_draw_on_the_given_axes(curved, name):
    figure, ax = plt.subplots()
    assert getattr(curved, f"plot_{name}")(ax) is ax and ax.has_data() and ax.get_title("left")
    plt.close(figure)


def test_a_built_in_kernel_comes_back(straight, tmp_path):
    straight.save(tmp_path / "fit.nc")
    loaded = tc.load(tmp_path / "fit.nc")
    assert loaded.model == straight.model and loaded.linearity() == straight.linearity()
    pd.testing.assert_frame_equal(loaded.predict(X.head(2)), straight.predict(X.head(2)))


def test_a_users_kernel_is_not_saved_but_its_fit_forecasts(curved, tmp_path):
    curved.save(tmp_path / "fit.nc")
    loaded = tc.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.forecast().quantile(), curved.forecast().quantile())
    pd.testing.assert_series_equal(loaded.occupied_components(), curved.occupied_components())
    with pytest.raises(tc.InputError, match="put the kernel back"):
        loaded.predict(X.head(2))
    restored = replace(loaded, model=replace(loaded.model, kernel=Cauchy()))
    pd.testing.assert_frame_equal(restored.predict(X.head(2)), curved.predict(X.head(2)))


def test_a_fit_in_the_first_format_forecasts_as_it_did():
    loaded = tc.load(Path(__file__).with_name("gpdpm_format_1.nc"))
    assert_allclose(
        loaded.forecast().quantile([0.1, 0.9]).iloc[0], [-4.5196707, 7.860192], rtol=1e-6
    )
