"""One tiny run of each script that replicates Korobilis, Barrio or Pfarrhofer."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.exhaustive

SCRIPTS = Path(__file__).parents[1] / "replications"


def run(paper, out, options, *data):
    command = [SCRIPTS / f"{paper}.py", *data, "--out", out, "--jobs", "1", *options.split()]
    finished = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


def test_korobilis(shared, tmp_path):
    data = shared("data/realtime/korobilis_vintages.xlsx").parents[1]
    run("korobilis", tmp_path, "--steps forecasts --models QR-BMA --horizons 1 --every 60", data)

    scores = pd.read_csv(tmp_path / "scores.csv", index_col="model")
    assert scores["origins"].to_dict() == {"AR(2)": 3, "QR-BMA": 3}
    assert np.isfinite(scores["log_score"]).all()


def test_barrio_resumes(tmp_path):
    def stored():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("store/*.npz")}

    run("barrio", tmp_path, "--studies scarce --repetitions 1 --every 10")
    first = stored()
    run("barrio", tmp_path, "--studies scarce --repetitions 1 --every 5")

    assert len(first) == 4
    assert len(stored()) == 8
    assert first.items() <= stored().items()
    scores = pd.read_csv(tmp_path / "scarce_by_data_set.csv", index_col=["model", "size"])
    assert scores.loc[("true model", 50)].equals(scores.loc[("true model", 200)])


def test_pfarrhofer(shared, tmp_path):
    data = shared("data/inflation_us_uk_ea.csv").parent
    part = "--economies EA --benchmarks UC-SV --scales TIS --priors iG --adjustments GPt"
    run("pfarrhofer", tmp_path, f"--steps forecasts {part} --horizons 1 --every 30", data)

    scores = pd.read_csv(tmp_path / "EA" / "density_scores.csv", header=[0, 1], index_col=0)
    assert list(scores.index) == ["UC-SV", "TIS iG GPt"]
    assert np.isfinite(scores).all(axis=None)
    assert len(list(tmp_path.glob("EA/*.png"))) == 7
