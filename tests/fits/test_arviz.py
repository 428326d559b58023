"""ArviZ's own functions on every kind of model, and whether their results are valid."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from own_models import Kinked, Line
from posteriors import fit, simulate
from scipy import stats

import tailcast as tc
from tailcast.fits.predictive import draw_through

pytestmark = pytest.mark.filterwarnings("ignore")

Y, X = simulate(60)
GAPPY = Y.mask(Y.index == Y.index[20])
LEVELS = [0.1, 0.5, 0.9]
SHORT = {"draws": 60, "tune": 30}


def slow(*values, id):
    return pytest.param(*values, id=id, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        pytest.param(tc.QRBMA(quantiles=LEVELS), "beta", id="QRBMA"),
        slow(tc.UCQR(quantiles=LEVELS), "state_global", id="UCQR"),
        slow(tc.GPDPM(), "amplitude", id="GPDPM"),
        slow(tc.BDQMA(quantiles=LEVELS, lags=0), "state_bartlett_squares", id="BDQMA"),
        pytest.param(Kinked(quantiles=LEVELS, scale=0.5), "kink", marks=pytest.mark.exhaustive),
        pytest.param(Line(), "beta", marks=pytest.mark.exhaustive),
    ],
)
def test_the_usual_calls_work_on_a_loaded_fit(model, name, tmp_path):
    if isinstance(model, tc.BDQMA):
        result = model.fit_declaration(GAPPY, X, cores=1, random_seed=1, progressbar=False, **SHORT)
    else:
        result = fit(model, GAPPY, X if model.per_horizon else None, **SHORT)
    result.save(tmp_path / "fit.nc")
    own = type(model).__module__ == "own_models"
    loaded = tc.load(tmp_path / "fit.nc", model=model if own else None)
    tree = loaded.sample_predictive(60, random_seed=1)

    assert "prior" not in loaded.idata
    assert tree["posterior_predictive"]["y"].dims[2:] == tree["observed_data"]["y"].dims
    assert np.isfinite(az.summary(tree, var_names=name)["mean"].astype(float)).all()
    every = None if isinstance(model, tc.GPDPM) else name
    assert np.isfinite(az.psense_summary(tree, var_names=every)["prior"]).any()
    one, fresh = (x.at(0.5) if model.by_level else x.idata for x in (loaded, result))
    assert az.loo(one).elpd == pytest.approx(az.loo(fresh).elpd)
    pit = az.loo_pit(tree)["y"]
    assert pit.size == result.design.observed.sum()
    assert stats.kstest(pit, "uniform").pvalue > 0.001
    az.plot_trace(tree, var_names=name)
    az.plot_prior_posterior(tree, var_names=name)
    az.plot_ppc_dist(tree, num_samples=3)
    plt.close("all")


def test_predictive_draws_have_every_levels_quantile_and_not_a_laplaces():
    y, predictors = simulate(200)
    result = fit(tc.QuantileRegression(quantiles=[0.05, 0.25, 0.5, 0.75, 0.95]), y, predictors)
    tree = result.sample_predictive(400, random_seed=1)
    drawn, fitted = tree["posterior_predictive"]["y"].to_numpy(), result.fitted_quantiles()
    for level in fitted:
        assert np.mean(drawn < fitted[level].to_numpy()) == pytest.approx(level, abs=0.015)
    # The working likelihood at 5% has an sd of about 10 times the errors'.
    assert (drawn - fitted[0.5].to_numpy()).std() == pytest.approx(1, abs=0.25)
    by_level = result.idata["log_likelihood"]["y"]
    np.testing.assert_allclose(tree["log_likelihood"]["y"], by_level.sum("level"))
    assert stats.kstest(tree["prior"]["beta_raw"].to_numpy().ravel(), "norm").pvalue > 0.001
    assert tree.equals(result.sample_predictive(400, random_seed=1))


@pytest.mark.parametrize(
    ("density", "law"), [("interpolate", stats.t(5)), ("interpolate-normal", stats.norm())]
)
@pytest.mark.parametrize("levels", [[0.2, 0.6], np.arange(1, 20) / 20])
def test_draws_through_a_laws_quantiles_have_that_law(density, law, levels):
    shuffled = np.broadcast_to(law.ppf(levels)[::-1], (20_000, len(levels)))
    drawn = draw_through(shuffled, np.array(levels), density, np.random.default_rng(1))
    assert stats.kstest(drawn, law.cdf).pvalue > 0.001


def test_one_level_has_a_prior_but_no_predictive_draws():
    result = fit(tc.QuantileRegression(quantiles=[0.5]), Y, draws=10, tune=0)
    with pytest.warns(UserWarning, match="One quantile level is no distribution"):
        tree = result.sample_predictive(10)
    assert "prior" in tree
    assert "posterior_predictive" not in tree


@pytest.mark.parametrize("model", [tc.BDQMA(quantiles=LEVELS), tc.DMA(quantiles=LEVELS)])
def test_a_filter_has_one_step_densities_and_no_leave_one_out(model, tmp_path):
    fit(model, GAPPY, X).save(tmp_path / "fit.nc")
    result = tc.load(tmp_path / "fit.nc")
    tree, made = result.sample_predictive(random_seed=1), result.fitted_quantiles()
    outcomes = GAPPY.loc[made.index[result.design.observed]]
    np.testing.assert_allclose(result.idata["observed_data"]["y"], outcomes)
    below = tree["posterior_predictive"]["y"] < made.loc[outcomes.index, 0.1].to_numpy()
    assert below.mean() == pytest.approx(0.1, abs=0.01)
    az.plot_ppc_dist(tree, num_samples=3)
    az.plot_prior_posterior(tree, var_names="beta", coords={"term": ["signal"]})
    plt.close("all")

    densities = result.one_step_densities()
    earlier = fit(model, GAPPY[:-5], X[:-5]).one_step_densities()
    np.testing.assert_allclose(densities[:-5], earlier)
    assert "log_likelihood" not in tree
    with pytest.raises(tc.InputError, match=r"not leave-one-out.*fit_declaration"):
        tc.compare({"a": result, "b": result})


def test_prior_draws_are_refused_for_another_declaration_than_was_fitted():
    result = fit(tc.AR(), Y, draws=10, tune=0)
    other = tc.AR(prior=tc.priors.Normal(0.1), noise=tc.priors.InverseGamma(3, 3))
    swapped = other.make_fit(result.idata, result.design, 1, "point")
    with pytest.raises(tc.InputError, match="other priors than this fit was sampled with"):
        swapped.sample_predictive()
