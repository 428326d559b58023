"""Nothing rests on later data: an update, a refit and a one-pass backtest are the same thing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tailcast as tc

LEVELS = [0.1, 0.5, 0.9]
PATTERN = np.array([3.0, -1.0, 0.0, -2.0])
MODELS = {
    "filter": tc.BDQMA(quantiles=LEVELS),
    "window": tc.BDQMA(quantiles=LEVELS, max_models=4, selection=True, scale="varying"),
    "smcmc": tc.BDQMA(quantiles=LEVELS, method="smcmc", always=["a", "b"], max_sweeps=2),
    "whole": tc.BDQMA.paper(quantiles=[0.5], max_sweeps=1),
    "dma": tc.DMA(quantiles=LEVELS),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def data(dates=56, season=0.0):
    rng, index = np.random.default_rng(0), pd.period_range("1990Q1", periods=dates, freq="Q")
    X = pd.DataFrame(rng.normal(size=(dates, 3)), index, ["a", "b", "c"])
    y = 2 + X["a"].shift(fill_value=0) + rng.normal(size=dates) + season * np.resize(PATTERN, dates)
    return y.rename("inflation"), X


def quantiles(forecast, model):
    return forecast.quantile(model.quantiles).to_numpy()


@each_model
@pytest.mark.parametrize(("horizon", "cut"), [(1, 20), (1, 50), (3, 37), (3, 47)])
def test_a_saved_fit_updates_to_the_refit(model, horizon, cut, tmp_path):
    y, X = data(season=1.0)
    options = {"horizon": horizon, "target": "average", "random_seed": 1, "draws": 20}
    model.fit(y[:cut], X, **options).save(tmp_path / "fit.nc")
    updated = tc.load(tmp_path / "fit.nc").update(y[cut : cut + 1], X).update(y, X)
    refit = model.fit(y, X, **options)
    for group in ("averaging", "posterior"):
        xr.testing.assert_identical(updated.idata[group], refit.idata[group])
    direct = model.forecast(y, X, horizons=horizon, target="average", random_seed=1)
    np.testing.assert_allclose(quantiles(updated.forecast(), model), quantiles(direct, model))


def test_an_update_learns_only_the_new_dates_and_keeps_the_old_fit(monkeypatch):
    from tailcast.models.bdqma_parts.averagers import QuantileFilter

    (y, X), steps, learn = data(), [], QuantileFilter.update
    fit = MODELS["filter"].fit(y[:-2], X)
    monkeypatch.setattr(QuantileFilter, "update", lambda *a: steps.append(a[2]) or learn(*a))
    first, second = (fit.update(y[-2:], X[-2:]).inclusion() for _ in range(2))
    assert steps == [52, 53, 52, 53]
    pd.testing.assert_frame_equal(first, second)


@each_model
def test_a_one_pass_backtest_gives_each_refit(model):
    y, X = data(44, season=1.0)
    origins, options = (
        list(y.index[[5, 11, 14, 19, 33, 36, 43]]),
        {"horizons": (1, 4), "random_seed": 1},
    )
    answers = model.forecast_origins(y, X, origins=origins, target="point", **options)
    assert [isinstance(answers[origin], tc.InputError) for origin in origins[:3]] == [1, 1, 0]
    for origin in origins[2:]:
        refit = model.forecast(y[:origin], X, **options)
        assert answers[origin].origin == origin
        np.testing.assert_array_equal(quantiles(answers[origin], model), quantiles(refit, model))


@each_model
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize("size", [1e6, 1e200])
def test_junk_after_the_origin_changes_no_bit(model, size):
    """The later origin refuses the larger junk, which must not cost the earlier its forecast."""
    y, X = data(48, season=1.0)
    X.loc[: y.index[39], "c"] = 0.0
    junk = np.where(np.arange(48) > 36, size * np.random.default_rng(1).normal(size=48), 0)
    options = {"start": y.index[36], "every": 10, "horizons": (1, 4), "random_seed": 1}
    clean, spoilt = (
        quantiles(tc.backtest({"a": model}, *given, **options).forecast("a", y.index[36]), model)
        for given in ((y, X), (y + junk, X.add(junk, axis=0)))
    )
    np.testing.assert_array_equal(clean, spoilt)


@pytest.mark.parametrize("name", ["filter", "dma"])
@pytest.mark.parametrize("horizon", [1, 4])
def test_fitted_quantiles_are_the_backtests_forecasts(name, horizon):
    (y, X), model = data(season=1.0), MODELS[name]
    result = tc.backtest({name: model}, y, X, start="1994Q1", horizons=[horizon], progressbar=False)
    fitted = model.fit(y, X, horizon=horizon).fitted_quantiles().loc[y.index[16] + horizon :]
    made = result.quantiles.sel(level=LEVELS, method="nearest").squeeze()[: len(fitted)]
    np.testing.assert_allclose(fitted, made, atol=1e-8)


def test_a_ragged_origin_fails_alone_or_is_carried():
    y, X = data()
    X.loc[y.index[45], "b"] = np.nan
    options = {
        "origins": list(y.index[44:47]),
        "horizons": (1,),
        "target": "point",
        "random_seed": 1,
    }
    with pytest.warns(tc.DataWarning, match="Missing values"):
        strict = tc.DMA().forecast_origins(y, X, **options)
        carried = tc.DMA(ragged="carry").forecast_origins(y, X, **options)[y.index[45]]
    assert [isinstance(answer, tc.InputError) for answer in strict.values()] == [False, True, False]
    filled = tc.DMA().forecast(y[:46], X.ffill())
    np.testing.assert_allclose(carried.quantile(LEVELS), filled.quantile(LEVELS))


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize("gap", [44, 49])
def test_an_update_may_fill_a_gap(gap):
    y, X = data()
    fit = tc.DMA(ragged="carry").fit(y[:50], X.drop(X.index[gap]))
    xr.testing.assert_identical(
        fit.update(y[50:], X).idata["averaging"], tc.DMA().fit(y, X).idata["averaging"]
    )


def test_an_update_takes_arrays_and_timestamps():
    y, X = data()
    expected = tc.DMA().fit(y, X).forecast().quantile(LEVELS).to_numpy()
    dated, plain = tc.DMA().fit(y[:-1], X), tc.DMA().fit(y.to_numpy()[:-1], X.to_numpy()[:-1])
    for updated in (
        dated.update(y[-1:].to_timestamp(), X[-1:].to_timestamp()),
        dated.update(y.iloc[-1], X.to_numpy()[-1]),
        dated.update(y, X[["c", "a", "b"]]),
        plain.update(y.to_numpy()[-1:], X.to_numpy()[-1:]),
        plain.update(y.to_numpy(), X.to_numpy()),
    ):
        np.testing.assert_array_equal(updated.forecast().quantile(LEVELS), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y, X: (y[:50], X), "already reaches 2002Q2"),
        (lambda y, X: (y[52:], X), "periods between"),
        (lambda y, X: (y + 1, X), "y at 1990Q1 was"),
        (lambda y, X: (y, X.assign(b=X["b"] * 2)), "b at 1990Q1 was"),
        (lambda y, X: (y[50:], None), "Pass their new values"),
        (lambda y, X: (y[50:], X[["a"]]), "the fit needs"),
        (lambda y, X: (y[50:], X[:50]), "has no value"),
        (lambda y, X: (y.reset_index(drop=True), X), "same way"),
        (lambda y, X: (y[50:].to_timestamp().resample("MS").ffill(), X), "duplicate dates"),
    ],
)
def test_an_update_refuses_what_it_cannot_join(change, message):
    y, X = data()
    with pytest.raises(tc.InputError, match=message):
        tc.DMA().fit(y[:50], X).update(*change(y, X))


@each_model
def test_forecasts_follow_a_change_of_units(model):
    y, X = data(season=1.0)
    X["c"] = X.index > "2001Q1"
    plain = model.forecast(y, X, horizons=2, random_seed=1)
    changed = model.forecast(5 + y / 400, X * [1e4, 1e-3, 7] - 2, horizons=2, random_seed=1)
    np.testing.assert_allclose((quantiles(changed, model) - 5) * 400, quantiles(plain, model), 1e-5)


@pytest.mark.parametrize("kind", [tc.BDQMA, tc.DMA])
def test_a_season_is_taken_out_and_put_back(kind):
    y, _ = data(78, season=2.0)
    forecast = kind(lags=0).forecast(y, horizons=[1, 2, 3, 4]).quantile([0.05, 0.5, 0.95])
    np.testing.assert_allclose(forecast[0.5], 2 + 2 * np.roll(PATTERN, -78), atol=1.3)
    unadjusted = kind(lags=0, seasonal=False).forecast(y).quantile([0.05, 0.95])
    assert np.ptp(forecast.to_numpy(), axis=1).max() < 0.6 * np.ptp(unadjusted.to_numpy())
    assert kind.paper().seasonal is False
    with pytest.raises(tc.InputError, match="4 whole years"):
        kind(seasonal=True).forecast(y[:14])


@pytest.mark.parametrize(
    ("model", "predictors"),
    [(tc.BDQMA(quantiles=LEVELS, max_models=2**13), 13), (tc.BDQMA.paper(max_sweeps=1), 4)],
    ids=["filter", "smcmc"],
)
def test_cores_change_no_bit(model, predictors):
    rng = np.random.default_rng(0)
    y, X = rng.normal(size=16), rng.normal(size=(16, predictors))
    one, two = (model.fit(y, X, cores=cores, random_seed=1).idata for cores in (1, 2))
    xr.testing.assert_identical(one["averaging"], two["averaging"])


def test_a_fit_saved_in_format_1_opens_and_updates():
    y, X = data(14)
    fit = tc.load(Path(__file__).with_name("bdqma_format_1.nc"))
    savings = {"fixed_lag": 8, "state_forgetting": 0.99, "max_sweeps": 10}  # `paper`'s at the time
    assert fit.model == tc.BDQMA.paper(quantiles=[0.5], parallel_chains=4, lags=0, **savings)
    assert fit.forecast().quantile(0.5).item() == pytest.approx(2.86185868)
    assert len(fit.update(y[12:], X[["a"]]).fitted_quantiles()) == 13
