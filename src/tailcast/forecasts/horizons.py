"""Checks on horizons and targets."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from tailcast._support.limits import check_limit
from tailcast._types import Target
from tailcast.errors import InputError


def as_horizons(horizons: int | Iterable[int], minimum: int = 1) -> list[int]:
    """Return valid horizons in the order given."""
    given: Any = horizons if np.iterable(horizons) and not isinstance(horizons, str) else [horizons]
    # One at a time, so that a vast range is refused before it is listed.
    if not (valid := [_as_horizon(each, minimum) for each in given]):
        raise InputError("No horizon was given. Give one or more, such as [1, 4].")
    return valid


def _as_horizon(given: Any, minimum: int) -> int:
    horizon: Any = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
    is_number = isinstance(horizon, Real) and not isinstance(horizon, bool)
    if not is_number or horizon % 1 != 0:
        raise InputError(
            f"A horizon must be a whole number of periods, such as 4; got {horizon!r}."
        )
    if horizon < minimum:
        raise InputError(
            f"A horizon counts periods ahead and must be at least {minimum}; got {horizon}."
        )
    return check_limit("horizon", int(horizon), "A horizon counts periods ahead.")


def check_horizons(horizons: int | Iterable[int], minimum: int = 1) -> tuple[int, ...]:
    """Return valid horizons, sorted and without repeats."""
    return tuple(sorted(set(as_horizons(horizons, minimum))))


def find_horizon(horizons: tuple[int, ...], horizon: int) -> int:
    """Return the position of `horizon` among `horizons`."""
    wanted = as_horizons([horizon], minimum=0)[0]
    if wanted not in horizons:
        raise InputError(f"Horizon {wanted} was not forecast. Choose one of {list(horizons)}.")
    return horizons.index(wanted)


def check_target(target: object) -> Target:
    """Return `target` if it is "point" or "average"."""
    if not isinstance(target, str) or target not in ("point", "average"):
        raise InputError(
            'target must be "point" (the value h periods ahead) or "average" (the mean over the '
            f"next h periods); got {target!r}."
        )
    return "point" if target == "point" else "average"
