import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("error")
nan, log = np.nan, np.log


def dated(values, start):
    index = pd.period_range(pd.Period(start), periods=len(values))
    return pd.Series(values, index, float, name="cpi")


@pytest.mark.parametrize(("start", "factor"), [("2020", 100), ("2020Q1", 400), ("2020-01", 1200)])
def test_inflation_knows_the_frequency(start, factor):
    prices = dated([100, 102, 101], start)
    for data in (prices, prices.to_timestamp()):
        rate = tc.inflation(data)
        assert rate.index.equals(prices.index[1:])
        assert_allclose(rate, factor * log([1.02, 101 / 102]))


def test_inflation_over_a_year():
    rate = tc.inflation(dated([100, 1, 1, 1, 103], "2020Q1"), over=4)
    assert_allclose(rate, [100 * log(1.03)])


def test_a_missing_price_is_never_closed_up():
    prices = dated([99, 100, nan, 104, 105], "2025-08")
    for data in (prices, prices.dropna()):
        assert tc.inflation(data).isna().tolist() == [False, True, True, False]


def test_interpolation_spreads_the_change_but_never_extends_the_series():
    rate = tc.inflation(dated([100, nan, 104, nan], "2025-09"), interpolate=True)
    assert_allclose(rate, [600 * log(1.04), 600 * log(1.04), nan])


@pytest.mark.parametrize(
    ("prices", "options", "cause"),
    [
        (dated([1, -0.5], "2020"), {}, "cpi is -0.5 at 2021.*rate of inflation already"),
        (dated([1], "2020"), {}, "at least 2"),
        (dated([1, 2], "2020"), {"over": 0}, "over"),
        ([1, 2], {}, "periods_per_year"),
    ],
)
def test_inflation_refuses(prices, options, cause):
    with pytest.raises(tc.InputError, match=cause):
        tc.inflation(prices, **options)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (1, [1, 2, 6, 3]),
        (2, [nan, 1, 4, -3]),
        (3, [nan, nan, 3, -7]),
        (4, log([1, 2, 6, 3])),
        (5, log([nan, 2, 3, 1 / 2])),
        (6, log([nan, nan, 3 / 2, 1 / 6])),
        (7, [nan, nan, 1, -2.5]),
    ],
)
def test_codes_against_hand_values(code, expected):
    assert_allclose(tc.transform(dated([1, 2, 6, 3], "2020Q1"), code), expected)


@pytest.fixture
def panel(tmp_path):
    (tmp_path / "qd.csv").write_text("sasdate,a,b\ntransform,2,4\n2020Q1,0,1\n2020Q2,3,5\n")
    return tc.read(tmp_path / "qd.csv")


def test_codes_from_the_file_follow_the_columns(panel):
    assert_allclose(tc.transform(panel[["b", "a"]]), [[0, nan], [log(5), 3]])
    assert_allclose(tc.transform(panel["a"]), [nan, 3])
    assert tc.transform(panel, [2, 4]).equals(tc.transform(panel, {"b": 4, "a": 2}))


def test_nothing_is_transformed_twice(panel):
    for done in (tc.transform(panel), tc.transform(panel["a"]), tc.inflation(panel["b"])):
        with pytest.raises(tc.InputError, match="already"):
            tc.transform(done)
    assert panel.attrs["transform"] == {"a": 2, "b": 4}


@pytest.mark.parametrize(
    ("codes", "cause"),
    [
        (5, "a is 0 at 2020Q1, but a logarithm"),
        (7, "a is 0 at 2020Q1, but a growth rate"),
        (8, "from 1 to 7"),
        ({"a": 1}, r"no code for \['b'\]"),
        ([1], "1 codes for 2"),
    ],
)
def test_transform_refuses(panel, codes, cause):
    with pytest.raises(tc.InputError, match=cause):
        tc.transform(panel, codes)


@pytest.mark.parametrize(
    ("how", "expected"),
    [("mean", {"2020Q2": 5}), ("sum", {"2020Q2": 15}), ("last", {"2020Q1": 3, "2020Q2": 6})],
)
def test_partial_quarters_at_the_ends_are_dropped(how, expected):
    assert tc.to_quarterly(dated(range(2, 9), "2020-02"), how).rename(str).to_dict() == expected


def test_a_ragged_column_lacks_its_last_quarter():
    months = pd.DataFrame({"a": dated(range(6), "2020-01"), "b": dated(range(5), "2020-01")})
    assert_allclose(tc.to_quarterly(months), [[1, 1], [4, nan]])


def test_a_missing_month_costs_its_quarter_unless_it_is_filled():
    months = dated([1, 2, 3, nan, 5, 6], "2025-07")
    with pytest.warns(tc.DataWarning, match="2025Q4 .*interpolate=True"):
        assert_allclose(tc.to_quarterly(months), [2, nan])
    assert_allclose(tc.to_quarterly(months, interpolate=True), [2, 5])
    assert_allclose(tc.to_quarterly(months, "last"), [3, 6])


def test_codes_survive_the_change_of_frequency():
    months = dated(range(6), "2020-01").to_frame()
    months.attrs["transform"] = {"cpi": 2}
    assert_allclose(tc.transform(tc.to_quarterly(months)), [[nan], [3]])


@pytest.mark.parametrize(
    ("start", "how", "cause"),
    [("2020", "mean", "annual"), ("2020-01", "mean", "no whole"), ("2020-01", "max", "how")],
)
def test_to_quarterly_refuses(start, how, cause):
    with pytest.raises(tc.InputError, match=cause):
        tc.to_quarterly(dated([1, 2], start), how)
