"""A folder of finished forecasts, each in a file named by a digest of all that it depends on.

Files are written whole or not at all, and never changed. So a run may be killed at any moment,
and several runs may share a folder. They are NumPy archives, which carry a checksum and open
far faster than netCDF; a resumed run opens thousands.
"""

import io
from collections.abc import Mapping
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import xarray as xr

from tailcast._support.storage import PathLike, read_tree, write_tree
from tailcast._support.writing import clear_leftovers, write_whole
from tailcast.errors import DataWarning, InputError, warn
from tailcast.evaluation.results.record import Piece
from tailcast.evaluation.results.saving import from_bytes, pack_piece, to_bytes, unpack_piece

FORMAT_VERSION = 1

_KIND = "backtest store"


class Store:
    """Opens the store in `folder`, or makes one whose seed is `random_seed`.

    Attributes:
        random_seed: The seed of the store's first run, for later runs that name none.
    """

    def __init__(self, folder: PathLike, random_seed: int) -> None:
        try:
            self.folder = Path(folder).expanduser()
            self.folder.mkdir(parents=True, exist_ok=True)
            clear_leftovers(self.folder)
            if not (label := self.folder / "tailcast-store.nc").exists():
                tree = xr.DataTree(xr.Dataset(attrs={"random_seed": str(random_seed)}))
                write_tree(tree, label, kind=_KIND, version=FORMAT_VERSION)
        except (OSError, TypeError) as error:
            raise InputError(
                f"Cannot keep a store at {folder} ({error}). Name a folder that you can write to."
            ) from error
        try:
            tree, kind, version = read_tree(label)
        except InputError as error:
            raise InputError(
                f"The store's label, {label}, is damaged. Delete that file and run again with "
                "the same random_seed, or name a new folder."
            ) from error
        if (kind, version) != (_KIND, FORMAT_VERSION):
            raise InputError(
                f"{self.folder} holds a {kind} of format version {version}, and this release "
                f"reads a {_KIND} of version {FORMAT_VERSION}. Upgrade, or name a new folder."
            )
        self.random_seed = int(tree.attrs["random_seed"])

    def fetch[Name](self, keys: Mapping[Name, str]) -> dict[Name, Piece]:
        """Return the pieces that the store holds, out of those with these keys."""
        found, damaged = {}, []
        for name, key in keys.items():
            if not (path := self._path(key)).exists():
                continue
            try:
                with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                    found[name] = unpack_piece(from_bytes(archive["contents"]), archive["numbers"])
            except (BadZipFile, EOFError, LookupError, OSError, RuntimeError, ValueError):
                damaged.append(path)
        if damaged:
            warn(
                f"{len(damaged)} of the store's files cannot be read, such as {damaged[0]}. "
                "Their forecasts are made again.",
                DataWarning,
            )
        return found

    def keep(self, key: str, piece: Piece) -> None:
        """Write a piece."""
        description, values = pack_piece(piece)
        file = io.BytesIO()
        np.savez(file, contents=to_bytes(description), numbers=values)
        # What a power cut spoils fails its checksum, and is made again.
        write_whole(self._path(key), file.getvalue(), durable=False)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key[:32]}.npz"
