"""Downloads from the St. Louis Fed. Only a file that reads as the expected table is cached."""

import re
from collections.abc import Sequence

import pandas as pd

from tailcast.data.files.fetching import Download, FilePath
from tailcast.data.files.loading import load_sheets
from tailcast.data.files.options import Options
from tailcast.data.files.table import Table
from tailcast.data.periods import frequency_name
from tailcast.data.reading import only_table, warn_of_doubts
from tailcast.data.series import as_frame
from tailcast.errors import DataWarning, InputError, warn

_SERIES_URL = "https://fred.stlouisfed.org/graph/fredgraph.csv?id={series}"
_PANELS = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md"
# The panels are published every month, and end one or two periods back.
_STALE_DAYS = {"monthly": 92, "quarterly": 270}


def fred(
    series: str | Sequence[str],
    *,
    url: str = _SERIES_URL,
    cache: FilePath | None = None,
    refresh: bool = False,
    timeout: float = 30,
) -> pd.DataFrame:
    """Download series from FRED.

    A download is reused for up to a day. If a later one fails, the old is used, with a warning.

    Args:
        series: An ID such as "CPIAUCSL", or a list of IDs of one frequency.
        url: The address, in which `{series}` stands for the ID.
        cache: The folder for downloads. The default is `$TAILCAST_CACHE`, or else `tailcast` in
            the user's cache folder.
        refresh: Download again, and fail if that is not possible.
        timeout: The seconds to wait for a silent server.

    Returns:
        A column for each ID, on a PeriodIndex.

    Raises:
        InputError: If the download fails. The message says how to fetch the file by hand.
    """
    names = list(series) if isinstance(series, list | tuple) else [series]
    if not names or not all(isinstance(n, str) and re.fullmatch(r"\w{1,80}", n) for n in names):
        raise InputError(f"Expected FRED IDs such as 'CPIAUCSL' or ['GDPC1'], not {series!r}.")
    columns = {}
    for name in map(str, names):
        download = Download(url.replace("{series}", name), name, cache, refresh, timeout)
        columns[name] = _get(download, None).iloc[:, 0]
    frequencies = {name: frequency_name(column.index) for name, column in columns.items()}
    if len({column.index.dtype for column in columns.values()}) > 1:
        raise InputError(
            f"The series differ in frequency: {frequencies}. Download them separately; "
            "tailcast.to_quarterly turns months into quarters."
        )
    return as_frame(pd.DataFrame(columns))


def fred_qd(
    *,
    url: str = f"{_PANELS}/quarterly/current.csv",
    cache: FilePath | None = None,
    refresh: bool = False,
    timeout: float = 30,
) -> pd.DataFrame:
    """Download FRED-QD, McCracken and Ng's quarterly US series. The arguments are those of `fred`.

    Returns:
        The series in levels. `tailcast.transform` applies their codes.
    """
    return _panel(Download(url, "FRED-QD", cache, refresh, timeout), "quarterly")


def fred_md(
    *,
    url: str = f"{_PANELS}/monthly/current.csv",
    cache: FilePath | None = None,
    refresh: bool = False,
    timeout: float = 30,
) -> pd.DataFrame:
    """Download FRED-MD, McCracken and Ng's monthly US series. The arguments are those of `fred`.

    Returns:
        The series in levels. `tailcast.transform` applies their codes.
    """
    return _panel(Download(url, "FRED-MD", cache, refresh, timeout), "monthly")


def _panel(download: Download, frequency: str) -> pd.DataFrame:
    panel = _get(download, frequency)
    if (pd.Timestamp.now() - panel.index[-1].end_time).days > _STALE_DAYS[frequency]:
        warn(
            f"{download.name} ends in {panel.index[-1]}. The latest may have moved "
            "to a dated name, such as 2026-09-md.csv: find it on the St. Louis Fed's page and "
            "pass url=.",
            DataWarning,
        )
    return panel


def _get(download: Download, frequency: str | None) -> pd.DataFrame:
    """A panel of that frequency or, for None, the one series that the download is named after."""

    def parse(content: bytes, charset: str | None) -> Table:
        lines = content.split(b"\n")
        if lines[-1] and lines[-1].count(b",") < lines[0].count(b","):
            raise InputError("The file was cut short.")
        try:
            table = only_table(load_sheets(content, None, None, charset), Options())
            frame, name = table.frame, download.name
            if frequency is None:
                table.frame = frame.loc[:, frame.columns.str.upper() == name.upper()]
                if table.frame.empty:
                    raise InputError(f"It has no column {name}.")
            elif "transform" not in frame.attrs or frequency_name(frame.index) != frequency:
                raise InputError(f"It is not a {frequency} table with transformation codes.")
        except InputError as error:
            raise InputError(f"The server sent something else. {error}") from None
        return table

    try:
        table = download.get(parse)
    except InputError as error:
        raise InputError(
            f"Cannot download {download.name}. {error} To fetch it by hand, open {download.url} in "
            "a browser, save the file and pass its path to tailcast.read. If the address has "
            "moved, pass url=."
        ) from None
    warn_of_doubts(download.name, table)
    return table.frame
