"""The default outlook on awkward histories, and its paths in every month."""

import warnings

import numpy as np
import pandas as pd
import pytest
from known_process import Drawing, Known, index_of, look
from numpy.testing import assert_allclose
from scipy import stats

import tailcast as tc
from tailcast.data.regimes import regime_start

CALM = Known(kept=0.3, mean=5).simulate(300)


def default(prices, X=None, **options):
    return look(prices, X, **{"model": None, "draws": 4000} | options)


def band(outlook, row=-1):
    return outlook.rates().iloc[row].quantile([0.05, 0.5, 0.95]).to_numpy()


def after_hyperinflation(calm_months):
    y = CALM.copy()
    y.iloc[:-calm_months] *= 40
    return y


@pytest.mark.parametrize("months", [60, 200])
def test_a_regime_that_has_ended_does_not_rule_the_fan(months):
    whole = default(index_of(after_hyperinflation(months)))
    assert_allclose(band(whole), band(default(index_of(CALM[-months:]))), atol=0.6)
    assert "leaves out the prices before" in whole.notes[0]


def test_a_regime_that_goes_on_is_followed_and_another_model_is_warned_of():
    assert regime_start(40 * CALM) == regime_start(CALM) == 0
    assert regime_start(after_hyperinflation(60).set_axis(CALM.index[::-1]).sort_index()) == 0
    assert (
        regime_start(tc.inflation(tc.datasets.us_cpi()["energy"]["1990":"2025-06"])) == 0
    )  # it swings
    with pytest.warns(tc.DataWarning, match="Drawing learns from those years too"):
        look(index_of(after_hyperinflation(60)), model=Drawing(), draws=200)


def test_the_learned_prior_comes_in_without_a_leap():
    def width(end):
        dated = CALM[-90:].set_axis(pd.period_range(end=end, periods=90, freq="M"))
        return np.ptp(band(default(index_of(dated))))

    before, first, after = map(width, ("2009-11", "2009-12", "2010-12"))
    assert abs(first - before) < 0.3 * abs(after - before)


def test_a_shock_of_one_month_does_not_come_back():
    oil = pd.DataFrame({"oil": np.random.default_rng(1).normal(size=300)}, CALM.index)
    before = default(index_of(CALM + 4 * oil["oil"].shift(fill_value=0)), oil, horizon=48)
    level = np.log(before.what_if({"oil": 2.5}, progressbar=False).paths / before.paths)
    effect = np.abs(np.diff(level.median(axis=1), prepend=0))
    assert effect[[12, 24, 36]].max() < 0.1 * effect[0]


@pytest.mark.parametrize("season", [0.0, 6.0])
def test_the_defaults_paths_are_like_those_of_a_known_process(season):
    process = Known(kept=0.3, lasting=0.05, season=season)
    y = process.simulate(480)
    ours = tc.AnchoredQR().paths(y, horizon=48, draws=4000, random_seed=1).T
    truth = process.truth(y, 48, 4000)
    # The model has heavy tails by design, so middles are compared. It must also learn the seasons.
    assert_allclose(
        stats.iqr(ours, axis=1), stats.iqr(truth, axis=1), rtol=0.35 if season else 0.25
    )
    assert_allclose(ours[12:15].std(axis=1).mean(), ours[9:12].std(axis=1).mean(), rtol=0.06)
    gap = np.median(ours, axis=1) - np.median(truth, axis=1)
    assert gap[12:].std() < (1.0 if season else 0.3)
    # A month has no more in common with the same month next year than with its neighbours.
    links = np.corrcoef(ours)[0]
    assert np.abs(links[[12, 24, 36]] - links[[14, 26, 38]]).max() < 0.07


@pytest.mark.parametrize("quarters", [13, 16])
def test_the_shortest_history_gives_an_outlook(quarters):
    low, median, high = band(default(index_of(Known().simulate(quarters - 1, freq="Q"))))
    assert -10 < low < median < high < 15


@pytest.mark.parametrize(
    ("date", "factor"), [("2020-08", 0.93), ("2012-03", 1.08), ("2020-08", 0.5)]
)
def test_a_jump_is_judged_against_the_series_own_changes(date, factor):
    prices = index_of(Known(mean=0.5).simulate(120))
    prices[date:] *= factor
    with warnings.catch_warnings(record=True, action="always") as caught:
        look(prices, draws=200)
    assert [f"in {date}, far more" in str(each.message) for each in caught] == [True]


def test_a_jump_among_the_prices_that_are_left_out_is_not_warned_of(recwarn):
    prices = index_of(after_hyperinflation(60))
    prices[prices.index[100] :] *= 20
    assert len(default(prices, draws=200).notes) == 1 and not recwarn
    assert "far more than around it" in look(prices, model=Drawing(), draws=200).notes[0]


def test_a_small_jump_gets_a_note_and_a_large_season_none():
    prices = index_of(CALM)
    prices["2019-04":] *= 1.03
    assert "shifts={'2019-04': None}" in look(prices, draws=200).notes[0]
    assert look(index_of(CALM + 60 * (CALM.index.month == 4)), draws=200).notes == ()


def test_quarters_repeated_as_months_are_named():
    prices = index_of(CALM)
    with pytest.warns(tc.DataWarning, match="to_quarterly"):
        look(prices.groupby(prices.index.asfreq("Q")).transform("first"), draws=200)


def test_the_offices_figure_for_a_year_with_a_gap_is_given():
    notes = look(tc.datasets.us_cpi()["all_items"]["2000":"2026-08"], draws=200).notes
    assert "2.63% for the calendar year 2025, not 2.70%" in notes[1]
