"""From a file's bytes to sheets of cells. The content tells its kind; sizes are checked first."""

import gzip
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from tailcast._types import Array
from tailcast.data.files import limits
from tailcast.data.files.cells import Sheet, to_cell, to_grid
from tailcast.data.files.delimited import load_delimited
from tailcast.data.files.limits import MAX_CELLS, MAX_LINES, check_shape, check_unpacked_size
from tailcast.errors import InputError

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STATA_SIGNATURE = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")
_NOTES = re.compile(r"(?i)read.?me|meta.?data|licen[cs]e|__MACOSX")
_TABLE = re.compile(r"(?i)\.(csv|tsv|txt|xlsx?|dta|json)$")
_OTHER_FORMATS = {
    "an SPSS": rb"\$FL[23]",
    "a SAS": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*",
    "an R": rb"RD[XA][23]\n|X\n\x00\x00\x00",
    "an EViews": rb"New MicroTSP|EViews File",
    "a MATLAB": rb"MATLAB \d\.\d MAT",
    "a Feather": rb"ARROW1",
    "an HDF5 or netCDF": rb"\x89HDF|CDF[\x01\x02]",
}
# Cells that close themselves hold a format and no value, and take no memory.
_CELL_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>(?!</)""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHARED_TEXT_USE = re.compile(rb"""t=["']s["'][^<>]*>\s*<[\w:]+>(\d+)""")


def load_sheets(
    content: bytes, sheet: str | int | None, encoding: str | None, charset: str | None = None
) -> dict[str, Sheet]:
    """The sheets of a file by name. A file that is not a workbook has one, with no name."""
    content = _unpacked(content)
    if not content.strip():
        raise InputError("It is empty. Download or export it again.")
    if content.startswith(_WORKBOOK_SIGNATURES):
        return _load_workbook(content, sheet)
    if sheet is not None:
        raise InputError("It is not a workbook, so it has no sheets. Leave out sheet=.")
    if content.startswith(b"PAR1"):
        return {"": _load_parquet(content)}
    if _STATA_SIGNATURE.match(content):
        return {"": _load_stata(content)}
    for name, signature in _OTHER_FORMATS.items():
        if re.match(signature, content):
            raise InputError(f"It is {name} file. Save it as CSV, xlsx, Parquet or Stata.")
    return {"": load_delimited(content, encoding, charset)}


def _unpacked(content: bytes) -> bytes:
    """What a gzip file holds, or a zip archive of one table and its notes."""
    limits.check_file_size(len(content))
    if content.startswith(b"\x1f\x8b"):
        content = gunzipped(content)
    elif content.startswith(b"PK\x03\x04"):
        with _readable("workbook"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return content
            names = [x for x in archive.namelist() if _TABLE.search(x) and not _NOTES.search(x)]
            names = [name for name in names if not name.lower().endswith(".txt")] or names
            if len(names) != 1:
                raise InputError(
                    f"It is a zip archive of {len(names)} tables, and not an xlsx workbook. "
                    "Unpack it, or save it as xlsx or CSV."
                )
            with archive.open(names[0]) as member:
                content = member.read(limits.MAX_FILE_BYTES + 1)
    limits.check_file_size(len(content))
    return content


@contextmanager
def _readable(kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise InputError(
            f"It is not a readable {kind} ({error}). It may be damaged, cut short or protected "
            "by a password: download or save it again."
        ) from None


def gunzipped(content: bytes | bytearray) -> bytes:
    """What a gzip file holds, up to a byte over the limit."""
    with _readable("gzip file"), gzip.open(io.BytesIO(content)) as stream:
        return stream.read(limits.MAX_FILE_BYTES + 1)


def _load_workbook(content: bytes, sheet: str | int | None) -> dict[str, Sheet]:
    """The cells of the chosen sheet of an xlsx or xls workbook, or of all its sheets."""
    from python_calamine import CalamineWorkbook

    with _readable("workbook"):
        if content.startswith(b"PK"):
            _check_archive(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        sheets, cells = {}, 0
        for name in names if sheet is None else [_find_sheet(sheet, names)]:
            source = workbook.get_sheet_by_name(name)
            cells += source.height * source.width
            check_shape(-(-cells // max(source.width, 1)), source.width)
            rows = [[to_cell(value) for value in row] for row in source.to_python()]
            sheets[name] = Sheet(to_grid(rows), (f"sheet {name!r} of a workbook",))
        return sheets


def _find_sheet(sheet: str | int, names: list[str]) -> str:
    if sheet in names:
        return str(sheet)
    for name in names if isinstance(sheet, str) or sheet not in range(len(names)) else ():
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    if str(sheet).isdecimal() and int(sheet) < len(names):
        return names[int(sheet)]
    raise InputError(f"It has no sheet {sheet!r}. Pass sheet= one of {names}.")


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        check_unpacked_size(sum(member.file_size for member in members))
        lengths: list[int] = []
        uses: Counter[bytes] = Counter()
        for member in members:
            # Reading also checks the size that the member declared.
            with archive.open(member) as stream:
                part = stream.read(member.file_size + 1)
            if b"sheetData" in part:
                _check_extent(part)
                uses.update(_SHARED_TEXT_USE.findall(part))
            elif member.filename.lower().endswith("sharedstrings.xml"):
                lengths = [len(entry) for entry in _SHARED_TEXT.split(part)[1:]]
        # A text that the file holds once is copied into every cell that refers to it.
        check_unpacked_size(sum(size * uses[b"%d" % entry] for entry, size in enumerate(lengths)))


def _check_extent(sheet: bytes) -> None:
    """Refuse a sheet with a far-off cell: calamine allocates the whole rectangle."""
    letters, rows = set(), set()
    for address in _CELL_ADDRESS.finditer(sheet):
        letters.add(address[1][:9].upper())
        rows.add(address[2])
    columns = (sum((x - 64) * 26**i for i, x in enumerate(name[::-1])) for name in letters)
    check_shape(max(map(int, rows), default=0), max(columns, default=0))


def _load_parquet(content: bytes) -> Sheet:
    """The cells of a Parquet file: its column names, then its rows, index included."""
    from pyarrow import parquet

    with _readable("Parquet file"):
        metadata = parquet.read_metadata(io.BytesIO(content))
        groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
        check_shape(metadata.num_rows, metadata.num_columns)
        check_unpacked_size(sum(group.total_byte_size for group in groups))
        # As dictionaries, repeated texts stay as small in memory as they are in the file.
        source = parquet.ParquetFile(io.BytesIO(content), read_dictionary=metadata.schema.names)
        frame = source.read(use_threads=False).to_pandas(use_threads=False)
        if frame.index.name or not frame.index.equals(pd.RangeIndex(len(frame))):
            frame = frame.reset_index(names=[name or "date" for name in frame.index.names])
        return Sheet(_frame_cells(frame), ("a Parquet file",))


def _load_stata(content: bytes) -> Sheet:
    """The cells of a Stata file, with the labels of its variables as their titles."""
    with _readable("Stata file"), pd.read_stata(io.BytesIO(content), iterator=True) as source:
        titles = source.variable_labels()
        frame = source.read(min(MAX_CELLS // len(titles), MAX_LINES) + 1)
        check_shape(*frame.shape)
        if "index" in frame and frame["index"].tolist() == [*range(len(frame))]:
            frame = frame.drop(columns="index")  # the row numbers that pandas writes
        # Stata's usual type is single precision, in which 100.1 would become 100.09999847.
        single = frame.select_dtypes("float32").columns
        frame[single] = frame[single].to_numpy().astype(str).astype(float)
        return Sheet(_frame_cells(frame), ("a Stata file",), titles=titles)


def _frame_cells(frame: pd.DataFrame) -> Array:
    lines = []
    for name, column in frame.items():
        if isinstance(column.dtype, pd.PeriodDtype) and column.array.freqstr.startswith("W"):
            column = column.dt.end_time
        lines.append([str(name), *map(to_cell, column.astype(object).where(column.notna(), None))])
    return to_grid(lines).T
