"""Checks what a report is asked for, and writes its two files."""

from math import isfinite
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tailcast._support.options import check_choice
from tailcast._support.writing import PathLike, csv_bytes, write_together
from tailcast.errors import InputError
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
    target: tuple[float, float] | None = None,
    title: str | None = None,
    track_record: bool = False,
    n_jobs: int | None = -1,
    progressbar: bool = True,
) -> Path:
    """Write an outlook as one HTML page that needs no network, and its numbers as a CSV.

    Args:
        outlook: What to report.
        path: The page, such as "outlook.html". The CSV gets the same name, ending in ".csv".
        target: The lower and upper ends of a target range, in percent. Without one, the page uses
            1% to 3%, and says that this is only an illustration.
        title: The page's heading.
        track_record: Add a backtest of the model on this series, against a random walk. It fits
            the model up to 60 more times.
        n_jobs: The number of processes for that backtest; -1 is one for each core.
        progressbar: Show that backtest's progress.

    Returns:
        The page's path.

    Raises:
        InputError: If an option is not valid, the history is too short for a track record, or the
            CSV would replace a file that is not an earlier report's.
    """
    band = _ILLUSTRATION if target is None else _as_range(target)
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


def _as_range(target: Any) -> tuple[float, float]:
    ends = list(target) if isinstance(target, tuple | list) else []
    if len(ends) != 2 or not all(isinstance(end, Real) and isfinite(end) for end in ends):
        raise InputError(
            f"target must be a pair of rates in percent, such as (1, 3); got {target!r}. For a "
            "point target, give a range around it."
        )
    if ends[0] >= ends[1]:
        raise InputError(f"target must be a range with its lower end first; got {target!r}.")
    return float(ends[0]), float(ends[1])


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
