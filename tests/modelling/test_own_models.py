"""A user's model, written on the public base classes."""

import subprocess
import sys
from dataclasses import dataclass, fields
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from own_models import Constant, GibbsLine, Kinked, Line, Trend, kinked_data
from posteriors import assert_close, fit, moments, simulate
from scipy import integrate, stats

import tailcast as tc
from tailcast import gibbs
from tailcast.inference import reuse
from tailcast.inference.step import interpret
from tailcast.priors import InverseGamma, Normal, StochasticVolatility

Y, X = simulate(40)
LEVELS = (0.1, 0.5, 0.9)
DESIGN = tc.AR().make_design(Y, X, 1, "point")
BRIEFLY = {"draws": 10, "tune": 10, "chains": 1}


@pytest.fixture(scope="module")
def kinked():
    return fit(Kinked(quantiles=LEVELS), *kinked_data(), draws=150, tune=250, chains=1)


def test_one_method_makes_a_model_that_forecasts_and_predicts_with_its_own_scale(kinked):
    gap = np.array([-1.5, 0.0, 1.5])
    truth = 10 + 2 * np.abs(gap)[:, None] + stats.norm.ppf(LEVELS, scale=0.2)
    np.testing.assert_allclose(kinked.predict({"gap": gap}), truth, atol=0.25)
    last = kinked.predict(kinked_data()[1].tail(1)).iloc[0]
    np.testing.assert_allclose(kinked.forecast().quantile(LEVELS).iloc[0], last)
    sd = kinked.idata.posterior["sigma"].sel(level=0.5).mean() * stats.norm.pdf(0) / 0.25
    assert 0.15 < sd < 0.3


@pytest.mark.filterwarnings("ignore:Estimated shape")
def test_its_fit_is_at_home_in_arviz(kinked):
    assert {"kink[0.5]", "extra[0.9]"} <= set(kinked.summary().index)
    assert np.isfinite(az.loo(kinked.at(0.5)).elpd)
    with pytest.raises(tc.InputError, match="are for QuantileRegression"):
        kinked.adjusted_intervals()


def test_its_fit_loads_with_the_model_and_says_so_without(kinked, tmp_path):
    kinked.save(path := tmp_path / "kinked.nc")
    loaded = tc.load(path, model=kinked.model)
    pd.testing.assert_frame_equal(loaded.forecast().quantile(), kinked.forecast().quantile())
    with pytest.raises(tc.InputError, match=r"model=Kinked\(quantiles"):
        tc.load(path)
    for other in (Kinked(quantiles=LEVELS, lags=1), tc.QRBMA(quantiles=LEVELS), "Kinked"):
        with pytest.raises(tc.InputError, match="the model that was fitted"):
            tc.load(path, model=other)


def test_only_a_model_with_rows_takes_lags():
    assert Kinked().lags == Line().lags == 2
    assert "lags" not in {f.name for kind in (tc.UCQR, tc.UCSV, tc.UCSVM) for f in fields(kind)}


@pytest.mark.filterwarnings("ignore::tailcast.ConvergenceWarning")
@pytest.mark.parametrize("kind", [Line, pytest.param(Trend, marks=pytest.mark.slow)])
def test_other_data_reuse_the_compiled_gradient_and_give_their_own_answer(kind):
    model = type("ByNuts", (kind,), {"updates": lambda self, design: None})()
    model.backtest_forecast(Y[:30], X, horizons=(1,), target="point", random_seed=1)
    compiled = [id(entry[-1]) for entry in reuse._compiled]
    made = model.backtest_forecast(Y + 50, X, horizons=(1,), target="point", random_seed=1)
    assert [id(entry[-1]) for entry in reuse._compiled] == compiled
    assert made.quantile(0.5).item() == pytest.approx(50 + Y.mean(), abs=4)


def test_a_model_sets_how_long_pymc_samples_its_backtests():
    class Brief(Line):
        backtest_draws = 20

        def updates(self, design):
            return None

    with pytest.warns(tc.ConvergenceWarning, match="now 20"):
        Brief().backtest_forecast(Y, X, horizons=(1,), target="point", random_seed=1)


def test_a_users_line_agrees_with_ours():
    ours, theirs = (
        fit(model, Y, X, draws=600, tune=300).idata.posterior["sigma"]
        for model in (Line(), tc.BMA(prior=Normal(), intercept_sd=1.0))
    )
    (mean, _, error, _), (other, _, other_error, _) = moments(ours), moments(theirs)
    assert_close(mean, other, error, other_error)


@pytest.mark.slow
def test_a_notebooks_model_is_backtested_on_two_processes(tmp_path):
    code = (Path(__file__).parents[1] / "support" / "own_models.py").read_text(encoding="utf-8")
    code += """
y, X = kinked_data(80)
run = dict(start=y.index[-3], random_seed=1, progressbar=False)
models = {"kinked": Kinked(quantiles=[0.1, 0.5, 0.9]), "line": tc.AR()}
one, two = (tc.backtest(models, y, X, n_jobs=n, **run) for n in (1, 2))
assert two.failures.empty, two.failures
np.testing.assert_array_equal(one.quantiles, two.quantiles)
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_listed_updates_pass_the_joint_test_and_a_wrong_one_fails():
    assert tc.check_sampler(GibbsLine(scale="constant"), levels=0.3)
    assert tc.check_sampler(Constant())
    assert not tc.check_sampler(Constant(precision=4.0))


def test_the_step_prints_its_sweep_in_order():
    model = tc.UCQR(scale="constant", shrinkage=tc.priors.Horseshoe())
    lines = [line.split() for line in str(model.steps(model.build(Y))).rstrip("]").splitlines()]
    names = ["ConstantSpread", "LaplaceMixing", "PriorUpdate", "RandomWalkPath"]
    assert [line[0] for line in lines[1:]] == names
    assert [lines[1][1:], lines[3][1:]] == [["noise_spread"], ["state_global,", "state_local"]]


def with_updates(change):
    def updates(self, design):
        return change(GibbsLine.updates(self, design))

    return type("Changed", (GibbsLine,), {"updates": updates})(scale="constant")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda listed: listed[1:], "'noise_spread' has no owner"),
        (lambda listed: [tc.UCQR(scale="constant").scale_update(DESIGN), *listed], "has 2 owners"),
        (lambda listed: [listed[1], listed[0], *listed[2:]], "List LaplaceMixing"),
        (lambda listed: [*listed[:2], listed[3]], "right after PriorUpdate"),
        (lambda listed: [*listed[:3], gibbs.Coefficients("slope", 0.1)], "location is not"),
        (lambda listed: [*listed, gibbs.LaplaceMixing], "instances of"),
    ],
)
def test_faulty_updates_are_refused_in_a_forecast_too(change, message):
    with pytest.raises(tc.InputError, match=message):
        with_updates(change).forecast(Y, X, progressbar=False)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda self, data: pm.Normal("beta"), "never calls data.observe"),
        (lambda self, data: data.observe(pm.Normal("beta", dims="term")), "takes a location"),
    ],
)
def test_a_faulty_declaration_is_explained(declare, message):
    with pytest.raises(tc.InputError, match=message):
        type("Mine", (tc.NormalModel,), {"declare": declare})().build(Y, X)


def test_a_location_that_mixes_rows_is_not_carried_to_new_ones():
    class Centred(tc.NormalModel):
        def declare(self, data):
            data.observe(pm.Normal("beta", dims="term") @ (data.X - data.X.mean(axis=0)).T)

    design = Centred().make_design(Y, X, 1, "point")
    with pytest.raises(tc.InputError, match="`predict` method"):
        Centred().predict({"beta": np.ones((3, 5))}, design, design.next_row[None])


QUANTILE_MODELS = [tc.QuantileRegression, tc.QRBMA, tc.UCQR, tc.TVPQR, tc.BDQMA, Kinked]


@pytest.mark.parametrize("kind", QUANTILE_MODELS)
def test_the_mixture_integrates_to_the_marginal_likelihood(kind):
    model, y = kind(quantiles=[0.2, 0.7], scale="constant"), Y[:16]
    marginal, mixture = model.build(y, X), model.build(y, X, mixture=True)
    point = marginal.initial_point(0)
    (expected,) = interpret(marginal.value_vars, marginal.logp(marginal["y"], sum=False))(**point)
    terms = mixture.logp([mixture["mixing"], mixture["y"]], sum=False)
    joint = interpret(mixture.value_vars, sum(terms))
    grid = np.linspace(-30, 8, 400)  # of log v, whose Jacobian the density includes
    density = [np.exp(joint(mixing_log__=np.full(expected.shape, x), **point)) for x in grid]
    np.testing.assert_allclose(integrate.trapezoid(density, grid, axis=0), np.exp(expected), 1e-4)


def test_the_steps_sample_the_mixture_with_its_latent_variables():
    class Mixed(tc.QuantileRegression):
        def build(self, y, X=None, **options):
            return super().build(y, X, mixture=True, **options)

    check = tc.check_sampler(Mixed(scale="constant"), levels=0.3)
    assert check.passed, check
    assert (0.3, "log density of mixing") in check.table.index
    with pytest.raises(tc.InputError, match="no quantile model"):
        tc.AR().build(Y, mixture=True)


@dataclass(frozen=True)
class PinnedConstant(InverseGamma):
    def variance(self, name, dims):
        return pm.LogNormal(f"{name}_pinned", np.log(9), 0.01, dims=dims[:-1])[..., None]


@dataclass(frozen=True)
class PinnedVolatility(StochasticVolatility):
    variance = PinnedConstant.variance


@pytest.mark.filterwarnings("ignore:.*PyMC's own steps")
@pytest.mark.parametrize("noise", [PinnedConstant(), PinnedVolatility()], ids=repr)
def test_a_subclass_as_noise_is_honoured(noise):
    posterior = fit(tc.AR(noise=noise, standardize=False), Y, draws=50).idata.posterior
    assert posterior["sigma"].mean() == pytest.approx(3, rel=0.02)


def test_a_subclass_that_cannot_be_honoured_is_refused():
    for make in (
        lambda: tc.UCQR(scale="constant", scale_prior=PinnedConstant()),
        lambda: tc.BDQMA(scale_prior=PinnedConstant()),
        lambda: tc.GPDPM(errors="dpm", noise=PinnedConstant()),
    ):
        with pytest.raises(tc.InputError, match="would be ignored"):
            make()


def test_a_new_declaration_does_not_inherit_updates_or_a_saved_name(tmp_path):
    with pytest.warns(UserWarning, match="redefines `declare`"):

        class Mine(tc.AR):
            declare = Line.declare

    with pytest.warns(UserWarning, match="redefines `declare`"):

        class Filtered(tc.DMA):
            declare = Line.declare

    fit(Mine(), Y, **BRIEFLY).save(tmp_path / "fit.nc")
    with pytest.raises(tc.InputError, match=r"model=Mine\(\)"):
        tc.load(tmp_path / "fit.nc")
    with pytest.raises(tc.InputError, match="fit_declaration"):
        Filtered().forecast(Y)


def test_a_forecast_goes_through_a_users_build():
    class Refusing(tc.AR):
        def build(self, *data, **options):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        Refusing().forecast(Y)
