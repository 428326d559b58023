"""A file's bytes, from disk or from a server through a cache. A short download is refused."""

import hashlib
import json
import logging
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any

from tailcast._support.writing import write_together
from tailcast.data.files import limits
from tailcast.data.files.loading import gunzipped
from tailcast.errors import DataWarning, InputError, warn

_FRESH_SECONDS = 24 * 3600
_BUSY = (429, 502, 503, 504)
_WAITS = (0.5, 1.0, 2.0)
_LONGEST_WAIT = 20
# Archives, workbooks, Parquet, Stata and JSON files cannot be read at all when they are cut short.
_SELF_CHECKING = (b"PK", b"\x1f\x8b", b"\xd0\xcf", b"PAR1", b"<stata_dta>", b"{", b"[")
_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}

type FilePath = str | os.PathLike[str]
# Takes a file's bytes, and the character set that its server gave.
type Parser[Result] = Callable[[bytes, str | None], Result]


def is_address(path: object) -> bool:
    """Whether a file is to be downloaded."""
    return isinstance(path, str) and path.lower().startswith(("http://", "https://"))


def parse_file[Result](path: FilePath, parse: Parser[Result], refresh: bool = False) -> Result:
    """Parse the bytes at a path or an address, and name the file in any InputError."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        if is_address(path):
            return Download(str(path), refresh=refresh).get(parse)
        return parse(_read_bytes(path), None)
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None


def _read_bytes(path: FilePath) -> bytes:
    if "://" in str(path):
        raise InputError("Only an http or https address can be read. Download it, and pass a path.")
    try:
        with Path(path).expanduser().open("rb") as stream:
            chunks = iter(lambda: stream.read(2**20), b"")  # a pipe may never end
            return b"".join(islice(chunks, limits.MAX_FILE_BYTES // 2**20 + 1))
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the path and its permissions.") from None


@dataclass(frozen=True)
class Download:
    """A file on a server. `name` begins the name of its copy in the cache."""

    url: str
    name: str = "file"
    cache: FilePath | None = None
    refresh: bool = False
    timeout: float = 30

    def get[Result](self, parse: Parser[Result]) -> Result:
        """Parse a fresh copy, or else a new one, or else an old one with a warning.

        Raises:
            InputError: If there is no copy that `parse` accepts.
        """
        if not (isinstance(self.timeout, Real) and 0 < float(self.timeout) < 1e6):
            raise InputError(f"timeout must be a positive number of seconds, not {self.timeout!r}.")
        path, cached, old, saved, terms = self._path(), None, b"", 0.0, {}
        beside = path.with_suffix(".json")
        if not self.refresh:
            with suppress(ValueError, OSError):
                terms = json.loads(beside.read_bytes())
            with suppress(InputError, OSError):
                saved, old = path.stat().st_mtime, path.read_bytes()
                cached = parse(old, terms.get("charset"))
        copy = time.strftime("the copy of %Y-%m-%d %H:%M", time.localtime(saved))
        if cached is not None and abs(time.time() - saved) < terms.get("life", _FRESH_SECONDS):
            told = "%s: using %s from the cache. refresh=True (--refresh) downloads it again."
            logging.getLogger("tailcast").warning(told, self.url, copy)
            return cached
        try:
            content, terms = self._fetch(*((b"", {}) if cached is None else (old, terms)))
            result = parse(content, terms.get("charset"))
        except InputError as error:
            if cached is None:
                raise
            warn(f"Cannot download {self.url}. {error} Using {copy}.", DataWarning)
            return cached
        if "doubt" in terms:
            warn(terms["doubt"], DataWarning)
            return result
        try:
            if terms.get("life", 0) is None:
                path.unlink(missing_ok=True)
            else:
                path.parent.mkdir(parents=True, exist_ok=True)
                noted = {beside: json.dumps(terms).encode()} if terms or beside.exists() else {}
                write_together({path: content} | noted)
        except OSError as error:
            problem = f"The cache {path.parent} cannot be written ({error.strerror})"
            warn(f"{problem}, so the download is not kept. Set TAILCAST_CACHE.", DataWarning)
        return result

    def _path(self) -> Path:
        import pooch

        folder = Path(self.cache or os.environ.get("TAILCAST_CACHE") or pooch.os_cache("tailcast"))
        digest = hashlib.sha256(self.url.encode(errors="replace")).hexdigest()[:12]
        return folder.expanduser() / f"{self.name}-{digest}.csv"

    def _fetch(self, old: bytes, terms: dict[str, Any]) -> tuple[bytes, dict[str, Any]]:
        """The file and the terms of keeping it, given those of an old copy."""
        asked = {ask: terms[key] for key, ask in _VALIDATORS.items() if key in terms}
        received = bytearray()
        try:
            with self._request(asked | {"Accept-Encoding": "gzip"}) as response:
                response.raise_for_status()
                if packed := "gzip" in response.headers.get("Content-Encoding", "").lower():
                    del response.raw.headers["Content-Encoding"]  # urllib3 would not miss its end
                for chunk in response.iter_content(2**16):
                    received += chunk
                    limits.check_file_size(len(received))
        except InputError:
            raise
        except (OSError, ValueError) as error:  # the bases of every error of requests
            raise InputError(self._explain(error)) from None
        if response.status_code == 304:
            return old, terms | _terms(response.headers)
        content, terms = (gunzipped if packed else bytes)(received), _terms(response.headers)
        # Without a length or chunks, a dropped connection looks like the end of the file.
        measured = packed or response.raw.chunked or response.raw.length_remaining is not None
        ended = content[-4:].rstrip(b"\0").endswith((b"\n", b"\r"))
        if response.status_code == 206 or (not measured and old[:-1].startswith(content) and old):
            raise InputError("The server sent only a part of the file: it was cut short.")
        if content and not (measured or ended or content.startswith(_SELF_CHECKING)):
            terms["doubt"] = (
                f"{self.url} may have been cut short: the server gave no length, and the last line "
                "has no end. Check the last value. The file was not cached."
            )
        return content, terms

    def _request(self, headers: dict[str, str]) -> Any:
        """Ask again while the server says that it is busy, unless it asks for a long wait."""
        import requests

        for wait in (*_WAITS, None):
            response = requests.get(self.url, headers=headers, timeout=self.timeout, stream=True)
            if response.status_code not in _BUSY or wait is None:
                break
            if (seconds := _seconds(response.headers.get("Retry-After"), wait)) > _LONGEST_WAIT:
                break
            response.close()
            time.sleep(seconds)
        return response

    def _explain(self, error: Exception) -> str:
        if (response := getattr(error, "response", None)) is not None:
            return f"The server answered {response.status_code} {response.reason}."
        if isinstance(error, ValueError):
            return "That is not a valid http or https address."
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return (
                "The server's certificate is not trusted. If your institution inspects traffic, "
                "set REQUESTS_CA_BUNDLE to the file of its certificate."
            )
        if type(error).__name__ == "ChunkedEncodingError":
            return "The connection ended before the file did: it was cut short."
        if "timed out" in str(error):
            return f"The server timed out after {self.timeout:g} seconds."
        return f"The connection failed ({type(error).__name__}): you may be offline."


def _seconds(stated: str | None, default: float) -> float:
    """The time from now that a header gives, as a count or a date."""
    if stated and (date := parsedate_tz(stated)):
        return max(mktime_tz(date) - time.time(), 0)
    return float(stated) if stated and stated.strip().isdecimal() else default


def _terms(headers: Any) -> dict[str, Any]:
    """What a reply says of its character set, of how long it is fresh, and of how to renew it."""
    terms = {key: headers[key] for key in _VALIDATORS if key in headers}
    if charset := re.search(r'(?i)charset="?([\w-]+)', headers.get("Content-Type", "")):
        terms["charset"] = charset[1]
    control = headers.get("Cache-Control", "").lower()
    if "no-store" in control or "no-cache" in control:
        terms["life"] = None if "no-store" in control else 0
    elif most := re.search(r'max-age="?(\d+)', control):
        terms["life"] = min(int(most[1]) - _seconds(headers.get("Age"), 0), _FRESH_SECONDS)
    elif "Expires" in headers:
        terms["life"] = min(_seconds(headers["Expires"], 0), _FRESH_SECONDS)
    return terms
