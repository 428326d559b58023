"""What the replication scripts share: their options, a stored backtest, and their output."""

import argparse
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

import tailcast as tc

SEED = 1
GRID_END = 1e-4


def parser(paper: str, description: str, **parts: list[str]) -> argparse.ArgumentParser:
    """The options of every script, and one for each of `parts`, which by default takes all."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=Path("tailcast-output") / paper)
    parser.add_argument("--every", type=count, default=1, metavar="N", help="every N-th origin")
    parser.add_argument("--jobs", type=cores, help="processes; by default one for each core")
    for name, choices in parts.items():
        parser.add_argument(f"--{name}", nargs="+", choices=choices, default=choices)
    return parser


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be 1 or more, not {text}")
    return int(text)


def cores(text: str) -> int | None:
    return None if text == "-1" else count(text)


def backtest(
    models: dict[str, Any],
    y: Any,
    X: Any,
    origins: pd.Index,
    options: argparse.Namespace,
    *,
    horizons: list[int],
    target: str = "point",
    every: int | None = None,
    progressbar: bool = True,
) -> tc.BacktestResult:
    """Backtest at every n-th origin, reusing the forecasts in the output folder."""
    result = tc.backtest(
        models,
        y,
        X,
        start=origins[0],
        end=origins[-1],
        every=every or options.every,
        horizons=horizons,
        target=target,
        random_seed=SEED,
        n_jobs=options.jobs or -1,
        store=options.out / "store",
        progressbar=progressbar,
    )
    if len(result.failures):  # the tables would silently cover other origins
        raise SystemExit(f"Some forecasts failed:\n{result.failures}")
    return result


def guarded_log_scores(result: tc.BacktestResult, models: list[str]) -> pd.DataFrame:
    """The models' scores, with the log scores of a program that reads densities off a grid.

    R's and MATLAB's grids end three bandwidths beyond the outermost point, where about 1 in 10,000
    of the mass is left. An outcome beyond that is either `dropped` or `moved` to the grid's end.
    """
    rows = result.scores.loc[lambda scores: scores["model"].isin(models)]
    outside = ~rows["pit"].between(GRID_END, 1 - GRID_END)
    moved = rows["log_score"].copy()
    for row in rows[outside].itertuples():
        forecast = result.forecast(row.model, row.origin)
        ends = forecast.quantile(GRID_END if row.pit < 0.5 else 1 - GRID_END)
        moved[row.Index] = forecast.logpdf(ends)[row.horizon]
    return rows.assign(dropped=rows["log_score"].mask(outside), moved=moved, outside=outside)


def published(paper: str, *index: str) -> pd.DataFrame:
    """A paper's own figures. A heading that is a horizon or a level becomes a number."""
    table = pd.read_csv(Path(__file__).parent / "published" / f"{paper}.csv", index_col=list(index))
    return table.rename(columns=lambda name: pd.to_numeric(name) if name[0].isdigit() else name)


def write(table: pd.DataFrame, path: Path) -> None:
    """Keep a table as CSV, and show it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, float_format="%.3f")
    print(f"\n{path}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


def save(ax: plt.Axes, path: Path) -> None:
    """Keep the figure that `ax` belongs to, and close it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    ax.figure.savefig(path, dpi=150)
    plt.close(ax.figure)
