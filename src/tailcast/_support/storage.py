"""The netCDF container of everything that tailcast saves: versioned, atomic and without pickle.

A file ends in a seal, the SHA-256 digest of all that comes before it, which other netCDF readers
pass over. It is checked before anything is parsed, since HDF5 may hang or crash on damage.
"""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path

import xarray as xr

from tailcast import __version__
from tailcast._support.writing import PathLike as PathLike
from tailcast._support.writing import write_whole
from tailcast.errors import InputError

_SEAL = b"tailcast sha256 "
_SEAL_BYTES = len(_SEAL) + hashlib.sha256().digest_size
_SMALLEST_CHUNK = 2048
# These formats were released without a seal. Every other has one.
_UNSEALED = {("fit", 1), ("fit", 2), ("backtest", 1), ("backtest store", 1)}


def write_tree(tree: xr.DataTree, path: PathLike, *, kind: str, version: int) -> None:
    """Write `tree` so that `path` holds either all of it or whatever it held before."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise InputError(f"Cannot save to {path}: it is a folder. Name a file, such as {kind}.nc.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot save to {path}: the folder {path.parent} does not exist.")
    write_whole(path, tree_bytes(tree, kind=kind, version=version))


def tree_bytes(tree: xr.DataTree, *, kind: str, version: int) -> bytes:
    """Build a file in memory. HDF5 does not survive a failed write, so it never sees the disk."""
    tree = tree.copy()
    tree.attrs |= {"tailcast_kind": kind, "format_version": version, "tailcast": __version__}
    for node in tree.subtree:
        for array in node.data_vars.values():  # HDF5's own checksum serves other readers too
            if array.ndim and array.size and array.dtype.kind in "fiub":
                array.encoding |= {"fletcher32": True, "contiguous": False}
                array.encoding["chunksizes"] = _chunk(array.shape)
    file = io.BytesIO()
    tree.to_netcdf(file, engine="h5netcdf")
    # Not getbuffer(): Python 3.12.1 crashes if a traceback leaves one to the garbage collector.
    file.seek(0, io.SEEK_END)
    file.write(_seal(file.getvalue()))
    return file.getvalue()


def _chunk(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Whole trailing axes. HDF5's own choice overhangs the edges, and stores the overhang too."""
    return tuple(
        1 if prod(shape[axis + 1 :]) >= _SMALLEST_CHUNK else length
        for axis, length in enumerate(shape)
    )


def read_tree(path: PathLike) -> tuple[xr.DataTree, str, int]:
    """Read a whole file into memory, and return it with its kind and format version."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file at {path}.")
    content = path.read_bytes()
    ending = content[-_SEAL_BYTES:]
    sealed = ending.startswith(_SEAL)
    if sealed and ending != _seal(memoryview(content)[:-_SEAL_BYTES]):
        raise InputError(f"{path} is damaged: it fails its checksum. Copy or save it again.")
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{path} is truncated, damaged or not a netCDF file ({error}). Copy or save it again."
        ) from error
    if not {"tailcast_kind", "format_version"} <= tree.attrs.keys():
        raise InputError(f"{path} is a netCDF file, but tailcast did not save it.")
    tree.attrs.pop("tailcast", None)
    kind, version = str(tree.attrs.pop("tailcast_kind")), int(tree.attrs.pop("format_version"))
    if not sealed and (kind, version) not in _UNSEALED:
        raise InputError(
            f"{path} is truncated or damaged, or another program has changed it: its checksum is "
            "missing. Copy or save it again."
        )
    return tree, kind, version


@contextmanager
def unpacking(kind: str, version: int, newest: int) -> Iterator[None]:
    """Refuse a later format, and take whatever goes wrong in reading a tree for damage to it."""
    if version > newest:
        raise InputError(
            f"The saved {kind} has format version {version}, and this release reads up to "
            f"{newest}. Upgrade tailcast."
        )
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        problem = f"The saved {kind} is damaged, or from a later tailcast ({error!r})"
        raise InputError(f"{problem}. Save it again.") from error


def _seal(content: bytes | memoryview) -> bytes:
    return _SEAL + hashlib.sha256(content).digest()
