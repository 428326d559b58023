"""Quantile levels: the default grid, checking and look-up."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tailcast._support.limits import check_limit
from tailcast._types import Array
from tailcast.errors import InputError

LEVELS: tuple[float, ...] = tuple(step / 20 for step in range(1, 20))
# For distributions that are rebuilt from their quantiles, and should keep their own tails.
WIDE_LEVELS = (0.001, 0.005, 0.01, 0.025, *LEVELS, 0.975, 0.99, 0.995, 0.999)


def as_levels(levels: ArrayLike) -> Array:
    """Return valid levels in the order given, rounded so that 3 × 0.05 is 0.15."""
    try:
        given = np.atleast_1d(np.asarray(levels, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"Quantile levels must be numbers, such as [0.05, 0.5, 0.95]; got {levels!r}."
        ) from None
    if given.ndim != 1 or given.size == 0:
        raise InputError("Give a flat list of one or more quantile levels, such as [0.05, 0.95].")
    rounded = np.array([float(f"{level:.14g}") for level in given.tolist()])
    outside = rounded[~((rounded > 0) & (rounded < 1))]
    if outside.size:
        raise InputError(
            f"Quantile levels must lie strictly between 0 and 1; got {outside[0]:g}. "
            "Write 5% as 0.05."
        )
    return rounded


def check_levels(levels: ArrayLike) -> tuple[float, ...]:
    """Return valid levels, sorted and without repeats."""
    distinct = np.unique(as_levels(levels))
    check_limit("quantiles", len(distinct))
    return tuple(distinct.tolist())


def check_level(level: float) -> float:
    """Return one valid level."""
    if np.ndim(level) != 0:
        raise InputError(f"Give one quantile level, such as 0.05; got {level!r}.")
    return float(as_levels(level)[0])


def straddles_median(levels: Sequence[float]) -> bool:
    """Return whether sorted levels lie on both sides of a half, as a spread needs."""
    return levels[0] < 0.5 < levels[-1]


def find_level(levels: Sequence[float] | Array, level: float) -> int:
    """Return the position of `level` among `levels`, allowing for rounding."""
    distance = np.abs(np.asarray(levels, dtype=float) - check_level(level))
    if distance.min() > 1e-9:
        fitted = ", ".join(f"{known:g}" for known in levels)
        raise InputError(
            f"Level {level:g} was not fitted. Choose one of {fitted}, or add it to `quantiles`."
        )
    return int(distance.argmin())
