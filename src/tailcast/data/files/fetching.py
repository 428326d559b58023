"""Files on a server, through a cache. Only a whole file that could be read is kept."""

import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from tailcast._support.writing import write_whole
from tailcast.data.files.limits import check_file_size
from tailcast.errors import DataWarning, InputError, warn

_FRESH_SECONDS = 24 * 3600
_BUSY = (429, 502, 503, 504)
_WAITS = (0.5, 1.0, 2.0)
_LONGEST_WAIT = 20
# Archives, workbooks, Parquet and Stata files cannot be read at all when they are cut short.
_SELF_CHECKING = (b"PK", b"\x1f\x8b", b"\xd0\xcf", b"PAR1", b"<stata_dta>")


@dataclass(frozen=True)
class Download:
    """A file on a server. `name` begins the name of its copy in the cache."""

    url: str
    name: str = "file"
    cache: str | os.PathLike[str] | None = None
    refresh: bool = False
    timeout: float = 30

    def get[Result](self, parse: Callable[[bytes], Result]) -> Result:
        """Parse a copy from the last day, or else a new one, or else an old one with a warning.

        Raises:
            InputError: If there is no copy that `parse` accepts.
        """
        if not (isinstance(self.timeout, Real) and 0 < float(self.timeout) < 1e6):
            raise InputError(f"timeout must be a positive number of seconds, not {self.timeout!r}.")
        path, cached, saved = self._path(), None, 0.0
        if not self.refresh:
            with suppress(InputError, OSError):
                saved, cached = path.stat().st_mtime, parse(path.read_bytes())
        if cached is not None and time.time() - saved < _FRESH_SECONDS:
            return cached
        try:
            content, whole = self._fetch()
            result = parse(content)
        except InputError as error:
            if cached is None:
                raise
            day = time.strftime("%Y-%m-%d", time.localtime(saved))
            warn(f"Cannot download {self.url}. {error} Using the copy of {day}.", DataWarning)
            return cached
        if whole:
            _keep(content, path)
        else:
            warn(
                f"{self.url} may have been cut short: the server gave no length, and the last line "
                "has no end. Check the last value. The file was not cached.",
                DataWarning,
            )
        return result

    def _path(self) -> Path:
        import pooch

        folder = Path(self.cache or os.environ.get("TAILCAST_CACHE") or pooch.os_cache("tailcast"))
        digest = hashlib.sha256(self.url.encode(errors="replace")).hexdigest()[:12]
        return folder.expanduser() / f"{self.name}-{digest}.csv"

    def _fetch(self) -> tuple[bytes, bool]:
        """The file, and whether it is known to be whole."""
        content = bytearray()
        try:
            with self._request() as response:
                response.raise_for_status()
                for chunk in response.iter_content(2**16):
                    content += chunk
                    check_file_size(len(content))
        except InputError:
            raise
        except (OSError, ValueError) as error:  # the bases of every error of requests
            raise InputError(self._explain(error)) from None
        # Without a length or chunks, a dropped connection looks like the end of the file.
        measured = response.raw.chunked or response.raw.length_remaining is not None
        ended = content[-4:].rstrip(b"\0").endswith((b"\n", b"\r"))
        return bytes(content), measured or ended or content.startswith(_SELF_CHECKING)

    def _request(self) -> Any:
        """Ask again while the server says that it is busy, unless it asks for a long wait."""
        import requests

        for wait in (*_WAITS, None):
            response = requests.get(self.url, timeout=self.timeout, stream=True)
            if response.status_code not in _BUSY or wait is None:
                break
            asked = response.headers.get("Retry-After", "").strip()
            if (seconds := float(asked) if asked.isdecimal() else wait) > _LONGEST_WAIT:
                break
            response.close()
            time.sleep(seconds)
        return response

    def _explain(self, error: Exception) -> str:
        if (response := getattr(error, "response", None)) is not None:
            return f"The server answered {response.status_code} {response.reason}."
        if isinstance(error, ValueError):
            return "That is not a valid http or https address."
        if "timed out" in str(error):
            return f"The server timed out after {self.timeout:g} seconds."
        return f"The connection failed ({type(error).__name__}): you may be offline."


def _keep(content: bytes, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except OSError as error:
        raise InputError(
            f"The cache {path.parent} cannot be written ({error.strerror}): pass cache=, or set "
            "TAILCAST_CACHE."
        ) from None
