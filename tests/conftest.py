import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
# The suite runs one worker a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(os.environ.get("TAILCAST_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """Find a validation file that the project may not redistribute, or skip the test."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"{name} is not part of the project; set TAILCAST_SHARED to its folder")
        return SHARED / name

    return find
