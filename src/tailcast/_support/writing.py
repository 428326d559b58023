"""Writes files whole or not at all, and tables that a spreadsheet cannot take for formulas."""

import os
import re
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial as bind
from pathlib import Path
from typing import Any

import pandas as pd

type PathLike = str | os.PathLike[str]

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?\d*\.?\d+(e[+-]?\d+)?[*%]*")  # as tables print them, with stars


def write_whole(path: PathLike, content: bytes | memoryview, *, durable: bool = True) -> None:
    """Leave at `path` either all of `content` or whatever it held before. See `write_together`."""
    write_together({path: content}, durable=durable)


def write_together(files: Mapping[Any, bytes | memoryview], *, durable: bool = True) -> None:
    """Write each file beside its path, and put them in place only when all are complete.

    A file that is replaced keeps its mode, and a link keeps pointing to it.

    Args:
        files: The contents, by path.
        durable: Whether to wait until they are on the disk, and then to `clear_leftovers`.

    Raises:
        OSError: If one cannot be written, as on a full disk. Nothing has then changed.
    """
    with ExitStack() as cleanup, ExitStack() as undo:
        moves = []
        for path, content in files.items():
            with _naming(given := Path(path).expanduser()):
                if given.exists() and not given.is_file():  # a device or a pipe is never replaced
                    given.write_bytes(content)
                    continue
                target = Path(os.path.realpath(given))
                partial = target.with_name(f".{secrets.token_hex(8)}.partial")
                cleanup.callback(_discard, partial)
                _stage(partial, target, content, durable)
            moves.append((given, partial, target, content))
        for given, partial, target, content in moves:
            with _naming(given):
                old = target.read_bytes() if len(moves) > 1 and target.exists() else None
                while not _moved(partial, target):  # another run has taken it for a leftover
                    _stage(partial, target, content, durable)
            undo.callback(target.unlink if old is None else bind(write_whole, target, old))
        undo.pop_all()
        for folder in {target.parent for _, _, target, _ in moves if durable}:
            clear_leftovers(folder)


def clear_leftovers(folder: Path) -> None:
    """Remove the partial files of runs that were killed."""
    for partial in folder.glob(f".{'[0-9a-f]' * 16}.partial"):
        _discard(partial)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = " (if Excel has it open, close it)" if isinstance(error, PermissionError) else ""
        raise OSError(error.errno, f"{error.strerror}{hint}", str(path)) from None


def _moved(partial: Path, target: Path) -> bool:
    with suppress(FileNotFoundError):
        return bool(partial.replace(target))
    return False


class TextFrame(pd.DataFrame):
    """A frame whose text stays text in a spreadsheet, as does that of frames made from it."""

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return TextFrame

    def to_csv(self, *args: Any, **options: Any) -> str | None:
        """As for any frame, but with an apostrophe before text that looks like a formula."""
        return without_formulas(self).to_csv(*args, **options)

    def to_excel(self, *args: Any, **options: Any) -> None:
        """As for any frame, but with an apostrophe before text that looks like a formula."""
        without_formulas(self).to_excel(*args, **options)


def csv_bytes(frame: pd.DataFrame, **options: Any) -> bytes:
    """Return a table as CSV, `without_formulas`. `options` go to `DataFrame.to_csv`."""
    return without_formulas(frame).to_csv(**options).encode()


def without_formulas(frame: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before each cell or label that a spreadsheet would calculate."""
    safe = pd.DataFrame(frame, copy=True)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind in "OU":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_as_text).array)
    safe = safe.rename(index=_as_text, columns=_as_text)
    return safe.rename_axis(index=_as_text, columns=_as_text)


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def _stage(partial: Path, target: Path, content: bytes | memoryview, durable: bool) -> None:
    old = target.stat() if target.exists() else None
    # Private from the first byte, in case the file that it replaces is.
    mode = 0o666 if old is None else 0o600
    with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content)
        file.flush()
        if durable:
            os.fsync(file.fileno())
    if old is not None:
        with suppress(OSError, AttributeError):  # not ours to give, or Windows
            os.chown(partial, -1, old.st_gid)
            os.chown(partial, old.st_uid, -1)
        with suppress(PermissionError, FileNotFoundError):  # some file systems have no modes
            partial.chmod(stat.S_IMODE(old.st_mode))


def _discard(partial: Path) -> None:
    with suppress(OSError):
        partial.unlink()
