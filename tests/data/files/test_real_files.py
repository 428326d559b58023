"""Files from statistical offices, which the project may not redistribute."""

import numpy as np
import pytest

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "options", "column", "period", "value"),
    [
        ("downloads/fred_new_CPIAUCSL.csv", {}, "CPIAUCSL", "2022-06", 294.957),
        ("downloads/fred_new_CPIAUCSL.csv", {}, "CPIAUCSL", "2025-10", np.nan),
        ("downloads/fred_old_dots_UMCSENT.csv", {}, "UMCSENT", "2024-08", 67.9),
        ("downloads/alfred_PAYEMS_vintages.csv", {}, "PAYEMS_CHG_20220107", "2021-12", 199),
        ("downloads/ecb_portal_hicp.csv", {}, None, "2022-10", 10.6),
        ("downloads/ons_cpih_L522.csv", {}, "L522", "2021-12", 114.7),
        ("downloads/ons_cpih_L522.csv", {"frequency": "Q"}, "L522", "2021Q4", 114.1),
        ("downloads/eurostat_tec00118.tsv", {}, "DE", "2022", 8.7),
        ("downloads/bls_CUUR0000SA0.xlsx", {}, "CUUR0000SA0", "2024-01", 308.417),
        ("downloads/destatis_61111-0002_de.csv", {}, "Verbraucherpreisindex", "2022-01", 105.2),
        ("downloads/destatis_61111-0002_de.csv", {}, "Veränderung zum Vormonat", "1991-03", 0),
        ("fred/fred_qd_2026-02.csv", {}, "CPIAUCSL", "2022Q2", 291.6053),
        ("fred/fred_qd_2021-12.csv", {}, "GDPC1", "2021Q3", 19478.893),
        ("fred/fred_md_2026-02.csv", {}, "UNRATE", "2025-10", np.nan),
        ("realtime/cpiQvMd.xlsx", {}, "CPI24Q1", "2024-01", 309.685),
        ("realtime/rucQvMd.xlsx", {}, "RUC24Q1", "2024-01", 3.7),
        ("realtime/ROUTPUTQvQd.xlsx", {}, "ROUTPUT65Q4", "1947Q1", 306.4),
        ("realtime/korobilis_vintages.xlsx", {"sheet": "M1"}, "M115Q3", "2015Q3", np.nan),
        ("realtime/Median_CPI_Level.xlsx", {}, "CPIC", "2023Q4", 2.2707),
        ("realtime/spf_mean_level.xlsx", {"sheet": "NGDP"}, "NGDP1", "1968Q4", 870.931),
        ("bdqma/MonthlyHistoricalReturns.xls", {}, "All REITs Total Index", "2019-12", 8776.18),
        ("bdqma/PredictorData2022.xlsx", {}, "Index", "2022-12", 3839.5),
        ("bdqma/MICH.csv", {}, "MICH", "1978-08", 8.7),
        ("bdqma/us_inflation.csv", {}, "UNRATE_l1", "1993Q2", 0.066),
        ("contest/cpi_monthly.csv", {}, "JP", "1995-08", 100.931622),
        ("contest/cpi_monthly_high.csv", {}, "RO", "1995-08", 2.69741),
        ("contest/boe_fans.csv", {}, "2004Q1 mode", "2005Q4", 1.76),
        ("contest/boe_forecasts.csv", {}, "2006Q3", "2008Q2", 2.107),
        ("contest/spf_cpi10.xlsx", {}, "CPI10", "2024Q2", 2.4126),
        ("contest/spf_probabilities.xlsx", {"sheet": "PRCCPI"}, "PRCCPI1", "2024Q2", 5.558),
        ("inflation_us_uk_ea.csv", {}, "US", "2020Q4", 2.400704612757565),
    ],
)
def test_known_values(shared, name, options, column, period, value):
    frame = tc.read(shared(f"data/{name}"), **options)
    series = frame.squeeze(axis=1) if column is None else frame[column]
    assert period in map(str, series.index)
    np.testing.assert_equal(series[period], value)


def test_fred_qd_with_its_codes(shared):
    data = tc.read(shared("data/fred/fred_qd_2026-02.csv"))
    assert data.shape == (268, 245)
    assert data.iloc[-1].isna().sum() == 40
    growth = tc.transform(data)["GDPC1"]
    assert growth["2020Q2"] == pytest.approx(np.log(data.GDPC1["2020Q2"] / data.GDPC1["2020Q1"]))


def test_vintages_of_one_series(shared):
    assert len(tc.read_vintages(shared("data/realtime/ROUTPUTQvQd.xlsx"))) == 234
    assert str(tc.read_vintages(shared("data/realtime/cpiQvMd.xlsx")).dates[0])[:7] == "1994-08"
    payrolls = tc.read_vintages(shared("data/downloads/alfred_PAYEMS_vintages.csv"))
    assert payrolls.latest()["2021-12"] == 199
    assert payrolls.release(1)["2021-09"] == 194


@pytest.mark.slow
def test_vintages_with_a_sheet_a_series(shared):
    vintages = tc.read_vintages(shared("data/realtime/korobilis_vintages.xlsx"))
    assert (len(vintages), *vintages.latest().shape) == (164, 275, 17)
    assert str(vintages["M1"].origins[0]) == "1974Q4"
    assert tc.inflation(vintages["CPI"]).latest()["2008Q4"] == pytest.approx(-9.2, abs=0.1)
