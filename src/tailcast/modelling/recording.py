"""Records `pm.sample`'s draws, and works out a declaration's variables a batch of draws at a time.

PyMC's own trace evaluates every Deterministic at every draw, keeps the warm-up, and is then copied.
"""

from collections import defaultdict
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from pymc.distributions import transforms
from pytensor.graph.replace import clone_replace

from tailcast._types import Array, Values
from tailcast.fits.compact import widened
from tailcast.inference.batches import OverDraws, batch_size
from tailcast.modelling.declaration import Declaration

# Below this many numbers in a variable, single precision would save under two megabytes.
_FEWEST_SINGLES = 2**19


class Recorder:
    """Fills the posterior's arrays as the chains' points arrive, in any order of chains.

    The long variables of a prior, such as a path's shocks and local scales, are rounded to single
    precision first. All else is computed from the rounded values, so the variables agree exactly.
    """

    def __init__(self, model: Declaration, chains: int, draws: int) -> None:
        self._model, self._shape = model, (chains, draws)
        self._keys = [model.rvs_to_values[rv].name for rv in model.free_RVs]
        values = [model.rvs_to_values[rv] for rv in model.free_RVs]
        self._untransformed = OverDraws(values, model.replace_rvs_by_values(model.free_RVs))
        data = {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
        both = clone_replace([*model.free_RVs, *model.deterministics], data)
        self._derived = OverDraws(both[: len(values)], both[len(values) :])
        self._waiting: dict[int, list[list[Array]]] = defaultdict(list)
        self._recorded, self._batch = [0] * chains, 0
        self._arrays: Values = {}
        self._singles: set[str] = set()

    @property
    def complete(self) -> bool:
        """Whether every chain has all its draws."""
        return set(self._recorded) == {self._shape[1]}

    def add(self, chain: int, point: Values) -> None:
        """Take a chain's next draw."""
        waiting = self._waiting[chain]
        waiting.append([np.array(point[key]) for key in self._keys])
        self._batch = self._batch or batch_size([value.shape for value in waiting[0]])
        if len(waiting) == self._batch or self._recorded[chain] + len(waiting) == self._shape[1]:
            self._store(chain, [np.array(values) for values in zip(*waiting, strict=True)])
            waiting.clear()

    def posterior(self) -> xr.Dataset:
        """The group, laid out as PyMC would."""
        import arviz as az  # which is slow to import

        model = self._model
        coords = {dim: np.array(x) for dim, x in model.coords.items() if x is not None}
        dims = {name: list(dims) for name, dims in model.named_vars_to_dims.items()}
        group = az.dict_to_dataset(self._arrays, coords=coords, dims=dims)
        return group.assign({x: widened(group[x].dims, self._arrays[x]) for x in self._singles})

    def _store(self, chain: int, points: list[Array]) -> None:
        model, start = self._model, self._recorded[chain]
        where = chain, slice(start, start + len(points[0]))
        for rv, values in zip(model.free_RVs, self._untransformed(points), strict=True):
            if rv.name not in self._arrays and self._may_round(rv, values[0]):
                self._singles.add(rv.name)
            self._put(rv.name, where, values)
        free = [self._arrays[rv.name][where].astype(rv.dtype) for rv in model.free_RVs]
        for variable, values in zip(model.deterministics, self._derived(free), strict=True):
            self._put(variable.name, where, values)
        self._recorded[chain] = where[1].stop

    def _put(self, name: str, where: tuple[int, slice], values: Array) -> None:
        if name not in self._arrays:
            dtype = np.float32 if name in self._singles else values.dtype
            self._arrays[name] = np.zeros((*self._shape, *values.shape[1:]), dtype)
        if name in self._singles:
            values = _rounded(values)
            if values.dtype != np.float32:  # some are out of its range, and only those stay double
                self._singles.remove(name)
                self._arrays[name] = self._arrays[name].astype(float)
        elif self._may_round(self._model[name], values[0]):
            values = _rounded(values)
        self._arrays[name][where] = values

    def _may_round(self, variable: Any, value: Array) -> bool:
        """Whether it is long and has no units, and no bound that rounding could reach."""
        model = self._model
        return (
            model.source.standardize
            and value.dtype == float
            and value.size * prod(self._shape) >= _FEWEST_SINGLES
            and variable.name.startswith(tuple(f"{prior}_" for prior in model.variances))
            and model.rvs_to_transforms.get(variable, False) in (None, transforms.log)
        )


def _rounded(values: Array) -> Array:
    """In single precision; or, if some are beyond its range, doubles with the others rounded."""
    limits, size = np.finfo(np.float32), np.abs(values)
    within = (size == 0) | ((size >= limits.tiny) & (size <= limits.max))
    singles = np.where(within, values, 0).astype(np.float32)
    return singles if within.all() else np.where(within, singles, values)
