"""Checks what a report is asked for, and writes its two files."""

from pathlib import Path
from typing import TYPE_CHECKING

from tailcast._support.options import check_choice
from tailcast._support.writing import PathLike, csv_bytes, write_together
from tailcast.errors import InputError
from tailcast.forecasts.arguments import as_range
from tailcast.outlook.report.page import render
from tailcast.outlook.report.tables import COLUMNS, Numbers
from tailcast.outlook.report.track_record import track_record_of

if TYPE_CHECKING:
    from tailcast.outlook.readings import Readings

_ILLUSTRATION = (1.0, 3.0)


def write_report(
    outlook: "Readings",
    path: PathLike,
    *,
    target: tuple[float, float] | None,
    title: str | None,
    track_record: bool,
    n_jobs: int | None,
    progressbar: bool,
) -> Path:
    """Write the page and the CSV of `Outlook.report`, and return the page's path."""
    band = _ILLUSTRATION if target is None else as_range(target)
    check_choice("track_record", track_record, (False, True))
    page, csv = _destinations(path)
    numbers = Numbers.of(outlook, band)
    record = None
    if track_record:
        record = track_record_of(outlook, n_jobs=n_jobs, progressbar=progressbar)
    heading = "Inflation outlook" if title is None else str(title)
    html = render(
        outlook, numbers, record, title=heading, target_given=target is not None, csv=csv.name
    )
    table = numbers.tidy(outlook.name or "", None if record is None else record.table)
    write_together({csv: csv_bytes(table, index=False, float_format="%.6f"), page: html.encode()})
    return page


def _destinations(path: PathLike) -> tuple[Path, Path]:
    page = Path(path).expanduser()
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page, so its name must end in .html; got {page}.")
    if not page.parent.is_dir():
        raise InputError(f"Cannot write {page}: the folder {page.parent} does not exist.")
    csv = page.with_suffix(".csv")
    # The user never named this file, and it may well be the one that the prices came from.
    if csv.is_file():
        with csv.open(encoding="utf-8-sig", errors="replace") as file:
            if file.readline().strip() != ",".join(COLUMNS):
                raise InputError(
                    f"The report's numbers would replace {csv}, which is not a report's CSV. "
                    "Give the report another name."
                )
    return page, csv
