"""Time, memory, coverage and Monte Carlo error of whole backtests.

    python benchmarks/backtests.py DATA [--only ucqr korobilis] [--origins 8]

DATA holds `inflation_us_uk_ea.csv` (Pfarrhofer's rates, with the columns region, quarter and
inflation) and `realtime/korobilis_vintages.xlsx` (Korobilis's 17 series, a sheet each). Neither
may be redistributed. Times are on the wall clock, with the kernels compiled and the workers'
start-up included, so run this on a quiet machine.
"""

import argparse
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
from joblib.externals.loky import get_reusable_executor

import tailcast as tc

US_ORIGINS = 242
FIRST_EURO_AREA_SAMPLE = 50
KOROBILIS_CODES = (5, 5, 4, 5, 5, 5, 5, 5, 5, 5, 2, 5, 5, 1, 1, 1, 1)
# One origin in this many is forecast again, to measure the long exercise's Monte Carlo error.
REPEAT_EVERY = 8

type Backtest = Callable[..., tc.BacktestResult]
type Row = tuple[str, str]


class Run(NamedTuple):
    result: tc.BacktestResult
    seconds: float
    gigabytes: float


def measure(backtest: Backtest, n_jobs: int, random_seed: int) -> Run:
    """Run a backtest in new workers, and watch the resident memory of all its processes."""
    get_reusable_executor().shutdown()
    finished, peak = threading.Event(), 0

    def watch() -> None:
        nonlocal peak
        while not finished.wait(0.5):
            with suppress(psutil.NoSuchProcess):
                family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))

    threading.Thread(target=watch, daemon=True).start()
    started = time.perf_counter()
    result = backtest(n_jobs=n_jobs, random_seed=random_seed)
    finished.set()
    return Run(result, time.perf_counter() - started, peak / 1e9)


def prepare(model: object, y: object, X: object, origins: pd.Index, **options: object) -> Backtest:
    """Compile the model's kernels at one origin, and return its backtest over all."""
    backtest = partial(tc.backtest, model, y, X, start=origins[0], end=origins[-1], **options)
    backtest(end=origins[0], n_jobs=1, random_seed=0, progressbar=False)
    return backtest


def crps_error(scores: pd.DataFrame, repeated: pd.DataFrame) -> float:
    """The relative Monte Carlo error of the mean CRPS, at the horizon where it is largest.

    Origins have independent errors, and the gap between two seeds has twice their variance.
    """
    first, second = (frame.set_index(["horizon", "origin"])["crps"] for frame in (scores, repeated))
    variance = ((first - second) ** 2 / 2).groupby("horizon").mean()
    by_horizon = first.groupby("horizon")
    return float((np.sqrt(variance / by_horizon.size()) / by_horizon.mean()).max())


def ucqr(data: Path, most: int | None) -> Iterator[Row]:
    """The default UCQR at horizons 1, 4 and 12."""
    table = pd.read_csv(data / "inflation_us_uk_ea.csv")
    table.index = pd.PeriodIndex(table["quarter"], freq="Q")
    us, euro_area = (table.loc[table["region"] == name, "inflation"] for name in ("US", "EA"))

    origins = us.index[-US_ORIGINS - 1 : -1][:most]
    backtest = prepare(tc.UCQR(), us, None, origins, horizons=[1, 4, 12])
    two, one = (
        measure(backtest, n_jobs=2, random_seed=1),
        measure(backtest, n_jobs=1, random_seed=2),
    )
    yield from _costs("UCQR, US", two, one.result.scores)
    yield "UCQR, US: two cores against one", f"{one.seconds / two.seconds:.2f}×"

    origins = euro_area.index[FIRST_EURO_AREA_SAMPLE - 1 : -1][:most]
    abroad = prepare(tc.UCQR(), euro_area, None, origins)(n_jobs=2, random_seed=1)
    for region, result in (("US", two.result), ("euro area", abroad)):
        covered = result.scores.query("horizon == 1")["coverage_90"]
        name = f"UCQR, {region}: 5–95% band, {len(covered)} outcomes at horizon 1"
        yield name, f"{covered.mean():.1%}"


def korobilis(data: Path, most: int | None) -> Iterator[Row]:
    """The default QR-BMA in real time, on 16 predictors, for average inflation at 9 horizons."""
    levels = tc.read_vintages(data / "realtime" / "korobilis_vintages.xlsx")
    prices, *others = levels.columns
    y, X = tc.inflation(levels[prices]), tc.transform(levels[others], KOROBILIS_CODES[1:])
    origins = y.origins[:-1][:most]
    backtest = prepare(tc.QRBMA(), y, X, origins, horizons=range(1, 10), target="average")
    run = measure(backtest, n_jobs=2, random_seed=1)
    repeats = [
        backtest(start=origin, end=origin, random_seed=2, progressbar=False).scores
        for origin in origins[::REPEAT_EVERY]
    ]
    yield from _costs("QR-BMA, Korobilis", run, pd.concat(repeats))
    errors = run.result.scores.groupby("horizon")["squared_error"].mean()
    yield (
        "QR-BMA, Korobilis: MSFE at horizons 1, 5, 9",
        ", ".join(f"{errors[h]:.2f}" for h in (1, 5, 9)),
    )


def _costs(name: str, run: Run, repeated: pd.DataFrame) -> Iterator[Row]:
    result = run.result
    yield f"{name}: {len(result.origins)} origins, two cores", f"{run.seconds:.0f} s"
    yield f"{name}: peak memory, all processes", f"{run.gigabytes:.2f} GB"
    error = crps_error(result.scores, repeated)
    yield f"{name}: Monte Carlo error of the mean CRPS", f"{error:.2%}"
    yield f"{name}: failures, warnings", f"{len(result.failures)}, {len(result.warnings)}"


EXERCISES = {"ucqr": ucqr, "korobilis": korobilis}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--only", nargs="+", choices=EXERCISES, default=list(EXERCISES))
    parser.add_argument("--origins", type=int, help="use only the first so many, as a check")
    arguments = parser.parse_args()
    print("| measure | result |\n|---|---|")
    for name in arguments.only:
        for row in EXERCISES[name](arguments.data, arguments.origins):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
