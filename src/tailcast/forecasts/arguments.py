"""Checks on what users hand to the constructors and methods of `Forecast`."""

from collections.abc import Sequence
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailcast._types import Array
from tailcast.data.series import as_series
from tailcast.errors import InputError

type Origin = pd.Period | int | None


def as_floats(values: ArrayLike, name: str) -> Array:
    """Return a copy of `values` as floats."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length.") from None


def as_rows(values: ArrayLike, name: str, shape: tuple[int, int | None], column: str) -> Array:
    """Return `values` as a (horizon, `column`) array. One horizon may be given as a flat row."""
    rows = np.atleast_2d(as_floats(values, name))
    horizons, columns = shape
    if rows.shape != (horizons, columns or rows.shape[1]) or rows.size == 0:
        raise InputError(
            f"{name} has shape {rows.shape}, but needs a row for each horizon and a column for "
            f"each {column}: ({horizons}, {columns or 'any'}). Check `horizons`, or transpose it."
        )
    return rows


def check_finite(values: Array, name: str) -> Array:
    """Return `values` if none is missing or infinite."""
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or infinite values. Give finite numbers only.")
    return values


def spread_over(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    """Return finite `values` broadcast to `shape`."""
    given = check_finite(as_floats(values, name), name)
    try:
        return np.broadcast_to(given, shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {given.shape}. Give it the shape {shape}, a row for each horizon, "
            "or one that broadcasts to it."
        ) from None


def as_weights(weights: ArrayLike | None, shape: tuple[int, int]) -> Array:
    """Return weights of `shape` whose rows sum to one. They are equal by default."""
    given = spread_over(1.0 if weights is None else weights, "weights", shape)
    totals = given.sum(axis=1, keepdims=True)
    if (given < 0).any() or (totals == 0).any():
        raise InputError("weights must not be negative, and some must be positive at each horizon.")
    return given / totals


def sorting_order(labels: Sequence[int] | Array, name: str) -> Array:
    """Return the order that sorts the labels of an array's rows or columns."""
    unique, order = np.unique(labels, return_index=True)
    if len(unique) < len(labels):
        raise InputError(f"{name} has repeats: {np.asarray(labels).tolist()}. Give each once.")
    return order


def per_horizon(values: ArrayLike, name: str, horizons: tuple[int, ...]) -> Array:
    """Return one number for each horizon. A Series indexed by horizon is matched by label."""
    if isinstance(values, pd.Series) and set(values.index) == set(horizons):
        values = values.loc[list(horizons)]
    given = as_floats(values, name)
    if given.shape not in ((), (1,), (len(horizons),)):
        raise InputError(
            f"{name} must be one number, or one for each of the horizons {list(horizons)}; "
            f"got shape {given.shape}."
        )
    return np.broadcast_to(given, len(horizons))


def check_bounds(lower: float | None, upper: float | None) -> tuple[float | None, float | None]:
    """Return the bounds of two tails if each is a finite number or None, and they are in order."""
    for bound in (lower, upper):
        if bound is not None and not (isinstance(bound, Real) and isfinite(bound)):
            raise InputError(f"lower and upper must each be a number or None; got {bound!r}.")
    if lower is not None and upper is not None and lower > upper:
        raise InputError("lower is above upper. Swap them.")
    return lower, upper


def as_range(target: Any) -> tuple[float, float]:
    """Return the ends of a target range. A point is both of its ends."""
    if isinstance(target, Real) and not isinstance(target, bool) and isfinite(target):
        return float(target), float(target)
    ends = list(target) if isinstance(target, tuple | list | np.ndarray) else []
    if len(ends) != 2 or not all(isinstance(end, Real) and isfinite(end) for end in ends):
        raise InputError(
            f"target must be a rate in percent or a pair, such as 2 or (1, 3); got {target!r}."
        )
    if ends[0] >= ends[1]:
        raise InputError(f"target must be a range with its lower end first; got {target!r}.")
    return float(ends[0]), float(ends[1])


def place_in_time(origin: object, history: pd.Series | None) -> tuple[Origin, pd.Series | None]:
    """Return the origin, by default the end of the history, and the history up to it."""
    if isinstance(origin, Integral) and not isinstance(origin, bool):
        origin = int(origin)
    elif origin is not None and not isinstance(origin, pd.Period):
        raise InputError(
            f'origin must be a period, such as pd.Period("2024Q4"), or an integer; got {origin!r}.'
        )
    if history is None:
        return origin, None
    history = as_series(history, "history")
    last = history.index[-1]
    if origin is None:
        return (last if isinstance(last, pd.Period) else int(last)), history
    if getattr(origin, "freq", None) != getattr(last, "freq", None):
        raise InputError(
            f"origin is {origin!r} but history ends at {last!r}. Date both in the same way."
        )
    known = history.loc[:origin]
    return origin, None if known.empty else known
