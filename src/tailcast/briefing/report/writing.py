"""Checks where a report may go, and makes its two files."""

from pathlib import Path
from typing import Any

from tailcast._support.writing import PathLike, csv_bytes
from tailcast.briefing.readings import Readings
from tailcast.briefing.report.page import render
from tailcast.briefing.report.tables import COLUMNS, Numbers
from tailcast.errors import InputError

WEB = (".html", ".htm")


def destination(path: PathLike, *suffixes: str) -> Path:
    """Check the name of a file that is to be written."""
    file = Path(path).expanduser()
    if file.suffix.lower() not in suffixes:
        raise InputError(f"The file's name must end in {suffixes[0]}; got {file}.")
    if not file.parent.is_dir():
        raise InputError(f"Cannot write {file}: the folder {file.parent} does not exist.")
    return file


def report_files(
    outlook: Readings, page: Path, target: Any, title: str, change: Any = None, record: Any = None
) -> dict[Path, bytes]:
    """Return the page and its CSV, with any `Change` and `TrackRecord`."""
    csv = csv_beside(page)
    more = {} if change is None else {"surprise": change.surprise, "revision": change.revision}
    numbers = Numbers.of(outlook, target, **more)
    shown = {"title": title, "target_given": target is not None, "csv": csv.name}
    html = render(outlook, numbers, record, change, shown)
    table = numbers.tidy(outlook.name or "", None if record is None else record.table)
    return {csv: csv_bytes(table, index=False, float_format="%.6f"), page: html.encode()}


def csv_beside(page: Path) -> Path:
    """Return the CSV's path. The user never named it, and the prices may well have come from it."""
    if (csv := page.with_suffix(".csv")).is_file():
        with csv.open(encoding="utf-8-sig", errors="replace") as file:
            if file.readline().strip() != ",".join(COLUMNS):
                raise InputError(
                    f"The report's numbers would replace {csv}, which is not a report's CSV. "
                    "Give the report another name."
                )
    return csv
