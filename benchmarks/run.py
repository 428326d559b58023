"""Prints the tables of docs/performance.md. Run it on a quiet machine.

    python benchmarks/run.py [--only PART ...] [--shared FOLDER]

FOLDER holds `reference` (other programs' inputs and timings) and `data`. Without it, the
regressions use the built-in data, and whatever needs those files says that it was not run.
"""

import argparse
import os
import platform
import subprocess
import sys
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import samplers
import waits
from threadpoolctl import threadpool_limits

HERE = Path(__file__).parent
PEERS = ("regressions", "recorded_peers", "nuts")
# These print their own tables. The last two need the data, and take several minutes each.
SCRIPTS = ("reading", "averaging", "backtests", "gpdpm")


def print_table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> None:
    print()
    for row in chain([header, ("---",) * len(header)], rows):
        print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = [*PEERS, "growth", "waits", *SCRIPTS]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    default = os.environ.get("TAILCAST_SHARED", HERE.parents[1] / "shared")
    parser.add_argument("--shared", type=Path, default=default)
    options = parser.parse_args()
    reference, data = (options.shared / name for name in ("reference", "data"))

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with threadpool_limits(1):
        if chosen := [getattr(samplers, part) for part in PEERS if part in options.only]:
            rows = chain(*(part(reference if reference.is_dir() else None) for part in chosen))
            print_table(("a second of", "ours", "peer", "theirs", "ratio", "target"), rows)
        if "growth" in options.only:
            print_table(("measure", "result", "target"), samplers.growth())
    if "waits" in options.only:
        print_table(("call", "result", "target"), waits.waits())
    for script in (part for part in SCRIPTS if part in options.only):
        arguments = [data] if script in SCRIPTS[2:] else []
        print(f"\n{script}" + ("" if all(map(Path.is_dir, arguments)) else ": not run"), flush=True)
        if all(map(Path.is_dir, arguments)):
            subprocess.run([sys.executable, HERE / f"{script}.py", *arguments], check=True)


if __name__ == "__main__":
    main()
