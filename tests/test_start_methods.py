"""Several cores work in a script with no `__main__` guard, however processes start."""

import multiprocessing
import subprocess
import sys

import pytest

SCRIPT = """
import multiprocessing, sys
from dataclasses import dataclass

print("the script runs", flush=True)
multiprocessing.set_start_method(sys.argv[1])
import tailcast as tc

@dataclass(frozen=True, kw_only=True)
class Mine(tc.UCQR):
    pass

y = tc.inflation(tc.datasets.us_macro()["cpi"])[-40:]
options = {"draws": 20, "tune": 20, "chains": 2, "random_seed": 1, "progressbar": False}
one, two = (Mine(quantiles=[0.5]).fit(y, cores=n, **options).idata.posterior for n in (1, 2))
assert one.to_dataset().equals(two.to_dataset())
options = {"start": y.index[-4], "random_seed": 1, "progressbar": False}
one, two = (tc.backtest({"h": tc.Historical()}, y, n_jobs=n, **options).scores for n in (1, 2))
assert one.equals(two)
"""


@pytest.mark.parametrize(
    "method",
    [
        pytest.param(
            method, marks=pytest.mark.slow if method == "spawn" else pytest.mark.exhaustive
        )
        for method in multiprocessing.get_all_start_methods()
    ],
)
def test_an_unguarded_script_runs_once_with_the_draws_of_one_core(method, tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, script, method]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("the script runs") == 1
