import sys
import threading
import time

import pytest
from toy_models import Logged, Toy, Troubled, run

import tailcast as tc
from tailcast.evaluation.backtests.executors import run_on_dask

NOTEBOOK = """
import numpy as np, tailcast as tc
class Mine:
    def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
        draws = np.random.default_rng(random_seed).choice(y, (len(horizons), 30))
        return tc.Forecast.from_normal_mixture(draws, 1, horizons=horizons)
"""


def assert_same_as_one_core(**options):
    notebook = {"__name__": "__main__"}
    exec(NOTEBOOK, notebook)
    models = {
        "mine": notebook["Mine"](),
        "historical": tc.Historical(),
        "warns": Troubled(trouble="warn"),
        "fails": Troubled(),
    }
    results = []
    for where in ({}, options):
        with pytest.warns(tc.ConvergenceWarning), pytest.warns(tc.DataWarning, match="singular"):
            results.append(run(models, horizons=[1, 4], **where))
    here, there = results
    assert here.quantiles.identical(there.quantiles)
    for part in ("scores", "failures", "warnings"):
        assert getattr(here, part).equals(getattr(there, part))


def test_two_cores_give_the_results_of_one():
    assert_same_as_one_core(n_jobs=2)


def test_a_model_that_cannot_be_sent_to_workers_is_named():
    class Locked(Toy):
        lock = threading.Lock()

    with pytest.raises(tc.InputError, match=r"'locked' cannot be sent.*n_jobs=1"):
        run({"locked": Locked()}, n_jobs=2)


@pytest.mark.slow
def test_a_model_that_crashes_its_process_fails_at_that_origin_alone():
    with pytest.warns(tc.DataWarning, match="worker died"):
        result = run({"good": Toy(), "bad": Troubled(trouble="crash")}, n_jobs=2)
    assert result.failures[["model", "origin"]].astype(str).to_numpy().tolist() == [
        ["bad", "2002Q2"]
    ]
    assert result.select("good").scores.equals(run({"good": Toy()}).scores)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 2, "silence_logs": 50}
    addresses = {"host": "127.0.0.1", "dashboard_address": None}
    http = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(**options, **addresses, **http) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_dask_gives_the_results_of_one_core(client):
    assert_same_as_one_core(executor=client)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")
def test_a_killed_dask_worker_loses_nothing(client, tmp_path):
    model, trap = Logged(folder=tmp_path), tmp_path / "2002Q4"
    trap.write_text("SIGKILL")
    result = run(model, start="1995Q1", executor=client, store=tmp_path / "s")
    assert not trap.exists()
    assert result.failures.empty and result.scores.equals(run(model, start="1995Q1").scores)


@pytest.mark.slow
def test_a_restart_of_the_cluster_loses_nothing(client):
    class Nap(int):
        def run(self):
            time.sleep(0.3)
            return int(self)

    results = run_on_dask(map(Nap, range(12)), client)
    first = next(results)
    client.restart()
    assert sorted([first, *results]) == list(range(12))


def test_a_worker_with_another_version_is_refused(client):
    def pretend(version):
        sys.modules["tailcast"].__version__ = version

    client.run(exec, "import tailcast")
    client.run(pretend, "0.0.1")
    try:
        with pytest.raises(tc.InputError, match=r"worker has tailcast 0\.0\.1"):
            run({"toy": Toy()}, executor=client)
    finally:
        client.run(pretend, tc.__version__)
