"""Clark, Huber, Koop and Marcellino (2022): 16 models of US inflation, 1980Q1–2021Q3.

    python replications/clark.py DATA [--only models core] [--errors sv dpm-sv] [--figures]

DATA holds `fred/fred_qd_2021-12.csv`. By default everything runs; each option chooses a part.
Forecasts are kept in the output folder as they are made, so a run resumes where it stopped, and
parts add up. Scores are ratios to UC-SV's, or differences for the log score.
"""

import argparse
from itertools import product
from pathlib import Path
from typing import NamedTuple

import common
import pandas as pd

import tailcast as tc

MEANS = ["trend", "linear", "gp", "gp-subspace"]
ERRORS = ["normal", "sv", "dpm", "dpm-sv"]
MODERATE = [
    *["GDPC1", "PCECC96", "FPIx", "GCEC1", "INDPRO", "PAYEMS", "CE16OV", "CLAIMSx", "COMPRNFB"],
    *["ULCNFB", "M2REAL", "BUSLOANSx", "CONSUMERx", "S&P 500", "GDPCTPI", "CPIAUCSL", "PPIACO"],
    *["WPSID61", "WPSID62", "CES0600000008", "UNRATE", "CES0600000007", "FEDFUNDS", "CUMFNS"],
    *["AWHMAN", "GS10TB3Mx", "CPF3MTB3Mx", "BAA10YM"],
]
BENCHMARK = "trend sv"
HORIZONS = [1, 4]
OUTCOMES = {"start": "1980Q1", "end": "2021Q3", "by": "period"}
ORIGINS = pd.period_range("1979Q1", "2021Q2", freq="Q")
SPANS = ["1980-2021", "1985-2021", "1980-1984", "1985-2007", "2008-2019", "2020-2021"]
SCORES = {
    "squared_error_of_mean": "MSE",
    "log_score": "log score",
    "crps": "CRPS",
    "quantile_score_05": "5% quantile",
    "quantile_score_95": "95% quantile",
    "coverage_90": "coverage",
}


class Data(NamedTuple):
    """A price index and its predictors, to which the models add lagged inflation.

    Attributes:
        growth: The paper speaks of growth in prices, wages and money, where FRED-QD's own code
            takes the change in growth.
    """

    price: str = "CPIAUCSL"
    predictors: str = "moderate"
    growth: bool = True

    def load(self, folder: Path) -> tuple[pd.Series, pd.DataFrame | None]:
        levels = tc.read(folder / "fred" / "fred_qd_2021-12.csv")
        codes = levels.attrs["transform"]
        if self.growth:
            codes = {name: 5 if code == 6 else code for name, code in codes.items()}
        series = tc.transform(levels, codes).loc["1959Q3":].drop(columns=self.price)
        sets = {"lag": None, "moderate": series.filter(MODERATE), "large": series.dropna(axis=1)}
        return tc.inflation(levels[self.price]).loc["1959Q3":], sets[self.predictors]


EXERCISES = {
    "models": (Data(), MEANS),
    "large": (Data(predictors="large"), ["gp"]),
    "core": (Data(price="CPILFESL"), ["gp"]),
    "lag": (Data(predictors="lag"), ["gp"]),
}
CODINGS = {"growth": Data(), "FRED-QD's": Data(growth=False)}


def backtest(
    data: Data, means: list[str], errors: list[str], options: argparse.Namespace
) -> tc.BacktestResult:
    """UC-SV, and a model for each mean and kind of errors. A trend takes no predictors."""
    (y, X), task = data.load(options.data), {"horizons": HORIZONS, "target": "average"}
    pairs = dict.fromkeys([("trend", "sv"), *product(means, errors)])
    models = {" ".join(pair): tc.GPDPM.paper(mean=pair[0], errors=pair[1]) for pair in pairs}
    trends = {name: model for name, model in models.items() if model.mean == "trend"}
    others = {name: model for name, model in models.items() if name not in trends}
    result = common.backtest(trends, y, None, ORIGINS, options, **task)
    if others:
        rest = common.backtest(others, y, X, ORIGINS, options, **task)
        for name in others:
            result = result.add(name, {each: rest.forecast(name, each) for each in rest.origins})
    return result


def league(result: tc.BacktestResult, **span: str) -> pd.DataFrame:
    table = result.table(BENCHMARK, scores=list(SCORES), **OUTCOMES | span)
    return table.rename(columns=SCORES)


def exercise(name: str, options: argparse.Namespace) -> None:
    data, means = EXERCISES[name]
    result = backtest(
        data, [each for each in means if each in options.means], options.errors, options
    )
    common.write(league(result), options.out / f"{name}.csv")
    common.write(result.calibration(**OUTCOMES), options.out / f"{name}_calibration.csv")
    if options.figures:
        for horizon in HORIZONS:
            draw(result, data, horizon, options, options.out / f"{name}_h{horizon}")


def codings(options: argparse.Namespace) -> None:
    """The process with stochastic volatility under both codings: over time, and by quantile."""
    spans, quantiles = {}, {}
    for coding, data in CODINGS.items():
        result = backtest(data, ["gp"], ["sv"], options)
        for span in SPANS:
            first, last = span.split("-")
            spans[coding, span] = league(result, start=first, end=last).xs("gp sv", level="model")
        levels = result.quantiles["level"].to_numpy().tolist()
        table = result.table(BENCHMARK, scores=levels, numeric=True, **OUTCOMES)
        table = table.xs("gp sv", level="model").filter(regex=r"\d$")
        quantiles[coding] = table.set_axis(levels, axis=1)
    table = pd.concat(spans, names=["coding", "outcomes"]).drop(columns="coverage")
    table = table.reorder_levels([2, 0, 1]).sort_index(level=0, sort_remaining=False)
    common.write(table, options.out / "over_time.csv")
    common.write(pd.concat(quantiles, names=["coding"]), options.out / "by_quantile.csv")


def draw(
    result: tc.BacktestResult, data: Data, horizon: int, options: argparse.Namespace, folder: Path
) -> None:
    """The paper's figures, and its lasso of each forecast quantile on the predictors."""
    (y, X), at = data.load(options.data), {"horizon": horizon}
    common.save(result.plot_log_scores(BENCHMARK, **at), folder / "log_scores.png")
    common.save(result.plot_quantile_scores(BENCHMARK, **at), folder / "quantile_scores.png")
    for model in result.models:
        stem = model.replace(" ", "_")
        common.save(result.plot(model, **at), folder / f"{stem}_bands.png")
        common.save(result.plot_pit_cdf(model, **at), folder / f"{stem}_calibration.png")
        if model.startswith("gp"):
            predictors = pd.concat([y.rename("inflation"), X], axis=1)
            summary = tc.evaluation.lasso_summary(result, predictors, model, **at)
            summary.coefficients.to_csv(folder / f"{stem}_lasso.csv")
            common.save(summary.plot(), folder / f"{stem}_lasso.png")


def main() -> None:
    parts = {"only": [*EXERCISES, "codings"], "means": MEANS, "errors": ERRORS}
    parser = common.parser("clark", __doc__, **parts)
    parser.add_argument("data", type=Path)
    parser.add_argument("--figures", action="store_true", help="also draw the paper's figures")
    options = parser.parse_args()
    for name in options.only:
        if name == "codings":
            codings(options)
        else:
            exercise(name, options)


if __name__ == "__main__":
    main()
