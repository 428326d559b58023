"""Limits on what a model is given, and warnings of likely mistakes."""

import warnings

import numpy as np
import pandas as pd
import pytest

import tailcast as tc
from tailcast.data.design import make_design
from tailcast.data.new_rows import new_rows

MONTHS = pd.period_range("2010-01", periods=100, freq="M")
RNG = np.random.default_rng(0)
Y = pd.Series(RNG.normal(2, 1, 100), MONTHS)
X = pd.DataFrame(RNG.normal(size=(100, 2)), MONTHS, ["a", "b"])


def data_warnings(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return [str(each.message) for each in caught if each.category is tc.DataWarning]


def test_rows_of_x_after_y_are_said_to_be_ignored():
    (message,) = data_warnings(lambda: make_design(Y[:-4], X, horizon=1))
    assert "4 rows after y ends in 2017-12" in message and "what_if" in message


def test_an_outlook_says_so_too():
    prices, model = 100 + Y[:-4].cumsum(), tc.Historical()
    (message,) = data_warnings(lambda: tc.outlook(prices, X, horizon=1, model=model, draws=1000))
    assert "4 rows after y ends in 2017-12" in message


def test_a_lead_of_one_period_empty_rows_and_backtests_draw_no_warning():
    assert not data_warnings(lambda: make_design(Y[:-1], X, horizon=1))
    assert not data_warnings(lambda: make_design(Y[:-4], X[:-4].reindex(MONTHS), horizon=1))
    result = tc.backtest(tc.DMA(), Y[:-4], X, start="2017-09", n_jobs=1, progressbar=False)
    assert result.warnings.empty and result.failures.empty


def test_historical_warns_of_a_price_index():
    (message,) = data_warnings(lambda: tc.Historical().forecast(100 + Y.abs().cumsum()))
    assert "like a price level" in message


def test_one_dropped_row_is_singular():
    gap = Y.drop(MONTHS[50])
    assert data_warnings(lambda: make_design(gap, horizon=1)) == [
        "Missing values touch 1 row, which is dropped: 2014-03."
    ]


@pytest.mark.parametrize("model", [tc.Ensemble(members=[tc.AR(), tc.Historical()]), tc.AR()])
def test_a_missing_month_warns_once_in_a_forecast_and_again_in_the_next(model):
    gap = Y.drop(MONTHS[90])
    for _ in range(2):
        assert len(data_warnings(lambda: model.forecast(gap, horizons=[1, 2], random_seed=1))) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tc.Historical().forecast(Y, horizons=range(1, 10**9)), "at most 1,200"),
        (lambda: tc.UCSV().forecast(Y, horizons=10**400), "at most 1,200"),
        (lambda: tc.QRBMA().fit(Y, np.zeros((100, 20_000))), "predictors may be at most 2,000"),
        (lambda: tc.Ensemble().forecast(Y, np.zeros((100, 20_000))), r"2,000.*components\.$"),
        (lambda: tc.UCQR(quantiles=np.linspace(0.1, 0.9, 10**5)), "quantiles may be at most"),
        (lambda: tc.GPDPM(truncation=10**9), "truncation may be at most"),
        (lambda: tc.Historical().forecast(Y).sample(10**13), "GB of memory"),
        (lambda: tc.Historical().forecast(Y).paths(10**13), "GB of memory"),
        (lambda: tc.outlook(100 + Y.cumsum(), draws=10**9), "draws may be at most"),
        (lambda: tc.AR(lags=500).fit(Y), "100 periods, and the model 500 lags"),
        (lambda: tc.UCQR().forecast(Y.mask(MONTHS == "2012-01", 1e300)), r"1e\+300 at 2012-01"),
        (lambda: tc.Historical().forecast(Y.mask(MONTHS == "2012-01", -1e300)), "2012-01"),
        (lambda: tc.QRBMA().fit(Y, X.assign(b=X["b"] * 1e-300)), "Column 'b' of X"),
        (lambda: new_rows(make_design(Y, X, horizon=1), {"a": 1e300, "b": 0}), "'a' of X_new"),
    ],
)
def test_a_request_beyond_a_limit_is_refused_by_name(call, message):
    with pytest.raises(tc.InputError, match=message):
        call()


def test_a_value_beyond_the_limit_costs_a_backtest_only_the_origins_after_it():
    options = {"start": "2017-09", "random_seed": 1, "n_jobs": 1, "progressbar": False}
    clean = tc.backtest(tc.DMA(), Y, X, **options)
    with pytest.warns(UserWarning, match="fail"):
        spoilt = tc.backtest(
            tc.DMA(), Y, X.mask((MONTHS == "2018-01")[:, None] & X.notna(), 1e200), **options
        )
    assert list(map(str, spoilt.failures["origin"])) == ["2018-01", "2018-02", "2018-03"]
    assert spoilt.scores["median"].dropna().tolist() == clean.scores["median"].tolist()[:4]
