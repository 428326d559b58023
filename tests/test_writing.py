"""Files are written whole, and text in tables stays text."""

import io
import os
import stat
import sys

import pandas as pd
import pytest

import tailcast as tc
from tailcast._support.writing import clear_leftovers, csv_bytes, write_together, write_whole

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs modes, links and pipes")


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path, mode):
    path, link = tmp_path / "a", tmp_path / "link"
    path.write_bytes(b"old")
    path.chmod(mode)
    link.symlink_to(path)
    write_whole(link, b"new")
    assert link.is_symlink() and path.read_bytes() == b"new"
    assert stat.S_IMODE(path.stat().st_mode) == mode


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    write_whole(path, b"through")
    assert os.read(reader, 100) == b"through" and path.is_fifo()
    os.close(reader)


def test_if_one_file_fails_none_is_replaced(tmp_path):
    (first := tmp_path / "a").write_bytes(b"old")
    with pytest.raises(OSError, match="absent"):
        write_together({first: b"new", tmp_path / "absent" / "b": b"new"})
    assert list(tmp_path.iterdir()) == [first] and first.read_bytes() == b"old"


def test_no_cell_or_label_becomes_a_formula_and_numbers_stay_numbers():
    cells = ["=1+1", " @a", "-1+2", "+a", "-0.25**", "a=b"]
    frame = pd.DataFrame({"=c": cells, "n": -1.5}, pd.Index(["-a"] * 6, name="+i"))
    read = pd.read_csv(io.BytesIO(csv_bytes(frame)))
    assert list(read) == ["'+i", "'=c", "n"]
    assert read["'=c"].tolist() == ["'=1+1", "' @a", "'-1+2", "'+a", "-0.25**", "a=b"]
    assert set(read["'+i"]) == {"'-a"} and set(read["n"]) == {-1.5}


def test_a_models_name_stays_text_in_a_backtests_tables():
    y = tc.inflation(tc.datasets.us_macro()["cpi"])
    models = {"=1+1": tc.Historical(), "b": tc.Historical(window=12)}
    result = tc.backtest(models, y, start="2008Q1", n_jobs=1, progressbar=False)
    for table in (
        result.table(),
        result.table("b", numeric=True),
        result.calibration(),
        result.scores,
    ):
        assert ",'=1+1," in table.to_csv()
        assert ",'=1+1," in table.head(2).reset_index().to_csv()
        assert "=1+1" in set(table.reset_index()["model"])


def test_a_file_that_is_open_elsewhere_leaves_all_as_they_were(tmp_path, monkeypatch):
    old, new, held = (tmp_path / name for name in ("old", "new", "held"))
    write_together({old: b"1", held: b"1"})
    replace = type(old).replace

    def as_on_windows(source, target):
        if target == held:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(type(old), "replace", as_on_windows)
    with pytest.raises(PermissionError, match=r"close it.*held"):
        write_together({old: b"2", new: b"2", held: b"2"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "old": b"1",
        "held": b"1",
    }


def test_a_write_clears_what_a_killed_one_left_and_nothing_else(tmp_path):
    for name in (".0123456789abcdef.partial", ".mine.partial"):
        (tmp_path / name).touch()
    write_whole(tmp_path / "a", b"1")
    assert {path.name for path in tmp_path.iterdir()} == {"a", ".mine.partial"}


def test_a_write_survives_being_taken_for_a_leftover(tmp_path, monkeypatch):
    replace = type(tmp_path).replace

    def cleared_first(source, target):
        monkeypatch.undo()
        clear_leftovers(tmp_path)
        return replace(source, target)

    monkeypatch.setattr(type(tmp_path), "replace", cleared_first)
    write_whole(tmp_path / "a", b"1")
    assert (tmp_path / "a").read_bytes() == b"1"
