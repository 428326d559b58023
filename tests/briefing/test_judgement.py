import datetime

import numpy as np
import pandas as pd
import pytest
from known_process import Drawing, Known, index_of, look
from numpy.testing import assert_allclose, assert_array_equal

import tailcast as tc

Y = Known().simulate(240)
Y.iloc[-12:] = 2.0  # so that every rate is centred near 2%
PRICES = index_of(Y)


@pytest.fixture(scope="module")
def outlook():
    return look(PRICES, model=Drawing())


def log_rates(outlook):
    return 100 * np.log1p(outlook.rates() / 100)


@pytest.mark.parametrize(
    "stated",
    [
        {"2021-06": 3.5},
        {"2021-02": 1.0, "2021-12": 3.0},
        dict.fromkeys(pd.period_range("2021-06", "2021-10", freq="M"), 2.5),
    ],
)
def test_given_is_the_conditional_normal(outlook, stated):
    mean, loadings = Known().ahead(Y, 24)
    window = np.array([np.convolve(row, np.ones(12))[:36] for row in np.eye(36)]).T[12:] / 12
    centre, factor = window @ np.r_[Y.iloc[-12:], mean], window[:, 12:] @ loadings
    covariance = factor @ factor.T
    rows = outlook.paths.index.get_indexer([pd.Period(date) for date in stated])
    gain = np.linalg.solve(covariance[np.ix_(rows, rows)], covariance[rows]).T
    centre += gain @ (100 * np.log1p(np.array([*stated.values()]) / 100) - centre[rows])
    sd = np.sqrt(np.diag(covariance - gain @ covariance[rows]).clip(0))

    given = outlook.given(stated)
    error = 4 / np.sqrt(given.effective_draws)
    assert (np.abs(log_rates(given).mean(axis=1) - centre) <= 2 * error * sd + 1e-6).all()
    assert_allclose(log_rates(given).std(axis=1), sd, rtol=error, atol=1e-6)
    assert_allclose(given.year_on_year().quantile(0.05).iloc[rows], [*stated.values()], atol=1e-6)


def test_given_keeps_what_is_not_normal():
    class Regimes:
        """Calm at 2% or turbulent at 10%, for good."""

        def paths(self, y, X=None, *, horizon, draws, random_seed):
            rng = np.random.default_rng(random_seed)
            high = rng.random((draws, 1)) < 0.3
            return np.where(high, 10, 2) + np.where(high, 4, 1) * rng.normal(size=(draws, horizon))

    outlook = look(PRICES, model=Regimes())
    for rate, mean, sd in ((2.2, 2, 1), (9.5, 10, 4)):
        later = log_rates(outlook.given({"2021-08": rate})).loc["2022-08"]
        assert later.mean() == pytest.approx(mean, abs=0.15)
        assert later.std() == pytest.approx(sd / 12**0.5, rel=0.15)


def test_a_date_names_the_rate_of_its_own_frequency(outlook):
    given = outlook.given({2021: 2.2, "2022Q1": 2.6, datetime.date(2020, 12, 31): 1.9})
    assert_allclose(given.rates("calendar-years").loc["2021"], 2.2)
    assert_allclose(given.rates("quarters").loc["2022Q1"], 2.6)
    assert_allclose(given.rates().loc["2020-12"], 1.9)
    assert given.probability(lambda rates: rates.loc["2020-12"] > 1.9) == 0
    assert given.judgement[0] == "Given that calendar-year inflation in 2021 is 2.2%."


def test_tilts_meet_medians_means_and_chances_at_once(outlook):
    bins = {(None, 1): 0.1, (1, 3): 0.6, (3, None): 0.3}
    tilted = outlook.tilted(
        median={"2021-12": 2.4}, mean={"2021-03": 2.2}, probability={"2022-08": bins}
    )
    rates = tilted.rates()
    assert rates.shape == outlook.rates().shape and tilted.effective_draws < 20_000
    assert rates.loc["2021-12"].median() == pytest.approx(2.4, abs=0.005)
    assert rates.loc["2021-03"].mean() == pytest.approx(2.2, abs=0.01)
    assert (rates.loc["2022-08"] > 3).mean() == pytest.approx(0.3, abs=0.005)


def test_tilting_a_normal_mean_moves_it_along_the_regression_and_keeps_its_spread(outlook):
    before = outlook.rates().loc[["2021-08", "2022-02"]]
    after = outlook.tilted(mean={"2021-08": before.iloc[0].mean() + 0.8}).rates().loc[before.index]
    slopes = np.cov(before)[0] / before.iloc[0].var()
    assert_allclose(after.mean(axis=1) - before.mean(axis=1), 0.8 * slopes, atol=0.04)
    assert_allclose(after.std(axis=1), before.std(axis=1), rtol=0.04)


def test_earlier_judgement_holds_unless_it_is_restated(outlook):
    steps = (
        outlook.tilted(median={"2021-12": 3}).given({"2021-03": 2}).tilted(median={"2022-06": 2})
    )
    medians = steps.tilted(median={"2021-12": 2.4}).rates().median(axis=1)
    assert_allclose(medians[["2021-03", "2021-12", "2022-06"]], [2, 2.4, 2], atol=0.01)
    assert outlook.judgement == () and len(steps.judgement) == 3


def test_a_given_rate_and_a_view_of_that_rate_replace_each_other(outlook):
    given, view = {"2021-06": 2}, {"2021-06": 2.5}
    assert_array_equal(outlook.tilted(mean=view).given(given).paths, outlook.given(given).paths)
    assert_array_equal(
        outlook.given(given).tilted(mean=view).paths, outlook.tilted(mean=view).paths
    )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda o: o.given({"2021-06": 25}), "Too few paths"),
        (lambda o: o.given({"2021-06": 0.5, "2021-07": 3.5}), "Too few paths"),
        (
            lambda o: o.given({"2021-01": 2, "2021-02": 2, "2021-03": 2, "2021Q1": 2.2}),
            "Too few paths",
        ),
        (lambda o: o.tilted(median={"2021-06": 25}), "Too few paths"),
        (
            lambda o: o.tilted(median={"2021-06": o.rates().loc["2021-06"].quantile(0.999)}),
            "about 80",
        ),
        (lambda o: o.tilted(mean={"2021-06": 25}), "Too few paths"),
        (lambda o: o.tilted(probability={"2021-06": {(2, None): 0.7, (None, 2): 0.7}}), "Too few"),
        (lambda o: o.given({"2030-06": 2}), "outside the horizon"),
        (lambda o: o.given({"2022": 2}), "outside the horizon"),
        (lambda o: o.tilted(median={"2020-08": 2}), "known already"),
        (lambda o: o.given({"soon": 2}), "not a date"),
        (lambda o: o.given({12: 2}), "not a date"),
        (lambda o: o.given({None: 2}), "not a date"),
        (lambda o: o.given({"2021-06": np.nan}), "number in percent"),
        (lambda o: o.given(3.5), "by date"),
        (lambda o: o.tilted(), "a median, a mean or a probability"),
        (lambda o: o.tilted(probability={"2021-06": 0.2}), "lower, upper"),
        (lambda o: o.tilted(probability={"2021-06": {(3, None): 20}}), "between 0 and 1"),
        (lambda o: o.what_if({"oil": 1}), "no predictors"),
    ],
)
def test_what_the_paths_cannot_answer_is_refused(outlook, ask, message):
    with pytest.raises(tc.InputError, match=message):
        ask(outlook)


@pytest.mark.parametrize("model", [Known(season=6.0), Drawing(Known(season=6.0))])
def test_an_anchor_draws_the_centre_and_leaves_the_spread_and_the_seasons(model):
    prices = index_of(Known(season=6.0).simulate(240))
    free, held = (look(prices, model=model, horizon=48, anchor=anchor) for anchor in (None, 5))
    gap = (held.rates() - free.rates()).median(axis=1)
    assert 0 < gap.iloc[0] < 0.1 and 1 < gap.iloc[11] < 2
    assert_allclose(held.rates().median(axis=1).iloc[-6:], 5, atol=0.1)
    assert_allclose(log_rates(held).std(axis=1), log_rates(free).std(axis=1))
    assert np.ptp(1200 * np.log(held.paths).diff().median(axis=1).iloc[-12:]) > 9
    assert "heads for 5%" in held.judgement[0]


def test_the_median_rate_reaches_the_anchor_though_paths_are_skewed():
    class Skewed:
        def paths(self, y, X=None, *, horizon, draws, random_seed):
            years = np.random.default_rng(random_seed).exponential(3, (draws, horizon // 12))
            return years.repeat(12, axis=1)

    held = look(PRICES, model=Skewed(), horizon=72, anchor=2)
    assert_allclose(held.rates().median(axis=1).iloc[-12:], 2, atol=0.01)


def test_an_anchor_that_looks_like_a_fraction_draws_a_warning():
    with pytest.warns(tc.DataWarning, match="For 2%, pass 2"):
        look(PRICES, anchor=0.02, draws=200)


def test_an_anchor_of_another_frequency_gives_its_last_finished_period():
    survey = pd.Series([2.0, 2.5, 9.0], pd.period_range("2020Q1", periods=3, freq="Q"))
    assert look(PRICES, anchor=survey, draws=200).anchor == 2.5


def test_what_if_asks_the_model_again_with_the_same_random_numbers():
    X = pd.DataFrame({"push": 0.0, "idle": 1.0}, Y.index)
    X.iloc[0] = 3.0
    outlook = look(PRICES, X, draws=500)
    pushed = outlook.what_if({"push": 1.5})
    assert_allclose((log_rates(pushed) - log_rates(outlook)).iloc[11:], 1.5)
    assert "association, not cause" in pushed.judgement[0]
    assert_array_equal(outlook.X, X)
    with pytest.warns(tc.DataWarning, match="between 0 and 3, so at 30 the model extrapolates"):
        outlook.what_if({"push": 30})
    for latest, message in (({"idle": 3}, "makes no use"), ({"oil": 3}, "no predictor 'oil'")):
        with pytest.raises(tc.InputError, match=message):
            outlook.what_if(latest)


class HeavyTailed:
    def paths(self, y, X=None, *, horizon, draws, random_seed):
        rng = np.random.default_rng(random_seed)
        return 2 + rng.standard_t(4, (draws, 1)) + rng.normal(size=(draws, horizon))


def test_a_mean_moves_the_fan_and_not_its_tail_alone():
    before = look(PRICES, model=HeavyTailed())
    after = before.given({"2020-10": 2}).tilted(mean={"2021-12": 4})
    assert after.rates().loc["2021-12"].mean() == pytest.approx(4, abs=0.01)
    assert after.rates().loc["2021-12"].median() == pytest.approx(4, abs=0.1)
    assert_allclose(after.rates().loc["2020-10"], 2)
    with pytest.raises(tc.InputError, match="Too few paths"):
        before.tilted(mean={"2021-12": 4}, median={"2021-12": 2})


def test_a_median_that_the_chances_leave_no_room_for_is_refused(outlook):
    with pytest.raises(tc.InputError, match="leaves none near 2"):
        outlook.tilted(median={"2021-12": 2}, probability={"2021-12": {(3, None): 0.5}})


def test_a_survey_on_timestamps_is_read_by_its_spacing():
    outlook = look(PRICES, model=Drawing(), horizon=28, draws=2000)
    for step, named in (("YS", "calendar-year inflation in 2022"), ("QS", "in 2021Q2")):
        survey = pd.Series(2.2, pd.date_range("2021", periods=2, freq=step))
        assert named in outlook.tilted(median=survey).judgement[1]
    for dates in (["2021-01-01"], ["2020-12-31", "2021-12-31"]):
        with pytest.raises(tc.InputError, match="could stand for the year"):
            outlook.tilted(median=pd.Series(2.2, pd.to_datetime(dates)))


def test_what_agrees_to_rounding_is_accepted(outlook):
    quarters = {"2021Q1": 2.1, "2021Q2": 2.4, "2021Q3": 2.6, "2021Q4": 2.4}
    given = outlook.given({2021: 2.4} | quarters)
    assert_allclose(given.rates("calendar-years").loc["2021"], 2.4, atol=0.05)
    assert_allclose(given.rates("quarters").loc["2021Q3"], 2.6)
    bins = {(None, 1): 0.2, (1, 3): 0.5, (3, None): 0.29}
    rates = outlook.tilted(probability={"2021-12": bins}).rates().loc["2021-12"]
    assert (rates > 3).mean() == pytest.approx(0.29 / 0.99, abs=0.001)
