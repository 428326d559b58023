"""How the time and memory of `tailcast.read` grow with a file.

    python benchmarks/reading.py

The base file is shaped like FRED-MD: 805 months of 126 series. Time is the median CPU time of
seven reads. Memory is the peak of Python's and NumPy's allocations in one more, by tracemalloc.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import tailcast as tc

SHAPES = {"FRED-MD's size": (805, 126), "10 × rows": (8050, 126), "10 × columns": (805, 1260)}


def write(path: Path, rows: int, columns: int) -> None:
    values = np.random.default_rng(0).lognormal(4, 2, (rows, columns))
    months = pd.period_range(end="2026-01", periods=rows, freq="M")
    frame = pd.DataFrame(values, [f"{month.month}/1/{month.year}" for month in months])
    frame.add_prefix("S").to_csv(path, index_label="sasdate", float_format="%.6g")


def cpu_seconds(path: Path) -> float:
    start = time.process_time()
    tc.read(path)
    return time.process_time() - start


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    tc.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.csv") for number in range(len(SHAPES))]
        for path, shape in zip(paths, SHAPES.values(), strict=True):
            write(path, *shape)
        # The files take turns, so that a busy spell of the machine slows them alike.
        seconds = np.median([[cpu_seconds(path) for path in paths] for _ in range(7)], axis=0)
        columns = {
            "file MB": [path.stat().st_size / 1e6 for path in paths],
            "CPU s": seconds,
            "peak MB": [peak_megabytes(path) for path in paths],
        }
    table = pd.DataFrame(columns, index=list(SHAPES))
    print(table.join((table / table.iloc[0]).add_suffix(" ratio")).round(2).to_string())


if __name__ == "__main__":
    main()
