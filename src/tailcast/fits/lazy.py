"""Variables that xarray reads as ordinary doubles, but whose numbers are made when asked for."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from tailcast._types import Array, Values


class Pending:
    """Arrays by name, computed together at the first request and then kept.

    Args:
        compute: What makes them.
        portable: Whether a pickle may hold `compute` in place of its results.
    """

    def __init__(self, compute: Callable[[], Values], portable: bool = False) -> None:
        self._compute, self._portable = compute, portable
        self._results: Values | None = None

    def __getitem__(self, name: str) -> Array:
        if self._results is None:
            self._results = self._compute()
        return self._results[name]

    def __reduce__(self) -> tuple[Any, ...]:
        if self._portable:
            return Pending, (self._compute, True)
        self._results = self._results or self._compute()
        return dict, (self._results,)


def variable(
    dims: Sequence[Hashable], shape: Sequence[int], source: Pending | Values, name: str
) -> xr.Variable:
    """The variable whose numbers are `source[name]`, in double precision."""
    array: Any = indexing.LazilyIndexedArray(_Doubles(source, name, tuple(shape)))
    return xr.Variable(dims, indexing.CopyOnWriteArray(array))


class _Doubles(BackendArray):
    def __init__(self, source: Pending | Values, name: str, shape: tuple[int, ...]) -> None:
        self.source, self.name, self.shape, self.dtype = source, name, shape, np.dtype(float)

    def __getitem__(self, key: Any) -> Array:
        support, read = indexing.IndexingSupport.BASIC, self.source[self.name].__getitem__
        return np.array(indexing.explicit_indexing_adapter(key, self.shape, support, read), float)

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # every read is a copy, so nothing can change it
