"""How an averaging fit's results and state are laid out in a DataTree."""

import json

import numpy as np
import xarray as xr

from tailcast._types import Array, Values
from tailcast.data.series import time_labels
from tailcast.models.bdqma_parts.averagers import LEADERS, Averager
from tailcast.models.bdqma_parts.study import Study

RESULTS, STATE = "averaging", "averaging_state"

# The dims that follow `time` and the group. DMA has one group, and drops that dim.
_DIMS = {
    **dict.fromkeys(["inclusion", "inclusion_mcse", "beta", "beta_sd"], ("term",)),
    "leading_weight": ("rank",),
    "leading_terms": ("rank", "term"),
}
_BY_LEVEL_ALWAYS = ("forecast", "raw_forecast")


def tree(study: Study, results: Values, averager: Averager, shape: tuple[int, int]) -> xr.DataTree:
    """The results by date, and a posterior of that shape from the last date's models."""
    design, by_level = study.design, study.model.by_level

    def variable(values: Array, before: tuple[str, ...], name: str) -> xr.Variable:
        if by_level or name in _BY_LEVEL_ALWAYS:
            return xr.Variable((*before, "level", *_DIMS.get(name, ())), values)
        return xr.Variable((*before, *_DIMS.get(name, ())), values.squeeze(len(before)))

    terms, levels = {"term": list(design.terms)}, {"level": list(study.model.quantiles)}
    dates = {"time": time_labels(design.dates).rename("time")}
    by_date = xr.Dataset(
        {name: variable(values, ("time",), name) for name, values in results.items()},
        dates | {"rank": np.arange(1, LEADERS + 1)} | terms | levels,
        {"occams_window": int(study.space.windowed)},
    )
    rng = np.random.default_rng([study.seed, study.steps])
    beta, sigma = averager.draw(shape[0] * shape[1], len(design.terms), rng)
    drawn = {"beta": design.units.coefficients(beta), "sigma": design.units.scale * sigma}
    samples = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}
    posterior = xr.Dataset(coords=samples | terms | (levels if by_level else {}))
    for name, x in drawn.items():
        posterior[name] = variable(x.reshape(*shape, *x.shape[1:]), ("chain", "draw"), name)
    stats = xr.Dataset(coords=samples)
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats, RESULTS: by_date})


def state_to_dataset(state: Values) -> xr.Dataset:
    """Each array flat and with its shape beside it, since netCDF wants a name for every axis."""
    return xr.Dataset(
        {k: (f"{k}_entry", x.ravel(), {"shape": json.dumps(x.shape)}) for k, x in state.items()}
    )


def state_from_dataset(dataset: xr.Dataset) -> Values:
    """Undo `state_to_dataset`."""
    return {
        str(name): array.to_numpy().reshape(json.loads(array.attrs["shape"]))
        for name, array in dataset.items()
    }
