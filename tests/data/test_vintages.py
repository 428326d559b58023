import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("error")
nan = np.nan
# The base year changes between the second vintage and the third.
ROWS = "1999:Q2,100,100,50\n1999:Q3,102,104,52\n1999:Q4,#N/A,106,53\n2000:Q1,#N/A,#N/A,55\n"


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "file.csv").write_text(content)
        return tc.read_vintages(tmp_path / "file.csv")

    return read_content


@pytest.fixture
def prices(read):
    return read("DATE,P99Q4,P00Q1,P00Q2\n" + ROWS)


@pytest.mark.parametrize(
    ("headings", "name"),
    [
        ("M199Q4,M100Q1,M100Q2", "M1"),
        ("p99q4,P00Q1,P00Q2", "p"),
        ("P99M11,P00M2,P00M5", "P"),
        ("P1999Q4,P2000Q1,P2000Q2", "P"),
        ("P_CHG_19991115,P_CHG_20000215,P_CHG_20000515", "P_CHG"),
        ("1999-11-15,2000-02-15,2000-05-15", "value"),
    ],
)
def test_headings(read, headings, name):
    vintages = read(f"DATE,{headings}\n{ROWS}")
    assert vintages.dates.astype(str).tolist() == ["1999-11-15", "2000-02-15", "2000-05-15"]
    assert vintages.latest().name == name
    assert vintages.latest().tolist() == [50, 52, 53, 55]


def test_what_was_known_when(prices):
    assert prices.known_at("1999Q3").tolist() == [100, 102]
    assert prices.known_at("1999Q3", published="2000-03-01").tolist() == [100, 104]
    assert_allclose(prices.known_at("1999Q4", published="1999-12-31"), [100, 102, nan])
    assert_allclose(prices.release(1), [102, 106, 55])
    assert_allclose(prices.release(2), [104, 53, nan])
    with pytest.raises(tc.InputError, match="from 1999Q3 to 2000Q1"):
        prices.known_at("1999Q2")
    with pytest.raises(tc.InputError, match="Nothing had been published"):
        prices.as_of("1999-11-14")


def test_transforms_apply_within_each_vintage(prices):
    changes = np.log([102 / 100, 106 / 104, 55 / 53])
    assert_allclose(tc.inflation(prices).release(1), 400 * changes)
    assert_allclose(tc.transform(prices, 5).release(1), changes)


def test_a_vintage_has_only_its_whole_quarters(read):
    months = read("DATE,P00M4,P00M3\n2000:01,1,1\n2000:02,2,2\n2000:03,3,.\n")
    quarters = tc.to_quarterly(months)
    assert quarters.dates.astype(str).tolist() == ["2000-04-15"]
    assert quarters.latest().tolist() == [2]


def test_series_published_on_different_days(read):
    vintages = read("DATE,A_20000210,B_20000205,B_20000305\n1999-12-01,1,2,3\n2000-01-01,4,5,6\n")
    assert_allclose(vintages.as_of("2000-02-09"), [[nan, 2], [nan, 5]])
    assert_allclose(vintages.latest(), [[1, 3], [4, 6]])


def test_real_time_periods(read):
    header = "period_start_date,GDP,realtime_start_date,realtime_end_date\n"
    rows = (
        "2023-07-01,1,2023-10-26,2024-01-24\n2023-07-01,2,2024-01-25,.\n"
        "2023-10-01,3,2024-01-25,2024-02-27\n2023-10-01,4,2024-02-28,9999-12-31\n"
    )
    vintages = read(header + rows)
    assert [vintages.as_of(date).tolist() for date in vintages.dates] == [[1], [2, 3], [2, 4]]
    with pytest.raises(tc.InputError, match="2023Q3 has two values on 2024-01-25"):
        read(header + rows.replace("2024-01-24", "."))


def test_a_sheet_a_series(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for sheet, prefix in (("Prices", "P"), ("Money", "M1"), ("Output", "Y")):
            table = {"DATE": ["1974:Q3", "1974:Q4"], f"{prefix}75Q1": [len(sheet), 9]}
            pd.DataFrame(table).to_excel(book, sheet_name=sheet, index=False)
        pd.DataFrame({"About": ["Made up"]}).to_excel(book, sheet_name="Notes")
    assert tc.read_vintages(path).columns == ["Prices", "Money", "Output"]
    assert tc.read_vintages(path, sheet=["Money", 0]).columns == ["Money", "Prices"]
    assert tc.read_vintages(path)["Money"].latest().tolist() == [5, 9]
    assert tc.read_vintages(path, sheet="Money").latest().name == "M1"


@pytest.mark.parametrize(
    ("headings", "cause"),
    [("P99Q4,P00Q1,GDP", "'GDP' is not a vintage"), ("P99Q4,P99M11,P00Q1", "Two vintages")],
)
def test_columns_that_are_not_vintages(read, headings, cause):
    with pytest.raises(tc.InputError, match=cause):
        read(f"DATE,{headings}\n{ROWS}")
