"""From a path or an address to sheets of cells. The content tells the kind of file."""

import gzip
import io
import os
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from tailcast.data.files import limits
from tailcast.data.files.binary import damage_reported, load_parquet, load_stata, load_workbook
from tailcast.data.files.cells import Sheet
from tailcast.data.files.delimited import load_delimited
from tailcast.data.files.fetching import Download
from tailcast.errors import InputError

type FilePath = str | os.PathLike[str]

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STATA_SIGNATURE = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")
_OTHER_FORMATS = {
    "an SPSS": rb"\$FL[23]",
    "a SAS": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*",
    "an R": rb"RD[XA][23]\n|X\n\x00\x00\x00",
    "an EViews": rb"New MicroTSP|EViews File",
    "a MATLAB": rb"MATLAB \d\.\d MAT",
    "a Feather": rb"ARROW1",
    "an HDF5 or netCDF": rb"\x89HDF|CDF[\x01\x02]",
}


def is_address(path: object) -> bool:
    """Whether a file is to be downloaded."""
    return isinstance(path, str) and path.lower().startswith(("http://", "https://"))


def parse_file[Result](
    path: FilePath, parse: Callable[[bytes], Result], refresh: bool = False
) -> Result:
    """Parse the bytes at a path or an address, and name the file in any InputError."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        if is_address(path):
            return Download(str(path), refresh=refresh).get(parse)
        return parse(_read_bytes(path))
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None


def load_sheets(content: bytes, sheet: str | int | None, encoding: str | None) -> dict[str, Sheet]:
    """The sheets of a file by name. A file that is not a workbook has one, with no name."""
    content = _unpacked(content)
    if not content.strip():
        raise InputError("It is empty. Download or export it again.")
    if content.startswith(_WORKBOOK_SIGNATURES):
        return load_workbook(content, sheet)
    if sheet is not None:
        raise InputError("It is not a workbook, so it has no sheets. Leave out sheet=.")
    if content.startswith(b"PAR1"):
        return {"": load_parquet(content)}
    if _STATA_SIGNATURE.match(content):
        return {"": load_stata(content)}
    for name, signature in _OTHER_FORMATS.items():
        if re.match(signature, content):
            raise InputError(f"It is {name} file. Save it as CSV, xlsx, Parquet or Stata.")
    return {"": load_delimited(content, encoding)}


def _unpacked(content: bytes) -> bytes:
    """What a gzip file holds, or a zip archive of one table."""
    if content.startswith(b"\x1f\x8b"):
        with damage_reported("gzip file"), gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(limits.MAX_FILE_BYTES + 1)
    elif content.startswith(b"PK\x03\x04"):
        with damage_reported("workbook"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            if len(names) == 1 and re.search(r"(?i)\.(csv|tsv|xlsx?|dta)$", names[0]):
                with archive.open(names[0]) as member:
                    content = member.read(limits.MAX_FILE_BYTES + 1)
    limits.check_file_size(len(content))
    return content


def _read_bytes(path: FilePath) -> bytes:
    if "://" in str(path):
        raise InputError(
            "Only an http or https address can be read. Download it, and pass its path."
        )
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
