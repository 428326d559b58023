"""The bundled US consumer prices."""

import pandas as pd
import pytest

import tailcast as tc


def test_us_prices_have_every_month_and_lack_only_october_2025():
    prices = tc.datasets.us_cpi()
    assert list(prices) == ["all_items", "all_items_adjusted", "core", "energy", "food", "shelter"]
    assert prices.index.equals(pd.period_range("1957-01", periods=len(prices), freq="M"))
    assert prices.index[-1] >= pd.Period("2026-08")
    assert prices.loc["2025-10"].isna().all()
    assert (prices.drop(pd.Period("2025-10")) > 0).all(axis=None)


def test_us_prices_give_the_rates_published_for_june_2022():
    prices = tc.datasets.us_cpi()
    rates = 100 * (prices.loc["2022-06"] / prices.loc["2021-06"] - 1)
    published = {"all_items": 9.1, "core": 5.9, "energy": 41.6, "food": 10.4, "shelter": 5.6}
    assert rates[list(published)].to_dict() == pytest.approx(published, abs=0.05)
