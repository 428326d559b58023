"""Clark, Huber, Koop and Marcellino (2022): 16 models of US inflation, 1980Q1–2021Q3.

    python replications/clark.py DATA [--sets moderate] [--errors sv dpm-sv] [--prices headline]

DATA holds `fred/fred_qd_2021-12.csv`. By default everything runs; each option chooses a part.
Forecasts are kept in the output folder as they are made, so a run resumes where it stopped, and
parts add up. The folder also gets a CSV for each table and a PNG for each figure.
"""

import argparse
from itertools import product
from pathlib import Path

import common
import pandas as pd

import tailcast as tc

PRICES = {"headline": "CPIAUCSL", "core": "CPILFESL"}
SETS = ["none", "lag", "moderate", "large"]
MEANS = ["linear", "gp", "gp-subspace"]
ERRORS = ["normal", "sv", "dpm", "dpm-sv"]
MODERATE = [
    *["GDPC1", "PCECC96", "FPIx", "GCEC1", "INDPRO", "PAYEMS", "CE16OV", "CLAIMSx", "COMPRNFB"],
    *["ULCNFB", "M2REAL", "BUSLOANSx", "CONSUMERx", "S&P 500", "GDPCTPI", "CPIAUCSL", "PPIACO"],
    *["WPSID61", "WPSID62", "CES0600000008", "UNRATE", "CES0600000007", "FEDFUNDS", "CUMFNS"],
    *["AWHMAN", "GS10TB3Mx", "CPF3MTB3Mx", "BAA10YM"],
]
BENCHMARK = "trend sv"
PANDEMIC = "2020Q1"
SCORES = ["squared_error_of_mean", "log_score", "crps", 0.05, 0.1, 0.25, 0.75, 0.9, 0.95]


def load(folder: Path, price: str) -> tuple[pd.Series, dict[str, pd.DataFrame | None]]:
    """Inflation, and each set of predictors. The model adds lagged inflation to every set."""
    levels = tc.read(folder / "fred" / "fred_qd_2021-12.csv")
    # The paper speaks of growth in prices, wages and money, where FRED-QD differences them twice.
    codes = {name: 5 if code == 6 else code for name, code in levels.attrs["transform"].items()}
    series = tc.transform(levels, codes).loc["1959Q3":].drop(columns=price)
    moderate, large = series.filter(MODERATE), series.dropna(axis=1)
    sets = {"none": None, "lag": None, "moderate": moderate, "large": large}
    return tc.inflation(levels[price]).loc["1959Q3":], sets


def models(name: str, options: argparse.Namespace) -> dict[str, tc.GPDPM]:
    """One set's models. The trend takes no predictors, so it is the set "none"."""
    means, components = ["trend"] if name == "none" else options.means, {"large": 6}.get(name)
    return {
        f"{mean} {errors}": tc.GPDPM.paper(mean=mean, errors=errors, components=components)
        for mean, errors in product(means, options.errors)
    }


def backtest(
    chosen: dict, y: pd.Series, X: pd.DataFrame | None, horizon: int, options: argparse.Namespace
) -> tc.BacktestResult:
    origins = pd.period_range(options.start, options.end) - horizon
    return common.backtest(chosen, y, X, origins, options, horizons=[horizon], target="average")


def report(result: tc.BacktestResult, predictors: pd.DataFrame, folder: Path) -> None:
    """Write one backtest's tables and figures."""
    tables = {"scores": result.table(BENCHMARK, scores=SCORES), "calibration": result.calibration()}
    if result.scores["period"].max() >= pd.Period(PANDEMIC):
        tables["pandemic"] = result.table(BENCHMARK, scores=SCORES, start=PANDEMIC, by="period")
    for name, table in tables.items():
        common.write(table, folder / f"{name}.csv")
    common.save(result.plot_log_scores(BENCHMARK), folder / "log_scores.png")
    common.save(result.plot_quantile_scores(BENCHMARK), folder / "quantile_scores.png")
    for model in result.models:
        stem = model.replace(" ", "_")
        common.save(result.plot(model), folder / f"{stem}_bands.png")
        common.save(result.plot_pit_cdf(model), folder / f"{stem}_calibration.png")
        if model.startswith("gp"):
            summary = tc.evaluation.lasso_summary(result, predictors, model)
            summary.coefficients.to_csv(folder / f"{stem}_lasso.csv")
            common.save(summary.plot(), folder / f"{stem}_lasso.png")


def main() -> None:
    parts = {"prices": list(PRICES), "sets": SETS, "means": MEANS, "errors": ERRORS}
    parser = common.parser("clark", __doc__, **parts)
    parser.add_argument("data", type=Path)
    parser.add_argument("--horizons", nargs="+", type=common.count, default=[1, 4])
    parser.add_argument("--start", type=pd.Period, default="1980Q1", help="the first outcome")
    parser.add_argument("--end", type=pd.Period, default="2021Q3", help="the last outcome")
    options = parser.parse_args()

    for price, horizon in product(options.prices, options.horizons):
        y, sets = load(options.data, PRICES[price])
        uc_sv = {BENCHMARK: tc.GPDPM.paper(mean="trend", errors="sv")}
        benchmark = backtest(uc_sv, y, None, horizon, options)
        forecasts = {origin: benchmark.forecast(BENCHMARK, origin) for origin in benchmark.origins}
        for name in options.sets:
            result = backtest(models(name, options), y, sets[name], horizon, options)
            if BENCHMARK not in result.models:
                result = result.add(BENCHMARK, forecasts)
            predictors = pd.concat([y.rename("inflation"), sets[name]], axis=1)
            report(result, predictors, options.out / f"{price}_{name}_h{horizon}")


if __name__ == "__main__":
    main()
