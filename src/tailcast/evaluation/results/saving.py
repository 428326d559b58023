"""A backtest as a netCDF file. There and in a store, a piece is JSON and one array of floats."""

import json
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailcast._support.storage import PathLike, unpacking, write_tree
from tailcast._types import Array
from tailcast.data.measures import unit_of, with_unit
from tailcast.data.series import index_from_json, index_to_json
from tailcast.evaluation.results.history import ordinal, spacing
from tailcast.evaluation.results.record import Notice, Piece, Record
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.serialising import from_arrays, to_arrays

# Format 1 has no seal, no unit, consecutive origins and no year-on-year target.
FORMAT_VERSION = 2


def save_record(record: Record, path: PathLike) -> None:
    """Write the forecasts and outcomes. Scores follow from them, so are not kept."""
    rows = {origin: ordinal(origin) - ordinal(record.origins[0]) for origin in record.origins}
    pieces, numbers, outcomes = [], [], record.outcomes
    for name, origin, piece in record.each():
        description, values = pack_piece(piece)
        pieces.append({"model": name, "row": rows[origin], "length": len(values), **description})
        numbers.append(values)
    contents = {
        "origins": index_to_json(record.origins) | {"length": max(rows.values()) + 1},
        "every": spacing(record.origins),
        "rows": list(rows.values()),  # those of joined backtests need not be evenly spaced
        "year_on_year": record.year_on_year,
        "horizons": record.horizons,
        "target": record.target,
        "random_seed": record.random_seed,
        "periods": index_to_json(outcomes.index),
        "series": None if outcomes.name is None else str(outcomes.name),
        "unit": unit_of(outcomes),
        "pieces": pieces,
    }
    zipped = partial(xr.Variable, encoding={"zlib": True, "complevel": 1})
    dataset = xr.Dataset({"contents": zipped("byte", to_bytes(contents))})
    dataset["numbers"] = zipped("number", np.concatenate(numbers))
    dataset["outcomes"] = zipped("period", outcomes.to_numpy())
    write_tree(xr.DataTree(dataset), path, kind="backtest", version=FORMAT_VERSION)


def record_from_tree(tree: xr.DataTree, version: int) -> Record:
    """Rebuild what `save_record` wrote."""
    with unpacking("backtest", version, FORMAT_VERSION):
        arrays = {name: array.to_numpy() for name, array in tree.data_vars.items()}
        contents = from_bytes(arrays["contents"])
        span = index_from_json(contents["origins"]).rename("origin")
        ends = np.cumsum([entry["length"] for entry in contents["pieces"]])
        numbers = np.split(arrays["numbers"], ends[:-1])
        pieces: dict[str, dict[Any, Any]] = {}
        for entry, values in zip(contents["pieces"], numbers, strict=True):
            pieces.setdefault(entry["model"], {})[span[entry["row"]]] = unpack_piece(entry, values)
        periods = index_from_json(contents["periods"])
        outcomes = pd.Series(arrays["outcomes"], periods, name=contents["series"])
        return Record(
            pieces=pieces,
            origins=span[contents.get("rows") or slice(None, None, contents.get("every"))],
            horizons=tuple(contents["horizons"]),
            target=contents["target"],
            outcomes=with_unit(outcomes, contents.get("unit")),
            random_seed=contents["random_seed"],
            year_on_year=contents.get("year_on_year", False),
        )


def pack_piece(piece: Piece) -> tuple[dict[str, Any], Array]:
    """Return a description, and the piece's quantiles followed by its forecast's numbers."""
    forecast, values = (None, []) if piece.forecast is None else to_arrays(piece.forecast)
    description = {"forecast": forecast, "error": piece.error, "notices": piece.notices}
    return description, np.concatenate([piece.quantiles.ravel(), values])


def unpack_piece(description: dict[str, Any], values: Array) -> Piece:
    """Rebuild the piece that `pack_piece` took apart."""
    notices = tuple(Notice(*notice) for notice in description["notices"])
    if (forecast := description["forecast"]) is None:
        return Piece(error=description["error"], notices=notices)
    quantiles, rest = np.split(values, [len(forecast["horizons"]) * len(LEVELS)])
    return Piece(from_arrays(forecast, rest), quantiles.reshape(-1, len(LEVELS)), notices=notices)


def to_bytes(description: Any) -> Array:
    """JSON as an array, which any container can hold."""
    return np.frombuffer(json.dumps(description).encode(), dtype=np.uint8)


def from_bytes(array: Array) -> Any:
    """Read what `to_bytes` wrote."""
    return json.loads(array.tobytes())
