"""Whether default bands hold the outcome as often as they say, where its true law is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from posteriors import fit
from scipy import linalg, signal, stats

import tailcast as tc
from tailcast.data.design import make_design
from tailcast.modelling import widening

HORIZON, PERSISTENCE, SAMPLES = 8, 0.8, 12
# One sample with a misplaced centre drags the mean down, so the median tells better whether a
# band is wide enough. Without widening, 17 of the 20 default cases fall short of this.
TYPICAL = 0.865
FEW = {"quantiles": [0.05, 0.5, 0.95]}
slow = pytest.mark.slow


def sample(seed, rows=120):
    """An AR(1), and slow predictors that say nothing about it."""
    rng = np.random.default_rng(seed)
    y = signal.lfilter([1], [1, -PERSISTENCE], rng.normal(size=rows + 50))
    return y[50:], signal.lfilter([1], [1, -0.9], rng.normal(size=(rows + 50, 8)), axis=0)[50:]


def coverage(model, target, predictors):
    """The true probability inside the 5–95% band, in each sample."""
    powers = PERSISTENCE ** np.arange(HORIZON)
    weights = np.full(HORIZON, 1 / HORIZON) if target == "average" else np.eye(HORIZON)[-1]
    sd = np.linalg.norm(weights @ np.tril(linalg.toeplitz(powers)))
    inside = []
    for seed in range(SAMPLES):
        y, X = sample(seed)
        task = {"horizons": (HORIZON,), "target": target, "random_seed": seed}
        forecast = model.backtest_forecast(y, X if predictors else None, **task)
        truth = stats.norm(PERSISTENCE * y[-1] * weights @ powers, sd)
        inside.append(np.diff(truth.cdf(forecast.quantile([0.05, 0.95]).iloc[0])).item())
    return np.array(inside)


def named(value):
    return type(value).__name__ if hasattr(value, "forecast") else None


@pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning")
@pytest.mark.parametrize("target", ["point", "average"])
@pytest.mark.parametrize(
    ("model", "predictors"),
    [
        (tc.AR(), False),
        (tc.BMA(), True),
        (tc.QRBMA(**FEW), True),
        (tc.DMA(), True),
        (tc.BDQMA(**FEW), True),
        *(
            pytest.param(model, False, marks=slow)
            for model in (tc.UCQR(**FEW), tc.TVPQR(**FEW), tc.UCSV(), tc.UCSVM(), tc.CPS())
        ),
    ],
    ids=named,
)
def test_a_default_band_covers_two_years_ahead(model, predictors, target):
    inside = coverage(model, target, predictors)
    assert 0.82 - 2 * stats.sem(inside) < inside.mean() < 0.97
    # Widening leaves this one band of CPS as it is, a little narrow.
    unwidened = isinstance(model, tc.CPS) and target == "point"
    assert np.median(inside) > (0.82 if unwidened else TYPICAL)


@pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning")
@pytest.mark.parametrize(
    ("model", "predictors"),
    [(tc.QuantileRegression(**FEW), True), pytest.param(tc.CPS(), False, marks=slow)],
    ids=named,
)
def test_without_widening_an_averages_band_is_too_narrow(model, predictors):
    wide, plain = (coverage(replace(model, widen=w), "average", predictors) for w in (True, False))
    assert plain.mean() < 0.75 and np.median(plain) < TYPICAL
    assert (wide - plain).mean() > 3 * stats.sem(wide - plain)


@pytest.mark.parametrize("model", [tc.BMA(), tc.QRBMA(**FEW)], ids=named)
def test_widening_keeps_the_centre_and_reaches_predictions(model):
    y, X = sample(0)
    wide = fit(model, y, X, horizon=HORIZON, target="average", draws=50)
    plain = replace(wide, model=replace(model, widen=False))
    ours, theirs = (each.forecast().quantile([0.05, 0.5, 0.95]).iloc[0] for each in (wide, plain))
    assert ours[0.5] == pytest.approx(theirs[0.5], abs=0.02)
    assert np.ptp(ours) > 1.2 * np.ptp(theirs)
    np.testing.assert_allclose(wide.predict(X[-1:])[[0.05, 0.5, 0.95]].iloc[0], ours)
    pd.testing.assert_frame_equal(wide.fitted_quantiles(), plain.fitted_quantiles())


@pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning")
def test_a_last_jump_is_not_taken_to_recur_at_every_step():
    y = np.r_[np.random.default_rng(0).normal(size=80), 8.0]
    result = fit(tc.UCSV(), y, draws=300)
    held = replace(result, model=tc.UCSV(widen=False))
    (near, far), (same, runaway) = (
        np.ptp(each.forecast([1, 12]).quantile([0.05, 0.95]).to_numpy(), axis=1)
        for each in (result, held)
    )
    assert near == same
    assert far < 1.3 * near and runaway > 2 * near


def test_a_trend_forecasts_beyond_what_its_window_can_judge():
    result = fit(tc.UCSV(), sample(0, rows=20)[0], draws=20).forecast([10, 40]).quantile()
    pd.testing.assert_series_equal(result.loc[10], result.loc[40], check_names=False)


def test_levels_on_one_side_of_the_median_are_not_widened():
    y, X = sample(0)
    task = {"horizons": HORIZON, "random_seed": 0, "progressbar": False}
    models = (tc.QuantileRegression(quantiles=[0.05, 0.25], widen=each) for each in (True, False))
    pd.testing.assert_frame_equal(*(model.forecast(y, X, **task).quantile() for model in models))


def test_the_pilot_passes_over_gaps_and_leaves_one_period_alone():
    y = sample(0)[0]
    gappy = np.where(np.arange(len(y)) == 60, np.nan, y)
    whole, broken, near = (
        widening.for_drift(make_design(each, horizon=h, target="average", keep_gaps=True))
        for each, h in ((y, HORIZON), (gappy, HORIZON), (y, 1))
    )
    assert near == 1
    assert whole > 1.5 and broken == pytest.approx(whole, rel=0.2)


@pytest.mark.parametrize("kind", [tc.AR, tc.BMA, tc.QRBMA, tc.CPS, tc.TVPQR, tc.UCSV, tc.UCSVM])
def test_the_papers_models_are_not_widened(kind):
    assert kind().widen and not kind.paper().widen
