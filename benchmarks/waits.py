"""How long a user waits, and the memory used, each in a new process with the kernels compiled."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

import psutil

DATA = """
import numpy as np, tailcast as tc
data = tc.datasets.us_macro()
y, X = tc.inflation(data["cpi"]), data[["unemp", "tbilrate"]]
quietly = {"random_seed": 1, "progressbar": False}
"""
R_HAT = '.diagnose().iloc[0]; print(f"R-hat up to {row.max_r_hat:.3f}")'
MONTHS = "y = np.random.default_rng(0).normal(size=(2, 900)); y = y[0] + 0.1 * y[1].cumsum()\n"

CASES = (
    ("`import tailcast`", "import tailcast", "1 s"),
    ("first `QRBMA().forecast`", DATA + "tc.QRBMA().forecast(y, X, **quietly)", "15 s"),
    ("first `UCQR().forecast`", DATA + "tc.UCQR().forecast(y, **quietly)", "15 s"),
    (
        "first `Ensemble().forecast`, three horizons",
        DATA + "tc.Ensemble().forecast(y, X, horizons=[1, 4, 12], **quietly)",
        "30 s",
    ),
    ("`QRBMA().fit`", DATA + "row = tc.QRBMA().fit(y, X, **quietly)" + R_HAT, "15 s, 1.5 GB, 1.02"),
    ("`UCQR().fit`", DATA + "row = tc.UCQR().fit(y, **quietly)" + R_HAT, "60 s, 1.5 GB, 1.05"),
    ("`UCQR().fit`, 900 months", DATA + MONTHS + "tc.UCQR().fit(y, **quietly)", "3 GB"),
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


def waits() -> Iterator[tuple[str, str, str]]:
    measure(DATA + "tc.Ensemble().forecast(y[:30], X, **quietly)")  # compiles the kernels
    for work, code, target in CASES:
        yield work, measure(code), target
