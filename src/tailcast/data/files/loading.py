"""From a path to sheets of cells. The kind of file is told by its content, not its name."""

import gzip
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tailcast.data.files import limits
from tailcast.data.files.binary import damage_reported, load_parquet, load_workbook
from tailcast.data.files.cells import Sheet
from tailcast.data.files.delimited import load_delimited
from tailcast.errors import InputError

type FilePath = str | os.PathLike[str]

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@contextmanager
def blamed_on(path: FilePath) -> Iterator[None]:
    """Name the file in any InputError."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None


def load_sheets(path: FilePath, sheet: str | int | None, encoding: str | None) -> dict[str, Sheet]:
    """The sheets of a file by name. A file that is not a workbook has one, with no name."""
    content = _read_bytes(path)
    if content.startswith(b"\x1f\x8b"):
        with damage_reported("gzip file"), gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(limits.MAX_FILE_BYTES + 1)
        limits.check_file_size(len(content))
    if not content.strip():
        raise InputError("It is empty. Download or export it again.")
    if content.startswith(_WORKBOOK_SIGNATURES):
        return load_workbook(content, sheet)
    if sheet is not None:
        raise InputError("It is not a workbook, so it has no sheets. Leave out sheet=.")
    if content.startswith(b"PAR1"):
        return {"": load_parquet(content)}
    return {"": load_delimited(content, encoding)}


def _read_bytes(path: FilePath) -> bytes:
    if "://" in str(path):
        raise InputError("It is an address. Download the file, and pass its path.")
    try:
        file = Path(path).expanduser()
        limits.check_file_size(file.stat().st_size)
        with file.open("rb") as stream:
            # A pipe reports no size, so the limit is applied to what arrives too.
            content = bytearray()
            while chunk := stream.read(2**20):
                content += chunk
                limits.check_file_size(len(content))
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the path and its permissions.") from None
    return bytes(content)
