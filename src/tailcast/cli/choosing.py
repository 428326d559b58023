"""Models and horizons from the words on the command line."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

import tailcast
from tailcast.errors import InputError
from tailcast.forecasts.horizons import check_horizons
from tailcast.forecasts.protocol import carrying


def model_names() -> list[str]:
    """The names of all the package's models. Finding them imports them."""
    return [name for name in dir(tailcast) if _is_model(name)]


def choose_models(words: Iterable[str], carry: bool = False) -> dict[str, Any]:
    """Default models by their class names. Only those that are named are imported."""
    public = {name.lower(): name for name in dir(tailcast)}
    models = {}
    for word in _split(words):
        name = public.get(re.sub("[-_]", "", word).lower())
        if name is None or not _is_model(name):
            known = ", ".join(model_names()).lower()
            raise InputError(f"There is no model {word!r}. Choose from: {known}.")
        model = getattr(tailcast, name)()
        models[name] = carrying(model) if carry else model
    if not models:
        raise InputError("--models needs at least one name, such as ucqr.")
    return models


def choose_horizons(words: Iterable[str], default: Iterable[int]) -> tuple[int, ...]:
    """Horizons from numbers and ranges, such as 1-4 8."""
    horizons: set[int] = set()
    for word in _split(words):
        match = re.fullmatch(r"([0-9]{1,99})(?:-([0-9]{1,99}))?", word)
        if not match or not (listed := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise InputError(f"--horizons takes whole numbers or ranges such as 1-4, not {word!r}.")
        horizons.update(check_horizons(listed))
    return check_horizons(sorted(horizons or set(default)))


def _split(words: Iterable[str]) -> list[str]:
    return " ".join(words).replace(",", " ").split()


def _is_model(name: str) -> bool:
    # Fits and backtest results have a `forecast` too, but it takes no series.
    kind = getattr(tailcast, name) if name[0].isupper() else None
    method = None if inspect.isabstract(kind) else getattr(kind, "forecast", None)
    return method is not None and "y" in inspect.signature(method).parameters
