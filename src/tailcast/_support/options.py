"""Checks on options."""

from collections.abc import Iterable
from dataclasses import fields
from math import isfinite
from numbers import Integral, Real
from typing import Any

from tailcast._support.limits import LIMITS, check_limit
from tailcast.errors import InputError, warn


def check_count(count: object, name: str, minimum: int = 1) -> int:
    """Return `count` if it is a whole number of at least `minimum`, within any limit on `name`."""
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}; got {count!r}.")
    return check_limit(name, int(count)) if name in LIMITS else int(count)


def check_positive(**options: Any) -> None:
    """Refuse any option that is not a finite number above zero."""
    for name, value in options.items():
        number = isinstance(value, Real) and not isinstance(value, bool)
        if not (number and isfinite(value) and float(value) > 0):
            raise InputError(f"{name} must be a positive number; got {value!r}.")


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    """Refuse a value that is not one of `choices`."""
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_mass(prob: Any) -> float:
    """Return the probability that an interval holds."""
    if not (isinstance(prob, Real) and 0 < float(prob) < 1):
        raise InputError(f"prob must lie strictly between 0 and 1; got {prob!r}. Write 90% as 0.9.")
    return float(prob)


def check_pair(name: str, value: Any) -> tuple[float, float]:
    """Return the two parameters of a beta prior."""
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{name} must be the pair (a, b) of a beta prior; got {value!r}.")
    check_positive(**{f"{name}[0]": value[0], f"{name}[1]": value[1]})
    return value[0], value[1]


def check_years(averages: Any) -> tuple[int, ...]:
    """Return the lengths of trailing means, in order."""
    years = list(averages) if isinstance(averages, Iterable) else [averages]
    for count in years:
        check_count(count, "Each of averages, in years,", minimum=1)
    return tuple(sorted(set(map(int, years))))


def check_kind(name: str, value: Any, kinds: tuple[type, ...]) -> None:
    """Refuse a value that is not an instance of one of `kinds`."""
    if isinstance(value, kinds):
        return
    if isinstance(value, type) and issubclass(value, kinds):
        raise InputError(f"{name} is a class. Call it: {name}={value.__name__}().")
    wanted = " or ".join(f"tailcast.priors.{kind.__name__}" for kind in kinds)
    raise InputError(f"{name} must be an instance of {wanted}; got {value!r}.")


def warn_of_idle(owner: Any, names: Iterable[str], under: str, **usual: Any) -> None:
    """Warn of options that are set, but have no effect `under` another choice.

    An option is not set if it has its default, or its value in `usual`.
    """
    defaults = {field.name: field.default for field in fields(owner)}
    for name in names:
        if getattr(owner, name) not in (defaults[name], usual.get(name, defaults[name])):
            warn(f"{type(owner).__name__}'s option {name} has no effect with {under}. Drop it.")
