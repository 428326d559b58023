"""How the sampled models forecast: units, horizons, seasons, gaps and awkward data."""

import numpy as np
import pandas as pd
import pytest
from posteriors import fit, simulate
from scipy import stats

import tailcast as tc
from tailcast.priors import InverseGamma, Normal

Y, X = simulate(60)
FEW = {"quantiles": [0.05, 0.5, 0.95]}
QUICK = [tc.QuantileRegression(**FEW), tc.QRBMA(**FEW), tc.UCQR(**FEW), tc.AR(), tc.BMA(anchor=5)]
SLOW = [tc.TVPQR(**FEW), tc.UCSV(), tc.UCSVM(), tc.CPS()]
MODELS = [
    *(pytest.param(model, id=type(model).__name__) for model in QUICK),
    *(pytest.param(model, id=type(model).__name__, marks=pytest.mark.slow) for model in SLOW),
]


def forecast(model, y, X=None, random_seed=1, **options):
    return model.forecast(y, X, random_seed=random_seed, progressbar=False, **options)


def width(result):
    return result.quantile(0.95) - result.quantile(0.05)


@pytest.mark.parametrize("model", MODELS)
def test_a_forecast_follows_a_change_of_units(model):
    plain, moved = forecast(model, Y, X), forecast(model, 100 * Y + 5, X / 1000 + 3)
    gap = (moved.quantile() - 5) / 100 - plain.quantile()
    assert (gap.abs() < 4 * np.hypot(plain.mcse, moved.mcse / 100)).all(axis=None)


@pytest.mark.parametrize("model", MODELS)
def test_a_seasonal_pattern_is_found_and_forecast(model):
    season = np.tile([6.0, -2.0, -1.0, -3.0], 15)
    y = pd.Series(season + np.random.default_rng(0).normal(2, 0.5, 60), Y.index)
    result = forecast(model, y, horizons=[1, 2])
    np.testing.assert_allclose(result.quantile(0.5), [8, 0], atol=0.7)
    assert (width(result) < 3).all()


def test_paper_models_leave_the_season_in():
    y = pd.Series(np.tile([6.0, -2.0, -1.0, -3.0], 15), Y.index) + 0.1 * Y
    assert width(forecast(tc.AR.paper(lags=0), y))[1] > 10


def test_a_horizons_forecast_does_not_depend_on_the_others_asked_for():
    alone, among = (forecast(tc.AR(), Y, horizons=h).quantile().loc[4] for h in (4, [1, 4]))
    pd.testing.assert_series_equal(alone, among)


def test_the_autoregression_has_the_classical_predictive():
    result = forecast(tc.AR.paper(lags=1), Y, horizons=2, target="average")
    rows, outcome = np.column_stack([np.ones(58), Y[:-2]]), Y.rolling(2).mean()[2:]
    beta, (squares,), *_ = np.linalg.lstsq(rows, outcome)
    new = np.array([1, Y.iloc[-1]])
    sd = np.sqrt(squares / 56 * (1 + new @ np.linalg.solve(rows.T @ rows, new)))
    expected = stats.t(56, new @ beta, sd).ppf(result.quantile().columns)
    assert (np.abs(result.quantile().loc[2] - expected) < 4 * result.mcse.loc[2]).all()


def test_a_trends_predictive_is_the_kalman_filters():
    step, noise, exact = 0.3, 2.0, InverseGamma(1e6, 2e6)
    model = tc.UCSV.paper(shrinkage=Normal(step**0.5), noise=exact)
    mean, variance = 0.0, 10.0 - step
    for value in Y:
        gain = (variance + step) / (variance + step + noise)
        mean, variance = mean + gain * (value - mean), gain * noise
    steps = np.tril(np.ones((4, 4))).mean(axis=0)
    for target, added in (
        ("point", 4 * step + noise),
        ("average", steps @ steps * step + noise / 4),
    ):
        result = forecast(model, Y, horizons=4, target=target)
        expected = stats.norm(mean, np.sqrt(variance + added)).ppf(result.quantile().columns)
        assert (np.abs(result.quantile().loc[4] - expected) < 4 * result.mcse.loc[4]).all()


def test_ucqr_widens_as_a_random_walks_errors_grow_unless_it_is_the_papers():
    walk = np.random.default_rng(0).normal(size=400).cumsum()
    options = {"shrinkage": InverseGamma(), **FEW}
    default, paper = (
        width(forecast(model, walk, horizons=[1, 4]))
        for model in (tc.UCQR(**options), tc.UCQR.paper(**options))
    )
    assert default[4] / default[1] == pytest.approx(2, abs=0.25)
    assert paper[4] == paper[1]


def test_an_anchored_forecast_returns_to_the_recent_mean_and_not_the_samples():
    rng = np.random.default_rng(0)
    y = pd.Series(np.where(np.arange(200) < 100, 12.0, 2.0) + rng.normal(size=200))
    result = fit(tc.AR(lags=0, anchor=5), y, horizon=4)
    gap = (y.shift(-4) - y.rolling(20, min_periods=1).mean()).mean()
    assert result.forecast().quantile(0.5)[4] == pytest.approx(y[-20:].mean() + gap, abs=0.05)
    assert result.fitted_quantiles()[0.5].iloc[-1] == pytest.approx(
        y[-24:-4].mean() + gap, abs=0.05
    )


def test_the_papers_kernel_pools_the_draws():
    pooled, means = (forecast(tc.QRBMA.paper(pool_draws=each), Y, X) for each in (True, False))
    assert pooled.quantile(0.5)[1] == pytest.approx(means.quantile(0.5)[1], abs=0.2)
    assert pooled.quantile(0.01)[1] != means.quantile(0.01)[1]


def test_a_state_space_model_passes_over_a_gap_and_a_regression_warns():
    y = Y.copy()
    y.iloc[[20, -1]] = np.nan
    result = fit(tc.UCQR(**FEW), y, draws=20, tune=20)
    assert result.idata.posterior.sizes["time"] == 60
    assert result.idata.log_likelihood.sizes["observed_time"] == 58
    assert result.forecast().origin == Y.index[-1]
    with pytest.warns(tc.DataWarning, match="touch 3 rows") as caught:
        forecast(tc.AR(), y[:-1])
    assert caught[0].filename == __file__


def test_a_ragged_edge_is_named_or_carried():
    ragged = X.copy()
    ragged.iloc[-1, 1] = np.nan
    with pytest.raises(tc.InputError, match=r"2004Q4, has no value for \['noise'\]"):
        forecast(tc.BMA(), Y, ragged)
    carried, filled = (
        forecast(tc.BMA(), Y, ragged, ragged="carry"),
        forecast(tc.BMA(), Y, ragged.ffill()),
    )
    pd.testing.assert_frame_equal(carried.quantile(), filled.quantile())


def awkward_data():
    rng = np.random.default_rng(0)
    y = Y.to_numpy()
    yield pytest.param(y, np.roll(y, -1), id="zero residuals")
    yield pytest.param(rng.integers(0, 2, 60).astype(float), None, id="repeated values")
    yield pytest.param(y, np.outer(X["signal"], [1, 2, -1]), id="collinear")
    yield pytest.param(y[:20], rng.normal(size=(20, 30)), id="more predictors than rows")
    yield pytest.param(1e-8 * y + 1, 1e9 * X.to_numpy(), id="extreme units")


@pytest.mark.parametrize(("y", "predictors"), list(awkward_data()))
@pytest.mark.parametrize(
    "model",
    [tc.QRBMA(scale="constant", **FEW), tc.QuantileRegression.paper(**FEW), tc.UCQR.paper(**FEW)],
    ids=lambda model: type(model).__name__,
)
@pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning")
def test_awkward_data_give_finite_draws(model, y, predictors):
    chain = model._sweep(model.make_design(y, predictors, 1, "point"))
    rng = np.random.default_rng(0)
    for draw in range(100):
        chain.advance(rng, tuning=draw < 50)
        assert all(
            np.isfinite(values).all() for values in (chain.values() | chain.report()).values()
        )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tc.QRBMA(quantiles=[0.5, 5]), "between 0 and 1"),
        (lambda: tc.QRBMA(scale="estimated"), "calibrated"),
        (lambda: tc.QRBMA(scale=0), "positive"),
        (lambda: tc.QRBMA(lags=-1), "lags"),
        (lambda: tc.QRBMA(averages=[0.5]), "averages"),
        (lambda: tc.QRBMA(prior=tc.priors.Horseshoe), r"Call it: prior=Horseshoe\(\)"),
        (lambda: tc.UCQR(scale_prior=InverseGamma()), "no effect"),
        (lambda: tc.UCQR(scale_floor=1), "varying"),
        (lambda: tc.UCSVM(noise=InverseGamma()), "StochasticVolatility"),
        (lambda: tc.UCSV.paper("stock"), "pfarrhofer"),
        (lambda: tc.priors.SpikeAndSlab(inclusion=0.5), "pair"),
        (lambda: tc.AR().build(Y, horizon=0), "explain y by itself"),
        (lambda: tc.AR().build(Y * 0 + 2), "constant"),
        (lambda: tc.AR().build(Y[:9]), "Too few rows"),
        (lambda: tc.AR().fit(Y, sampler="hmc"), "gibbs"),
        (lambda: tc.AR().fit(Y, draws=0), "draws"),
        (lambda: tc.AR().forecast(Y, random_seed=-1), "random_seed"),
    ],
)
def test_bad_options_are_refused_with_the_cause(make, message):
    with pytest.raises(tc.InputError, match=message):
        make()


def test_levels_are_sorted_and_a_repr_shows_only_what_was_changed():
    assert repr(tc.UCQR(quantiles=[0.9, 0.1, 0.9])) == "UCQR(quantiles=(0.1, 0.9))"
    assert repr(tc.QRBMA()) == "QRBMA()"
