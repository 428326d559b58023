"""How a table was saved does not change what is read, and no bytes crash the reader."""

import contextlib
import csv
import io
import os
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailcast as tc

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("TAILCAST_EXAMPLES", 200)),
)

GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
DAYS = [
    lambda p: f"{p.start_time:%Y-%m-%d}",
    lambda p: f"{p.end_time:%Y-%m-%d}",
    lambda p: f"{p.start_time:%Y-%m-%dT00:00:00}",
    lambda p: f"{p.end_time:%Y%m%d}",
    lambda p: f"{p.end_time:%d.%m.%Y}",
    lambda p: f"{p.start_time:%d/%m/%Y}",
    lambda p: f"{p.start_time.month}/1/{p.year}",
    lambda p: f"{p.end_time:%d %b %Y}",
    lambda p: f"{p.start_time:%B %d, %Y}",
]
SPELLINGS = {
    "Y": [str, lambda p: f"{p}.0", *DAYS],
    "Q": [
        str,
        lambda p: f"{p.year}-Q{p.quarter}",
        lambda p: f"{p.year}:Q{p.quarter}",
        lambda p: f"Q{p.quarter} {p.year}",
        lambda p: f"{p.quarter}Q{p.year}",
        lambda p: f"{p.year}-T{p.quarter}",
        lambda p: f"{p.quarter}. Quartal {p.year}",
        lambda p: f"{p.quarter}e trimestre {p.year}",
        lambda p: f"{p.year} {['I', 'II', 'III', 'IV'][p.quarter - 1]}",
        lambda p: f"{p.end_time:%b-%Y}",
        *DAYS,
    ],
    "M": [
        str,
        lambda p: f"{p.year}M{p.month:02}",
        lambda p: f"{p.year}m{p.month}",
        lambda p: f"{p.year}:{p.month:02}",
        lambda p: f"{p.year}{p.month:02}",
        lambda p: f"{p.month:02}/{p.year}",
        lambda p: f"{p.month:02}.{p.year}",
        lambda p: p.strftime("%Y%b"),
        lambda p: p.strftime("%B %Y"),
        lambda p: p.strftime("%b-%y"),
        lambda p: f"{GERMAN.split()[p.month - 1]} {p.year}",
        lambda p: f"{FRENCH.split()[p.month - 1]} {p.year}",
        *DAYS,
    ],
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850"]
NAMES = ["CPI", "Veränderung", "Prix à la consommation", "Rate, % p.a.", "M2", "10-year yield"]


@st.composite
def tables(draw):
    frequency = draw(st.sampled_from("YQM"))
    start = pd.Period(f"{draw(st.integers(1960, 2000))}-{draw(st.integers(1, 12))}", frequency)
    index = pd.period_range(start, periods=draw(st.integers(14, 24)), name="period")
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    centre, spread = draw(st.sampled_from([(2, 3), (100, 5), (2000, 30), (0, 1e6)]))
    values = rng.normal(centre, spread, (len(index), len(names))).round(2)
    values[:-1][rng.random(values[:-1].shape) < 0.1] = np.nan
    return pd.DataFrame(values, index, names)


@st.composite
def saved_tables(draw):
    """A table, and the bytes of one of the ways to save it."""
    frame = draw(tables())
    spell = draw(st.sampled_from(SPELLINGS[frame.index.freqstr[0]]))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    decimal, grouping = draw(st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), ", "]))
    gap = draw(st.sampled_from(["", ".", "NA", "#N/A", ":", "..."]))
    marks = str.maketrans({".": decimal, ",": grouping})
    rows = [
        [case(spell(period)), *(gap if np.isnan(v) else f"{v:,.2f}".translate(marks) for v in row)]
        for period, row in zip(frame.index, frame.to_numpy(), strict=True)
    ]
    rows = [[case("Date"), *frame.columns], *rows[:: draw(st.sampled_from([1, -1]))]]
    if draw(st.booleans()):
        rows = list(zip(*rows, strict=True))
    if draw(st.booleans()):
        rows = [["Consumer prices"], [], *rows, [], ["Source: made up"]]
    document = io.StringIO()
    csv.writer(
        document,
        delimiter=draw(st.sampled_from(",;\t")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(rows)
    return frame, document.getvalue().encode(draw(st.sampled_from(ENCODINGS)))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "file"


@pytest.fixture(scope="module")
def binary_files():
    frame, workbook = tc.datasets.us_macro().iloc[:8, :2].to_timestamp(), io.BytesIO()
    frame.to_excel(workbook)
    return workbook.getvalue(), frame.to_parquet()


def assert_frame_or_input_error(path, content):
    path.write_bytes(content)
    with warnings.catch_warnings(), contextlib.suppress(tc.InputError):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", tc.DataWarning)
        frame = tc.read(path)
        assert (np.diff(frame.index.asi8) == 1).all()
        assert (frame.dtypes == "float64").all() and frame.columns.is_unique
        assert frame.count().sum() > 0 and not np.isinf(frame.to_numpy()).any()
        tc.read_vintages(path)


def damaged(data, content, pieces):
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        end = start + data.draw(st.sampled_from([0, 1, 5, 50, len(content)]))
        content = content[:start] + data.draw(pieces) + content[end:]
    return content


@seeded
@given(saved_tables())
def test_every_way_of_saving_gives_the_same_frame(path, saved):
    frame, content = saved
    path.write_bytes(content)
    pd.testing.assert_frame_equal(tc.read(path), frame, check_exact=True)


@seeded
@given(st.binary())
def test_any_bytes(path, content):
    assert_frame_or_input_error(path, content)


CELLS = st.sampled_from(
    [
        *[
            "",
            "",
            "1",
            "2",
            "3",
            "12",
            "-",
            ":",
            "1.5",
            "1,5",
            "1e999",
            "0",
            "²",
            "٣",
            "x",
            "value",
        ],
        *["year", "month", "day", "quarter", "date", "transform", "Jan", "Feb", "Q1", "H1"],
        *["Q1;Q2;Q3;Q4", "Annual", "2023", "2024", "1200", "2299", "2024Q1", "2024Q2", "2024-01"],
        *["2024-02", "202401", "1/2/24", "0/0/00", "2024-01-01", "2024-01-08", "2024-01-09"],
        *["45292", "CPI95Q1", "X_20240199", "realtime_start;realtime_end"],
    ]
)


@seeded
@given(st.lists(st.lists(CELLS, max_size=6), max_size=8))
def test_any_jumble_of_plausible_cells(path, rows):
    assert_frame_or_input_error(path, "\n".join(map(";".join, rows)).encode())


@seeded
@given(saved_tables(), st.data())
def test_damaged_text(path, saved, data):
    pieces = st.binary(max_size=4) | CELLS.map(str.encode)
    assert_frame_or_input_error(path, damaged(data, saved[1], pieces))


@seeded
@given(st.integers(0, 1), st.data())
def test_damaged_workbooks_and_parquet(path, binary_files, kind, data):
    assert_frame_or_input_error(path, damaged(data, binary_files[kind], st.binary(max_size=5)))
