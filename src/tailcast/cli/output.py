"""The folder of results."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tailcast.cli import terminal
from tailcast.errors import InputError

_FORMULA_START = r"^(?=[=+\-@\t\r])"


class Output:
    """A folder that is checked before any work is done, and lists what was written to it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.expanduser()
        self._written: list[str] = []
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder} ({error.strerror}). Pass another folder to --out."
            ) from None

    def path(self, name: str) -> Path:
        """Where to write a file."""
        self._written.append(name)
        return self.folder / name

    def table(self, name: str, frame: pd.DataFrame) -> None:
        """Write a CSV file in which a spreadsheet takes no text for a formula."""
        frame.replace(_FORMULA_START, "'", regex=True).to_csv(self.path(name), index=False)

    def figure(self, name: str, panels: Sequence[Callable[..., Any]]) -> None:
        """Write a PNG file with one panel above another. Each is drawn by a call with `ax=`."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 4.2 * len(panels)), layout="constrained")
        grid = figure.subplots(len(panels), sharey=True, squeeze=False)
        for draw, (ax,) in zip(panels, grid, strict=True):
            draw(ax=ax)
        figure.savefig(self.path(name), dpi=150)

    def announce(self) -> None:
        terminal.say()
        terminal.say(f"Written to {self.folder}: {', '.join(self._written)}")
