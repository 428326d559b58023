"""Prints the tables of docs/performance.md. Run it on a quiet machine.

    python benchmarks/run.py [--only PART ...] [--environments FOLDER] [--data FOLDER]

The first run installs the last release, nutpie and the peers in R, which later runs reuse. An R
package that the system lacks comes from conda-forge, by micromamba. Whatever cannot run says so.
"""

import argparse
import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

import peers
import release
import waits
from environments import ROOT, Environments, Unavailable
from release import HERE, Row
from threadpoolctl import threadpool_limits

TABLES = {
    release.HEADER: (release.fit, release.chains, release.ensemble, release.demo),
    peers.HEADER: (peers.mcmcpack, peers.stochvol, peers.nutpie),
    ("call", "wall-clock time and peak memory"): (waits.waits,),
    ("ten times the rows", "time a sweep", "size of a fit"): (waits.growth,),
}
# These run only when named, and print their own tables. The last two need --data.
SCRIPTS = ("slow_models", "priors", "reading", "averaging", "backtests", "gpdpm")


def print_table(header: Row, rows: Iterable[Row]) -> None:
    print()
    for row in chain([header, ("---",) * len(header)], rows):
        print(f"| {' | '.join(row)} |", flush=True)


def rows_of(part: Callable[..., Iterator[Row]], environments: Environments) -> Iterator[Row]:
    try:
        yield from part() if part.__module__ == "waits" else part(environments)
    except Unavailable as reason:
        yield (f"{part.__name__} was not run: {reason}",)


def main() -> None:
    usual = [part.__name__ for parts in TABLES.values() for part in parts]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=[*usual, *SCRIPTS], default=usual)
    parser.add_argument("--environments", type=Path, default=ROOT / ".venv" / "benchmarks")
    shared = Path(os.environ.get("TAILCAST_SHARED", ROOT.parent / "shared"))
    parser.add_argument("--data", type=Path, default=shared / "data", help="the papers' data")
    options, started = parser.parse_args(), time.perf_counter()
    environments = Environments(options.environments)

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for header, parts in TABLES.items():
            if chosen := [rows_of(x, environments) for x in parts if x.__name__ in options.only]:
                print_table(header, chain(*chosen))
    for script in (part for part in SCRIPTS if part in options.only):
        arguments = [options.data] if script in SCRIPTS[-2:] else []
        print(f"\n{script}" + ("" if all(map(Path.is_dir, arguments)) else ": not run"), flush=True)
        if all(map(Path.is_dir, arguments)):
            subprocess.run([sys.executable, HERE / f"{script}.py", *arguments], check=True)
    print(f"\nAll this took {(time.perf_counter() - started) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
