"""The saved form of a fit: its ArviZ groups, and a group `tailcast` with its data and settings."""

import json
from copy import copy
from typing import Any

import pandas as pd
import xarray as xr

from tailcast._support.storage import PathLike, unpacking, write_tree
from tailcast.data.design import Design
from tailcast.data.measures import unit_of, with_unit
from tailcast.data.series import index_from_json, index_to_json
from tailcast.data.units import Units
from tailcast.fits import compact, settings

_VERSION = 4
_GROUP = "tailcast"
_DESIGN = ("horizon", "target", "terms", "lags", "windows", "anchor", "scale_term", "window")
# In format 1 these had no widening, and their fits go on forecasting without it.
_UNWIDENED = ("AR", "BMA", "CPS", "QRBMA", "QuantileRegression", "UCSV", "UCSVM")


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
    with unpacking("fit", version, _VERSION):
        description = json.loads(tree[_GROUP].attrs["settings"])
        saved, target = description["model"], description["target"]
        lacked = _UNWIDENED + (("TVPQR",) if target == "average" else ())
        if version == 1 and saved.get("class") in lacked:
            saved["options"]["widen"] = False
        model = settings.rebuild_model(saved, given)
        if version < 4:  # only `AnchoredQR` had a scale profile, which its design did not name
            scale_term = getattr(model, "_scale_term", None)
            description["design"] |= {"scale_term": scale_term, "window": 0}
            if getattr(model, "overlap", None) is True:  # its draws did not allow for overlap
                object.__setattr__(model := copy(model), "overlap", False)
        design = _design(description, tree[_GROUP].to_dataset())
        return model.make_fit(tree.drop_nodes(_GROUP), design, description["horizon"], target)


def _design(description: dict[str, Any], group: xr.Dataset) -> Design:
    arrays: dict[str, Any] = {str(name): array.to_numpy() for name, array in group.items()}
    index = index_from_json(description["index"])
    history = pd.Series(arrays["history"], index, name=description["name"])
    stated = {key: settings.rebuild(description["design"][key]) for key in _DESIGN}
    if "own" in arrays:
        names = stated["terms"][1 + stated["lags"] + len(stated["windows"]) :]
        stated["own"] = pd.DataFrame(arrays["own"], index, list(names[: arrays["own"].shape[1]]))
    stated |= {name: arrays[name] for name in ("seasonal", "response", "rows", "next_row")}
    by_term = {name: arrays[name] for name in ("term_center", "term_scale")}
    units = Units(**description["units"], **by_term)
    history = with_unit(history, description.get("unit"))
    return Design(history, dates=index[arrays["position"]], units=units, **stated)
