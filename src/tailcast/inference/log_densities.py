"""The log densities that ArviZ needs for leave-one-out and for prior sensitivity."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.model.transform.conditioning import remove_value_transforms

from tailcast._types import Array
from tailcast.inference.batches import OverDraws


def log_likelihood(model: pm.Model, posterior: xr.Dataset) -> dict[str, Array]:
    """The log density of each outcome at each draw."""
    plain = remove_value_transforms(model)
    return {"y": _evaluate(plain, plain.logp([plain["y"]], sum=False), posterior)[0]}


def log_prior(model: pm.Model, posterior: xr.Dataset) -> dict[str, Array]:
    """Each free variable's log density at each draw, summed within a level.

    PyMC's own `log_prior` keeps every element, which takes more memory than a long posterior.
    """
    plain = remove_value_transforms(model)
    names, sums = [rv.name for rv in plain.free_RVs], []
    for name, density in zip(names, plain.logp(plain.free_RVs, sum=False), strict=True):
        dims, kept = posterior[name].dims[2:][: density.ndim], prior_dims(model[name], posterior)
        sums.append(density.sum([axis for axis, dim in enumerate(dims) if dim not in kept]))
    return dict(zip(names, _evaluate(plain, sums, posterior), strict=True))


def prior_dims(variable: Any, posterior: xr.Dataset) -> tuple[str, ...]:
    """The dims of a variable's `log_prior`, after the chain and the draw."""
    independent = variable.ndim - (getattr(variable.owner.op, "ndim_supp", None) or 0)
    return ("level",) if "level" in posterior[variable.name].dims[2:][:independent] else ()


def _evaluate(plain: pm.Model, outputs: Any, posterior: xr.Dataset) -> list[Array]:
    variables = [plain.rvs_to_values[rv] for rv in plain.free_RVs]
    at = OverDraws(variables, outputs)
    chains = [
        at.everywhere([posterior[rv.name][chain].to_numpy() for rv in plain.free_RVs])
        for chain in range(posterior.sizes["chain"])
    ]
    return [np.stack(each) for each in zip(*chains, strict=True)]
