"""Pfarrhofer (2022): UCQR against UC-SV and UC-SVM in the US, the UK and the euro area.

    python replications/pfarrhofer.py DATA [--economies EA] [--priors iG] [--adjustments GPt]

DATA holds `inflation_us_uk_ea.csv`. By default everything runs; each option chooses a part.
Forecasts are kept in the output folder as they are made, so a run resumes where it stopped, and
parts with the same horizons add up. Each economy gets a folder of tables and figures.
"""

import argparse
from itertools import product
from pathlib import Path

import common
import pandas as pd

import tailcast as tc

PRIORS = {
    "dhs": tc.priors.DynamicHorseshoe(),
    "shs": tc.priors.Horseshoe(),
    "iG": tc.priors.InverseGamma(),
}
SCALES = {
    "TIS": {"scale": "constant"},
    "TVS": {"scale": "varying"},
    # The author's program keeps a varying scale above 1, which the paper does not mention.
    "TVS-floor": {"scale": "varying", "scale_floor": 1.0},
}
# Where the author's program has other inverse-gamma priors than the paper.
PROGRAM_PRIORS = PRIORS | {"iG": tc.priors.InverseGamma(3.0, 0.3)}
PROGRAM_SCALE_PRIORS = {
    "constant": tc.priors.InverseGamma(3.0, 2.0),
    "varying": tc.priors.InverseGamma(5.0, 0.05),
}
ADJUSTMENTS = {"raw": None, "GP": "gp", "GPt": "gp-time"}
# The paper scores the fitted quantiles, which interpolation keeps, but its log scores a kernel.
DENSITIES = {"": "interpolate", " kernel": "kernel"}
BENCHMARKS = {"UC-SV": tc.UCSV.paper(), "UC-SVM": tc.UCSVM.paper()}
ECONOMIES = ["US", "UK", "EA"]
FIRST_SAMPLE = 50
FIGURE_HORIZON = 4
CRPS = ["crps", "crps_tails", "crps_left", "crps_right"]
QUANTILE_SCORES = [f"quantile_score_{level:02}" for level in (5, 10, 50, 90, 95)]
LOG_SCORES = {
    "log_score": "default density",
    "kernel_log_score": "kernel",
    "kernel_moved": "outliers moved",
    "kernel_dropped": "outliers dropped",
}
HIGHER_MOMENTS = ["variance", "skewness", "kurtosis"]
SCENARIOS = {"deflation": (None, 0), "target": (1, 3), "excess": (4, None)}


def load(folder: Path, economy: str) -> pd.Series:
    table = pd.read_csv(folder / "inflation_us_uk_ea.csv")
    table.index = pd.PeriodIndex(table["quarter"], freq="Q")
    return table.loc[table["region"] == economy, "inflation"].loc["1948Q1":]


def origins(y: pd.Series) -> pd.Index:
    return y.index[FIRST_SAMPLE - 1 : -1]


def models(options: argparse.Namespace) -> dict[str, tc.UCSV | tc.UCSVM | tc.UCQR]:
    variants = product(options.scales, options.priors, options.adjustments)
    priors, scale_priors = (
        (PROGRAM_PRIORS, PROGRAM_SCALE_PRIORS) if options.program else (PRIORS, {})
    )
    return {name: BENCHMARKS[name] for name in options.benchmarks} | {
        f"{scale} {prior} {adjustment}{suffix}": tc.UCQR.paper(
            shrinkage=priors[prior],
            scale_prior=scale_priors.get(SCALES[scale]["scale"]),
            noncrossing=ADJUSTMENTS[adjustment],
            density=density,
            **SCALES[scale],
        )
        for scale, prior, adjustment in variants
        for suffix, density in DENSITIES.items()
    }


def illustrated(options: argparse.Namespace) -> list[str]:
    """The benchmarks, and each scale with the first prior and last adjustment: dhs and GPt."""
    variant = f"{options.priors[0]} {options.adjustments[-1]} kernel"
    return options.benchmarks + [f"{scale} {variant}" for scale in options.scales]


def backtest(y: pd.Series, options: argparse.Namespace) -> tc.BacktestResult:
    return common.backtest(models(options), y, None, origins(y), options, horizons=options.horizons)


def forecasts(y: pd.Series, folder: Path, options: argparse.Namespace) -> None:
    """Tables 2–4 and B.1–B.3, in the paper's units: the models' own mean scores, by horizon."""
    result = backtest(y, options)
    smoothed = [name for name in result.models if name.endswith(" kernel")]
    guarded = common.guarded_log_scores(result, [*options.benchmarks, *smoothed])
    guarded["model"] = guarded["model"].str.removesuffix(" kernel")
    key = ["model", "horizon"]
    logs = guarded.groupby(key)[["log_score", "dropped", "moved", "outside"]].mean()
    rows = result.scores.loc[lambda scores: ~scores["model"].isin(smoothed)]
    groups = rows.groupby(key, sort=False)
    # The paper's CRPS is half of ours, and its quantile scores are twice ours.
    columns = groups[CRPS].mean() / 2, 2 * groups[QUANTILE_SCORES].mean()
    table = pd.concat([*columns, groups[["coverage_90", "log_score"]].mean()], axis=1)
    table = table.join(logs.add_prefix("kernel_")).assign(origins=groups.size())
    common.write(table, folder / "scores.csv")


def figures(y: pd.Series, folder: Path, options: argparse.Namespace) -> None:
    """Figures 3 and 4."""
    shown = backtest(y, options).select(illustrated(options))
    horizon = min(shown.horizons, key=lambda horizon: abs(horizon - FIGURE_HORIZON))
    # A few extreme draws rule the benchmarks' higher moments, and would set the axes.
    variants = shown.select([name for name in shown.models if name not in BENCHMARKS])
    drawn = {moment: variants.plot_moment(moment, horizon=horizon) for moment in HIGHER_MOMENTS}
    drawn["mean"] = shown.plot_moment("mean", horizon=horizon)
    for name, bounds in SCENARIOS.items():
        drawn[name] = shown.plot_probability(*bounds, horizon=horizon)
    for name, ax in drawn.items():
        common.save(ax, folder / f"{name}.png")


def fans(y: pd.Series, folder: Path, options: argparse.Namespace) -> None:
    """Figure 2: quantiles fitted to the whole sample."""
    chosen = models(options)
    for name in illustrated(options):
        if not (path := folder / f"fan_{name.replace(' ', '_')}.png").exists():
            fit = chosen[name].fit(y, chains=2, cores=options.jobs, random_seed=common.SEED)
            ax = fit.plot()
            ax.set_title(f"Fitted quantiles of {name}, {folder.name}", loc="left")
            common.save(ax, path)


def summarise(folders: dict[str, Path], out: Path) -> None:
    """The unadjusted variants beside the paper's, with a column for each economy and horizon."""
    tables = {name: pd.read_csv(folder / "scores.csv") for name, folder in folders.items()}
    rows = pd.concat(tables, names=["economy"]).reset_index()
    rows = rows[~rows["model"].str.contains("GP")].replace(" raw", "", regex=True)
    theirs = common.published("pfarrhofer", "score", "economy", "model").stack()
    theirs = theirs.rename("value").rename_axis(index={None: "horizon"}).reset_index()

    def wide(frame: pd.DataFrame, column: str) -> pd.DataFrame:
        dated = frame.assign(when=frame["economy"] + " " + frame["horizon"].astype(str))
        return dated.pivot_table(column, "model", "when", sort=False)

    crps, logs = (wide(theirs[theirs["score"] == name], "value") for name in ("crps", "log_score"))
    ours = wide(rows, "crps")
    ours.iloc[1:] /= ours.iloc[0]
    logs.iloc[1:] += logs.iloc[0]
    ways = {title: wide(rows, column) for column, title in LOG_SCORES.items()}
    parts = {"crps": {"ours": ours, "published": crps}, "log_scores": ways | {"published": logs}}
    for name, sources in parts.items():
        table = pd.concat(sources, names=["source"]).swaplevel().loc[ours.index, ours.columns]
        if name == "log_scores":
            table = table[table.index.get_level_values("model").str.contains("dhs|UC-SV$")]
            table = table.drop([("UC-SV", way) for way in list(ways)[1:]], errors="ignore")
        common.write(table, out / f"{name}.csv")
    common.write(wide(rows, "coverage_90").filter(regex="dhs|UC", axis=0), out / "coverage.csv")


STEPS = {"forecasts": forecasts, "figures": figures, "fans": fans}


def main() -> None:
    parser = common.parser(
        "pfarrhofer",
        __doc__,
        steps=list(STEPS),
        economies=ECONOMIES,
        benchmarks=list(BENCHMARKS),
        scales=list(SCALES),
        priors=list(PRIORS),
        adjustments=list(ADJUSTMENTS),
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--horizons", nargs="+", type=common.count, default=[1, 4, 12])
    parser.add_argument("--program", action="store_true", help="the priors of the author's code")
    options = parser.parse_args()
    out = options.out / "program" if options.program else options.out
    folders = {economy: out / economy for economy in options.economies}
    for (economy, folder), step in product(folders.items(), options.steps):
        STEPS[step](load(options.data, economy), folder, options)
    if "forecasts" in options.steps:
        summarise(folders, out)


if __name__ == "__main__":
    main()
