import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from toy_models import Logged, Toy, Troubled, run, series

import tailcast as tc

Y = series()


@pytest.fixture
def model(tmp_path):
    return Logged(folder=tmp_path)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "new" / "store"


def test_only_what_is_new_is_computed(model, store):
    run({"a": model}, Y[:-1], store=store)
    assert len(model.origins()) == 11
    run({"renamed": model}, Y, store=store)
    assert model.origins() == ["2004Q3"]
    models = {"a": model, "b": Logged(sd=2, folder=model.folder)}
    resumed = run(models, store=store)
    assert len(model.origins()) == 12
    assert resumed.scores.equals(run(models).scores)


@pytest.mark.parametrize(
    "change",
    [
        {"y": Y.mask(Y.index == "1990Q1", 0.0)},
        {"X": Y.to_frame("x")},
        {"horizons": [1, 2]},
        {"target": "average"},
        {"window": 30},
        {"random_seed": 2},
    ],
    ids=lambda change: next(iter(change)),
)
def test_other_data_or_options_are_never_answered_from_the_store(model, store, change):
    run(model, store=store)
    model.origins()
    stored = run(model, store=store, **change)
    assert len(model.origins()) == 12
    assert stored.scores.equals(run(model, **change).scores)


def test_a_revision_recomputes_only_the_origins_that_saw_it(model, store):
    run(model, store=store)
    model.origins()
    result = run(model, Y.mask(Y.index == "2004Q2", 9.0), store=store)
    assert model.origins() == ["2004Q2", "2004Q3"]
    assert result.scores.set_index("period").loc["2004Q2", "actual"] == 9


CELL = """
import tailcast as tc
SHIFT = 1
def centre():
    return SHIFT + 10
class Mine:
    extra = 100
    def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
        calls.append(y)
        return tc.Forecast.from_normal_mixture([centre() + self.extra + 1000], 1)
"""


@pytest.mark.parametrize("edit", ["= 1", "+ 10", "= 100", "+ 1000"])
def test_an_edit_to_a_notebook_class_or_to_what_it_reads_is_noticed(store, edit):
    calls = []

    def median(cell):
        notebook = {"__name__": "__main__", "calls": calls}
        exec(cell, notebook)
        return run(notebook["Mine"](), store=store).scores["median"].mean()

    assert median(CELL) == median("\n" + CELL) == 1111
    assert len(calls) == 12
    assert median(CELL.replace(edit, edit + "0", 1)) == 1111 + 9 * int(edit[2:])


def test_a_run_without_a_seed_resumes_with_the_stores(model, store):
    first = run(model, store=store, random_seed=None)
    model.origins()
    assert run(model, store=store, random_seed=None).scores.equals(first.scores)
    assert model.origins() == []


def test_warnings_are_kept_and_failures_tried_again(store):
    models = {"warns": Troubled(trouble="warn"), "fails": Troubled()}
    for _ in range(2):
        with pytest.warns(tc.ConvergenceWarning), pytest.warns(tc.DataWarning, match="failed"):
            run(models, store=store)
    assert len(list(store.glob("*.npz"))) == 23


def test_damaged_files_are_reported_and_replaced(model, store):
    first = run(model, store=store)
    model.origins()
    empty, cut, flipped = sorted(store.glob("*.npz"))[:3]
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:500])
    contents = bytearray(flipped.read_bytes())
    contents[-400] ^= 1
    flipped.write_bytes(contents)
    with pytest.warns(tc.DataWarning, match="3 of the store's files"):
        assert run(model, store=store).scores.equals(first.scores)
    assert len(model.origins()) == 3


def test_a_store_that_cannot_be_used_is_refused(tmp_path):
    (tmp_path / "tailcast-store.nc").write_text("junk")
    with pytest.raises(tc.InputError, match="damaged"):
        run(Toy(), store=tmp_path)
    with pytest.raises(tc.InputError, match="Name a folder"):
        run(Toy(), store=tmp_path / "tailcast-store.nc")


def test_ctrl_c_leaves_a_store_to_resume_from(model, store):
    (model.folder / "2003Q1").write_text("SIGINT")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job's is off
    with pytest.raises(KeyboardInterrupt, match="Run again to resume"):
        run(model, store=store)
    signal.signal(signal.SIGINT, previous)
    assert len(model.origins()) == 5
    resumed = run(model, store=store)
    assert len(model.origins()) == 7
    assert resumed.scores.equals(run(model).scores)


def test_ctrl_c_stops_a_backtest_of_a_model_that_swallows_it(store):
    class Deaf:
        def forecast(self, y, X=None, **options):
            with suppress(KeyboardInterrupt):  # as `pm.sample` does
                signal.raise_signal(signal.SIGINT)
            return tc.Historical().forecast(y, X, **options)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        run(Deaf(), store=store)
    signal.signal(signal.SIGINT, previous)
    assert not list(store.glob("*.npz"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")
def test_a_killed_process_is_resumed_by_another(model, store):
    (model.folder / "2003Q1").write_text("SIGKILL")
    script = (
        "import sys, pathlib, toy_models as toys;"
        "toys.run(toys.Logged(folder=pathlib.Path(sys.argv[1])), store=sys.argv[2])"
    )
    command = [sys.executable, "-P", "-c", f"import sys; sys.path.append(sys.argv[3]); {script}"]
    killed = subprocess.run([*command, model.folder, store, Path(__file__).parents[2] / "support"])
    assert killed.returncode == -signal.SIGKILL and len(model.origins()) == 5
    resumed = run(model, store=store)
    assert len(model.origins()) == 7
    assert resumed.scores.equals(run(model).scores)
