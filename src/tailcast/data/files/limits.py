"""How large a file may be. FRED-MD is 0.7 MB and 100,000 cells."""

from tailcast.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_CELLS = 10_000_000
MAX_LINES = 1_048_576

_REMEDY = "Save the series that you need to a smaller file."


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"It is over the size limit of {MAX_FILE_BYTES // 10**6} MB. {_REMEDY}")


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"It unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. {_REMEDY}"
        )


def check_shape(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS or max(rows, columns) > MAX_LINES:
        raise InputError(
            f"It spans {rows:,} rows by {columns:,} columns or more, over the limit of "
            f"{MAX_CELLS:,} cells and {MAX_LINES:,} rows or columns. {_REMEDY}"
        )
