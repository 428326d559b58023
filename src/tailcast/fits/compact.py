"""Keeps a fit small, in memory and in its file, while every variable reads as it would in full.

Log densities wait until they are asked for. Long free variables are held in single precision. A
built-in quantile model's `log_likelihood` follows from the draws that its forecasts read, so a
file leaves it out.
"""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from tailcast._support.overriding import overrides
from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.fits import lazy, settings
from tailcast.inference import log_densities

# Marks, in a variable's encoding while it is in memory and in attributes while it is in a file.
_SINGLE, _FOLLOWS = "held_in_single_precision", "follows_from_posterior"
_SAMPLE = ("chain", "draw")


def widened(dims: Any, values: Array) -> xr.Variable:
    """The variable that holds single-precision `values`, and reads as doubles."""
    variable = lazy.variable(dims, values.shape, {"values": values}, "values")
    variable.encoding[_SINGLE] = True
    return variable


def add_log_densities(idata: xr.DataTree, declared: pm.Model, model: Any, design: Design) -> None:
    """Add `log_likelihood` and `log_prior`, neither of which is computed yet."""
    posterior, kind = idata["posterior"].to_dataset(), type(model)
    ours = kind.__module__.startswith("tailcast.") and hasattr(model, "log_likelihood_from")
    needs_code = "'unavailable'" in str(settings.describe(model))
    if ours and not (needs_code or overrides(kind, "declare_likelihood", "log_likelihood_from")):
        idata["log_likelihood"] = _from_fitted(idata, model, design)
    else:
        pending = lazy.Pending(partial(log_densities.log_likelihood, declared, posterior))
        idata["log_likelihood"] = _group(idata, pending)
    dims = {rv.name: log_densities.prior_dims(rv, posterior) for rv in declared.free_RVs}
    pending = lazy.Pending(partial(log_densities.log_prior, declared, posterior))
    idata["log_prior"] = _group(idata, pending, dims)


def packed(idata: xr.DataTree) -> xr.DataTree:
    """What a file holds of `idata`."""
    idata = idata.copy()
    for name, draws in idata["posterior"].to_dataset().items():
        if draws.encoding.get(_SINGLE):
            doubles, marked = draws.to_numpy(), draws.attrs | {_SINGLE: 1}
            if np.array_equal(singles := doubles.astype(np.float32), doubles):
                idata["posterior"][str(name)] = xr.Variable(draws.dims, singles, marked)
    if "log_likelihood" in idata:
        likelihood = idata["log_likelihood"].to_dataset()
        if [*likelihood] == ["y"] and likelihood["y"].encoding.get(_FOLLOWS):
            idata["log_likelihood"] = xr.Dataset(attrs={_FOLLOWS: 1})
    return idata


def unpacked(idata: xr.DataTree, model: Any, design: Design) -> xr.DataTree:
    """Undo `packed`. Any other tree is returned as it is."""
    posterior = idata["posterior"].to_dataset() if "posterior" in idata else xr.Dataset()
    singles = {name: draws for name, draws in posterior.items() if _SINGLE in draws.attrs}
    follows = "log_likelihood" in idata and _FOLLOWS in idata["log_likelihood"].attrs
    idata = idata.copy() if singles or follows else idata
    for name, draws in singles.items():
        variable = widened(draws.dims, draws.to_numpy())
        variable.attrs = {key: value for key, value in draws.attrs.items() if key != _SINGLE}
        idata["posterior"][str(name)] = variable
    if follows:
        idata["log_likelihood"] = _from_fitted(idata, model, design)
    return idata


def _from_fitted(idata: xr.DataTree, model: Any, design: Design) -> xr.Dataset:
    compute = partial(_by_chain, model, design, idata["posterior"].to_dataset())
    group = _group(idata, lazy.Pending(compute, portable=True))
    group.variables["y"].encoding[_FOLLOWS] = True
    return group


def _by_chain(model: Any, design: Design, posterior: xr.Dataset) -> Values:
    chains = (posterior.isel(chain=[chain]) for chain in range(posterior.sizes["chain"]))
    return {"y": np.stack([model.log_likelihood_from(model.draws_from(x), design) for x in chains])}


def _group(idata: xr.DataTree, pending: lazy.Pending, dims: Any = None) -> xr.Dataset:
    """The pending variables, with those dims for each draw. By default, y with its own."""
    group, observed = xr.Dataset(), idata["observed_data"].to_dataset()["y"]
    source = idata["posterior"] if dims else observed
    for name, own in (dims or {"y": observed.dims}).items():
        labels = {x: idata["posterior"][x] for x in _SAMPLE} | {x: source[x] for x in own}
        variable = lazy.variable([*labels], [*map(len, labels.values())], pending, name)
        group = group.assign_coords(labels).assign({name: variable})
    return group
