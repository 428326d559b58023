import numpy as np
import pandas as pd
import pytest

import tailcast as tc
from tailcast.data.series import align, as_frame, as_series, index_from_json, index_to_json

QUARTERS = pd.period_range("2020Q1", periods=4, freq="Q")
Y = pd.Series([1.0, 2, 3, 4], QUARTERS)


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2020-01-01", periods=4, freq="QS"),
        pd.date_range("2020-03-01", periods=4, freq="3MS"),
        pd.date_range("2020-03-31", periods=4, freq="QE", tz="Asia/Tokyo"),
    ],
)
def test_any_day_of_a_quarter_stands_for_it(dates):
    assert as_series(Y.set_axis(dates)).index.equals(QUARTERS)


def test_a_skipped_period_becomes_a_missing_value():
    for y in (Y, Y.to_timestamp(), Y.reset_index(drop=True)):
        assert as_series(y.iloc[[0, 1, 3]]).isna().tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (Y.iloc[[0, 0, 1]], "duplicate dates"),
        (Y.reset_index(drop=True).iloc[::-1], "not sorted"),
        (Y.replace(2, np.inf), "infinite at 2020Q2"),
        (Y.astype(str), "text such as '1.0'"),
        (Y.rename(str), "not by dates"),
        (Y.iloc[:0], "empty"),
        (np.ones((4, 2)), "one series"),
        (pd.Series(1.0, pd.to_datetime(["2020-01-01", "2020-01-04", "2020-09-09"])), "frequency"),
    ],
)
def test_bad_series(y, cause):
    with pytest.raises(tc.InputError, match=cause):
        as_series(y)


def test_text_columns_are_named():
    with pytest.raises(tc.InputError, match="'note' holds text"):
        as_frame(pd.DataFrame({"x": Y, "note": "a"}))


def test_predictors_are_aligned_by_date():
    np.testing.assert_equal(align(Y, Y.shift(1, freq="Q")).to_numpy().ravel(), [np.nan, 1, 2, 3])


@pytest.mark.parametrize(
    ("X", "cause"),
    [
        (Y.shift(9, freq="Q"), "does not overlap"),
        (Y.set_axis(pd.period_range("2020-01", periods=4, freq="M")), "to_quarterly"),
        (Y.to_numpy(), "never by position"),
    ],
)
def test_predictors_that_cannot_be_aligned(X, cause):
    with pytest.raises(tc.InputError, match=cause):
        align(Y, X)


@pytest.mark.parametrize("index", [QUARTERS, pd.RangeIndex(3, 7)])
def test_an_index_survives_saving(index):
    assert index_from_json(index_to_json(index)).equals(index)
