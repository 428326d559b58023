"""Parts and early prices, on a simulated economy whose weights and pass-through are known."""

import numpy as np
import pandas as pd
import pytest
from economy import FUEL, PARTS, PASS_THROUGH, TOTAL, WEIGHTS, Recent, make
from known_process import Known
from numpy.testing import assert_allclose, assert_array_equal

import tailcast as tc

DAY = "2020-09-15"


@pytest.fixture(scope="module")
def both():
    return make(parts=PARTS, early=FUEL, as_of=DAY)


def summed(outlook):
    parts = (outlook.part(name) for name in outlook.weights.index)
    grown = [each.paths / each.prices.iloc[-1] for each in parts]
    return outlook.prices.iloc[-1] * np.tensordot(outlook.weights, grown, 1)


def test_weights_are_found_and_paths_add_up_draw_for_draw(both):
    assert both.weights.to_dict() == pytest.approx(WEIGHTS, abs=1e-4)
    assert_allclose(summed(both), both.paths)


@pytest.mark.parametrize("model", [Recent(), Known()])
def test_parts_leave_the_totals_paths_as_they_are(model):
    assert_allclose(make(parts=PARTS, model=model).paths, make(model=model).paths)


def test_each_part_keeps_its_own_spread_and_its_link_to_the_others():
    outlook = make(parts=PARTS)
    rates = {name: outlook.part(name).rates().iloc[11] for name in PARTS}
    for name, own in rates.items():
        assert own.std() == pytest.approx(make(prices=PARTS[name]).rates().iloc[11].std(), rel=0.12)
    assert 0.5 < rates["core"].corr(rates["food"]) < 0.85


def test_contributions_add_up_to_the_past_rate_and_the_future_mean(both):
    table = both.contributions()
    assert list(table) == [*WEIGHTS, "other"] and table["other"].abs().max() < 0.01
    assert_allclose(table["2020-09":].sum(axis=1), both.rates().mean(axis=1))
    assert_allclose(table[:"2020-08"].sum(axis=1), 100 * TOTAL.pct_change(12)["2016-09":"2020-08"])


def test_what_the_parts_leave_is_a_part_called_other():
    outlook = make(parts=PARTS[["energy"]], weights={"energy": 0.1})
    assert outlook.weights.to_dict() == pytest.approx({"energy": 0.1, "other": 0.9})
    assert_allclose(summed(outlook), outlook.paths)
    rest = (PARTS[["core", "food"]] / PARTS.loc["2020-08"][:2]) @ [0.75, 0.15]
    assert_allclose(
        outlook.part("other").prices.pct_change()[-12:],
        rest[:"2020-08"].pct_change()[-12:],
        atol=1e-4,
    )


def test_judgement_on_a_part_holds_and_reaches_the_total(both):
    rate = both.part("core").rates().loc["2021-06"].median() + 0.5
    judged = both.given({"2021-06": rate}, part="core").given({"2020-12": 2.0})
    assert_allclose(judged.part("core").rates().loc["2021-06"], rate)
    assert_allclose(judged.rates().loc["2020-12"], 2.0)
    assert_allclose(summed(judged), judged.paths)
    moved = both.tilted(mean={"2021-06": rate}, part="core").rates() - both.rates()
    assert moved.loc["2021-06"].mean() > 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parts": PARTS.assign(all=TOTAL)}, "moves just as the total"),
        ({"parts": PARTS[:"2020-07"]}, "core cannot be used: it has no value for 2020-08"),
        ({"parts": 100 * PARTS.pct_change(12)}, "core cannot be used"),
        ({"parts": tc.to_quarterly(PARTS)}, "both monthly"),
        ({"parts": PARTS, "weights": {"core": 75, "food": 15, "energy": 10}}, "fractions"),
        ({"parts": PARTS, "weights": WEIGHTS | {"food": 0.4}}, "overlap"),
        ({"parts": PARTS, "weights": {"core": 0.75}}, "for each of"),
        ({"parts": PARTS.rename(columns={"core": "total"})}, "its own meaning"),
        ({"weights": WEIGHTS}, "parts= too"),
        ({"as_of": DAY}, "early= too"),
        ({"early": FUEL, "as_of": "soon"}, "must be a day"),
        ({"early": FUEL.diff()}, "levels, not changes"),
        ({"early": FUEL.reset_index(drop=True)}, "lacks dates"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(tc.InputError, match=message):
        make(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parts": PARTS.assign(foreign=PARTS["food"].shift(7))}, "weight of foreign"),
        ({"parts": PARTS, "weights": {"core": 0.4, "food": 0.3, "energy": 0.3}}, "do not add up"),
        ({"early": FUEL[:"2020-05"]}, "fuel is stale"),
        ({"early": FUEL[:"2020-09-02"], "as_of": "2020-10-10"}, "fuel may be stale"),
        ({"early": FUEL.resample("QS").mean()}, "3 years without gaps"),
        ({"early": FUEL.drop(FUEL["2020-06":"2020-08"].index)}, "long recent gap"),
        ({"early": FUEL["2019":]}, "fuel is left out"),
        (
            {"early": FUEL.mask(FUEL.index == "2020-04-20", -1)},
            "fuel is zero or negative on 2020-04-20",
        ),
    ],
)
def test_doubtful_input_is_named(options, message):
    with pytest.warns(tc.DataWarning, match=message):
        assert any(message in note for note in make(**options).notes)


def test_the_pass_through_is_found_in_the_part_that_it_moves(both):
    table = both.pass_through.xs("fuel", level="price")
    assert table.loc["energy", "lag_0"] == pytest.approx(PASS_THROUGH, abs=0.02)
    assert table.loc["total", "sum"] == pytest.approx(PASS_THROUGH * WEIGHTS["energy"], abs=0.01)
    assert f"fuel is known to {DAY}" in both.notes[-1]


def test_a_known_price_sharpens_the_next_month_and_keeps_its_later_risk():
    plain, early = make(), make(early=FUEL, as_of="2020-09-30")
    ratios = early.rates().std(axis=1) / plain.rates().std(axis=1)
    assert ratios.iloc[0] < 0.75 and ratios.iloc[-1] > 0.8
    dear = make(early=FUEL * np.where(FUEL.index >= "2020-09", 1.2, 1), as_of="2020-09-30")
    assert np.log(dear.paths / early.paths).iloc[0].median() == pytest.approx(0.01, abs=0.003)


@pytest.mark.parametrize(
    "form",
    [
        FUEL.to_period("D"),
        FUEL[FUEL.index.day_of_week < 5].tz_localize("Europe/Paris").to_frame(),
        FUEL[FUEL.index.day_of_week == 0].to_period("W-MON"),
        FUEL.resample("MS").mean(),
        FUEL.resample("MS").mean().to_period("M"),
    ],
)
def test_any_frequency_serves_and_junk_after_as_of_changes_nothing(form):
    junk, stamps = form.copy(), form.index
    days = stamps.end_time if isinstance(stamps, pd.PeriodIndex) else stamps.tz_localize(None)
    junk[days >= "2020-10-16"] = -np.inf
    clean = make(early=form, as_of="2020-10-15", draws=200)
    assert_array_equal(make(early=junk, as_of="2020-10-15", draws=200).paths, clean.paths)
    assert clean.pass_through["sum"].item() == pytest.approx(0.05, abs=0.015)


def test_a_months_average_is_not_seen_before_the_month_ends():
    outlook = make(early=FUEL.resample("MS").mean(), as_of="2020-10-15", draws=200)
    assert "known to 2020-09-30" in outlook.notes[-1]


def test_an_irrelevant_price_does_no_harm():
    noise = pd.Series(FUEL.to_numpy()[::-1], FUEL.index, name="tin")
    outlook = make(early=noise, as_of=DAY)
    assert_allclose(outlook.rates().median(axis=1), make().rates().median(axis=1), atol=0.03)
    together = make(early=pd.concat([FUEL, noise], axis=1), as_of=DAY).pass_through["sum"]
    assert together.tolist() == pytest.approx([0.05, 0], abs=0.012)


def test_what_if_holds_an_early_price_from_a_month_on(both):
    base = FUEL["2020-08"].mean()
    low, high = (both.what_if({"fuel": {"2020-11": base * x}}) for x in (0.95, 1.05))
    effect = 100 * np.log(high.paths / low.paths).median(axis=1)
    assert effect[:"2020-10"].abs().max() < 1e-3
    assert_allclose(effect["2021-01":], 0.5, atol=0.1)
    assert "What if fuel is" in high.judgement[0]
    for path, message in ((4.5, "by date"), ({"2020-08": base}, "outside the horizon")):
        with pytest.raises(tc.InputError, match=message):
            both.what_if({"fuel": path})


def test_a_quarterly_index_takes_both():
    total, parts = tc.to_quarterly(TOTAL), tc.to_quarterly(PARTS)
    outlook = make("2020Q2", total, parts=parts, early=FUEL, as_of="2020-08-15")
    assert outlook.weights.to_dict() == pytest.approx(WEIGHTS, abs=0.01)
    assert_allclose(summed(outlook), outlook.paths)


def test_a_backtest_sees_early_prices_only_to_its_day():
    def run(**layers):
        task = {"start": "2019-01", "end": "2020-08", "every": 19, "random_seed": 1, "n_jobs": 1}
        result = tc.backtest(
            Recent(), TOTAL, target="year-on-year", progressbar=False, **task, **layers
        )
        return result.quantiles.to_numpy()[0, :, 0]

    clean, junk = run(parts=PARTS, early=FUEL, as_of=10), PARTS.copy()
    junk["2020-09":] = 1.0
    assert_array_equal(
        run(parts=junk, early=FUEL.mask(FUEL.index > "2020-09-10", -5), as_of=10), clean
    )
    seen = run(parts=PARTS, early=FUEL.mask(FUEL.index == "2020-09-10", 4), as_of=10)
    assert_array_equal(seen[0], clean[0])
    assert (seen[1] != clean[1]).all()
    with pytest.raises(tc.InputError, match="year-on-year"):
        tc.backtest(Known(), TOTAL, start="2019-01", early=FUEL)


@pytest.mark.filterwarnings("ignore:The parts leave something out")
def test_a_part_that_was_left_out_is_found_as_other():
    cpi = tc.datasets.us_cpi()
    found = make("2025-09", cpi["all_items"], parts=cpi[["core", "energy"]], draws=200).weights
    assert_allclose(found, [0.801, 0.062, 0.137], atol=0.07)


def test_the_seasons_of_what_is_left_out_are_not_put_down_to_a_part(recwarn):
    energy = 100 * np.exp(np.random.default_rng(0).normal(0, 0.02, len(TOTAL)).cumsum())
    winter = np.cos(TOTAL.index.month * np.pi / 6).to_numpy()
    energy = pd.Series(energy * (1 + 0.1 * winter), TOTAL.index, name="energy")
    rest = PARTS["core"] * (1 + 0.02 * winter)
    total = 10 * energy / energy["2020-08"] + 90 * rest / rest["2020-08"]
    assert make(prices=total, parts=energy).weights["energy"] == pytest.approx(0.1, abs=0.01)
    assert not recwarn


def test_a_weight_that_is_known_only_roughly_is_warned_of():
    cpi = tc.datasets.us_cpi()
    with pytest.warns(tc.DataWarning, match="a weight may be off by 0."):
        make("2023-09", cpi["all_items"], parts=cpi[["food", "energy"]], draws=200)


def test_estimated_weights_are_the_offices(shared):
    cpi = tc.datasets.us_cpi()
    found = make("2025-09", cpi["all_items"], parts=cpi[list(WEIGHTS)], draws=200).weights
    assert_allclose(found, [0.801, 0.137, 0.062], atol=0.02)
    area, names = (
        tc.read(shared("data/parts/ea_hicp_parts.csv")),
        ["FOOD", "NRG", "IGD_NNRG", "SERV"],
    )
    official = pd.read_csv(shared("data/parts/ea_hicp_weights.csv"), index_col=0).loc[2024, names]
    found = make("2024-12", area["CP00"], parts=area[names], draws=200).weights
    assert_allclose(found, official / 1000, atol=0.02)
