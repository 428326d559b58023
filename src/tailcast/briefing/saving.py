"""An outlook as a netCDF file: its paths and data as arrays, and all else as JSON."""

import json
import re
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailcast._support.storage import PathLike, write_tree
from tailcast.briefing.question import Absent, Question
from tailcast.briefing.readings import Readings
from tailcast.briefing.report.words import model as model_words
from tailcast.briefing.statements import Statement
from tailcast.data.basket import Basket, Shift
from tailcast.data.early_prices import EarlyPrice
from tailcast.data.prices import KnownPrices
from tailcast.errors import InputError
from tailcast.fits import settings

_VERSION = 1
# The only classes that a file can name. Their fields are the format, so a change needs a migration.
_RECORDS = {
    kind.__name__: kind for kind in (Question, Basket, KnownPrices, EarlyPrice, Shift, Statement)
}


def save_outlook(outlook: Readings, path: PathLike) -> None:
    """Write the file. Judged paths are kept too, so that no later version changes a number."""
    arrays = {"paths": xr.DataArray(outlook._unjudged, dims=("component", "period", "draw"))}
    if outlook._statements:
        arrays["judged"] = arrays["paths"].copy(data=outlook._settled[0])

    def pack(value: Any) -> Any:
        if type(value) in _RECORDS.values():
            names = (each.name for each in fields(value) if each.name != "model")
            return {type(value).__name__: pack({name: getattr(value, name) for name in names})}
        if isinstance(value, dict):
            return {"mapping": [[name, pack(each)] for name, each in value.items()]}
        if isinstance(value, pd.DataFrame):
            return {"frame": pack((value.to_numpy(), value.index, value.columns))}
        if isinstance(value, pd.Series):
            label = None if value.name is None else str(value.name)
            return {"series": pack((value.to_numpy(), value.index, label))}
        if isinstance(value, pd.PeriodIndex | pd.DatetimeIndex):
            periods = value if isinstance(value, pd.PeriodIndex) else value.to_period("D")
            return {"dates": [pack(periods.asi8), periods.freqstr, value.name]}
        if isinstance(value, np.ndarray):
            name = f"data_{len(arrays)}"
            arrays[name] = xr.DataArray(value, dims=[f"{name}_{i}" for i in range(value.ndim)])
            return {"array": name}
        if isinstance(value, pd.Period):
            return {"period": [value.ordinal, value.freqstr]}
        return [pack(each) for each in value] if isinstance(value, tuple | pd.Index) else value

    model, state = outlook.model, (outlook._question, outlook._statements, outlook._part)
    if not isinstance(model, Absent):
        model = Absent(type(model).__name__, model_words(model), settings.describe(model))
    stated = {"model": vars(model), "outlook": pack(state), "effective": outlook.effective_draws}
    data = xr.Dataset(arrays, attrs={"settings": json.dumps(stated)})
    write_tree(xr.DataTree(data), path, kind="outlook", version=_VERSION)


def outlook_from_tree(tree: xr.DataTree, version: int, given: Any) -> tuple[Any, ...]:
    """Return the arguments of the saved `Outlook`. `given` is the user's own model, or None."""
    if version > _VERSION:
        raise InputError(f"This outlook has the later format {version}. Upgrade tailcast.")

    def unpack(value: Any) -> Any:
        if not isinstance(value, dict):
            return tuple(map(unpack, value)) if isinstance(value, list) else value
        ((kind, content),) = value.items()
        match kind, unpack(content):
            case "mapping", pairs:
                return dict(pairs)
            case "frame", (values, index, labels):
                return pd.DataFrame(values, index, list(labels))
            case "series", (values, index, label):
                return pd.Series(values, index, name=label)
            case "dates", (ordinals, frequency, name):
                periods = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency, name=name)
                return periods.to_timestamp() if frequency == "D" else periods
            case "array", name:
                return tree[name].to_numpy()
            case "period", (ordinal, frequency):
                return pd.Period(ordinal=ordinal, freq=frequency)
            case _, options:
                return _RECORDS[kind](**options | ({"model": model} if kind == "Question" else {}))

    try:
        stated = json.loads(tree.attrs["settings"])
        model = _model(Absent(**stated["model"]), given)
        question, statements, part = unpack(stated["outlook"])
        settled = (tree["judged"].to_numpy(), stated["effective"]) if statements else None
        return question, tree["paths"].to_numpy(), statements, part, settled
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"This outlook's file is damaged ({error!r}).") from error


def _model(saved: Absent, given: Any) -> Any:
    described = saved.options, settings.describe(given)
    then, now = (re.sub(r" at 0x\w+", "", str(each)) for each in described)
    if given is None:
        whole = "'unavailable'" not in then and saved.options["class"] == saved.name
        return settings.rebuild(saved.options) if whole else saved
    if then != now:
        raise InputError(f"The saved model was {saved.name}, with other options than {given!r}.")
    return given
