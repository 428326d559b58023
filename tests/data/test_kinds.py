import numpy as np
import pandas as pd
import pytest

import tailcast as tc
from tailcast.data.kinds import decide_kind, parse_kind, to_price_index, to_rate

MONTHS = pd.period_range("2015-01", periods=72, freq="M")
PRICES = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0.004, 0.003, 72).cumsum()), MONTHS)
CHAINED = 100 * (PRICES / PRICES.shift()).dropna()


@pytest.mark.parametrize(
    ("kind", "headings"),
    [
        ("index", ["CPI (2015 = 100)", "1982-84=100", "Dec 2020=100, CPI", "base year = 100"]),
        ("index", ["令和2年=100", "Index = 100 in 2015", "12-month average 2015=100"]),
        (
            "previous-period=100",
            [
                "Prices (month before = 100)",
                "Prices 1990-2024, previous period=100",
                "Vormonat = 100",
                "Poprzedni miesiąc = 100",
                "предыдущий месяц=100",
                "mes anterior = 100",
                "居民消费价格指数(上月=100)",
                "előző hónap = 100,0",
            ],
        ),
        (
            "previous-year=100",
            [
                "Prices (same month a year earlier = 100)",
                "Vorjahresmonat=100",
                "Analogiczny miesiąc poprzedniego roku = 100",
                "stejné období předchozího roku = 100",
                "соответствующий месяц предыдущего года = 100",
                "mismo mes del año anterior=100",
                "même mois de l'année précédente = 100",
                "edellisen vuoden vastaava kuukausi=100",
                "bir önceki yılın aynı ayı=100",
                "居民消费价格指数(上年同月=100)",
                "전년동월=100",
                "isti mjesec prošle godine = 100",
                "CPI 2018-2023 same month last year=100",
                "12 meses antes = 100",
                "Base 100 = même mois de l'année précédente",
            ],
        ),
        (
            "previous-december=100",
            [
                "December of the previous year = 100",
                "Grudzień poprzedniego roku = 100",
                "end of last year = 100",
            ],
        ),
    ],
)
def test_a_heading_decides(kind, headings):
    for heading in headings:
        decision = decide_kind(CHAINED.rename(heading))
        assert (decision.kind, decision.basis, decision.note) == (kind, "heading", None), heading


@pytest.mark.parametrize(
    "heading",
    ["2015=100; previous month=100", "в % к предыдущему месяцу", "CPI y/y"],
)
def test_an_unclear_heading_asks(heading):
    with pytest.raises(tc.InputError, match="--kind index, rate"):
        decide_kind(CHAINED.rename(heading), option="--kind ")
    assert decide_kind(PRICES.rename(heading)).kind == "index"
    assert decide_kind(CHAINED.rename(heading), "level").kind == "index"


@pytest.mark.parametrize("heading", ["mwezi uliopita = 100", "CPPY=100", "t-12 = 100"])
def test_an_unknown_base_asks_whatever_the_values(heading):
    for values in (CHAINED, PRICES):
        with pytest.raises(tc.InputError, match="may mean a chained index"):
            decide_kind(values.rename(heading))


def test_a_surge_of_inflation_does_not_hide_a_heading():
    surge = pd.Series(np.linspace(101, 115, 72) + 0.3 * (-1) ** np.arange(72), MONTHS)
    assert decide_kind(surge).note is None
    assert "'前年同月比', as if" in decide_kind(surge.rename("前年同月比")).note


@pytest.mark.parametrize("heading", ["Índice de precios, año", "上海 CPI 月", "전국 물가 월"])
def test_words_that_only_resemble_previous_ask_nothing(heading):
    assert decide_kind(CHAINED.rename(heading)).kind == "index"


def test_a_heading_tells_rates_apart():
    rates = CHAINED - 100
    assert decide_kind(rates.rename("% change on a year earlier")).kind == "year-on-year"
    assert decide_kind(rates.rename("Veränderung zum Vormonat in %")).kind == "period-on-period"
    assert decide_kind(rates.rename("Veränderung zum Vorjahresmonat")).kind == "year-on-year"
    assert decide_kind(rates.rename("Percent change at annual rate")).kind == "rate"


def test_values_alone_neither_convert_nor_refuse():
    decision = decide_kind(CHAINED.rename("Japan"))
    assert decision.kind == "index"
    assert "= 100" in decision.note
    assert "kind=" in decision.note
    assert decide_kind(PRICES).note is None
    assert "like a rate" in decide_kind(CHAINED - 98).note
    assert decide_kind(CHAINED - 98, guess_rates=True).kind == "rate"


def test_natural_spellings():
    spellings = {
        "index": ["Index", "price index", "level"],
        "rate": ["rate", "annualized rate"],
        "year-on-year": ["yoy", "year_on_year", "y/y", "year-on-year rate"],
        "period-on-period": ["mom", "quarter-on-quarter"],
        "previous-year=100": ["a year earlier = 100", "chained-year", "yoy index"],
        "previous-period=100": ["month before = 100", "chained_month"],
        "previous-december=100": ["December of last year = 100"],
    }
    for kind, names in spellings.items():
        assert {parse_kind(name) for name in [kind, *names]} == {kind}
    with pytest.raises(tc.InputError, match="previous-year=100"):
        parse_kind("chained")


def test_each_kind_gives_back_the_prices_and_their_rate():
    decembers = PRICES.groupby(MONTHS.year).last().shift(fill_value=100)[MONTHS.year].to_numpy()
    rate = 1200 * np.log(PRICES).diff().dropna()
    series = {
        "index": PRICES,
        "rate": rate,
        "period-on-period": CHAINED - 100,
        "previous-period=100": CHAINED,
        "previous-december=100": 100 * PRICES / decembers,
    }
    for kind, values in series.items():
        index = to_price_index(values, kind)
        pd.testing.assert_series_equal(index / index.iloc[0], PRICES / PRICES.iloc[0])
        if kind != "period-on-period":
            pd.testing.assert_series_equal(to_rate(values, kind), rate)
    pd.testing.assert_series_equal(to_rate(CHAINED, "previous-year=100"), CHAINED - 100)


def test_what_cannot_become_an_index_says_why():
    with pytest.raises(tc.InputError, match="forecast the year-on-year rate as it is"):
        to_price_index(CHAINED - 100, "year-on-year")
    with pytest.raises(tc.InputError, match="2016-03, which breaks the chain"):
        to_price_index(CHAINED.drop(pd.Period("2016-03")), "previous-period=100")


def test_inflation_warns_of_a_chained_index_and_changes_nothing():
    for name, cause in (("Vormonat = 100", "by its heading"), ("Japan", "stays near 100")):
        with pytest.warns(tc.DataWarning, match=f"{cause}.*= 100"):
            rates = tc.inflation(CHAINED.rename(name))
        np.testing.assert_allclose(rates, 1200 * np.diff(np.log(CHAINED)))


@pytest.mark.filterwarnings("error")
def test_inflation_names_coarse_rounding():
    quarters = pd.period_range("1925Q1", periods=400, freq="Q")
    exact = pd.Series(2.5 * np.exp(np.random.default_rng(0).normal(0.008, 0.01, 400).cumsum()))
    exact = exact.set_axis(quarters)
    for rounded in (exact.round(1), exact.round(1) * 1.2345):
        with pytest.warns(tc.DataWarning, match="coarsely rounded until 19[3-6]"):
            tc.inflation(rounded)
    tc.inflation(pd.DataFrame({"exact": exact, "fine": exact.round(3)}))
    tc.inflation(tc.datasets.us_cpi()["all_items"])
    tc.inflation(tc.datasets.us_macro()["cpi"])
