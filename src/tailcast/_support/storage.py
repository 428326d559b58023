"""The netCDF container of everything that tailcast saves: versioned, atomic and without pickle."""

import os
import secrets
from pathlib import Path

import xarray as xr

from tailcast import __version__
from tailcast.errors import InputError

type PathLike = str | os.PathLike[str]


def write_tree(tree: xr.DataTree, path: PathLike, *, kind: str, version: int) -> None:
    """Write `tree` so that `path` holds either all of it or whatever it held before."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise InputError(f"Cannot save to {path}: it is a folder. Name a file, such as {kind}.nc.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot save to {path}: the folder {path.parent} does not exist.")
    tree = tree.copy()
    tree.attrs |= {"tailcast_kind": kind, "format_version": version, "tailcast": __version__}
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        tree.to_netcdf(partial, engine="h5netcdf")
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_tree(path: PathLike) -> tuple[xr.DataTree, str, int]:
    """Read a whole file into memory, and return it with its kind and format version."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file at {path}.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
    except PermissionError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is truncated, damaged or not a netCDF file ({error}). Copy or save it again."
        ) from error
    if not {"tailcast_kind", "format_version"} <= tree.attrs.keys():
        raise InputError(f"{path} is a netCDF file, but tailcast did not save it.")
    tree.attrs.pop("tailcast", None)
    return tree, str(tree.attrs.pop("tailcast_kind")), int(tree.attrs.pop("format_version"))
