"""A forecast as plain JSON and one array of floats, so that it can be saved without pickle.

In the JSON, an array is the span that it takes in the array of floats. The family names and their
fields are part of the saved format: a change to either needs a new `FORMAT_VERSION`.
"""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.series import index_from_json, index_to_json
from tailcast.errors import InputError
from tailcast.forecasts.densities import LoneQuantile
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.interpolated import Interpolated
from tailcast.forecasts.normal_mixture import NormalMixture
from tailcast.forecasts.pooling import LinearPool
from tailcast.forecasts.skew_t import SkewT

FORMAT_VERSION = 1

_FAMILIES: dict[str, Any] = {
    "interpolated": Interpolated,
    "linear-pool": LinearPool,
    "lone-quantile": LoneQuantile,
    "normal-mixture": NormalMixture,
    "skew-t": SkewT,
}
_FAMILY_NAMES = {family: name for name, family in _FAMILIES.items()}


def to_arrays(forecast: Forecast) -> tuple[dict[str, Any], Array]:
    """Return a description that `json.dumps` takes, and the flat array that it refers to.

    The history is left out: a backtest keeps it once, for all its forecasts.
    """
    parts: list[Array] = []
    origin = None if forecast.origin is None else index_to_json(pd.Index([forecast.origin]))
    description = {
        "format_version": FORMAT_VERSION,
        "horizons": list(forecast.horizons),
        "origin": origin,
        "target": forecast.target,
        "name": forecast.name,
        "levels": list(forecast._levels),
        "distributions": _encode(forecast._distributions, parts),
        "mcse": _encode(forecast._mcse, parts),
        "history": None,
    }
    return description, np.concatenate(parts)


def from_arrays(description: dict[str, Any], values: Array) -> Forecast:
    """Rebuild the forecast that `to_arrays` took apart.

    Raises:
        InputError: If it is damaged, or comes from a later release.
    """
    if (version := description.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"The saved forecast has format version {version}, and this release reads version "
            f"{FORMAT_VERSION}. Upgrade tailcast."
        )
    try:
        origin = description["origin"]
        return Forecast(
            horizons=tuple(description["horizons"]),
            origin=None if origin is None else index_from_json(origin).tolist()[0],
            target=description["target"],
            name=description["name"],
            _distributions=_decode(description["distributions"], values),
            _levels=tuple(description["levels"]),
            _mcse=_decode(description["mcse"], values),
            _history=None,
        )
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"The saved forecast is damaged ({error!r}). Make it again.") from error


def _encode(value: Any, parts: list[Array]) -> Any:
    """Describe `value`, and append its numbers to `parts`."""
    if value is None:
        return None
    if isinstance(value, tuple):
        return [_encode(item, parts) for item in value]
    if type(value) in _FAMILY_NAMES:
        encoded = {each.name: _encode(getattr(value, each.name), parts) for each in fields(value)}
        return {"family": _FAMILY_NAMES[type(value)], "fields": encoded}
    start = sum(map(len, parts))
    parts.append(np.ravel(value).astype(float))
    return {"start": start, "shape": list(np.shape(value))}


def _decode(entry: Any, values: Array) -> Any:
    if entry is None:
        return None
    if isinstance(entry, list):
        return tuple(_decode(item, values) for item in entry)
    if "family" in entry:
        decoded = {name: _decode(item, values) for name, item in entry["fields"].items()}
        return _FAMILIES[entry["family"]](**decoded)
    start, shape = entry["start"], entry["shape"]
    array = np.array(values[start : start + int(np.prod(shape))]).reshape(shape)
    return array if shape else float(array)
