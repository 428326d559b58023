"""What the replication scripts share: their options, a stored backtest, and their output."""

import argparse
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

import tailcast as tc

SEED = 1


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
    progressbar: bool = True,
) -> tc.BacktestResult:
    """Backtest at every `options.every`-th origin, reusing the forecasts in the output folder."""
    task = {"horizons": horizons, "target": target, "random_seed": SEED}
    span = {"start": origins[0], "end": origins[-1]}
    stored = task | {"n_jobs": options.jobs or -1, "store": options.out / "store"}
    if options.every == 1:
        return tc.backtest(models, y, X, **span, **stored, progressbar=progressbar)
    runs = {
        origin: tc.backtest(models, y, X, start=origin, end=origin, **stored, progressbar=False)
        for origin in origins[:: options.every]
    }
    # A backtest's origins are consecutive, so a cheap one over them all holds the spaced forecasts.
    result = tc.backtest({"": tc.Historical()}, y, **span, **task, n_jobs=1, progressbar=False)
    for name in models:
        forecasts = {origin: run.forecast(name, origin) for origin, run in runs.items()}
        result = result.add(name, forecasts)
    return result.select(models)


def write(table: pd.DataFrame, path: Path) -> None:
    """Keep a table as CSV, and show it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path)
    print(f"\n{path}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


def save(ax: plt.Axes, path: Path) -> None:
    """Keep the figure that `ax` belongs to, and close it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    ax.figure.savefig(path, dpi=150)
    plt.close(ax.figure)
