"""Whether a prior changes a forecast."""

import numpy as np
import pytest
from posteriors import simulate

import tailcast as tc
from tailcast.fits.prior_comparison import compare_priors
from tailcast.priors import Horseshoe, InverseGamma, Normal

Y, X = simulate(80)
X.iloc[-1, 0] = 10.0
MODEL = tc.QuantileRegression(quantiles=[0.1, 0.25, 0.5, 0.9])
QUIET = {"random_seed": 1, "progressbar": False}


def test_a_prior_that_matters_stands_out_from_the_monte_carlo_error():
    priors = {"loose": Normal(10), "tight": Normal(0.01)}
    result = compare_priors(MODEL, priors, Y, X, horizons=iter([1, 2]), **QUIET)
    table = result.table()
    assert table.index.tolist() == [(h, p) for h in (1, 2) for p in (0.1, 0.5, 0.9)]
    alone = tc.QuantileRegression(quantiles=MODEL.quantiles, prior=Normal(0.01))
    alone = alone.forecast(Y, X, **QUIET)
    assert table.loc[(1, 0.9), ("quantile", "tight")] == alone.quantile(0.9)[1]
    assert table.loc[(1, 0.9), ("mcse", "tight")] == alone.mcse.loc[1, 0.9]
    row = table.loc[1, 0.5]
    assert row["gap", "in_mcse"] == pytest.approx(np.ptp(row["quantile"]) / np.hypot(*row["mcse"]))
    assert row["gap", "in_mcse"] > 20
    assert len(result.table([0.25])) == 2
    assert "tight" in repr(result)
    ax = result.plot()
    assert ax.get_yticklabels()[1].get_text() == "tight, 1 ahead"
    assert ax.containers[2].lines[0].get_xdata()[1] == alone.quantile(0.9)[1]


def test_priors_that_hardly_differ_are_within_the_error():
    priors = {"a": {"noise": InverseGamma(0.01, 0.01)}, "b": {"noise": InverseGamma(0.02, 0.02)}}
    assert compare_priors(tc.AR(), priors, Y, **QUIET).table()["gap", "in_mcse"].max() < 3


def test_an_option_that_the_model_passes_over_is_reported():
    with pytest.warns(UserWarning, match="does not use the option"):
        result = compare_priors(tc.BDQMA(), {"a": {}, "b": {"max_sweeps": 3}}, Y, **QUIET)
    assert (result.table()["gap", "largest"] == 0).all()


@pytest.mark.parametrize(
    ("model", "priors", "message"),
    [
        (MODEL, [Normal(), Horseshoe()], "two or more priors by name"),
        (MODEL, {"a": Normal(), "b": Horseshoe}, "must be an instance"),
        (MODEL, {"a": {}, "b": {"priour": Normal()}}, "has no option"),
        (tc.GPDPM(), {"a": Normal(), "b": Horseshoe()}, "Say which option"),
        (tc.Historical(), {"a": Normal(), "b": Horseshoe()}, "a model that has priors"),
    ],
)
def test_a_request_that_cannot_be_met_names_the_cause(model, priors, message):
    with pytest.raises(tc.InputError, match=message):
        compare_priors(model, priors, Y, X)
