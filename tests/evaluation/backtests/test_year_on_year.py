"""Backtests of the year-on-year target, and of origins that lie some periods apart."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from known_process import Drawing, Known, index_of, look
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from toy_models import Toy, run

import tailcast as tc

PRICES = index_of(Known().simulate(150))
MODELS = {"known": Known(), "drawing": Drawing(), "wide": Known(sd=5.0)}


def yearly(models=MODELS, prices=PRICES, X=None, **options):
    defaults = {"start": "2013-01", "horizons": [3, 12, 24], "target": "year-on-year", "every": 5}
    return run(models, prices, X, **(defaults | options))


@pytest.fixture(scope="module")
def result():
    return yearly()


def test_it_scores_percent_changes_and_forecasts_them_as_an_outlook_does(result):
    assert result.target == "year-on-year" and result.failures.empty
    assert list(result.origins) == list(pd.period_range("2013-01", "2020-07", freq="M")[::5])
    scores = result.scores
    assert_allclose(scores["actual"], 100 * PRICES.pct_change(12)[scores["period"]])
    expected = look(PRICES[:"2013-11"]).year_on_year().quantile().loc[[3, 12, 24]]
    for model in ("known", "drawing"):
        assert_allclose(result.forecast(model, "2013-11").quantile(), expected, atol=0.2)


@pytest.mark.slow
def test_the_usual_tables_and_plots_work_and_name_the_rate(result):
    table = result.table("known", numeric=True)
    assert (table.xs("wide", level="model")["crps"] > 1).all()
    assert len(result.calibration()) == len(result.quantile_tests()) == 9
    assert result.confidence_set(horizon=3).loc["known", "included"]
    assert result.probability(lower=3)["probability"].notna().all()
    for plot in (name for name in dir(result) if name.startswith("plot")):
        ax = getattr(result, plot)(*([3] if plot == "plot_probability" else []))
        assert "year-on-year inflation (%)" in ax.get_title("left") + ax.get_ylabel()
    plt.close("all")


def test_it_saves_resumes_and_takes_outside_forecasts(result, tmp_path):
    result.save(tmp_path / "result.nc")
    loaded = tc.load(tmp_path / "result.nc")
    assert loaded.target == "year-on-year" and loaded.origins.equals(result.origins)
    assert_frame_equal(loaded.scores, result.scores)
    assert (tmp_path / "result.nc").stat().st_size < 5000 * result.quantiles[..., 0, 0].size

    options = {"store": tmp_path / "store", "start": "2019-01"}
    run({"known": Known()}, PRICES.diff().dropna(), horizons=[3, 12, 24], **options)
    first, again = (yearly({"known": Known()}, **options) for _ in range(2))
    assert_array_equal(first.quantiles, yearly({"known": Known()}, start="2019-01").quantiles)
    assert_frame_equal(first.scores, again.scores)

    added = result.add("two", pd.Series(2.0, result.origins), horizon=12).scores.query(
        "model == 'two'"
    )
    assert_allclose(added["absolute_error"], (added["actual"] - 2).abs())


def test_a_missing_month_costs_only_the_rates_that_need_it():
    gap = PRICES.drop(pd.Period("2018-10"))
    result = yearly({"known": Known()}, gap, start="2018-06", every=1, horizons=[1, 3])
    assert result.failures.empty and result.quantiles.notnull().all()
    scored = set(result.scores.query("horizon == 1")["period"].astype(str))
    assert set((result.origins + 1).astype(str)) - scored == {"2018-10", "2019-10"}
    # From the missing month itself, the next month is two ahead of the last price.
    expected = look(PRICES[:"2018-09"]).year_on_year().quantile().loc[[2, 4]]
    assert_allclose(result.forecast("known", "2018-10").quantile(), expected, atol=0.08)


@pytest.mark.parametrize(
    "model",
    [Known(), Drawing(), pytest.param(tc.DMA(), marks=pytest.mark.slow)],
    ids=lambda m: type(m).__name__,
)
@pytest.mark.parametrize("origin", ["2018-10", "2018-11"])
@pytest.mark.filterwarnings("ignore:The index changes by")
def test_junk_after_the_origin_changes_no_bit_even_across_a_gap(model, origin):
    clean = PRICES.mask(PRICES.index == "2018-10")
    junk = clean.where(clean.index <= origin, 1e3 * np.cos(np.arange(len(clean))) + 2e3)
    X = pd.DataFrame({"push": np.sin(np.arange(len(clean)))}, clean.index)
    options = {"start": "2018-09", "end": "2018-12", "every": 1, "horizons": [1, 13]}
    one = yearly(model, clean, X, **options).quantiles
    two = yearly(model, junk, X.where(X.index.to_series() <= origin, 50.0), **options).quantiles
    known = one.origin.to_index() <= origin
    assert one.notnull().all()
    assert_array_equal(one[:, known], two[:, known])
    assert not np.allclose(one[:, ~known], two[:, ~known])


@pytest.mark.slow
def test_other_processes_give_the_same_forecasts(result):
    assert_array_equal(yearly(end="2013-06", n_jobs=2).quantiles, result.quantiles[:, :2])


def test_a_new_base_among_the_outcomes_draws_a_warning():
    with pytest.warns(tc.DataWarning, match="-50% in 2020-01"):
        yearly(Known(), PRICES.where(PRICES.index < "2020-01", PRICES / 2), start="2019-10")


def test_a_release_is_compared_within_its_own_vintage():
    ends = pd.period_range("2019-01", "2020-08", freq="M")
    rebased = {(end + 1).to_timestamp(): PRICES[:end] * (1 + i) for i, end in enumerate(ends)}
    scores = yearly(Known(), tc.Vintages(rebased), start="2019-01", horizons=3, release=1).scores
    assert_allclose(scores["actual"], 100 * PRICES.pct_change(12)[scores["period"]])


def test_every_keeps_the_forecasts_and_counts_the_overlap_in_origins():
    models, options = {"a": Toy(), "b": Toy(sd=2.0)}, {"start": "1993Q1", "horizons": 4}
    whole, sparse = run(models, **options), run(models, every=4, **options)
    assert_array_equal(sparse.quantiles, whole.quantiles[:, ::4])
    losses = sparse.scores.pivot(index="origin", columns="model", values="crps")
    apart = tc.evaluation.diebold_mariano(losses["b"], losses["a"], horizon=1).pvalue
    assert sparse.table("a", numeric=True).loc[(4, "b"), "crps_pvalue"] == pytest.approx(apart)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prices": Known().simulate(150)}, "looks like a rate"),
        ({"prices": PRICES.to_numpy(), "start": 60}, "no dates"),
        ({"start": "2008-06", "end": "2008-12"}, "too short"),
        ({"every": 0}, "every"),
        ({"target": "yoy"}, "year-on-year"),
        ({"target": "point", "kind": "index", "models": Known()}, "needs target"),
        ({"target": "point"}, "not a model"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(tc.InputError, match=message):
        yearly(**options)
