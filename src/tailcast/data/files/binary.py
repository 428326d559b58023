"""Workbooks, Parquet and Stata files, whose sizes are checked before they are unpacked."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from tailcast._types import Array
from tailcast.data.files.cells import Cell, Sheet, to_cell, to_grid
from tailcast.data.files.limits import MAX_CELLS, MAX_LINES, check_shape, check_unpacked_size
from tailcast.errors import InputError

# Cells that close themselves hold a format and no value, and take no memory.
_CELL_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*(?<!/)>(?!</)""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHARED_TEXT_USE = re.compile(rb"""t=["']s["'][^<>]*>\s*<[\w:]+>(\d+)""")


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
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


def load_workbook(content: bytes, sheet: str | int | None) -> dict[str, Sheet]:
    """The cells of the chosen sheet of an xlsx or xls workbook, or of all its sheets."""
    from python_calamine import CalamineWorkbook

    with damage_reported("workbook"):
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
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise InputError(f"It has no sheet {sheet!r}. Pass sheet= one of {names}.")


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        check_unpacked_size(sum(member.file_size for member in members))
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "It is a zip archive, but not an xlsx workbook. Unpack it, or save it as xlsx "
                "or CSV."
            )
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
        if address[1]:
            letters.add(address[1])
            rows.add(address[2])
    columns = (
        sum((letter - 64) * 26**place for place, letter in enumerate(reversed(name[:9].upper())))
        for name in letters
    )
    check_shape(max(map(int, rows), default=0), max(columns, default=0))


def load_parquet(content: bytes) -> Sheet:
    """The cells of a Parquet file: its column names, then its rows, index included."""
    from pyarrow import parquet

    with damage_reported("Parquet file"):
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


def load_stata(content: bytes) -> Sheet:
    """The cells of a Stata file, with the labels of its variables as their titles."""
    with damage_reported("Stata file"), pd.read_stata(io.BytesIO(content), iterator=True) as source:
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
    return to_grid([[str(name), *_column_cells(column)] for name, column in frame.items()]).T


def _column_cells(column: pd.Series) -> list[Cell]:
    if isinstance(column.dtype, pd.PeriodDtype) and column.array.freqstr.startswith("W"):
        column = column.dt.end_time
    return [to_cell(value) for value in column.astype(object).where(column.notna(), None)]
