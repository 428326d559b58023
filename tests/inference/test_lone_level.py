"""Copies of a one-level chain, side by side, sample what the chain alone does."""

import arviz as az
import numpy as np
import pymc as pm
import pytest

import tailcast as tc
from tailcast.inference.lone_level import LoneLevelStep

US = tc.datasets.us_macro()
Y, X = tc.inflation(US["cpi"])[-60:], US[["unemp"]]
QUIETLY = {"chains": 1, "random_seed": 3, "progressbar": False}
pytestmark = pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning")


@pytest.mark.parametrize(
    ("model", "horizon"),
    [
        (tc.QRBMA(quantiles=[0.1]), 4),
        (tc.QuantileRegression(quantiles=[0.8], scale="constant", prior=tc.priors.Horseshoe()), 1),
        pytest.param(tc.UCQR(quantiles=[0.3], scale="varying"), 1, marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_the_copies_agree_with_one_chain(model, horizon, monkeypatch):
    options = {"draws": 1603, "tune": 50, "horizon": horizon} | QUIETLY
    data = (Y, X) if model.per_horizon else (Y,)
    copies = model.fit(*data, **options).idata.posterior
    monkeypatch.setattr(LoneLevelStep, "suits", lambda chain: False)
    alone = model.fit(*data, **options).idata.posterior
    assert copies.sizes == alone.sizes
    name = model.headline[0]
    assert not copies[name].equals(alone[name])
    for statistic, method in ((np.mean, "mean"), (np.std, "sd")):
        first, second = (statistic(each[name], axis=(0, 1)).values for each in (copies, alone))
        error = np.hypot(*(az.mcse(each[name], method=method).values for each in (copies, alone)))
        assert (np.abs(first - second) < 4.5 * error).all()


def test_each_copys_draws_stay_together_and_start_at_the_given_point():
    model = tc.QuantileRegression(quantiles=[0.5], scale="constant")
    with model.build(Y, X) as declared:
        far = {"beta_raw": np.full((1, 4), 1e3)}
        options = {"initvals": far, "quiet": True, "compute_convergence_checks": False} | QUIETLY
        idata = pm.sample(400, tune=0, step=model.steps(declared), **options)
    size = idata.posterior["sigma"].to_numpy().reshape(4, 100)
    assert (size[:, 0] > 100 * size[:, -1]).all()


def test_a_model_with_another_step_keeps_one_chain():
    model = tc.QuantileRegression(quantiles=[0.5])
    with model.build(Y, X) as declared:
        assert isinstance(model.steps(declared)[0], LoneLevelStep)
        pm.Normal("other")
        assert not isinstance(model.steps(declared)[0], LoneLevelStep)


def test_the_draws_do_not_depend_on_the_cores():
    model, options = tc.QRBMA(quantiles=[0.2]), QUIETLY | {"chains": 2, "draws": 300, "tune": 20}
    one, two = (model.fit(Y, X, cores=cores, **options).idata.posterior for cores in (1, 2))
    assert one["beta"].equals(two["beta"])
