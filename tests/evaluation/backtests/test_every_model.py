"""What must hold of every model. The list comes from the package, so new models join it."""

import inspect

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from toy_models import run, series

import tailcast as tc
from tailcast.forecasts.protocol import Admitted

# Convergence is the business of each model's own tests.
pytestmark = pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning")

Y = series(56)
X = pd.DataFrame({"x": series(56, seed=1)})
ORIGIN = pd.Period("2001Q4")
# A fit that is precise enough takes too long for CI.
SLOW_TO_MIX = ("CPS", "GPDPM", "TVPQR", "UCQR", "UCSVM")


def models_with(method):
    """The public classes that have `method`, and a `forecast` that takes data."""
    classes = [getattr(tc, name) for name in tc.__all__ if name[0].isupper()]
    classes = [each for each in classes if not inspect.isabstract(each)]
    return [
        pytest.param(each, id=each.__name__)
        for each in classes
        if hasattr(each, "forecast") and hasattr(each, method)
        if "y" in inspect.signature(each.forecast).parameters
    ]


def with_junk(data):
    """A new level, a new spread and a strong season after the origin."""
    junk = data.copy()
    junk.loc[ORIGIN + 1 :] = (1e3 * data.loc[ORIGIN + 1 :].T + np.tile([0, 5e4, 0, -1e4], 2)).T
    return junk


def test_the_list_holds_models_and_nothing_else():
    names = {each.id for each in models_with("forecast")}
    assert {"Historical", "QRBMA", "UCQR"} <= names and not {"Fit", "BacktestResult"} & names


@pytest.mark.parametrize("model", models_with("forecast"))
def test_junk_after_the_origin_changes_no_bit_of_a_forecast(model):
    # Later origins are forecast too, since a one-pass model is given the data up to the last.
    end = ORIGIN + 4 if Admitted(model()).takes_one_pass else ORIGIN
    clean, spoilt = (
        run(model(), y, predictors, start=ORIGIN, end=end, horizons=[1, 4])
        for y, predictors in ((Y, X), (with_junk(Y), with_junk(X)))
    )
    quantiles = clean.quantiles.sel(origin=ORIGIN)
    assert np.isfinite(quantiles).all()
    assert_array_equal(spoilt.quantiles.sel(origin=ORIGIN), quantiles)


@pytest.mark.slow
@pytest.mark.parametrize("model", models_with("forecast_origins"))
def test_one_pass_gives_an_origin_the_same_bits_whichever_others_it_makes(model):
    whole = run(model(), Y, X, start=ORIGIN, end=ORIGIN + 2, horizons=[1, 4]).quantiles
    last = run(model(), Y, X, start=ORIGIN + 2, end=ORIGIN + 2, horizons=[1, 4]).quantiles
    assert_array_equal(whole.isel(origin=-1), last.isel(origin=0))


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(
            *each.values,
            id=each.id,
            marks=pytest.mark.exhaustive if each.id in SLOW_TO_MIX else pytest.mark.slow,
        )
        for each in models_with("fit")
    ],
)
def test_a_backtest_agrees_with_fit_within_monte_carlo_error(model):
    y = Y
    if model is tc.UCSVM:  # without any noise it is not identified, and its fit warns instead
        y = 0.5 * Y + np.random.default_rng(2).normal(size=len(Y))
    # One backtest's chains are too short for a test with any power, so several are averaged.
    quick = [
        run({"m": model()}, y, X, start=ORIGIN, end=ORIGIN, horizons=4, random_seed=seed).forecast(
            "m", ORIGIN
        )
        for seed in range(24 if model is tc.AnchoredQR else 6)  # its chains are the shortest
    ]
    options = {"horizon": 4, "chains": 4, "cores": 1, "random_seed": 2, "progressbar": False}
    # A backtest leaves out the allowance for overlap, which is for inference alone.
    plain = model(overlap=False) if hasattr(model, "overlap") else model()
    full = plain.fit(y[:ORIGIN], X[:ORIGIN], **options).forecast()
    gap = np.mean([each.quantile() for each in quick], axis=0)[0] - full.quantile().loc[4]
    if full.mcse is None:
        assert np.abs(gap).max() < 1e-9
    else:
        # Sorting moves errors between levels, so they are compared in root mean square.
        of_mean = np.linalg.norm([each.mcse for each in quick], axis=0)[0] / len(quick)
        error = np.hypot(of_mean, full.mcse.loc[4])
        assert np.sqrt(np.mean(error**2)) < 0.1
        # A mean model's 19 errors move as one, and a quantile model's are independent.
        limit = 2 if hasattr(model(), "quantiles") else 3
        assert np.linalg.norm(gap) < limit * np.linalg.norm(error)
