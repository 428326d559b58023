"""The groups that ArviZ needs for leave-one-out and for prior sensitivity."""

import numpy as np
import pymc as pm
import xarray as xr
from pymc.model.transform.conditioning import remove_value_transforms

from tailcast.inference.step import interpret


def add_log_densities(idata: xr.DataTree, model: pm.Model) -> None:
    """Add `log_likelihood`, by date, and `log_prior`, summed within each variable and level.

    PyMC's own `log_prior` keeps every element, which takes more memory than a long posterior.
    """
    posterior, observed = idata["posterior"].to_dataset(), idata["observed_data"].to_dataset()
    plain = remove_value_transforms(model)
    names = [rv.name for rv in plain.free_RVs]
    *priors, likelihood = plain.logp([*plain.free_RVs, plain["y"]], sum=False)
    kept = {}
    for i, name in enumerate(names):
        dims = posterior[name].dims[2:][: priors[i].ndim]
        priors[i] = priors[i].sum([axis for axis, dim in enumerate(dims) if dim != "level"])
        kept[name] = [dim for dim in dims if dim == "level"]
    evaluate = interpret(plain.value_vars, [*priors, likelihood])

    coords = observed.coords.merge(posterior[["chain", "draw"]].coords)
    groups = {}
    for name, dims in (kept | {"y": observed["y"].dims}).items():
        labels = {dim: coords[dim] for dim in ("chain", "draw", *dims)}
        groups[name] = xr.DataArray(np.empty([*map(len, labels.values())]), labels, list(labels))
    draws, results = [posterior[name].values for name in names], [x.values for x in groups.values()]
    for index in np.ndindex(posterior.sizes["chain"], posterior.sizes["draw"]):
        for result, value in zip(results, evaluate(*(x[index] for x in draws)), strict=True):
            result[index] = value
    idata["log_likelihood"] = xr.Dataset({"y": groups.pop("y")})
    idata["log_prior"] = xr.Dataset(groups)
