"""Month after month: shifts, other rates, saving, what changed, many economies and Excel."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from economy import FUEL, PARTS, TOTAL, Recent, make
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import tailcast as tc
from tailcast.briefing.change import CAUSES

LAYERS = {"parts": PARTS, "early": FUEL, "as_of": "2020-09-15"}
QUIETLY = {"model": Recent(), "draws": 300, "random_seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def full():
    outlook = make(**LAYERS, shifts={"2018-03": None, "2021-04": (0.8, "=VAT")})
    return outlook.tilted(median={"2021-06": 3.0}, part="core")


def test_a_coming_shift_raises_the_level_and_nothing_before():
    before = make(parts=PARTS)
    after, energy = (
        before.shifted({"2021-04": 0.8}, label="VAT", part=p) for p in (None, "energy")
    )
    assert_array_equal(after.paths[:"2021-03"], before.paths[:"2021-03"])
    assert_allclose(after.paths["2021-04":], 1.008 * before.paths["2021-04":])
    assert_array_equal(energy.part("core").paths, before.part("core").paths)
    assert (energy.paths / before.paths).loc["2021-04"].mean() == pytest.approx(1.0008, abs=5e-5)
    assert after.judgement == ("VAT: +0.8% on the price level from 2021-04.",)
    assert "VAT" in [text.get_text() for text in after.plot().texts]


@pytest.mark.parametrize("date", ["2019-04", "2021-04"])
def test_a_size_of_zero_cancels_a_shift(date):
    plain = make()
    both = plain.shifted({date: 0.8}, label="VAT").shifted({date: 0.3}, label="Duty")
    assert [said[:4] for said in both.shifted({date: 0}, label="VAT").judgement] == ["Duty"]
    neither = both.shifted({date: 0})
    assert not neither.judgement
    assert_array_equal(neither.paths, plain.paths)


@pytest.mark.parametrize(("size", "error"), [(5.0, 1e-9), (None, 2e-3)])
def test_a_past_shift_reaches_no_model(size, error, recwarn):
    taxed = TOTAL * np.where(TOTAL.index >= "2020-03", 1.05, 1)
    outlook = make(prices=taxed, shifts={"2020-03": size})
    assert_allclose(outlook.paths.median(axis=1), 1.05 * make().paths.median(axis=1), rtol=error)
    assert outlook.rates().iloc[0].median() > make().rates().iloc[0].median() + 4.5
    assert not recwarn and not outlook.notes


def test_a_past_shift_of_a_part_is_kept_from_the_total_too():
    parts = PARTS.assign(energy=PARTS["energy"] * np.where(PARTS.index >= "2020-03", 1.03, 1))
    total = TOTAL + 20 * (parts - PARTS)["energy"] / 80
    found = make(prices=total, parts=parts).shifted({"2020-03": 3}, part="energy").rates().iloc[-1]
    assert found.median() == pytest.approx(make(parts=PARTS).rates().iloc[-1].median(), abs=0.02)


def test_germanys_vat_cut_leaves_no_false_season(shared):
    prices = tc.read(shared("data/contest/cpi_monthly.csv"))["DE"][:"2021-12"]
    shifts = {"2020-07": -1.6, "2021-01": 1.6}
    untaxed = prices * np.where((prices.index >= "2020-07") & (prices.index < "2021"), 1 / 0.984, 1)
    ours, truth, false = (
        make("2021-12", each, model=None, **more).month_on_month().quantile(0.5)[[1, 7, 13, 19]]
        for each, more in ((prices, {"shifts": shifts}), (untaxed, {}), (prices, {}))
    )
    assert np.abs(ours - truth).max() < 0.02 and np.abs(false - truth).max() > 0.1


def test_other_rates_are_forecasts_and_judgement():
    outlook = make()
    whole = pd.concat([outlook.prices, outlook.paths[3]])
    quarters = whole.groupby(whole.index.asfreq("Q")).mean()
    assert_allclose(outlook.rates("month-on-month")[3], 100 * whole.pct_change()["2020-09":])
    assert_allclose(
        outlook.rates("quarter-on-quarter")[3], 100 * quarters.pct_change()["2020Q3":"2022Q2"]
    )
    assert_allclose(outlook.index().quantile(0.5), outlook.paths.median(axis=1))
    assert outlook.quarter_on_quarter().periods[0] == pd.Period("2020Q3")
    judged = outlook.given({"2020-09": 0.3}, rate="month-on-month").given(
        {"2021-06": 204}, rate="index"
    )
    assert_allclose(judged.paths.loc["2020-09"], 1.003 * TOTAL["2020-08"])
    assert_allclose(judged.paths.loc["2021-06"], 204)
    assert judged.judgement[1] == "Given that the price index in 2021-06 is 204."


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda o: o.shifted({"2021-04": None}), "needs a size"),
        (lambda o: o.shifted({"2021": 1}), "spans several"),
        (lambda o: o.shifted({"2030-01": 1}), "outside"),
        (lambda o: o.shifted({"2021-04": 1}, part="core"), "no parts"),
        (lambda o: o.given({"2021": 0.3}, rate="month-on-month"), "not a period of"),
        (lambda o: o.given({"2021-01": 0.3}, rate="monthly"), "rate"),
        (lambda o: o.contributions(), "no parts"),
        (lambda o: o.since("last.nc"), "must be an Outlook"),
        (lambda o: o.since(make("2020-09")), "later one"),
        (lambda o: o.since(make(prices=PARTS["food"].rename("cpi"))), "another series"),
        (lambda o: o.since(make("2020Q2", tc.to_quarterly(TOTAL))), "another series"),
        (lambda o: o.to_excel("outlook.csv"), "xlsx"),
    ],
)
def test_bad_input_is_refused(ask, message):
    with pytest.raises(tc.InputError, match=message):
        ask(make(draws=200))


def test_a_loaded_outlook_is_whole(full, tmp_path):
    full.save(path := tmp_path / "outlook.nc")
    loaded = tc.load(path)
    assert repr(loaded) == repr(full) and loaded.effective_draws == full.effective_draws
    assert_frame_equal(loaded.contributions(), full.contributions())
    assert_frame_equal(
        loaded.tilted(mean={"2020-12": 2}).paths, full.tilted(mean={"2020-12": 2}).paths
    )
    pages = [each.report(tmp_path / "page.html").read_bytes() for each in (loaded, full)]
    assert pages[0] == pages[1]
    scenario = {"fuel": {"2020-11": FUEL["2020-08-31"]}}
    assert_frame_equal(
        tc.load(path, model=Recent()).what_if(scenario).paths, full.what_if(scenario).paths
    )
    with pytest.raises(tc.InputError, match="holds no code"):
        loaded.what_if(scenario)
    with pytest.raises(tc.InputError, match="other options"):
        tc.load(path, model=Recent(bias=1))
    path.write_bytes(path.read_bytes().replace(b"=VAT", b"=TAX"))
    with pytest.raises(tc.InputError, match="checksum"):
        tc.load(path)


def test_a_built_in_model_and_its_predictors_come_back(tmp_path):
    X = pd.DataFrame({"oil": np.sin(np.arange(152))}, TOTAL[:"2020-08"].index)
    outlook = make(
        X=X, model=tc.AnchoredQR(learned=False), horizon=2, anchor=TOTAL * 0 + 2, draws=200
    )
    outlook.save(tmp_path / "outlook.nc")
    loaded = tc.load(tmp_path / "outlook.nc")
    assert loaded.model == outlook.model and loaded.judgement == outlook.judgement
    assert_frame_equal(loaded.what_if({"oil": 0.5}).paths, outlook.what_if({"oil": 0.5}).paths)


def test_a_file_of_format_1_opens():
    loaded = tc.load(Path(__file__).parent / "formats" / "outlook_1.nc")
    assert_allclose(loaded.part("core").rates().loc["2020-10"], 3.2)
    assert loaded.judgement[0].startswith("VAT") and "fuel is known" in loaded.notes[-1]


def test_unchanged_data_give_a_revision_of_exactly_zero(full):
    again = make(**LAYERS, shifts={"2018-03": None, "2021-04": (0.8, "=VAT")})
    change = again.tilted(median={"2021-06": 3.0}, part="core").since(full)
    assert change.surprise.empty and not change.notes
    assert (change.revision[list(CAUSES)] == 0).all(axis=None)


CHANGES = {
    "revised": lambda: make(
        prices=TOTAL * np.where(TOTAL.index >= "2020-07", 1.002, 1), early=FUEL[:"2020-09-15"]
    ),
    "early": lambda: make(early=FUEL[:"2020-09-30"]),
    "shifts": lambda: make(early=FUEL[:"2020-09-15"], shifts={"2019-04": 0.3, "2021-04": 0.8}),
    "judgement": lambda: make(early=FUEL[:"2020-09-15"], anchor=3).given({"2021-06": 2.5}),
    "settings": lambda: make(early=FUEL[:"2020-09-15"], model=Recent(bias=1)),
    "simulation": lambda: make(early=FUEL[:"2020-09-15"], random_seed=2),
}


@pytest.mark.parametrize("cause", CHANGES)
def test_each_cause_alone_is_attributed_to_itself(cause):
    revision = CHANGES[cause]().since(make(early=FUEL[:"2020-09-15"])).revision
    assert [name for name in CAUSES if revision[name].any()] == [cause]
    assert_allclose(revision[cause], revision["after"] - revision["before"])


def test_a_new_month_is_a_surprise_whose_arithmetic_lasts_a_year():
    before = make("2020-07")
    change = make(prices=7 * TOTAL).since(before)
    surprise, revision = change.surprise.loc["2020-08"], change.revision
    rates = before.rates().loc["2020-08"]
    assert surprise.tolist() == pytest.approx(
        [
            rates.median(),
            100 * TOTAL.pct_change(12)["2020-08"],
            100 * (rates < surprise["outcome"]).mean(),
        ]
    )
    assert_allclose(
        revision["arithmetic"][:"2021-07"], surprise["outcome"] - surprise["expected"], atol=0.02
    )
    assert revision["arithmetic"]["2021-08":].abs().max() < 1e-9
    assert revision["revised"].abs().max() < 1e-9 and "rebased, by a factor of 7" in change.notes[0]


def test_the_causes_add_up_when_everything_changes_and_the_report_says_so(full, tmp_path):
    before = make("2020-06", early=FUEL[:"2020-07-15"], random_seed=3, horizon=14).given(
        {"2020-07": 2.0}
    )
    revision = full.since(before).revision
    assert_allclose(revision[list(CAUSES)].sum(axis=1), revision["after"] - revision["before"])
    assert_array_equal(revision["before"], before.rates().median(axis=1)["2020-09":])
    page = full.report(tmp_path / "page.html", previous=before, target=2).read_text(
        encoding="utf-8"
    )
    for words in (
        "What changed",
        "What is driving it",
        "a target of 2%",
        "Next: September 2020",
        "=VAT",
    ):
        assert words in page
    assert {"revision", "surprise", "contributions"} < set(
        pd.read_csv(tmp_path / "page.csv")["table"]
    )


def test_many_economies_survive_a_bad_column_and_each_has_its_page(tmp_path):
    frame = PARTS[:"2020-08"].set_axis(["../a", "<b>", "bad"], axis=1).assign(bad=np.nan)
    with pytest.warns(UserWarning, match="bad: "):
        many = tc.outlooks(frame, n_jobs=1, **QUIETLY)
    assert list(many) == list(many.table().index) == ["../a", "<b>"] and list(many.failures) == [
        "bad"
    ]
    assert_array_equal(many["<b>"].paths, tc.outlook(frame["<b>"], **QUIETLY).paths)
    page = many.report(tmp_path / "all.html", target={"<b>": 2}).read_text(encoding="utf-8")
    links = set(re.findall(r'<a href="([^"]+)"', page))
    assert {tmp_path / link for link in links} == set((tmp_path / "all").glob("*.html"))
    assert len(links) == 2 and "&lt;b&gt;" in page and "has no outlook" in page


@pytest.mark.slow
def test_cores_and_a_cluster_give_the_same_outlooks():
    from distributed import Client

    here = tc.outlooks(PARTS, n_jobs=1, **QUIETLY)
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        others = (
            tc.outlooks(PARTS, executor=client, **QUIETLY),
            tc.outlooks(PARTS, n_jobs=2, **QUIETLY),
        )
    for other in others:
        assert all(other[name].paths.equals(here[name].paths) for name in PARTS)


def test_the_workbook_has_dates_numbers_a_chart_and_no_formula(full, tmp_path):
    book = openpyxl.load_workbook(full.to_excel(tmp_path / "outlook.xlsx", target=(1, 3)))
    headings, first, *_ = book["Year on year"].iter_rows(min_row=2, values_only=True)
    row = dict(zip(headings, first, strict=True))
    assert row["Month"] == pd.Timestamp("2020-09-01")
    assert row["50%"] == pytest.approx(full.rates().iloc[0].median())
    assert sum(row[name] for name in row if "Chance" in name) == pytest.approx(1)
    assert len(book.chartsheets[0]._charts) == 1 and "Contributions" in book
    cells = [cell for sheet in book.worksheets for line in sheet.iter_rows() for cell in line]
    assert not any(cell.data_type == "f" for cell in cells)
    assert any(str(cell.value).startswith("=VAT") for cell in cells)
    notes = book["Notes"]
    heights = {len(cell.value): notes.row_dimensions[cell.row].height for cell in notes["A"]}
    assert heights[max(heights)] == 30
