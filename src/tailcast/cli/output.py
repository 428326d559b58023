"""The folder of results."""

import io
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tailcast._support.writing import csv_bytes, write_together
from tailcast.cli import terminal
from tailcast.errors import InputError

_REMEDY = "Pass another folder to --out."


class Output:
    """Gathers a run's files, and puts all of them in a folder or none.

    The folder is checked at once, before any work is done.

    Args:
        folder: Where the files go.
        names: The files that the run may write or remove.
        source: The file or the address that it reads, which none of those may be.
    """

    def __init__(self, folder: Path, names: Iterable[str] = (), source: str | None = None) -> None:
        self.folder, self._source = folder.expanduser(), source and Path(source).expanduser()
        self._pending: dict[str, bytes] = {}
        self._outdated: list[Path] = []
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise InputError(f"Cannot write to {folder} ({error.strerror}). {_REMEDY}") from None
        self._check(names)

    def _check(self, names: Iterable[str]) -> None:
        source = self._source
        for path in (self.folder / name for name in names):
            if path.is_dir():
                raise InputError(f"{path} is a folder, not a file. {_REMEDY}")
            if source and source.exists() and path.exists() and path.samefile(source):
                raise InputError(f"The output {path} would overwrite the input file. {_REMEDY}")

    def table(self, name: str, frame: pd.DataFrame) -> None:
        """Add a CSV file. For a table without rows, remove an earlier run's instead."""
        content = csv_bytes(frame, index=False)
        if len(frame):
            self._pending[name] = content
        elif (path := self.folder / name).is_file() and path.read_bytes().startswith(content):
            self._outdated.append(path)  # its headings show that it is ours

    def figure(self, name: str, panels: Sequence[Callable[..., Any]]) -> None:
        """Add a PNG file with one panel above another. Each is drawn by a call with `ax=`."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 0.6 + 4 * len(panels)), layout="constrained")
        grid = figure.subplots(len(panels), sharey=True, squeeze=False)
        for draw, (ax,) in zip(panels, grid, strict=True):
            draw(ax=ax)
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=150)
        self._pending[name] = file.getvalue()

    def saved(self, name: str, save: Callable[[Path], object]) -> None:
        """Add the files that `save` writes when it is given a path of that name."""
        with tempfile.TemporaryDirectory() as scratch:
            save(Path(scratch, name))
            self._pending |= {path.name: path.read_bytes() for path in Path(scratch).iterdir()}

    def write(self, kept: str = "") -> None:
        """Put the added files in place. Name them, and others that match the pattern `kept`."""
        self._check(self._pending)
        write_together({self.folder / name: content for name, content in self._pending.items()})
        for path in self._outdated:
            path.unlink(missing_ok=True)
        terminal.say()
        terminal.say(f"Written to {self.folder}: {', '.join(self._pending)}")
        if kept and (earlier := {path.name for path in self.folder.glob(kept)} - {*self._pending}):
            terminal.say(f"Left there by an earlier run: {', '.join(sorted(earlier))}")
        self._pending, self._outdated = {}, []
