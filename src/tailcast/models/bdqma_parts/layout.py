"""How an averaging fit's results and state are laid out in a DataTree."""

import json

import numpy as np
import xarray as xr

from tailcast._types import Array, Values
from tailcast.data.series import time_labels
from tailcast.models.bdqma_parts.averagers import LEADERS
from tailcast.models.bdqma_parts.study import Study

RESULTS, STATE = "averaging", "averaging_state"

# The dims that follow `time` and the group. DMA has one group, and drops that dim.
_DIMS = {
    **dict.fromkeys(["inclusion", "inclusion_mcse", "beta", "beta_sd"], ("term",)),
    "leading_weight": ("rank",),
    "leading_terms": ("rank", "term"),
}
_BY_LEVEL_ALWAYS = ("forecast", "raw_forecast")


def tree(
    study: Study,
    results: Values,
    draws: tuple[Array, Array],
    shape: tuple[int, int],
    seconds: float,
) -> xr.DataTree:
    """The groups of `idata`. `draws` are of the coefficients and the scale, in working units."""
    design, by_level = study.design, study.model.by_level

    def variable(
        values: Array, before: tuple[str, ...], name: str
    ) -> tuple[tuple[str, ...], Array]:
        if by_level or name in _BY_LEVEL_ALWAYS:
            return (*before, "level", *_DIMS.get(name, ())), values
        return (*before, *_DIMS.get(name, ())), values.squeeze(len(before))

    terms, levels = {"term": list(design.terms)}, {"level": list(study.model.quantiles)}
    by_date = xr.Dataset(
        {name: variable(values, ("time",), name) for name, values in results.items()},
        {"time": time_labels(design.dates).rename("time"), "rank": np.arange(1, LEADERS + 1)}
        | terms
        | levels,
        {"occams_window": int(study.space.windowed)},
    )
    drawn = {"beta": design.units.coefficients(draws[0]), "sigma": design.units.scale * draws[1]}
    samples = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}
    posterior = xr.Dataset(
        {
            name: variable(values.reshape(*shape, *values.shape[1:]), ("chain", "draw"), name)
            for name, values in drawn.items()
        },
        samples | terms | (levels if by_level else {}),
    )
    stats = xr.Dataset(coords=samples, attrs={"sampling_time": seconds})
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats, RESULTS: by_date})


def appended(old: xr.DataArray, new: Array) -> Array:
    """A result's earlier dates followed by its new ones, in the shape that `tree` takes."""
    return np.concatenate([old.to_numpy().reshape(-1, *new.shape[1:]), new])


def state_to_dataset(state: Values) -> xr.Dataset:
    """Each array flat and with its shape beside it, since netCDF wants a name for every axis."""
    return xr.Dataset(
        {
            name: (f"{name}_entry", values.ravel(), {"shape": json.dumps(values.shape)})
            for name, values in state.items()
        }
    )


def state_from_dataset(dataset: xr.Dataset) -> Values:
    """Undo `state_to_dataset`."""
    return {
        str(name): array.to_numpy().reshape(json.loads(array.attrs["shape"]))
        for name, array in dataset.items()
    }
