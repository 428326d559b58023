"""The saved form of a fit: its ArviZ groups, and a group `tailcast` with its data and settings."""

import json
from copy import copy
from typing import Any

import pandas as pd
import xarray as xr

from tailcast._support.storage import PathLike, write_tree
from tailcast.data.design import Design
from tailcast.data.measures import unit_of, with_unit
from tailcast.data.series import index_from_json, index_to_json
from tailcast.data.units import Units
from tailcast.errors import InputError
from tailcast.fits import compact, settings

_VERSION = 4
_GROUP = "tailcast"
_DESIGN = ("horizon", "target", "terms", "lags", "windows", "anchor", "scale_term", "window")


def save_fit(fit: Any, path: PathLike) -> None:
    design, tree = fit.design, compact.packed(fit.idata)
    description = {
        "model": settings.describe(fit.model),
        "horizon": fit.horizon,
        "target": fit.target,
        "name": None if design.history.name is None else str(design.history.name),
        "unit": unit_of(design.history),
        "index": index_to_json(design.history.index),
        "design": {key: getattr(design, key) for key in _DESIGN},
        "units": {"center": design.units.center, "scale": design.units.scale},
    }
    arrays: dict[str, Any] = {
        "history": ("period", design.history.to_numpy()),
        "seasonal": ("season", design.seasonal),
        "position": ("row", design.history.index.get_indexer(design.dates)),
        "response": ("row", design.response),
        "rows": (("row", "column"), design.rows),
        "next_row": ("column", design.next_row),
        "term_center": ("column", design.units.term_center),
        "term_scale": ("column", design.units.term_scale),
    }
    if design.own is not None:
        arrays["own"] = ("period", "own_term"), design.own.to_numpy()
    tree[_GROUP] = xr.Dataset(arrays, attrs={"settings": json.dumps(description, default=int)})
    write_tree(tree, path, kind="fit", version=_VERSION)


def fit_from_tree(tree: xr.DataTree, version: int, given: Any = None) -> Any:
    if version > _VERSION:
        raise InputError(
            f"This fit has format version {version}, and this tailcast reads up to {_VERSION}. "
            "Upgrade tailcast."
        )
    try:
        description = json.loads(tree[_GROUP].attrs["settings"])
        if version == 1:
            _from_format_1(description)
        model = settings.rebuild_model(description["model"], given)
        if version < 4:  # only `AnchoredQR` had a scale profile, which its design did not name
            scale_term = getattr(model, "_scale_term", None)
            description["design"] |= {"scale_term": scale_term, "window": 0}
            if getattr(model, "overlap", None) is True:  # its draws did not allow for overlap
                object.__setattr__(model := copy(model), "overlap", False)
        design = _design(description, tree[_GROUP].to_dataset())
        idata = tree.drop_nodes(_GROUP)
        return model.make_fit(idata, design, description["horizon"], description["target"])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"This fit is damaged, or from a later tailcast ({error!r}).") from error


def _from_format_1(description: dict[str, Any]) -> None:
    """Turn off the widening that format 1's models lacked, so that a fit forecasts as it did."""
    kind, options = description["model"].get("class"), description["model"].get("options")
    lacked = kind in ("AR", "BMA", "CPS", "QRBMA", "QuantileRegression", "UCSV", "UCSVM")
    if lacked or (kind == "TVPQR" and description["target"] == "average"):
        options["widen"] = False


def _design(description: dict[str, Any], group: xr.Dataset) -> Design:
    arrays: dict[str, Any] = {str(name): array.to_numpy() for name, array in group.items()}
    index = index_from_json(description["index"])
    history = pd.Series(arrays["history"], index, name=description["name"])
    stated = {key: settings.rebuild(description["design"][key]) for key in _DESIGN}
    if "own" in arrays:
        names = stated["terms"][1 + stated["lags"] + len(stated["windows"]) :]
        stated["own"] = pd.DataFrame(arrays["own"], index, list(names[: arrays["own"].shape[1]]))
    return Design(
        **stated,
        **{name: arrays[name] for name in ("seasonal", "response", "rows", "next_row")},
        history=with_unit(history, description.get("unit")),
        dates=index[arrays["position"]],
        units=Units(
            **description["units"],
            term_center=arrays["term_center"],
            term_scale=arrays["term_scale"],
        ),
    )
