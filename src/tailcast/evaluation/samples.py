"""Checks on what the scores and tests are given, and the type that the tests return."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from tailcast._types import Array
from tailcast.errors import InputError


class Significance(NamedTuple):
    """The outcome of a hypothesis test. A small `pvalue` is evidence against the null."""

    statistic: float
    pvalue: float


def chi_square(statistic: float, degrees: int) -> Significance:
    """Refer a statistic to the chi-square distribution."""
    statistic = max(float(statistic), 0.0)
    return Significance(statistic, float(stats.chi2.sf(statistic, degrees)))


def as_floats(**named: ArrayLike) -> list[Array]:
    """Convert arguments that are paired row by row, refusing those whose rows differ."""
    indexes = [v.index for v in named.values() if isinstance(v, pd.Series | pd.DataFrame)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(
            f"{' and '.join(named)} have different indexes, and are paired by position. "
            "Align them first, for example with a.align(b, join='inner', axis=0)."
        )
    try:
        return [np.asarray(values, dtype=float) for values in named.values()]
    except (TypeError, ValueError) as error:
        raise InputError(f"{' and '.join(named)} must hold numbers only: {error}") from None


def as_samples(minimum: int, **named: ArrayLike) -> list[Array]:
    """Convert equally long, finite series of at least `minimum` values."""
    arrays = as_floats(**named)
    for name, values in zip(named, arrays, strict=True):
        if values.ndim != 1:
            raise InputError(f"{name} must be one series, but has shape {values.shape}.")
        if len(values) != len(arrays[0]):
            lengths = " and ".join(str(array.size) for array in arrays)
            raise InputError(f"{' and '.join(named)} must be equally long, not {lengths}.")
        if not np.isfinite(values).all():
            raise InputError(
                f"{name} has {np.sum(~np.isfinite(values))} missing or infinite values. "
                "Drop those periods from every argument."
            )
        if len(values) < minimum:
            raise InputError(f"This test needs at least {minimum} periods, not {len(values)}.")
    return arrays


def as_probabilities(values: ArrayLike, name: str) -> Array:
    """Check that levels lie strictly between 0 and 1, keeping their order and shape."""
    (levels,) = as_floats(**{name: values})
    if not np.all((levels > 0) & (levels < 1)):
        raise InputError(
            f"{name} must lie strictly between 0 and 1 (5% is 0.05), not {levels.tolist()}."
        )
    return levels
