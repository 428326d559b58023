"""Korobilis (2017): QR-BMA against five models of US inflation, in real time, 1975Q1–2015Q3.

    python replications/korobilis.py DATA [--models BMA QR-BMA] [--horizons 1 2 5]

DATA holds `realtime/korobilis_vintages.xlsx`. By default everything runs; each option chooses a
part. Horizons are tailcast's: the paper's h = 0 is 1. Forecasts are kept in the output folder as
they are made, so a run resumes where it stopped, and parts with the same horizons add up.
"""

import argparse
from pathlib import Path

import common
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tailcast as tc

CODES = (5, 4, 5, 5, 5, 5, 5, 5, 5, 2, 5, 5, 1, 1, 1, 1)
BENCHMARK = {"AR(2)": tc.AR.paper()}
MODELS = {
    "BMA": tc.BMA.paper(),
    "QR-BMA": tc.QRBMA.paper(),
    "UCSV": tc.UCSV.paper("korobilis"),
    "CPS": tc.CPS.paper(),
    "TVP-DMA": tc.DMA.paper(),
}
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
SELECTORS = {
    "paper": tc.QRBMA.paper(quantiles=LEVELS),
    "estimated scale": tc.QRBMA.paper(quantiles=LEVELS, scale="constant"),
    "default": tc.QRBMA(quantiles=LEVELS),
}
SELECTION_HORIZONS = (1, 5, 9)
PIT_TESTS = ["kolmogorov_smirnov", "doornik_hansen", "ljung_box_mean", "ljung_box_variance"]
# The paper dates the fall of 9.2% to 2009Q1; in its data that is 2008Q4. Both are shown.
DEFLATIONS = pd.PeriodIndex(["2008Q4", "2009Q1", "2015Q1"], freq="Q")


def load(folder: Path) -> tuple[tc.Vintages, tc.Vintages]:
    levels = tc.read_vintages(folder / "realtime" / "korobilis_vintages.xlsx")
    prices, *others = levels.columns
    # The paper's code 5 is annualised, and its priors are in the data's units.
    units = [400 if code == 5 else 1 for code in CODES]
    X = tc.transform(levels[others], CODES).map(lambda vintage: vintage * units)
    return tc.inflation(levels[prices]), X


def selection(y: tc.Vintages, X: tc.Vintages, options: argparse.Namespace) -> None:
    """Table 1: inclusion probabilities in the last vintage, and how many exceed a half."""
    sampling = {
        "draws": 1000,
        "cores": options.jobs,
        "random_seed": common.SEED,
        "progressbar": False,
    }
    for horizon in (horizon for horizon in options.horizons if horizon in SELECTION_HORIZONS):
        if (path := options.out / f"inclusion_h{horizon}.csv").exists():
            continue
        tables = {}
        for name, model in SELECTORS.items():
            fit = model.fit(y.latest(), X.latest(), horizon=horizon, target="average", **sampling)
            tables[name] = fit.inclusion().drop(index="intercept", errors="ignore")
        table = pd.concat(tables, axis=1)
        table.loc["selected"] = (table > 0.5).sum()
        common.write(table, path)


def densities(y: tc.Vintages, X: tc.Vintages, options: argparse.Namespace) -> None:
    """Figure 1: the densities for the quarters of deflation, each from the quarter before."""
    _, axes = plt.subplots(len(DEFLATIONS), figsize=(7, 8), sharex=True, layout="constrained")
    grid, rows = np.linspace(-15, 15, 301), {}
    for ax, quarter in zip(axes, DEFLATIONS, strict=True):
        known, actual = (y.known_at(quarter - 1), X.known_at(quarter - 1)), y.latest()[quarter]
        for name in ("BMA", "QR-BMA"):
            forecast = MODELS[name].forecast(*known, random_seed=common.SEED, progressbar=False)
            ax.plot(grid, np.exp([forecast.logpdf(x).item() for x in grid]), label=name)
            rows[quarter, name] = {
                "actual": actual,
                "median": forecast.quantile(0.5).item(),
                "deflation": forecast.probability(upper=0).item(),
                "log_score": forecast.logpdf(actual).item(),
            }
        ax.axvline(actual, color="black", linestyle=":", label="Outcome")
        ax.set(title=f"Forecast for {quarter}", ylabel="Density", ylim=(0, None))
    axes[-1].set_xlabel("Annualised inflation, %")
    axes[0].legend(frameon=False)
    common.save(axes[0], options.out / "deflations.png")
    table = pd.DataFrame(rows).T.rename_axis(["quarter", "model"])
    common.write(table, options.out / "deflations.csv")


def forecasts(y: tc.Vintages, X: tc.Vintages, options: argparse.Namespace) -> None:
    """Tables 2 and 3."""
    models = BENCHMARK | {name: MODELS[name] for name in options.models}
    result = common.backtest(
        models, y, X, y.origins[:-1], options, horizons=options.horizons, target="average"
    )
    scores = ["squared_error", "log_score", "coverage_90"]
    common.write(result.table("AR(2)", scores=scores, lags=1), options.out / "relative_scores.csv")
    common.write(result.table(scores=scores, numeric=True), options.out / "scores.csv")
    common.write(result.calibration()[PIT_TESTS], options.out / "pit_tests.csv")


STEPS = {"selection": selection, "densities": densities, "forecasts": forecasts}


def main() -> None:
    parser = common.parser("korobilis", __doc__, steps=list(STEPS), models=list(MODELS))
    parser.add_argument("data", type=Path)
    parser.add_argument("--horizons", nargs="+", type=common.count, default=list(range(1, 10)))
    options = parser.parse_args()
    y, X = load(options.data)
    for step in options.steps:
        STEPS[step](y, X, options)


if __name__ == "__main__":
    main()
