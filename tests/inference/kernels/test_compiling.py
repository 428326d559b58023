"""A seed gives the same forecast in the run that compiles the kernels as in those that follow."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tailcast.inference.kernels import compiling

FORECAST = """
import tailcast as tc
us = tc.datasets.us_macro()
y, X = tc.inflation(us["cpi"])[-60:], us[["unemp"]][-60:]
print(tc.{}.forecast(y, X, random_seed=1, progressbar=False).quantile().to_numpy().tolist())
"""


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "model",
    ["GPDPM()", "QRBMA()", "TVPQR(quantiles=[0.1, 0.9])", "BDQMA(quantiles=[0.1, 0.9])", "CPS()"],
)
def test_fresh_and_cached_kernels_agree_to_the_last_bit(model, tmp_path):
    command = [sys.executable, "-c", FORECAST.format(model)]
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    fresh, cached = (
        subprocess.run(command, capture_output=True, check=True, **options) for _ in range(2)
    )
    assert "compiling" in fresh.stderr
    assert "compiling" not in cached.stderr
    assert fresh.stdout == cached.stdout


def test_a_change_to_a_helper_in_another_file_drops_the_cache(tmp_path):
    shutil.copy(Path(compiling.__file__), tmp_path)
    (tmp_path / "outer.py").write_text(
        "from compiling import kernel\nfrom inner import value\n"
        "@kernel\ndef outer():\n    return value()\n"
    )
    code = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"

    def result_and_hits(value):
        (tmp_path / "inner.py").write_text(
            f"from compiling import helper\n@helper\ndef value():\n    return {value}\n"
        )
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path).split()

    assert [result_and_hits(value) for value in (1, 1, 2)] == [
        [b"1", b"0"],
        [b"1", b"1"],
        [b"2", b"0"],
    ]
