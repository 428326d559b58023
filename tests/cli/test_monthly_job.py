"""`tailcast outlook`, month after month."""

import pandas as pd
import pytest
from economy import FUEL, PARTS, TOTAL

import tailcast as tc
from tailcast.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PARTS.assign(cpi=TOTAL).to_csv("cpi.csv", index_label="month")
    FUEL.to_csv("fuel.csv", index_label="day")

    def run(words):
        assert not main(f"outlook cpi.csv -m historical --horizon 6 --out out {words}".split())

    return run


def test_the_second_month_needs_only_the_first_and_never_replaces_it(run, tmp_path):
    run("-c cpi --end 2020-07 --parts core food energy --shift 2020-12=0.8:VAT energy@2019-01=?")
    first = (tmp_path / "out" / "outlook-2020-07.nc").read_bytes()
    second = "--end 2020-08 --previous out --early fuel.csv --as-of 2020-09-15 --point-target 2"
    for _ in range(2):
        run(f"{second} --excel --given core@2020-09=0.2 --rate month-on-month")
        table = pd.read_csv("out/outlook.csv")
        assert set(table.loc[table["table"] == "surprise", "period"]) == {"2020-08"}
    run("--end 2020-07 --previous out/outlook-2020-07.nc --seed 2")
    assert (tmp_path / "out" / "outlook-2020-07.nc").read_bytes() == first
    latest = tc.load("out/outlook-2020-08.nc")
    assert [said[:5] for said in latest.judgement] == ["VAT: ", "Shift", "Given"]
    assert list(latest.weights.index) == list(PARTS) and (tmp_path / "out/outlook.xlsx").exists()


def test_shifts_of_one_date_add_up_and_carry_over_until_the_date_is_restated(run):
    def shifts(month):
        return [said[:10] for said in tc.load(f"out/outlook-{month}.nc").judgement]

    run("-c cpi --end 2020-06 --shift 2020-11=0.8:VAT 2020-11=0.3:Tax 2020-12=0.1:Fee")
    run("--end 2020-07 --previous out")
    assert shifts("2020-06") == shifts("2020-07") == ["VAT: +0.8%", "Tax: +0.3%", "Fee: +0.1%"]
    run("--end 2020-08 --previous out --shift 2020-11=0.5:VAT 2020-12=0")
    assert shifts("2020-08") == ["VAT: +0.5%"]


def test_an_earlier_month_is_compared_with_the_one_before_it(run):
    for words in ("06 -c cpi", "07 --previous out", "08 --previous out", "07 --previous out"):
        run(f"--end 2020-{words}")
    table = pd.read_csv("out/outlook.csv")
    assert set(table.loc[table["table"] == "surprise", "period"]) == {"2020-07"}


def test_a_note_that_asks_for_a_shift_names_the_option(run, capsys):
    TOTAL.where(TOTAL.index < "2019-04", 1.1 * TOTAL).to_csv("cpi.csv", index_label="month")
    run("")
    assert "--shift '2019-04=?'" in capsys.readouterr().err


def test_all_columns_take_one_command(run, tmp_path):
    run("--all-columns --jobs 1")
    assert pd.read_csv("out/economies.csv")["series"].tolist() == [*PARTS, "cpi"]
    assert len(list((tmp_path / "out" / "economies").glob("*.html"))) == 4
