"""A model is the same model wherever it is used."""

import warnings
from dataclasses import dataclass, make_dataclass

import numpy as np
import pandas as pd
import pytest
from posteriors import fit, simulate

import tailcast as tc
from tailcast.evaluation.backtests.fingerprints import settings_digest
from tailcast.forecasts import dependence
from tailcast.forecasts.protocol import Admitted

Y, X = simulate(80)
PRICES = tc.datasets.us_cpi()["all_items"]["2005":"2019"]
QUIETLY = {"random_seed": 1, "progressbar": False}


def band(model):
    rates = tc.outlook(PRICES, model=model, draws=2000, **QUIETLY).rates()
    return np.quantile(rates, [0.05, 0.95], axis=1)


def test_an_outlook_uses_a_subclass_of_the_default():
    class Wide(tc.AnchoredQR):
        def widening(self, design, horizons, target):
            return np.full(len(horizons), 3.0)

    ratio = np.ptp(band(Wide()), axis=0) / np.ptp(band(tc.AnchoredQR()), axis=0)
    np.testing.assert_allclose(ratio, 3, rtol=0.1)


@pytest.mark.parametrize("method", ["quantiles", "densities"])
def test_an_ensemble_of_one_has_its_members_paths(method):
    pool = tc.Ensemble(members=[tc.AnchoredQR()], method=method)
    np.testing.assert_allclose(band(pool), band(tc.AnchoredQR()), atol=1e-8)


def test_an_ensemble_with_paths_averages_its_members_quantiles():
    members = [tc.AnchoredQR(), tc.AR()]
    expected = np.average([band(each) for each in members], axis=0, weights=[1, 3])
    np.testing.assert_allclose(
        band(tc.Ensemble(members=members, weights=[1, 3])), expected, atol=0.3
    )


def test_the_default_predicts_from_the_users_columns_also_once_loaded(tmp_path):
    result = fit(tc.AnchoredQR(quantiles=(0.1, 0.5, 0.9)), Y, X, draws=20, horizon=2)
    predicted = result.predict(X)
    np.testing.assert_allclose(
        predicted.iloc[-1], result.forecast().quantile([0.1, 0.5, 0.9]).iloc[0]
    )
    result.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(tc.load(tmp_path / "fit.nc").predict(X), predicted)


def test_the_defaults_log_likelihood_has_each_dates_scale():
    import pymc as pm

    model = tc.AnchoredQR(quantiles=(0.2, 0.8))
    idata = fit(model, Y, X, draws=5).idata
    declared = pm.compute_log_likelihood(
        idata, model=model.build(Y, X), extend_inferencedata=False, progressbar=False
    )
    np.testing.assert_allclose(idata["log_likelihood"]["y"], declared["y"])


def test_a_design_states_its_window_its_own_terms_and_a_scale_profile():
    def own(y):
        return pd.DataFrame({"size": 1 + y.abs()})

    class Proportional(tc.QuantileRegression):
        def make_design(self, y, X, horizon, target):
            return self.arrange(y, X, horizon, target, own=own, scale_term="size", window=2)

    design = Proportional().make_design(Y, X, 3, "point")
    np.testing.assert_allclose(design.response, Y.rolling(2).mean()[3:])
    np.testing.assert_allclose(design.scale_profile, 1 + Y.abs()[:-3])
    scale = Proportional().plugged_scale(design)
    np.testing.assert_allclose(
        scale / scale[:, :1] * design.scale_profile[0],
        np.broadcast_to(design.scale_profile, scale.shape),
    )


@pytest.mark.parametrize("window", [1, 4, 9])
def test_the_joiner_undoes_window_sums(window):
    paths = np.random.default_rng(0).normal(size=(9, 50))
    sums = dependence.window_sums(paths, window)
    joined = dependence.join([np.sort(row).take for row in sums], dependence.ranks(sums), window)
    np.testing.assert_allclose(joined, paths, atol=1e-12)


class Scoreless:
    def paths(self, y, X=None, *, horizon, draws, random_seed):
        return np.random.default_rng(random_seed).normal(size=(draws, horizon))


@pytest.mark.parametrize("model", [tc.AnchoredQR(), Scoreless()], ids=["own", "reordered"])
def test_scores_correlate_two_series(model):
    first, noise = np.random.default_rng(0).standard_normal((2, 4, 4000))
    one, other = (
        Admitted(model).paths(Y, None, 4, 4000, seed, scores).sum(axis=0)
        for seed, scores in [(1, first), (2, 0.6 * first + 0.8 * noise)]
    )
    assert np.corrcoef(one, other)[0, 1] == pytest.approx(0.6, abs=0.05)


def test_a_new_option_at_its_default_changes_no_seed():
    old = make_dataclass("Model", [("a", int, 1)])
    new = make_dataclass("Model", [("b", tuple, (1, 2)), ("a", int, 1)])
    assert settings_digest(old(a=2)) == settings_digest(new(a=2))
    assert len({settings_digest(each) for each in (new(), new(a=2), new(b=(2, 1)))}) == 3


def test_an_error_in_a_built_in_model_is_not_taken_for_a_refusal_of_averages():
    @dataclass(frozen=True, kw_only=True)
    class Faulty(tc.AR):
        def widening(self, design, horizons, target):
            assert target == "point", "a fault"
            return np.ones(len(horizons))

    with pytest.raises(AssertionError, match="a fault"):
        band(Faulty())


@pytest.mark.parametrize(
    ("make", "option"),
    [
        (lambda: tc.GPDPM(prior=tc.priors.Normal(1e-6)), "prior"),
        (lambda: tc.GPDPM(mean="linear", kernel=tc.kernels.Matern()), "kernel"),
        (lambda: tc.GPDPM(mean="trend", lags=4), "lags"),
        (lambda: tc.GPDPM(errors="sv", truncation=5), "truncation"),
        (lambda: tc.BDQMA(parallel_chains=8), "parallel_chains"),
        (lambda: tc.BDQMA(scale="constant", scale_forgetting=0.9), "scale_forgetting"),
        (lambda: tc.Ensemble(memory=10), "memory"),
        (lambda: tc.priors.StochasticVolatility(persistence=(2, 2)), "persistence"),
        (lambda: tc.AnchoredQR(seasonal=True).build(Y.to_numpy()), "seasonal=True"),
    ],
)
def test_an_option_without_effect_is_named(make, option):
    with pytest.warns(UserWarning, match=f"{option} has no effect"):
        make()


def test_no_published_setting_draws_that_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for mean in ("gp", "gp-subspace", "linear", "trend"):
            for errors in ("dpm-sv", "dpm", "sv", "normal"):
                tc.GPDPM.paper(mean=mean, errors=errors).for_checking(0.5)
        tc.BDQMA.paper(method="filter").for_checking(0.5)
    assert not caught
