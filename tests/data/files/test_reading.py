"""Options, errors, binary formats and limits of `tailcast.read`."""

import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailcast as tc
from tailcast.data.files import limits

pytestmark = pytest.mark.filterwarnings("error")
STACKED = "date,x\n2022,1\n2023,2\n2023 Q3,3\n2023 Q4,4\n2023 NOV,5\n2023 DEC,6\n"


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "file.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tc.read(path, **options)

    return read_content


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("frequency", "values"), [(None, [5, 6]), ("Q", [3, 4]), ("annual", [1, 2])]
)
def test_frequency_chooses_among_stacked_rows(read, frequency, values):
    assert read(STACKED, frequency=frequency)["x"].tolist() == values


def test_day_or_month_first_is_asked_only_where_both_make_a_series(read):
    both = "date,x\n01/01/2024,1\n01/02/2024,2\n01/03/2024,3\n"
    with pytest.raises(tc.InputError, match="dayfirst=True"):
        read(both)
    assert str(read(both, dayfirst=True).index[-1]) == "2024-03"
    assert str(read(both, dayfirst=False).index[-1]) == "2024-01-03"
    assert str(read(both + "01/12/2023,0\n").index[0]) == "2023-12"


def test_decimal_settles_a_doubtful_comma(read):
    content = "date;x\n2023;1,234\n2024;2,345\n"
    with pytest.raises(tc.InputError, match="decimal="):
        read(content)
    assert read(content, decimal=",")["x"].tolist() == [1.234, 2.345]
    assert read(content, decimal=".")["x"].tolist() == [1234, 2345]


def test_a_dash_among_small_numbers_warns_until_it_is_settled(read):
    content = "date,x\n2022,0.5\n2023,-\n2024,0.2\n"
    with pytest.warns(tc.DataWarning, match="dash="):
        assert np.isnan(read(content).at["2023", "x"])
    assert read(content, dash="zero")["x"].tolist() == [0.5, 0, 0.2]


def test_further_missing_marks(read):
    frame = read("date,x\n2021,1\n2022,-999\n2023,n.v.\n2024,4\n", missing=[-999.0, "N.V."])
    assert frame["x"].isna().tolist() == [False, True, True, False]


def test_a_totals_row_is_left_out_with_a_warning(read):
    with pytest.warns(tc.DataWarning, match="Total"):
        assert len(read("date,x\n2023,1\n2024,2\nTotal,3\n")) == 2


def test_a_mistyped_year_draws_a_warning(read):
    with pytest.warns(tc.DataWarning, match="from 2023-08 to 2032-07"):
        read("date,x\n2023-06,1\n2032-07,2\n2023-08,3\n")


def test_a_guessed_code_page_warns_until_it_is_stated(read):
    content = "дата;Индекс потребительских цен\n2023;1,5\n2024;2,5\n".encode("cp1251")
    with pytest.warns(tc.DataWarning, match="encoding="):
        read(content)
    assert list(read(content, encoding="cp1251")) == ["Индекс потребительских цен"]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        ("<!DOCTYPE html><html>Not found</html>", {}, "web page"),
        ("a,b\n1,2\n3,4\n", {}, "No column or row of dates"),
        ("date,x\n2023,a\n2024,b\n", {}, "no numbers"),
        ("date,x\n2023-01,1\n2023-01,2\n2023-02,3\n", {}, "duplicate dates, first 2023-01"),
        ("date,x\n2023-01,1\n2023-13,2\n2023-03,3\n", {}, "'2023-13' cannot be read as a date"),
        ("date,x\n2023-01-31,1\n2023-02-30,2\n", {}, "'2023-02-30' is not a date"),
        ("date,x\n2022,1\n2023,inf\n2024,3\n", {}, "'inf', in 'x' at 2023"),
        ("date,x\n2022,1\n2023,2k\n2024,3\n", {}, "'2k'"),
        ("date;x\n2022;1,5\n2023;2.5\n", {}, "both decimal points"),
        ("date,x\n2023,1,5\n2024,2,5\n", {}, "more fields than its header"),
        ('date,x\n2023,"1\n2024,2\n', {}, "line 2 is never closed"),
        ("date,x\n2023,1\n2024,2\n", {"frequency": "M"}, "no monthly data"),
        ("year,a,year,b\n2021,1,2020,4\n2022,2,2021,5\n2023,3,2022,6\n", {}, "side by side"),
        ("date,a\n2021,1\n2022,2\n\ndate,b\n2023,5\n", {}, "second table, headed 'b'"),
        (STACKED, {"frequency": "hourly"}, "frequency must be"),
        (STACKED, {"sheet": "a"}, "not a workbook"),
        (STACKED, {"encoding": "klingon"}, "unknown"),
        (STACKED, {"missing": "x"}, "must be a list"),
        (b"PK\x03\x04 and no more", {}, "damaged"),
        (b"PAR1 and no more", {}, "damaged"),
    ],
)
def test_errors_name_the_cause(read, content, options, cause):
    with pytest.raises(tc.InputError, match=cause):
        read(content, **options)


def test_paths_that_are_not_files(tmp_path):
    for path, cause in [(tmp_path / "no.csv", "no such file"), (tmp_path, "Check"), (3, "path")]:
        with pytest.raises(tc.InputError, match=cause):
            tc.read(path)


def test_a_workbook_is_read_past_its_notes(tmp_path):
    rows = [["Prices"], [], ["Date", "CPI"]]
    rows += [[datetime.datetime(2024, month, 1), month + 0.5] for month in (1, 2, 3)]
    path = workbook(tmp_path / "a.xlsx", Notes=[["Updated", "2024-05-01"]], Data=rows)
    assert tc.read(path)["CPI"].to_dict() == {pd.Period(f"2024-0{m}"): m + 0.5 for m in (1, 2, 3)}


def test_several_sheets_of_data_need_a_choice(tmp_path):
    sheets = {name: [["year", name], [2023, 1], [2024, 2]] for name in ("US", "UK")}
    path = workbook(tmp_path / "a.xlsx", **sheets)
    for options in ({}, {"sheet": "FR"}):
        with pytest.raises(tc.InputError, match=r"sheet= one of \['US', 'UK'\]"):
            tc.read(path, **options)
    assert list(tc.read(path, sheet="uk")) == list(tc.read(path, sheet=1)) == ["UK"]


@pytest.mark.parametrize(
    "dated", [lambda f: f, pd.DataFrame.to_timestamp, pd.DataFrame.reset_index]
)
def test_parquet(tmp_path, dated):
    frame = tc.datasets.us_macro()
    dated(frame).to_parquet(tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(tc.read(tmp_path / "a.parquet"), frame, check_exact=True)


def test_gzip_is_unpacked_within_the_limit(read, monkeypatch):
    assert read(gzip.compress(STACKED.encode()))["x"].tolist() == [5, 6]
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(tc.InputError, match="size limit"):
        read(gzip.compress(b"2024,1\n" * 1000))


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(tc.InputError, match="size limit of 100 MB"):
        tc.read(tmp_path / "a.csv")


def test_one_wide_line_cannot_blow_up_the_grid(read):
    with pytest.raises(tc.InputError, match="over the limit"):
        read("date,x" + "," * 20_000 + "\n" + "2024,1\n" * 1000)


def test_a_far_off_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "date", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(tc.InputError, match="1,000,000 rows by 16,384 columns"):
        tc.read(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "parts",
    [
        {"xl/padding.xml": " " * 200_000},
        {
            "xl/sharedStrings.xml": f"<sst><si><t>{'x' * 2000}</t></si></sst>",
            "xl/worksheets/sheet1.xml": "<sheetData>" + '<c t="s"><v>0</v></c>' * 100,
        },
    ],
)
def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch, parts):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"xl/workbook.xml": "", **parts}.items():
            archive.writestr(name, content)
    with pytest.raises(tc.InputError, match="unpacks to more"):
        tc.read(tmp_path / "a.xlsx")
