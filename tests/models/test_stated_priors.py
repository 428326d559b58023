"""Priors as economists state them, and the choice of predictors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from posteriors import assert_close, fit, moments
from scipy import stats

import tailcast as tc
from tailcast.inference.updates.bounded import Bounded
from tailcast.priors import ByTerm, Horseshoe, InverseGamma, Lasso, Normal, Prior, SpikeAndSlab

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.ConvergenceWarning")

RNG, DATES = np.random.default_rng(0), pd.period_range("1990Q1", periods=60, freq="Q")
X = pd.DataFrame(RNG.normal(5, [10, 0.1], (60, 2)), DATES, ["unemp", "oil"])
Y = (3 * RNG.standard_normal(60) + 0.1 * X["unemp"].shift(1).fillna(5)).rename("y")
STATED = ByTerm(
    {
        "lag1": Normal(mean=1, sd=0.2, units="data"),
        "unemp": Normal(mean=-0.2, sd=0.1, upper=0, units="data"),
    },
    default=Horseshoe(),
)
BRIEFLY = {"draws": 30, "tune": 20, "chains": 1}


@dataclass(frozen=True, kw_only=True)
class Mine(tc.QuantileModel):
    prior: Prior = STATED

    def declare(self, data):
        dims = ("level", "term")
        sd = data.prior_sd("beta", self.prior, dims, first=2.0)
        data.observe((data.prior_mean("beta") + sd * pm.Normal("beta_raw", dims=dims)) @ data.X.T)


@dataclass(frozen=True)
class Student(Prior):
    def variance(self, name, dims):
        return pm.InverseGamma(f"{name}_spread", 3, 1, dims=dims)


MIXED = ByTerm({"lag*": Lasso(), "x1": InverseGamma(3, 1), "lag2": SpikeAndSlab()}, Horseshoe())
CHECKED = {
    "stated": tc.QuantileRegression(prior=STATED),
    "two bounds": tc.BMA(prior=Normal(mean=0.3, lower=-0.1, upper=0.8)),
    "all bounded": tc.QuantileRegression(prior=Normal(mean=0.3, lower=-0.1, upper=0.8)),
    "mixed": tc.QuantileRegression(prior=MIXED, scale="constant"),
    "always": tc.QRBMA(always=["lag1", "unemp"]),
    "derived": tc.BMA(prior=ByTerm({"lag*": Student(), "x1": Normal(lower=0)})),
    "own model": Mine(),
    "drifting": tc.TVPQR(shrinkage=ByTerm({"x1": Normal(0.1, units="data")}, Horseshoe(0.1))),
    "GPDPM": tc.GPDPM(mean="linear", errors="normal", prior=STATED),
}


MARKS = dict.fromkeys(CHECKED, pytest.mark.exhaustive) | {"stated": pytest.mark.slow}
MARKS["always"] = MARKS["all bounded"] = pytest.mark.slow


@pytest.mark.parametrize("name", [pytest.param(k, marks=x) for k, x in MARKS.items()])
def test_each_passes_the_joint_test(name):
    check = tc.check_sampler(CHECKED[name], levels=0.3, rounds=10)
    assert check.passed, check


def test_a_bounded_prior_in_the_datas_units_gives_the_posterior_of_quadrature():
    prior = Normal(mean=-0.02, sd=0.05, upper=0.03, units="data")
    noise = InverseGamma(1e6, 1e6)  # an sd of 1 in working units
    result = fit(tc.BMA(lags=0, predictors="unemp", prior=prior, noise=noise), Y, X, draws=1500)
    x, y = X["unemp"].to_numpy()[:-1], Y.to_numpy()[1:]
    grid = np.linspace(-0.3, 0.03, 3000)
    errors = (y - y.mean()) - grid[:, None] * (x - x.mean())
    weight = stats.norm.pdf(grid, -0.02, 0.05) * np.exp(-0.5 * (errors**2).sum(1) / y.var())
    slope = result.idata.posterior["beta"].sel(term="unemp")
    mean, _, error, _ = moments(slope)
    assert_close(mean, np.average(grid, weights=weight), error)
    assert slope.max() <= 0.03


def test_a_bound_far_in_the_tail_is_drawn_exactly():
    shares = np.array([0.01, 0.5, 0.99])
    for lower, upper in [(40, np.inf), (-np.inf, -40), (-1, 2)]:
        drawn = Bounded(1, 0, 1, lower, upper).quantile(0.0, 1.0, shares)
        np.testing.assert_allclose(drawn, stats.truncnorm(lower, upper).ppf(shares))


@pytest.mark.parametrize("model", [tc.QuantileRegression(prior=STATED), tc.QRBMA(always="oil")])
def test_a_fit_saves_and_loads(model, tmp_path):
    (result := fit(model, Y, X, **BRIEFLY)).save(tmp_path / "fit.nc")
    loaded = tc.load(tmp_path / "fit.nc")
    assert loaded.model == model
    pd.testing.assert_frame_equal(loaded.forecast().quantile(), result.forecast().quantile())
    if isinstance(model, tc.QRBMA):
        assert (loaded.inclusion().loc["oil"] == 1).all()
        assert loaded.inclusion().loc["lag2"].mean() < 0.9


def test_a_tight_prior_holds_a_forecast_without_pymc():
    prior = ByTerm({"*": Normal(1e-6), "oil": Normal(1e-6, mean=50, units="data")})
    made = tc.BMA(prior=prior).forecast(Y, X, random_seed=1, progressbar=False)
    wanted = Y[2:].mean() + 50 * (X["oil"].iloc[-1] - X["oil"].iloc[1:-1].mean())
    assert made.moments()["mean"].item() == pytest.approx(wanted, abs=0.15)


def test_inclusion_gives_no_figure_for_a_term_that_no_indicator_decides():
    class Forced(Prior):
        def variance(self, name, dims):
            included = pm.Bernoulli(f"{name}_included", 0.5, dims=dims)
            return 1e-5 + pt.where(np.arange(5) == 1, 1, included)

    inclusion = fit(tc.BMA(prior=Forced()), Y, X, **BRIEFLY).inclusion()
    assert inclusion.isna().tolist() == [False, True, False, False, False]
    inclusion = fit(tc.BMA(prior=ByTerm({"oil": SpikeAndSlab()})), Y, X, **BRIEFLY).inclusion()
    assert (inclusion < 1).tolist() == [False, False, False, False, True]


class Negative(Prior):
    def variance(self, name, dims):
        return pm.Normal(f"{name}_variance", 1, 1, dims=dims)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tc.BMA(prior=ByTerm({"unemployment": Normal()})), "matches none of the terms"),
        (lambda: tc.BMA(prior=ByTerm({"intercept": Normal()})), "intercept_sd"),
        (lambda: tc.BMA(prior=ByTerm({"oil": Horseshoe})), "The prior of 'oil'"),
        (lambda: tc.BMA(prior=ByTerm(("oil", Normal()))), "a dict of priors"),
        (lambda: tc.BMA(prior=Normal(lower=1, upper=0)), "lower below upper"),
        (lambda: tc.BMA(prior=Normal(mean=np.nan)), "finite"),
        (lambda: tc.BMA(prior=Normal(units="percent")), "units must be"),
        (lambda: tc.BMA(prior=Negative()), "can be negative"),
        (lambda: tc.BMA(always=["gas"]), "always names"),
        (lambda: tc.BMA(predictors=["gas"]), "which X lacks"),
        (lambda: tc.AR(predictors=["oil"]), "takes none"),
        (lambda: tc.UCQR(shrinkage=Normal(lower=0)), "fixed coefficients"),
    ],
)
def test_a_faulty_statement_is_refused(make, message):
    with pytest.raises(tc.InputError, match=message):
        make().forecast(Y, X, progressbar=False)


def test_a_subclass_keeps_its_own_option_named_mean():
    @dataclass(frozen=True)
    class Wide(Normal):
        mean: float = 3.0

    assert not Wide(2.0, 5.0).defines("expectation")
    assert repr(Normal(2.0)) == "Normal(sd=2.0)"


@pytest.mark.parametrize(
    "kind", [tc.QRBMA, tc.TVPQR, tc.BDQMA, tc.DMA, tc.GPDPM, tc.AnchoredQR, Mine]
)
def test_predictors_chooses_columns(kind):
    spoiled = X.assign(text="none", late=np.nan)
    for names in (["oil"], []):
        chosen = kind(predictors=names).make_design(Y, spoiled, 1, "point")
        alone = kind().make_design(Y, X[names] if names else None, 1, "point")
        assert chosen.terms == alone.terms
        np.testing.assert_array_equal(chosen.rows, alone.rows)


def test_predictors_keeps_the_columns_in_always():
    design = tc.QRBMA(lags=0, predictors=[], always="oil").make_design(Y, X, 1, "point")
    assert design.terms == ("intercept", "oil")


def test_always_keeps_the_slab_of_a_subclass_and_reports_certainty():
    class Own(SpikeAndSlab):
        pass

    result = fit(tc.BMA(prior=Own(), always="oil"), Y, X, **BRIEFLY)
    assert result.inclusion()["oil"] == 1
    assert "beta_1_slab" in result.idata.posterior


def test_a_pattern_that_earlier_ones_leave_nothing_is_reported():
    with pytest.warns(UserWarning, match="'lag.' has no effect"):
        tc.BMA(prior=ByTerm({"*": Normal(), "lag*": Horseshoe()})).build(Y, X)


def test_a_subset_is_not_chosen_twice():
    with pytest.raises(tc.InputError, match="Name them once"):
        tc.BDQMA(predictors=["unemp", "oil"]).build(Y, X, predictors=["oil"])
