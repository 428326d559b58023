"""Which indicator decides whether each term is in the model."""

from typing import Any

import numpy as np
import xarray as xr
from pytensor.graph.replace import clone_replace

from tailcast.inference.step import interpret


def indicators(posterior: Any) -> list[str]:
    """The names of the coefficients' indicators."""
    names = (x for x in map(str, posterior) if x.startswith("beta_") and x.endswith("_included"))
    return [name for name in names if posterior[name].dims[-1] == "term"]


def mark_indicators(idata: xr.DataTree, model: Any) -> None:
    """Note the terms whose variance each indicator changes, since a file holds no prior's code."""
    posterior, inputs = idata["posterior"].to_dataset(), {rv: rv.type() for rv in model.free_RVs}
    for name in indicators(posterior.data_vars) if "beta" in model.variances else ():
        variance = interpret([*inputs.values()], clone_replace(model.variances["beta"], inputs))
        first = {rv.name: posterior[rv.name][0, 0].to_numpy() for rv in inputs}
        off, on = (variance(*(first | {name: 0 * first[name] + x}).values()) for x in (0, 1))
        changes = ~np.isclose(off, on, rtol=1e-9, atol=0).reshape(-1, off.shape[-1])
        idata["posterior"][name].attrs["decides"] = changes.any(axis=0).astype("int8")
