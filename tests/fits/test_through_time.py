"""Overlapping outcomes, risk by date, and backtests that are joined."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from posteriors import assert_close, fit, moments, simulate
from scipy import stats

import tailcast as tc
from tailcast.data import pilot
from tailcast.priors import Normal

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.ConvergenceWarning")

Y, X = simulate(80)
NOISE = np.random.default_rng(0).standard_normal(4000)
AHEAD = {"horizon": 4, "target": "average"}
RUN = {"n_jobs": 1, "random_seed": 1, "progressbar": False}


def test_the_factor_is_the_long_run_variance_of_the_scores():
    design, levels = tc.AR(lags=0).make_design(NOISE, None, 4, "average"), np.array([0.1, 0.5])
    assert pilot.overlap(design, None).item() == pytest.approx(4, rel=0.05)
    hits = design.y[:, None] < np.quantile(design.y, levels)
    lagged = [[np.corrcoef(x[k:], x[:-k])[0, 1] for k in (1, 2, 3)] for x in hits.T]
    np.testing.assert_allclose(pilot.overlap(design, levels), 1 + 2 * np.sum(lagged, 1), rtol=0.08)
    point = tc.AR(lags=0).make_design(NOISE, None, 4, "point")
    assert pilot.overlap(point, None).item() < 1.1


@pytest.mark.parametrize("scale", [None, "calibrated", "constant"])
def test_overlap_widens_the_coefficients_and_not_the_errors(scale):
    kind, options = (
        (tc.QuantileRegression, {"quantiles": [0.5], "scale": scale}) if scale else (tc.AR, {})
    )
    on, off = (
        fit(kind(lags=0, overlap=each, **options), NOISE[:600], draws=1000, **AHEAD)
        for each in (True, False)
    )
    factor = pilot.overlap(on.design, np.array([0.5]) if scale else None).item()
    ratio = on.idata.posterior["beta"].var() / off.idata.posterior["beta"].var()
    assert ratio.item() == pytest.approx(factor, rel=0.35)
    sigmas = [each.idata.posterior["sigma"].mean().item() for each in (on, off)]
    assert sigmas[0] == pytest.approx(sigmas[1], rel=0.02)
    likelihoods = [each.idata.log_likelihood["y"].mean().item() for each in (on, off)]
    assert likelihoods[0] == pytest.approx(likelihoods[1], abs=0.02)
    if scale == "calibrated":
        sds = [each.adjusted_intervals()["sd"].item() for each in (on, off)]
        assert sds[0] == pytest.approx(sds[1], rel=0.35)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "model", [tc.AR(), tc.QuantileRegression(quantiles=[0.3], scale="constant")]
)
def test_the_steps_under_overlap_agree_with_nuts_on_the_declaration(model):
    fits = [fit(model, Y, draws=800, sampler=each, **AHEAD) for each in ("gibbs", "nuts")]
    for name in ("beta", "sigma"):
        ours, theirs = (moments(each.idata.posterior[name]) for each in fits)
        assert_close(ours[0], theirs[0], ours[2], theirs[2])
        assert_close(ours[1], theirs[1], ours[3], theirs[3])


@pytest.mark.parametrize("kind", [tc.QRBMA, tc.AR])
def test_a_models_forecast_leaves_the_allowance_out(kind):
    options = {"horizons": (4,), "target": "average", "random_seed": 1}
    on, off = (kind(overlap=x).backtest_forecast(Y, X, **options) for x in (True, False))
    pd.testing.assert_frame_equal(on.quantile(), off.quantile())


def test_papers_and_earlier_files_leave_overlap_off():
    assert not any(x.paper().overlap for x in (tc.QuantileRegression, tc.QRBMA, tc.AR, tc.BMA))
    assert not tc.load(Path(__file__).parent / "formats" / "qrbma_2.nc").model.overlap


def test_a_fits_distributions_are_those_of_its_quantiles():
    result = fit(tc.AR(prior=Normal()), Y, draws=300)
    risk, quantiles = result.distributions(), result.fitted_quantiles()
    pd.testing.assert_frame_equal(risk.quantile(), quantiles, check_names=False)
    sd = (quantiles[0.95] - quantiles[0.05]) / (2 * stats.norm.ppf(0.95))
    np.testing.assert_allclose(risk.shortfall(0.05), quantiles[0.5] - 2.063 * sd, atol=0.05)
    np.testing.assert_allclose(risk.longrise(0.95), quantiles[0.5] + 2.063 * sd, atol=0.05)
    np.testing.assert_allclose(risk.probability(upper=quantiles[0.25]), 0.25)
    np.testing.assert_allclose(risk.plot().lines[0].get_ydata(), risk.longrise())


def test_a_coefficient_is_drawn_by_level_or_by_date():
    term, options = X.columns[0], {"draws": 20, "tune": 10, "chains": 1}
    fixed, drifting = (fit(x(quantiles=[0.2, 0.5]), Y, X, **options) for x in (tc.QRBMA, tc.TVPQR))
    for line, draws in (
        (fixed.plot_coefficient(term), fixed.idata.posterior["beta"]),
        (drifting.plot_coefficient(term, level=0.2), drifting.at(0.2).posterior["state"]),
    ):
        median = draws.sel(term=term).median(("chain", "draw"))
        np.testing.assert_allclose(line.lines[0].get_ydata(), median)
    with pytest.raises(tc.InputError, match="term must be one of"):
        fixed.plot_coefficient("nothing")


def test_backtests_join_and_give_their_distributions(tmp_path):
    one = tc.backtest({"a": tc.AR()}, Y, start=Y.index[-14], horizons=[1, 2], **RUN)
    two = tc.backtest({"b": tc.Historical()}, Y, start=Y.index[-16], horizons=[2, 3], **RUN)
    one.join(two).save(tmp_path / "both.nc")
    both = tc.load(tmp_path / "both.nc")
    assert (both.models, both.horizons) == (["a", "b"], (1, 2, 3))
    assert len(both.scores) == len(one.scores) + len(two.scores)
    assert len(both.table("a").loc[2]) == 2
    assert one.add("c", two).models == ["a", "c"]
    risk, origin = both.distributions("a", horizon=2), Y.index[-10]
    assert risk.shortfall()[origin + 2] == both.forecast("a", origin).shortfall()[2]
    assert risk.outcomes[origin + 2] == Y[origin + 2]
    with pytest.raises(tc.InputError, match="Both backtests have"):
        one.join(one)
    with pytest.raises(tc.InputError, match="differ"):
        one.join(tc.backtest({"b": tc.Historical()}, Y + 1, start=Y.index[-3], **RUN))


def test_joined_backtests_with_uneven_origins_save_and_keep_their_own_spacing(tmp_path):
    yearly = tc.backtest({"a": tc.Historical()}, Y, start=Y.index[20], every=4, horizons=4, **RUN)
    late = tc.backtest({"b": tc.Historical()}, Y, start=Y.index[-9], horizons=4, **RUN)
    (both := yearly.join(late)).save(tmp_path / "both.nc")
    loaded = tc.load(tmp_path / "both.nc")
    assert loaded.origins.equals(both.origins)
    pd.testing.assert_frame_equal(loaded.scores, both.scores)
    # The band of a histogram is drawn only where forecasts do not overlap.
    alone, joined, crowded = (
        len(x.plot_pit(name, ax=Figure().subplots()).get_children())
        for x, name in ((yearly, "a"), (both, "a"), (both, "b"))
    )
    assert alone == joined > crowded


def test_backtests_of_other_outcomes_do_not_join_in_any_units():
    one, two = (
        tc.backtest({f"{k}": tc.Historical()}, k * 1e-10 * Y, start=Y.index[-3], **RUN)
        for k in (1, 3)
    )
    with pytest.raises(tc.InputError, match="differ in their outcomes"):
        one.join(two)


def test_a_fit_pickled_before_the_option_existed_does_not_allow_for_overlap():
    model = tc.QuantileRegression(quantiles=0.5, overlap=False)
    result = fit(model, Y, X, draws=50, tune=20, chains=1, **AHEAD)
    wanted = result.adjusted_intervals()
    del vars(result.model)["overlap"]
    loaded = pickle.loads(pickle.dumps(result))
    assert loaded.model.overlap is False
    pd.testing.assert_frame_equal(loaded.adjusted_intervals(), wanted)
