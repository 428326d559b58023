"""The outlook's default model: its sampler, its cut-off, its paths and its pull."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from posteriors import fit

import tailcast as tc
from tailcast.models.anchored_qr_parts import learned
from tailcast.models.anchored_qr_parts.signals import Signals

QUIETLY = {"random_seed": 1, "progressbar": False}
SEASON = 6 * np.sin(np.arange(12) * np.pi / 6)


def rates(mean=2.5, sd=2.0, end="2020-12", months=180, seed=0):
    index = pd.period_range(end=end, periods=months, freq="M")
    noise = np.random.default_rng(seed).normal(0, sd, months)
    return pd.Series(mean + SEASON[index.month - 1] + noise, index)


@pytest.mark.parametrize("end", ["2005-12", "2020-12"])
def test_its_steps_sample_its_declaration(end):
    y = rates(end=end, months=30)
    X = pd.DataFrame({"x": np.random.default_rng(1).normal(size=30)}, y.index)
    assert tc.check_sampler(tc.AnchoredQR(), y, X, levels=0.2)


def test_an_origin_before_the_cut_off_learns_nothing_from_the_table():
    def same(y):
        ours, plain = (
            tc.AnchoredQR(learned=flag).paths(y, horizon=3, draws=20, random_seed=1)
            for flag in (True, False)
        )
        return np.array_equal(ours, plain)

    assert same(rates(end="2009-11", months=60))
    assert not same(rates(end="2009-12", months=60))


def test_the_table_is_reproduced_without_any_price_after_the_cut_off(shared):
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "learn_prior.py"))
    prices = script["read_prices"](shared("data/contest/cpi_monthly.csv"))
    prices.loc[learned.CUT_OFF + 1 :] = np.nan
    np.testing.assert_allclose(script["learn"](prices), learned._table(), atol=0.02)


def test_each_dates_terms_rest_on_the_past_alone():
    y = rates()
    whole, part = (Signals(each, seasonal=True).rows(5, 3, 2.5) for each in (y, y[:100]))
    np.testing.assert_allclose(whole[:100], part, atol=1e-10)


@pytest.mark.parametrize(("mean", "sd"), [(2.5, 2), (40, 4), (0, 2)])
def test_paths_keep_the_season_and_stay_near_a_settled_level(mean, sd):
    paths = tc.AnchoredQR().paths(rates(mean, sd), horizon=24, draws=2000, random_seed=1)
    middle = np.median(paths, axis=0)
    assert np.corrcoef(middle, np.tile(SEASON, 2))[0, 1] > 0.9
    assert middle[12:].mean() == pytest.approx(mean, abs=1 + 0.05 * mean)
    low, high = np.quantile(paths[:, 12:].mean(axis=1), [0.05, 0.95])
    assert low < mean < high


def test_paths_agree_with_the_forecast_of_averages():
    y, model = rates(), tc.AnchoredQR()
    paths = model.paths(y, horizon=12, draws=2000, random_seed=1)
    forecast = model.forecast(y, horizons=[1, 6, 12], target="average", **QUIETLY)
    for horizon, row in forecast.quantile([0.1, 0.5, 0.9]).iterrows():
        found = np.quantile(paths[:, :horizon].mean(axis=1), row.index)
        np.testing.assert_allclose(found, row, atol=0.02)


def test_a_tax_change_moves_the_price_level_and_hardly_the_trend():
    y, task = rates(), {"horizons": 12, "target": "average"} | QUIETLY
    taxed = y.copy()
    taxed.iloc[-1] += 36  # prices jump by 3%
    before, after = (tc.AnchoredQR().forecast(each, **task).quantile(0.5) for each in (y, taxed))
    assert abs(after - before).item() < 0.6  # unclipped, the jump would add about 2.5


def test_a_predictor_is_used_and_a_saved_fit_forecasts(tmp_path):
    X = pd.DataFrame({"x": np.random.default_rng(1).normal(size=180)}, rates().index)
    y = rates() + 2 * X["x"].shift(1).fillna(0)
    result = fit(tc.AnchoredQR(quantiles=[0.1, 0.5, 0.9]), y, X, draws=100)
    assert 1.2 < result.summary().loc["beta[0.5, x]", "mean"] < 2.4
    assert 0.7 < (y.reindex(result.design.dates) < result.fitted_quantiles()[0.9]).mean() < 0.99
    result.save(tmp_path / "fit.nc")
    np.testing.assert_allclose(
        tc.load(tmp_path / "fit.nc").forecast().quantile(), result.forecast().quantile()
    )


def test_gaps_flat_spells_and_bad_options_are_handled():
    y = rates()
    y.iloc[:30], y.iloc[100] = 0.0, np.nan
    with pytest.warns(tc.DataWarning):
        paths = tc.AnchoredQR().paths(y, horizon=13, draws=200, random_seed=1)
    assert np.abs(np.median(paths, axis=0) - 2.5 - np.tile(SEASON, 2)[:13]).max() < 4
    with pytest.raises(tc.InputError, match="horizon"):
        tc.AnchoredQR().fit(y, horizon=0)
    with pytest.raises(tc.InputError, match="own terms named"):
        tc.AnchoredQR().forecast(rates(), rates().to_frame("pull"))
