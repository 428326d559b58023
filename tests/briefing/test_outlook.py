import pickle
from dataclasses import dataclass, field

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from known_process import Drawing, Known, index_of, look
from numpy.testing import assert_allclose, assert_array_equal

import tailcast as tc
from tailcast.data.prices import warn_of_jump
from tailcast.forecasts import dependence

Y = Known().simulate(240)
PRICES = index_of(Y)
PROCESSES = {
    "autoregression": Known(kept=0.7),
    "trend and noise": Known(kept=0.0, lasting=0.3),
    "seasonal": Known(kept=0.5, season=6.0),
}


@pytest.fixture(scope="module")
def outlook():
    return look(PRICES)


def misses(process):
    """How far the outlook's chances are from the truth, in Monte Carlo errors."""
    y = process.simulate(480)
    prices, outlook = index_of(y), look(index_of(y), model=process)
    # The origin is August, so the paths run from September to the second August after.
    future = prices.iloc[-1] * np.exp(process.truth(y, 24).cumsum(axis=0) / 1200)
    levels = np.vstack([np.tile(prices.to_numpy()[-12:, None], future.shape[1]), future])
    year = 100 * (levels[16:28].mean(axis=0) / levels[4:16].mean(axis=0) - 1)
    rates = 100 * (levels[12:] / levels[:-12] - 1)
    lines = [np.quantile(each, 0.8) for each in (year, rates.max(axis=0), rates[-1])]
    chances = [
        outlook.probability(lambda years: years.loc["2021"] > lines[0], "calendar-years"),
        outlook.probability(lambda rates: (rates > lines[1]).any()),
        outlook.probability(lambda rates: rates.loc["2022-08"] > lines[2]),
    ]
    return np.abs(np.subtract(chances, 0.2)) / np.sqrt(0.2 * 0.8 * (1 / 20_000 + 1 / 200_000))


@pytest.mark.parametrize("process", PROCESSES.values(), ids=PROCESSES)
def test_marginals_alone_give_the_true_chances_of_a_year_and_of_ever_above(process):
    assert misses(process).max() < 4


def test_that_check_fails_if_horizons_are_drawn_independently(monkeypatch):
    monkeypatch.setattr(dependence, "correlation_of", lambda responses: np.eye(len(responses)))
    assert misses(Known()).min() > 10


def test_rates_are_percent_changes_in_which_known_months_count_as_known(outlook):
    whole = pd.concat([PRICES, outlook.paths[7]])
    quarters, years = (whole.groupby(whole.index.asfreq(unit)).mean() for unit in "QY")
    expected = {
        "year-on-year": 100 * whole.pct_change(12)["2020-09":],
        "quarters": 100 * quarters.pct_change(4)["2020Q3":"2022Q2"],
        "calendar-years": 100 * years.pct_change()["2020":"2021"],
        "year-ends": 100
        * whole.pct_change(12)[["2020-12", "2021-12"]].set_axis(years.index[-3:-1]),
    }
    forecasts = outlook.year_on_year, outlook.quarters, outlook.calendar_years, outlook.year_ends
    for (rate, values), method in zip(expected.items(), forecasts, strict=True):
        draws, forecast = outlook.rates(rate), method()
        assert_allclose(draws[7], values)
        assert list(forecast.periods) == list(draws.index) == list(values.index)
        assert_allclose(forecast.quantile(0.05), draws.quantile(0.05, axis=1))
        assert_allclose(forecast.probability(lower=2.5), (draws > 2.5).mean(axis=1), atol=0.005)
        assert "inflation (%)" in forecast.name


def test_a_quarterly_index_that_ends_with_its_year():
    prices = index_of(Known().simulate(80, freq="Q", end="2019Q4"))
    outlook = look(prices)
    assert outlook.paths.shape == (8, 20_000)
    assert list(map(str, outlook.calendar_years().periods)) == ["2020", "2021"]
    assert_array_equal(outlook.rates("quarters"), outlook.rates())
    assert_allclose(
        outlook.rates("year-ends").iloc[0], 100 * (outlook.paths.iloc[3] / prices.iloc[-1] - 1)
    )


@dataclass(frozen=True)
class Watched(Known):
    asked: list = field(default_factory=list)
    targets: tuple = ("point", "average")

    def forecast(self, y, X=None, *, horizons, target, **options):
        if target not in self.targets:
            raise ValueError("Not that target.")
        self.asked.append((horizons, target))
        return super().forecast(y, X, horizons=horizons, target=target)


def test_a_model_is_asked_for_few_horizons_and_the_paths_agree_with_them():
    model = Watched()
    paths = look(PRICES, model=model).paths
    assert model.asked == [((1, 3, 6, 12, 24), "average")]
    forecast = Known().forecast(Y, horizons=[1, 3, 6, 12, 24], target="average")
    means = (
        1200 * np.log(paths / PRICES.iloc[-1]).div(np.arange(1, 25), axis=0).iloc[[0, 2, 5, 11, 23]]
    )
    for level in (0.05, 0.5, 0.95):
        assert_allclose(
            means.le(forecast.quantile(level).to_numpy(), axis=0).mean(axis=1), level, atol=0.012
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [tc.QRBMA(), tc.UCQR(), tc.BDQMA(), tc.GPDPM(mean="linear", errors="normal")], ids=repr
)
def test_each_papers_paths_agree_with_its_forecast(model):
    y = Known().simulate(48, freq="Q", end="2019Q4")
    prices, options = index_of(y), {"random_seed": 1, "progressbar": False}
    means = 100 * np.log(look(prices, model=model, horizon=4).paths.iloc[-1] / prices.iloc[-1])
    forecast = model.forecast(y, horizons=4, target="average", **options)
    for level in (0.05, 0.5, 0.95):
        assert (means <= forecast.quantile(level)[4]).mean() == pytest.approx(level, abs=0.02)


def test_a_model_that_knows_the_point_target_alone(outlook):
    with pytest.warns(UserWarning, match="point forecasts are joined"):
        own = look(PRICES, model=Watched(targets=("point",)))
    own = own.year_on_year().quantile([0.1, 0.5, 0.9])
    assert_allclose(own, outlook.year_on_year().quantile([0.1, 0.5, 0.9]), atol=0.45)


def test_a_models_own_paths_are_used_as_they_are():
    paths = look(PRICES, model=Drawing(), horizon=5, draws=300).paths
    assert_allclose(paths, PRICES.iloc[-1] * np.exp(Known().truth(Y, 5, 300, 1).cumsum(0) / 1200))


def test_seasons_stay_in_the_index_and_out_of_the_yearly_rate():
    process = PROCESSES["seasonal"]
    y = process.simulate(240)
    outlook = look(index_of(y), model=process)
    mean, _ = process.ahead(y, 24)
    level = 1200 * np.log(outlook.paths.median(axis=1) / index_of(y).iloc[-1])
    assert np.abs(level - mean.cumsum()).max() < 1.5  # the season alone moves it by 6


def test_a_missing_base_is_interpolated_and_said_to_be():
    gap = PRICES.drop(pd.Period("2019-10"))
    outlook = look(gap)
    base = np.sqrt(PRICES["2019-09"] * PRICES["2019-11"])
    assert_allclose(outlook.rates().loc["2020-10"], 100 * (outlook.paths.loc["2020-10"] / base - 1))
    assert list(map(str, outlook.interpolated)) == ["2019-10"] and np.isnan(
        outlook.prices["2019-10"]
    )
    assert "missing in 2019-10" in repr(outlook) and "2019-10" in outlook._repr_html_()


def test_longer_gaps_draw_a_warning():
    with pytest.warns(tc.DataWarning, match="2020-02, 2020-03"):
        look(PRICES.drop(PRICES["2020-02":"2020-03"].index), draws=200)
    with pytest.warns(tc.DataWarning, match="up to 2006-12"):
        outlook = look(PRICES.drop(PRICES["2005":"2006"].index), draws=200)
    assert str(outlook.prices.index[0]) == "2007-01"


@pytest.mark.parametrize(("dates", "factor"), [(slice("2015-01", None), 0.8), ("2020-08", 10)])
def test_a_new_base_or_a_misprint_draws_a_warning(dates, factor):
    broken = PRICES.copy()
    broken[dates] *= factor
    with pytest.warns(tc.DataWarning, match=r"-20% in 2015-01|\+894% in 2020-08"):
        assert "new base or a misprint" in look(broken, kind="index", draws=200).notes[0]


def test_fast_or_volatile_inflation_is_no_jump():
    for prices in (index_of(Known(mean=200).simulate(240)), tc.datasets.us_cpi()["energy"]):
        assert warn_of_jump(prices) is None


def test_junk_after_the_origin_changes_no_outlook():
    later = pd.period_range(end="2021-12", periods=300, freq="M")
    X = pd.DataFrame({"push": np.sin(np.arange(300))}, later)
    anchor = pd.Series(np.linspace(2, 3, 300), later)
    clean = look(PRICES, X[:"2020-08"], anchor=anchor[:"2020-08"], draws=500)
    X.loc["2020-09":], anchor["2020-09":] = 1e6, -50
    junk = look(PRICES.reindex(later), X, anchor=anchor, draws=500)
    assert_array_equal(junk.paths, clean.paths)
    assert junk.anchor == anchor["2020-08"] and "no value after 2020-08" in junk.notes[-1]


def test_a_late_predictor_can_be_carried():
    X = pd.DataFrame({"push": np.sin(np.arange(240))}, Y.index)[:-2]
    carried = look(PRICES, X, ragged="carry", draws=200)
    assert_array_equal(carried.paths, look(PRICES, X.reindex(Y.index).ffill(), draws=200).paths)
    assert "push are carried" in carried.notes[0]


def test_the_base_of_the_index_and_the_form_of_the_data_do_not_matter():
    expected = look(PRICES, draws=500).rates()
    ratios = 100 * (PRICES / PRICES.shift()).iloc[1:]
    forms = [
        (PRICES * 7, None),
        (Y, "rate"),
        (ratios - 100, "period-on-period"),
        (ratios, "previous-period=100"),
    ]
    for data, kind in [*forms, (PRICES.to_timestamp().to_frame(), None)]:
        assert_allclose(look(data, kind=kind, draws=500).rates(), expected, atol=1e-7)


class Broken:
    def paths(self, y, X=None, *, horizon, draws, random_seed):
        return np.zeros((horizon, draws))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (Y, {}, "looks like a rate"),
        (100 * PRICES.pct_change(12) + 5, {}, "looks like a rate"),
        (np.exp(Y / 10) * 40, {}, "looks like a rate"),
        (Y, {"kind": "index"}, "zero or negative"),
        (Y, {"kind": "year-on-year"}, "no price index can be rebuilt"),
        (PRICES[-30:], {}, "too short"),
        (PRICES[::3].reindex(PRICES.index), {}, "too many"),
        (PRICES.to_numpy(), {}, "no dates"),
        (PRICES.groupby(PRICES.index.asfreq("Y")).mean(), {}, "monthly or quarterly"),
        (PRICES * np.nan, {}, "no values"),
        (PRICES, {"horizon": 0}, "horizon"),
        (PRICES, {"horizon": 400}, "counts periods"),
        (PRICES, {"horizon": 2027}, "horizon may be at most"),
        (PRICES, {"model": Known}, "is a class"),
        (PRICES, {"model": "ucsv"}, "not a model"),
        (PRICES, {"model": Broken()}, "draws by periods"),
        (PRICES, {"anchor": "2%"}, "anchor"),
        (PRICES, {"anchor": PRICES}, "not an index"),
        (PRICES, {"anchor": pd.Series(2.0, PRICES.index[-1:] + 1)}, "anchor has no value"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(tc.InputError, match=message):
        look(data, **options)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (lambda rates: rates.loc["2030-01"] > 3, "2020-09 to 2022-08"),
        (lambda rates: (rates.loc["2022"] > 3).any(), "2020-09 to 2022-08"),
        (lambda rates: (rates.loc["2022-01":"2022-12"] > 3).any(), "2022-12"),
        (lambda rates: (rates["2030-01":] > 3).any(), "2030-01"),
        (lambda rates: rates > 3, "for each of the 20000 draws"),
        (lambda rates: rates.mean(), "True or False"),
        (3, "function"),
    ],
)
def test_bad_events_are_refused(outlook, event, message):
    with pytest.raises(tc.InputError, match=message):
        outlook.probability(event)


def test_an_event_cannot_change_the_outlook(outlook):
    def event(rates):
        rates.loc["2021-01"] = 99
        rates.iloc[0] = 99
        return (rates.loc["2021-01"] > 50) & (rates.loc[rates.index.year == 2020].max() > 50)

    before = outlook.rates()
    assert outlook.probability(event) == 1
    assert_array_equal(outlook.rates(), before)


def test_a_year_that_the_horizon_does_not_complete_is_refused():
    with pytest.raises(tc.InputError, match="before the year does"):
        look(PRICES, horizon=3, draws=200).calendar_years()


def test_an_outlook_pickles_and_repeats_from_its_seed():
    outlook = look(PRICES, draws=200, random_seed=None)
    assert_array_equal(pickle.loads(pickle.dumps(outlook)).paths, outlook.paths)
    assert_array_equal(
        look(PRICES, draws=200, random_seed=outlook.random_seed).paths, outlook.paths
    )


def test_every_chart_names_its_rate_and_unit(outlook):
    other = outlook.tilted(median={"2021-12": 2.4})
    charts = [
        outlook.plot(rate=rate, against=other, target=(1, 3))
        for rate in ("year-on-year", "year-ends")
    ]
    for ax in [*charts, outlook.calendar_years().plot()]:
        assert "inflation (%)" in ax.get_ylabel()
    assert {"Baseline", "Scenario"} <= {text.get_text() for text in charts[0].get_legend().texts}
    plt.close("all")


@pytest.mark.slow
def test_the_default_copes_with_the_us_index():
    outlook = tc.outlook(
        tc.datasets.us_cpi()["all_items"][:"2026-08"], random_seed=1, progressbar=False
    )
    low, high = outlook.year_on_year().quantile([0.05, 0.95]).to_numpy().T
    assert 0.3 < (high - low)[0] < 1.5 < (high - low)[11] < 10
    assert "2025-10" in outlook.notes[0]
