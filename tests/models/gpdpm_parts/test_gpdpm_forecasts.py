"""GPDPM's forecasts: their shape, their width, their units and their inputs."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from toy_models import series

import tailcast as tc
from tailcast.data.design import make_design
from tailcast.inference.driver import Effort
from tailcast.modelling import widening
from tailcast.modelling.driving import drive
from tailcast.models.gpdpm_parts import components
from tailcast.models.gpdpm_parts.predictive import ErrorDraws

Y = series(50)
X = pd.DataFrame({"a": series(50, seed=1), "b": series(50, seed=2)})


def brief(model, y=Y, predictors=X, horizons=(1,), target="point", draws=30):
    """A forecast from a short chain, with no demand on its Monte Carlo error."""
    effort = Effort(draws, draws, draws, tolerance=np.inf, sweeps=1)
    return model._read(drive(model, y, predictors, horizons, target, 0, effort), target)


@pytest.mark.parametrize(
    ("mean", "errors"),
    list(product(["gp", "gp-subspace", "linear", "trend"], ["dpm-sv", "dpm", "sv", "normal"])),
)
def test_forecasts_follow_a_change_of_units(mean, errors):
    model, options = tc.GPDPM(mean=mean, errors=errors, components=1), ((3,), "average", 10)
    plain = brief(model, Y, X, *options).quantile()
    other = brief(model, 100 * Y - 7, X * [1e-3, 50] + 2, *options).quantile()
    assert_allclose((other + 7) / 100, plain, atol=1e-5)


def test_a_season_is_found_and_put_back():
    y = series(80) + np.tile([8.0, -4.0, 0.0, -4.0], 20)
    medians = brief(tc.GPDPM(), y, None, (1, 2)).quantile(0.5).to_numpy().ravel()
    assert medians[0] - medians[1] == pytest.approx(12, abs=1.5)


def test_the_papers_trend_with_sv_is_its_ucsv():
    ours, ucsv = tc.GPDPM.paper(mean="trend", errors="sv"), tc.UCSV.paper("clark", standardize=True)
    reports = []
    for model in (ours, ucsv):
        design, rng = model.make_design(Y, None, 1, "point"), np.random.default_rng(0)
        sweep = model.updates(design).start(design, None)
        sweep.sweeps = 30
        sweep.advance(rng, False)
        reports.append(sweep.report())
    first, second = reports
    for name in ("state", "state_sd", "sigma"):
        assert_allclose(first[name], second[name])


@pytest.mark.parametrize("target", ["point", "average"])
def test_the_trends_volatilities_are_simulated_ahead(target):
    model, count, horizon = tc.GPDPM(mean="trend", errors="sv", seasonal=False), 20_000, 6
    design, rng = model.make_design(Y, None, horizon, target), np.random.default_rng(0)
    # Both log variances start far below their means, so that holding them is far too narrow.
    draws, unit, shocks = {"state": np.full((count, 1), 2.0)}, design.units.scale, {}
    for name, mean, last in ("state", -1.0, -4.0), ("noise", 1.0, -2.0):
        parameters = {"mean": mean, "persistence": 0.85, "innovation": 0.3}
        draws |= {f"{name}_{key}": np.full(count, value) for key, value in parameters.items()}
        draws[f"{name}_sd"] = np.full((count, 1), unit * np.exp(last / 2))
        logs = mean + (last - mean) * 0.7 ** np.arange(1.0, horizon + 1)[:, None]
        logs = logs + 0.3**0.5 * persistent(rng, 0.7, (horizon, 200_000))
        shocks[name] = unit * np.exp(logs / 2) * rng.normal(size=logs.shape)
    draws |= {"sigma": draws.pop("noise_sd"), "last_step_sd": draws["state_sd"][:, 0]}
    future = 2.0 + shocks["state"].cumsum(axis=0) + shocks["noise"]
    outcomes, levels = future[-1] if target == "point" else future.mean(axis=0), [0.01, 0.2, 0.95]
    found = model.forecast_from(draws, design, (horizon,), target).quantile(levels).iloc[0]
    assert_allclose(found - 2, np.quantile(outcomes, levels) - 2, rtol=0.03)


@pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning")
def test_a_trends_fit_and_forecast_both_simulate_ahead_but_an_older_fit_holds():
    model = tc.GPDPM(mean="trend", errors="sv")
    effort = Effort(5, 5, 5, tolerance=np.inf, sweeps=1)
    ((driven, design, _),) = drive(model, Y, None, (1,), "point", 0, effort)
    fit = model.fit(Y, horizon=8, draws=5, tune=5, chains=1, random_seed=1, progressbar=False)
    fitted = model.draws_from(fit.idata["posterior"].to_dataset())
    parameters = product(["state", "noise"], ["mean", "persistence", "innovation"])
    assert {"last_step_sd", *map("_".join, parameters)} <= driven.keys() & fitted.keys()

    del fitted["last_step_sd"]  # as release 0.2 saved it
    older = model.forecast_from(fitted, design, (8,), "point").moments().iloc[0, 1]
    held = 8 * fitted["state_sd"][:, -1] ** 2 + fitted["sigma"].reshape(5, -1)[:, -1] ** 2
    assert older == pytest.approx(held.mean() + fitted["state"][:, -1].var())


SHOCKS = {
    "skewed": stats.gamma(1.0, loc=-1),
    "bimodal": stats.Mixture([stats.Normal(mu=-1.0, sigma=0.3), stats.Normal(mu=1.0, sigma=0.3)]),
}


@pytest.mark.parametrize(
    ("mean", "errors"),
    [
        ("linear", "dpm"),
        ("linear", "dpm-sv"),
        pytest.param("gp", "dpm", marks=pytest.mark.slow),
        pytest.param("gp", "dpm-sv", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("shape", SHOCKS)
def test_the_mixture_recovers_the_errors_and_beats_the_normal(shape, mean, errors):
    law, rng = SHOCKS[shape], np.random.default_rng(1)
    inverse = law.ppf if shape == "skewed" else law.icdf
    x = np.r_[rng.normal(size=250), 0.0]
    y = np.roll(x, 1) + inverse(rng.random(251))
    outcomes = inverse(np.arange(0.5, 100) / 100)
    mixture, normal = (
        brief(tc.GPDPM(mean=mean, errors=each, lags=0), y, x[:, None], draws=300)
        for each in (errors, "normal")
    )
    scores = [np.mean([each.logpdf(z) for z in outcomes]) for each in (mixture, normal)]
    assert scores[0] > scores[1] + 0.1
    if shape == "skewed":
        low, median, high = mixture.quantile([0.05, 0.5, 0.95]).iloc[0]
        assert high - median > 2 * (median - low)
    else:
        left, middle, right = (mixture.logpdf(z).iloc[0] for z in (-1, 0, 1))
        assert min(left, right) > middle + 2


@pytest.mark.parametrize("mean", ["gp", "gp-subspace", "linear"])
def test_wide_collinear_and_constant_predictors_work(mean):
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 80)), Y.index).add_prefix("x")
    wide = wide.assign(twin=wide["x0"], flat=1.0)
    for count in None, 100:
        with pytest.warns(tc.DataWarning, match="constant"):
            forecast = brief(tc.GPDPM(mean=mean, components=count), Y, wide, (2,))
        low, high = forecast.quantile([0.05, 0.95]).iloc[0]
        assert -60 < low < high < 60


@pytest.mark.parametrize("mean", ["gp", "gp-subspace", "linear"])
def test_an_exact_fit_and_repeated_rows_give_a_finite_forecast(mean):
    x = np.tile([0.0, 1.0, 3.0], 14)
    forecast = brief(tc.GPDPM(mean=mean, lags=0), np.roll(x, 1), x[:, None], draws=150)
    assert forecast.quantile(0.5).iloc[0].item() == pytest.approx(3, abs=0.05)


def test_components_are_those_of_the_training_rows():
    wide = np.random.default_rng(0).normal(size=(40, 30)) * np.arange(1, 31)
    wide[-1] = 1e6  # the origin's row is not a training row
    design = make_design(Y.to_numpy()[:40], wide, horizon=1, lags=1, standardize=False)
    regressors = design.x @ components.loadings(design, None)
    expected = np.linalg.svd(stats.zscore(wide[:-1]))[0][:, :6] * np.sqrt(39)
    assert_allclose(np.abs(regressors[:, 2:]), np.abs(expected), atol=1e-9)
    assert_allclose(regressors[:, :2], design.x[:, :2])


def persistent(rng, weight, shape):
    return signal.lfilter([1], [1, -weight], rng.normal(size=shape), axis=0)


def test_widening_answers_to_overlap():
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=150), persistent(rng, 0.9, (150, 10))
    one, apart, overlapping = (
        widening.for_process(make_design(y, x, horizon=horizon, target=target, lags=2))
        for horizon, target in [(1, "average"), (8, "point"), (8, "average")]
    )
    assert one == 1 < apart < 1.1 and overlapping > 1.3


def test_widening_keeps_the_mean_and_the_paper_has_none():
    wide, plain = (brief(tc.GPDPM(widen=w), horizons=(4,)).moments() for w in (True, False))
    assert_allclose(wide["mean"], plain["mean"])
    assert wide.iloc[0, 1] > 1.05 * plain.iloc[0, 1] and not tc.GPDPM.paper().widen


@pytest.mark.slow
@pytest.mark.parametrize(("horizon", "target"), [(1, "point"), (4, "point"), (4, "average")])
def test_bands_cover_the_true_law_despite_persistent_useless_predictors(horizon, target):
    rng, steps = np.random.default_rng(0), np.arange(horizon)
    weights = np.full(horizon, 1 / horizon) if target == "average" else np.eye(horizon)[-1]
    sd = np.linalg.norm(weights @ np.tril(0.7 ** np.abs(steps[:, None] - steps)))
    covered = []
    for _ in range(20):
        y, x = persistent(rng, 0.7, 120), persistent(rng, 0.9, (120, 10))
        band = brief(tc.GPDPM(), y, x, (horizon,), target, draws=60).quantile([0.05, 0.95])
        covered.append(np.diff(stats.norm.cdf(band, weights @ 0.7 ** (steps + 1) * y[-1], sd)))
    assert 0.84 < np.mean(covered) < 0.95


def test_the_volatility_is_carried_by_its_ar1():
    count, parameters = 2000, {"mean": -1.0, "persistence": 0.9, "innovation": 0.2}
    draws = {f"noise_{name}": np.full(count, value) for name, value in parameters.items()}
    draws["sigma"] = np.full((count, 1, 1), 5 * np.exp(0.5))
    logs = np.log(ErrorDraws.at(draws).carried(draws, 3, unit=5.0).variances / 25)
    assert logs.mean() == pytest.approx(-1 + 0.8**3 * 2, abs=0.005)
    assert logs.var() == pytest.approx(0.2 * (1 + 0.8**2 + 0.8**4), rel=0.01)


def test_an_average_of_mixture_errors_has_the_right_moments():
    parts = np.array([[0.8, 0.2], [-0.5, 2.0], [0.3, 1.0]])
    error, nothing = ErrorDraws(*np.repeat(parts[:, None], 4000, axis=1)), np.zeros(4000)
    one, four = (each.plus(nothing, nothing).moments() for each in (error, error.averaged(4)))
    assert_allclose(four[:3], np.array(one[:3]) / [1, 4, 16], rtol=0.03, atol=0.003)


def test_a_truncation_that_binds_warns():
    y = np.tile([-5.0, 0.0, 5.0, 0.0, 5.0], 12) + np.random.default_rng(0).normal(0, 0.1, 60)
    with pytest.warns(tc.ConvergenceWarning, match="truncation="):
        brief(tc.GPDPM(mean="linear", errors="dpm", lags=0, truncation=2), y, None, draws=100)


def test_a_long_sample_is_refused_for_a_process_alone():
    y = np.random.default_rng(0).normal(size=2600)
    with pytest.raises(tc.InputError, match=r'at most 2,500 rows.*mean="linear"'):
        tc.GPDPM().fit(y)
    assert np.isfinite(brief(tc.GPDPM(mean="linear"), y, None, (2,), draws=5).quantile()).all(
        axis=None
    )


@dataclass(frozen=True)
class Doubled(tc.kernels.Kernel):
    def correlation(self, distance):
        return 2 * np.exp(-distance)


class Improper(tc.kernels.Kernel):
    def correlation(self, distance):
        return 1 - distance**4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tc.GPDPM(mean="GP"), "mean must be one of"),
        (lambda: tc.GPDPM(errors="t"), "errors must be one of"),
        (lambda: tc.GPDPM(components=0), "components"),
        (lambda: tc.GPDPM(truncation=1), "truncation"),
        (lambda: tc.GPDPM(noise=tc.priors.InverseGamma()), "StochasticVolatility"),
        (lambda: tc.GPDPM(kernel=tc.kernels.Matern), "instance"),
        (lambda: tc.GPDPM(kernel=Doubled()), "1 at 0"),
        (lambda: tc.kernels.Matern(smoothness=2), "smoothness"),
        (lambda: tc.kernels.Gaussian(decay=0), "positive"),
        (lambda: brief(tc.GPDPM(kernel=Improper())), "positive definite"),
        (lambda: brief(tc.GPDPM(lags=0), Y, None), "needs predictors"),
    ],
)
def test_bad_options_are_refused(make, message):
    with pytest.raises(tc.InputError, match=message):
        make()


@pytest.mark.parametrize("smoothness", [0.5, 1.5, 2.5])
def test_matern_is_scikit_learns(smoothness):
    theirs = pytest.importorskip("sklearn.gaussian_process.kernels").Matern(0.5**0.5, nu=smoothness)
    distance = np.linspace(0, 3, 7)
    ours = tc.kernels.Matern(smoothness=smoothness).correlation(distance)
    assert_allclose(ours, theirs(distance[:, None])[0])
