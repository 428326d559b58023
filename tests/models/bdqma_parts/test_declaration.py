"""What BDQMA and DMA run by default, against their declarations sampled by `pm.sample`."""

import numpy as np
import pandas as pd
import pytest
from posteriors import moments, simulate

import tailcast as tc

Y, X = simulate(60)
QUIETLY = {"random_seed": 1, "progressbar": False, "cores": 1}
# One subset, a fixed scale and no forgetting: the pass and the declaration are then one model.
ONE = {"always": ("signal", "noise"), "lags": 0, "widen": False, "standardize": False}
DRIFT = {"state_forgetting": None, "scale": 0.4, "quantiles": (0.25, 0.75), "state_variance": 1e-4}
CASES = [
    tc.BDQMA(**ONE, **DRIFT),
    pytest.param(tc.BDQMA(**ONE, **DRIFT, method="smcmc", fixed_lag=None), marks=pytest.mark.slow),
]


@pytest.mark.filterwarnings("ignore::tailcast.ConvergenceWarning")
@pytest.mark.parametrize("model", CASES, ids=lambda model: model.method)
def test_bdqmas_pass_ends_near_the_declared_posterior(model):
    last = model.fit_declaration(Y, X, draws=600, chains=2, **QUIETLY).idata.posterior["state"]
    mean, sd, _, _ = moments(last.isel(time=-1))
    passed, spread, _, _ = moments(model.fit(Y, X, **QUIETLY).idata.posterior["beta"])
    # The filter matches two moments at each date, so it is near the posterior and not on it.
    assert np.abs((passed - mean) / sd).max() < 0.6
    np.testing.assert_allclose(spread, sd, rtol=0.3)


@pytest.mark.filterwarnings("ignore::tailcast.ConvergenceWarning")
def test_dmas_pass_forecasts_near_its_declaration():
    still = type("Still", (tc.DMA,), {"state_variance": 1e-8})  # no drift, as with no forgetting
    model = still(**ONE | {"standardize": True}, scale_forgetting=1.0, state_forgetting=1.0)
    declared = model.fit_declaration(Y, X, draws=600, chains=2, **QUIETLY).forecast()
    passed = model.fit(Y, X, **QUIETLY).forecast()
    np.testing.assert_allclose(passed.quantile([0.1, 0.9]), declared.quantile([0.1, 0.9]), atol=0.2)


@pytest.mark.filterwarnings("ignore::tailcast.ConvergenceWarning")
@pytest.mark.parametrize("model", [tc.BDQMA(quantiles=(0.1, 0.9)), tc.DMA()], ids=repr)
def test_a_declarations_fit_is_a_whole_fit(model, tmp_path):
    fit = model.fit_declaration(Y, X, predictors="signal", draws=20, tune=5, chains=1, **QUIETLY)
    assert list(fit.idata.posterior["term"].values) == ["intercept", "lag1", "lag2", "signal"]
    assert fit.fitted_quantiles(raw=True).shape == (58, len(model.quantiles))
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(tc.load(tmp_path / "fit.nc").predict(X[-2:]), fit.predict(X[-2:]))


def test_the_check_says_which_sampler_it_tested():
    check = tc.check_sampler(tc.BDQMA(), levels=0.5, chains=30, rounds=2)
    assert "`fit_declaration`, and not the sequential pass" in repr(check)
