"""This version beside a release, each in a process of its own. The two take turns."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import psutil
from environments import ROOT, Environments

HERE = Path(__file__).parent
HEADER = ("measure", "now", "release", "gain")
TURNS = 3  # a figure is the median of these, since a shared machine's speed drifts
CHAINS = (
    ("TVPQR", "state", 160),
    ("QRBMA", "beta", 2000),
    ("QuantileRegression", "beta", 4000),
    ("BDQMA", "state", 1000),
)

type Row = tuple[str, ...]


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:#.2g}"


def more(measure: str, ours: float, theirs: float) -> Row:
    return measure, figure(ours), figure(theirs), f"{ours / theirs:.1f}×"


def less(measure: str, ours: float, theirs: float) -> Row:
    return measure, figure(ours), figure(theirs), f"{theirs / ours:.1f}×"


def launch(python: str | Path, *arguments: object, variables=(), **options) -> psutil.Popen:
    """Run this checkout if `python` is our own, and otherwise the version that it has."""
    source = str(ROOT / "src") if python == sys.executable else ""
    environment = os.environ | {"PYTHONPATH": source} | dict(variables)
    command = list(map(str, [python, *arguments]))
    return psutil.Popen(command, env=environment, text=True, **options)


@contextmanager
def workers(environments: Environments):
    """A function that gives a case's figures, each as (this version's, the release's)."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    ours, theirs = (launch(each, HERE / "cases.py", **pipes) for each in versions(environments))

    def ask(*case: object) -> dict[str, tuple[float, float]]:
        answers = []
        for worker in (ours, theirs) * TURNS:
            print(json.dumps(case), file=worker.stdin, flush=True)
            answers.append(json.loads(worker.stdout.readline()))
        by_key = {key: [answer[key] for answer in answers] for key in answers[0]}
        return {key: (median(each[::2]), median(each[1::2])) for key, each in by_key.items()}

    with ours, theirs:
        yield ask


def versions(environments: Environments) -> tuple[str, Path]:
    return sys.executable, environments.release()


def _rates(name: str, found: dict) -> Iterator[Row]:
    yield more(f"{name}: effective draws a second", *found["median"])
    yield more("at its slowest level", *found["least"])


def chains(environments: Environments) -> Iterator[Row]:
    with workers(environments) as ask:
        for case in CHAINS:
            yield from _rates(case[0], ask("chain", *case))


def fit(environments: Environments) -> Iterator[Row]:
    with workers(environments) as ask:
        found = ask("default_fit")
    yield less("`UCQR().fit`: seconds", *found["seconds"])
    yield less("megabytes in memory", *found["size"])
    yield less("megabytes saved", *found["saved"])
    yield "largest R-hat of the last state", *(f"{each:.3f}" for each in found["r_hat"]), ""
    yield less("`diagnose()`, seconds", *found["diagnose"])
    yield from _rates("UCQR", found)


def ensemble(environments: Environments) -> Iterator[Row]:
    with workers(environments) as ask:
        found = ask("ensemble")
    for work, of in (("forecast", "a quantile"), ("backtest", "a score")):
        yield less(f"`Ensemble` {work}: seconds", *found[work])
        errors = found[f"{work}_error"]
        (ours, theirs), ratio = found[work], (errors[1] / errors[0]) ** 2
        gain = f"{theirs / ours * ratio:.1f}× at equal error"
        yield f"Monte Carlo error of {of}", *map(figure, errors), gain


def demo(environments: Environments) -> Iterator[Row]:
    yield less(
        "demo's first chart, nothing compiled: seconds", *map(_first_chart, versions(environments))
    )


def _first_chart(python: str | Path) -> float:
    """Wall-clock seconds, with every cache as empty as it is after an install."""
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
        caches, started = caches | {"MPLCONFIGDIR": folder}, time.perf_counter()
        code, out = "import tailcast.cli; tailcast.cli.main()", Path(folder, "out")
        quietly = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with launch(python, "-c", code, "demo", "--out", out, variables=caches, **quietly) as run:
            while not any(out.glob("[!.]*.png")):
                if run.poll() is not None:
                    raise RuntimeError(f"The demo of {python} drew no chart.")
                time.sleep(0.05)
            seconds = time.perf_counter() - started
            for each in (*run.children(recursive=True), run):
                each.kill()
    return seconds
