"""Downloads from the St. Louis Fed. Only a file that reads as the expected table is cached."""

import hashlib
import io
import os
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from tailcast.data.files.limits import check_file_size
from tailcast.data.files.loading import FilePath
from tailcast.data.periods import frequency_name
from tailcast.data.reading import read
from tailcast.data.series import as_frame
from tailcast.errors import DataWarning, InputError, warn

_SERIES_URL = "https://fred.stlouisfed.org/graph/fredgraph.csv?id={series}"
_PANELS = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md"
_FRESH_SECONDS = 24 * 3600


def fred(
    series: str | Sequence[str],
    *,
    url: str = _SERIES_URL,
    cache: FilePath | None = None,
    refresh: bool = False,
    timeout: float = 30,
) -> pd.DataFrame:
    """Download series from FRED.

    A download is reused for a day. If a later one fails, the old copy is used, with a warning.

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
        address = url.replace("{series}", name)
        frame = _Download(name, address, _series_picker(name), timeout).get(cache, refresh)
        columns[name] = frame.iloc[:, 0]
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
    return _Download("FRED-QD", url, _panel_picker("quarterly"), timeout).get(cache, refresh)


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
    return _Download("FRED-MD", url, _panel_picker("monthly"), timeout).get(cache, refresh)


type _Picker = Callable[[pd.DataFrame], pd.DataFrame]


def _series_picker(name: str) -> _Picker:
    def pick(frame: pd.DataFrame) -> pd.DataFrame:
        if not (matching := [column for column in frame if column.upper() == name.upper()]):
            raise InputError(f"It has no column {name}.")
        return frame[matching[:1]]

    return pick


def _panel_picker(frequency: str) -> _Picker:
    def pick(frame: pd.DataFrame) -> pd.DataFrame:
        if "transform" not in frame.attrs or frequency_name(frame.index) != frequency:
            raise InputError(f"It is not a {frequency} table with transformation codes.")
        return frame

    return pick


class _LimitedBuffer(io.BytesIO):
    def write(self, chunk: Any) -> int:
        check_file_size(self.tell() + len(chunk))
        return super().write(chunk)


@dataclass(frozen=True)
class _Download:
    """A file on a server. `pick` takes the wanted data from its table, or raises InputError."""

    name: str
    url: str
    pick: _Picker
    timeout: float

    def get(self, cache: FilePath | None, refresh: bool) -> pd.DataFrame:
        import pooch

        if not (isinstance(self.timeout, Real) and 0 < float(self.timeout) < 1e6):
            raise InputError(f"timeout must be a positive number of seconds, not {self.timeout!r}.")
        folder = Path(cache or os.environ.get("TAILCAST_CACHE") or pooch.os_cache("tailcast"))
        digest = hashlib.sha256(self.url.encode()).hexdigest()[:12]
        path = folder.expanduser() / f"{self.name}-{digest}.csv"
        cached = None if refresh else self._cached(path)
        if cached is not None and time.time() - path.stat().st_mtime < _FRESH_SECONDS:
            return cached
        try:
            return self._keep(self._fetch(), path)
        except InputError as error:
            failure = f"Cannot download {self.name}. {error}"
        if cached is None:
            raise InputError(
                f"{failure} To fetch it by hand, open {self.url} in a browser, save the file and "
                "pass its path to tailcast.read. If the address has moved, pass url=."
            )
        day = time.strftime("%Y-%m-%d", time.localtime(path.stat().st_mtime))
        warn(f"{failure} Using the copy of {day}.", DataWarning)
        return cached

    def _cached(self, path: Path) -> pd.DataFrame | None:
        try:
            return self.pick(read(path))
        except InputError:
            return None

    def _fetch(self) -> bytes:
        import pooch

        buffer = _LimitedBuffer()
        try:
            pooch.HTTPDownloader(timeout=self.timeout, chunk_size=2**16)(self.url, buffer, None)
        except OSError as error:  # the base of every error of requests
            raise InputError(self._explain(error)) from None
        content = buffer.getvalue()
        # Without a declared length, a dropped connection looks like the end of the file.
        lines = content.split(b"\n")
        if lines[-1] and lines[-1].count(b",") < lines[0].count(b","):
            raise InputError("The file was cut short.")
        return content

    def _explain(self, error: OSError) -> str:
        if (response := getattr(error, "response", None)) is not None:
            return f"The server answered {response.status_code} {response.reason}."
        if "timed out" in str(error):
            return f"The server timed out after {self.timeout:g} seconds."
        return f"The connection failed ({type(error).__name__}): you may be offline."

    def _keep(self, content: bytes, path: Path) -> pd.DataFrame:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                partial = Path(scratch, path.name)
                partial.write_bytes(content)
                try:
                    frame = self.pick(read(partial))
                except InputError as error:
                    reason = str(error).removeprefix(f"Cannot read {partial}: ")
                    raise InputError(f"The server sent something else. {reason}") from None
                partial.replace(path)
        except OSError as error:
            raise InputError(
                f"The cache {path.parent} cannot be written ({error.strerror}): pass cache=."
            ) from None
        return frame
