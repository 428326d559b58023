"""A seed gives the same forecast in the run that compiles the kernels as in those that follow."""

import os
import subprocess
import sys

import pytest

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
