"""A piece as plain JSON and one array of floats, for stores and saved results alike."""

import json
from typing import Any

import numpy as np

from tailcast._types import Array
from tailcast.evaluation.results.record import Notice, Piece
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.serialising import from_arrays, to_arrays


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
