"""Locations that add up, and priors that have a mean."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm
import pytest
from posteriors import fit, simulate

import tailcast as tc
from tailcast import gibbs
from tailcast.inference.problem import Problem
from tailcast.inference.sweep import Errors
from tailcast.inference.updates.errors import ConstantSpread
from tailcast.priors import Horseshoe, InverseGamma, Normal

Y, X = simulate(40)
STEPS, SLOPES = InverseGamma(3.0, 0.3), Normal(0.7)


class TrendAndLine:
    def declare(self, data):
        time, term = (*data.dims, "time"), (*data.dims, "term")
        steps = data.prior_sd("state", STEPS, time, first=1.0) * pm.Normal("state_raw", dims=time)
        beta = data.prior_sd("beta", SLOPES, term, first=0.5) * pm.Normal("beta_raw", dims=term)
        data.observe(steps.cumsum(axis=-1) + beta @ data.X.T)

    def locations(self):
        return (
            gibbs.PriorUpdate("state", STEPS),
            gibbs.RandomWalkPath("state", 1.0),
            gibbs.PriorUpdate("beta", SLOPES),
            gibbs.Coefficients("beta", 0.5),
        )


@dataclass(frozen=True, kw_only=True)
class OfTheMean(TrendAndLine, tc.NormalModel):
    def updates(self, design):
        return self.noise_update(), *self.locations()


@dataclass(frozen=True, kw_only=True)
class OfQuantiles(TrendAndLine, tc.QuantileModel):
    def updates(self, design):
        moves = gibbs.QuantileLineMoves(np.full(len(self.levels), 0.3))
        return self.scale_update(design), gibbs.LaplaceMixing(), *self.locations(), moves


@pytest.mark.parametrize("model", [OfTheMean(), OfQuantiles(scale=0.5)], ids=["mean", "quantile"])
def test_a_trend_and_a_regression_add_up(model):
    assert tc.check_sampler(model, levels=0.3)


def test_the_check_fails_if_each_location_ignores_the_other(monkeypatch):
    def whole(sweep, part=None):
        return sweep.find(Errors).gaussian(sweep)

    monkeypatch.setattr(gibbs.Sweep, "gaussian", whole)
    assert not tc.check_sampler(OfTheMean())


def centred(parent, mean=0.8):
    class Centred(parent):
        def expectation(self, name, dims):
            return mean

    return Centred


@pytest.mark.parametrize(
    "model",
    [
        tc.QuantileRegression(prior=centred(Normal)(0.3)),
        tc.BMA(prior=centred(Horseshoe)()),
        tc.UCQR(shrinkage=centred(InverseGamma, 0.2)(3.0, 0.3)),
        pytest.param(tc.CPS(shrinkage=centred(Normal, 0.2)(0.3)), marks=pytest.mark.slow),
        pytest.param(tc.UCSVM(shrinkage=centred(Normal, 0.1)(0.1)), marks=pytest.mark.slow),
        pytest.param(tc.GPDPM(mean="linear", prior=centred(Normal)(0.3)), marks=pytest.mark.slow),
    ],
    ids=lambda model: type(model).__name__,
)
def test_every_update_honours_an_expectation(model):
    assert tc.check_sampler(model, levels=0.3)


def test_a_tight_prior_holds_a_coefficient_at_its_mean_with_and_without_pymc():
    model = tc.AR(lags=1, prior=centred(Normal, 0.9)(1e-4), standardize=False, seasonal=False)
    result = fit(model, Y)
    assert result.idata["posterior"]["beta"].sel(term="lag1").mean() == pytest.approx(0.9, abs=1e-3)
    direct = model.forecast(Y, random_seed=1, progressbar=False).quantile([0.5])
    np.testing.assert_allclose(direct, result.forecast().quantile([0.5]), atol=0.1)


def test_an_expectation_is_never_ignored():
    @dataclass(frozen=True, kw_only=True)
    class Forgetful(tc.NormalModel):
        headline: ClassVar = ()

        def declare(self, data):
            sd = data.prior_sd("beta", centred(Normal)(), ("term",), first=1.0)
            data.observe((sd * pm.Normal("beta_raw", dims="term")) @ data.X.T)

    with pytest.raises(tc.InputError, match=r"data\.prior_mean\('beta'\)"):
        Forgetful().build(Y)
    with pytest.raises(tc.InputError, match="mean of zero"):
        tc.AR(noise=centred(Normal)()).build(Y)


def test_updates_need_no_design_and_take_any_names():
    design = tc.AR().make_design(Y, None, 1, "point")
    sweep = gibbs.Sweep(
        ConstantSpread(2.0, 1.0, name="s2"),
        gibbs.PriorUpdate("b", Normal()),
        gibbs.Coefficients("b", 1.0),
    ).start(Problem.of(design, None))
    sweep.advance(np.random.default_rng(0), tuning=False)
    assert sweep.values().keys() == {"s2", "b_variance", "b_raw"}


def test_a_version_of_pymc_with_other_internals_gives_the_same_draws(monkeypatch):
    usual = fit(tc.AR(), Y, draws=20).idata["posterior"]["beta"]
    monkeypatch.setattr("tailcast.inference.pymc_internals.KNOWN", False)
    np.testing.assert_allclose(fit(tc.AR(), Y, draws=20).idata["posterior"]["beta"], usual)
    assert fit(tc.AR(), Y, draws=20, sampler="nuts").forecast().horizons == (1,)
