"""What the commands print. Text from a file is never taken for markup."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console

# Messages name Python's arguments; here the remedy is an option.
_OPTIONS = {
    r"\b(dayfirst|interpolate|refresh)=True": r"--\1",
    r"\bdayfirst=False": "--no-dayfirst",
    r"\bragged=.carry.": "--carry",
    r"\bmissing=\[([^\]]*)\]": r"--missing=\1",
    r"\b(decimal|dash|kind)=(?=')": r"--\1 ",
    r"\b(sheet|frequency|dayfirst|decimal|dash|missing|encoding)=(?=[ ,.'])": r"--\1",
    r"\bshifts=\{'([^']+)': None\}": r"--shift '\1=?'",
    r"\b(parts|weights|early)=(?= |\.)": r"--\1",
    r"\brandom_seed must be a whole number from 0, a Generator or None": "--seed must be 0 or more",
    r"\brandom_seed\b": "--seed",
    r"\bn_jobs\b": "--jobs",
    r"Start the sample later": "Start the sample later with --since",
    r"\bprices(?= looks like)": "The series",
    r"\bprices(?= has \d)": "the series",
    r"tailcast\.to_quarterly": "--to-quarterly",
    r"tailcast\.inflation\(y\)": "--kind index",
    r"use it as it is": "pass --kind rate",
    r"end y at an earlier date": "choose an earlier --end",
    r"\bresult\.(failures|warnings)": r"\1.csv",
}
_said: set[str] = set()


def say(text: str = "", *, bold: bool = False) -> None:
    _console().print(text, style="bold" if bold else None, soft_wrap=True)


def complain(message: str) -> None:
    """Print an error, in the command line's terms."""
    _console(stderr=True).print(_with_options(message), soft_wrap=True)


def note(message: str, heading: str = "", *, stderr: bool = False) -> None:
    """Print a remark on the data, unless it has been made already."""
    if message not in _said:
        _said.add(message)
        _console(stderr).print(heading + _with_options(message), soft_wrap=True)


def warning_printer() -> Callable[..., None]:
    """A `warnings.showwarning` that prints each message once, without its place in the code."""
    _said.clear()
    return lambda message, *_: note(str(message), "Warning: ", stderr=True)


def show_table(title: str, frame: "pd.DataFrame") -> None:
    """Print a frame of text, without its index."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in frame.columns:
        table.add_column(str(heading), justify="left" if heading == "model" else "right")
    for row in frame.itertuples(index=False):
        table.add_row(*map(str, row))
    say()
    say(title, bold=True)
    console = _console()
    # In a narrow terminal, rich would cut digits off to fit.
    console.width = 1000
    console.print(table)


def _with_options(message: str) -> str:
    for pattern, option in _OPTIONS.items():
        message = re.sub(pattern, option, message)
    return message


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
