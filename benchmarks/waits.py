"""How long a user waits, and the memory used, each in a new process with the kernels compiled."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import psutil
from cases import fitted, timed

import tailcast as tc

DATA = """
import numpy as np, tailcast as tc
data = tc.datasets.us_macro()
y, X = tc.inflation(data["cpi"]), data[["unemp", "tbilrate"]]
quietly = {"random_seed": 1, "progressbar": False}
"""
R_HAT = '.diagnose().iloc[0]; print(f"R-hat up to {row.max_r_hat:.3f}")'
MONTHS = "y = np.random.default_rng(0).normal(size=(2, 900)); y = y[0] + 0.1 * y[1].cumsum()\n"

CASES = (
    ("`import tailcast`", "import tailcast"),
    ("first `QRBMA().forecast`", DATA + "tc.QRBMA().forecast(y, X, **quietly)"),
    ("first `UCQR().forecast`", DATA + "tc.UCQR().forecast(y, **quietly)"),
    (
        "first `Ensemble().forecast`, three horizons",
        DATA + "tc.Ensemble().forecast(y, X, horizons=[1, 4, 12], **quietly)",
    ),
    ("`QRBMA().fit`", DATA + "row = tc.QRBMA().fit(y, X, **quietly)" + R_HAT),
    ("`UCQR().fit`", DATA + "row = tc.UCQR().fit(y, **quietly)" + R_HAT),
    (
        "`Ensemble` backtest from 1995, three horizons",
        DATA + 'tc.backtest(tc.Ensemble(), y, X, start="1995Q1", horizons=[1, 4, 12], **quietly)',
    ),
    ("`UCQR().fit`, 900 months", DATA + MONTHS + "tc.UCQR().fit(y, **quietly)"),
)


def measure(code: str) -> str:
    """Run code, and add up its processes' memory, counting what they share once if possible."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [each.memory_full_info() for each in (process, *process.children(True))]
                peak = max(peak, sum(getattr(each, "pss", each.rss) for each in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.5)
        seconds, printed = time.perf_counter() - started, process.stdout.read().strip()
    if process.returncode:
        raise RuntimeError(f"This failed:\n{code}")
    memory = f"{peak / 1e9:.1f} GB" if seconds > 2 else ""
    return ", ".join(filter(None, (f"{seconds:.1f} s", memory, printed)))


def waits() -> Iterator[tuple[str, str]]:
    measure(DATA + "tc.Ensemble().forecast(y[:30], X[:31], **quietly)")  # compiles the kernels
    for work, code in CASES:
        yield work, measure(code)


def growth() -> Iterator[tuple[str, str, str]]:
    """Time a sweep and the size of a fit, at ten times the rows."""
    rng = np.random.default_rng(0)
    for model in (tc.QRBMA(), tc.UCQR(), tc.TVPQR(), tc.UCSV()):
        costs = []
        for rows in (250, 2500):
            y, X = rng.normal(size=rows), rng.normal(size=(rows, 3))
            chain = model.steps(model.build(y, X))[0].chain
            chain.sweeps = 100
            size = fitted(model, y, X, draws=8, tune=0, chains=1)[0].idata.nbytes
            costs.append([timed(chain.advance, rng, tuning=False)[1], size])
        yield type(model).__name__, *(f"{ratio:.1f}×" for ratio in np.divide(*costs[::-1]))
