"""The scripts in replications/: their own arithmetic, and one tiny run of each."""

import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcast as tc

SCRIPTS = Path(__file__).parents[1] / "replications"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return importlib.import_module


def run(paper, out, options, *data):
    command = [SCRIPTS / f"{paper}.py", *data, "--out", out, *options.split()]
    finished = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


def test_an_outcome_beyond_the_grid_is_moved_or_dropped(script):
    class Standard:
        def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
            return tc.Forecast.from_normal_mixture([[0.0]], 1.0, horizons=horizons)

    y = pd.Series([0.0, 0, 1, -30, 40], pd.period_range("2000", periods=5, freq="Q"))
    result = tc.backtest({"a": Standard()}, y, start=y.index[1], n_jobs=1, progressbar=False)
    rows = script("common").guarded_log_scores(result, ["a"])

    inside, end = stats.norm.logpdf([1, stats.norm.ppf(1e-4)])
    assert rows["moved"].tolist() == pytest.approx([inside, end, end])
    assert rows["dropped"].tolist() == pytest.approx([inside, np.nan, np.nan], nan_ok=True)


def test_the_contests_score_is_a_geometric_mean_of_each_economys_ratio(script):
    contest = script("contest")
    index = pd.MultiIndex.from_product([["A", "B"], ["2010", "2011"], [1]], names=contest.KEY)
    table = pd.DataFrame({"UC-SV": [1, 3, 10, 10], "ours": [2, 6, 1, 1.5]}, index)
    assert contest.relative(table).loc["ours"].tolist() == pytest.approx([0.5, 0.5])


def test_the_pages_show_every_kept_table_and_no_other(script):
    results = SCRIPTS / "results"
    kept = {path.relative_to(results).as_posix() for path in results.rglob("*.csv")}
    assert kept == script("publish").linked()


@pytest.mark.exhaustive
def test_korobilis(shared, tmp_path):
    data = shared("data/realtime/korobilis_vintages.xlsx").parents[1]
    part = "--steps forecasts --models QR-BMA --horizons 1"
    run("korobilis", tmp_path, f"{part} --every 60 --jobs 1", data)

    scores = pd.read_csv(tmp_path / "log_scores.csv", index_col="model")["1"]
    assert scores["QR-BMA, published"] == pytest.approx(-2.31)
    assert np.isfinite(scores[["AR(2)", "QR-BMA", "QR-BMA, default density"]]).all()


@pytest.mark.exhaustive
def test_barrio_resumes(tmp_path):
    def stored():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("store/*.npz")}

    run("barrio", tmp_path, "--studies scarce --repetitions 1 --every 10 --jobs 1")
    first = stored()
    run("barrio", tmp_path, "--studies scarce --repetitions 1 --every 5 --jobs 1")

    assert len(first) == 4
    assert len(stored()) == 8
    assert first.items() <= stored().items()
    scores = pd.read_csv(tmp_path / "scarce_by_data_set.csv", index_col=["model", "size"])
    assert scores.loc[("true model", 50)].equals(scores.loc[("true model", 200)])


@pytest.mark.exhaustive
def test_pfarrhofer(shared, tmp_path):
    data = shared("data/inflation_us_uk_ea.csv").parent
    part = "--economies EA --benchmarks UC-SV --scales TIS --priors dhs --adjustments raw"
    run("pfarrhofer", tmp_path, f"--steps forecasts figures {part} --every 30 --jobs 1", data)

    scores = pd.read_csv(tmp_path / "crps.csv", index_col=[0, 1])
    assert list(scores.index.unique("model")) == ["UC-SV", "TIS dhs"]
    assert np.isfinite(scores).all(axis=None)
    assert len(list(tmp_path.glob("EA/*.png"))) == 7


@pytest.mark.exhaustive
def test_clark(shared, tmp_path):
    data = shared("data/fred/fred_qd_2021-12.csv").parents[1]
    run("clark", tmp_path, "--only models --means linear --errors sv --every 40 --jobs 1", data)

    scores = pd.read_csv(tmp_path / "models.csv", index_col=["horizon", "model"])
    assert scores["origins"].to_dict() == {
        (h, model): count for h, count in ((1, 4), (4, 5)) for model in ("trend sv", "linear sv")
    }


@pytest.mark.exhaustive
def test_contest(shared, tmp_path):
    data = shared("data/contest/cpi_monthly.csv").parents[1]
    peers = shared("reference/contest_scores.csv")
    run("contest", tmp_path, "--only contest --economies DE --every 4 --jobs 1", data, peers)

    scores = pd.read_csv(tmp_path / "scores.csv", index_col="model")["all"]
    assert scores["AnchoredQR"] < scores["random walk"]
