"""A model's options as plain JSON. Reading them imports and runs nothing that they name."""

import re
from dataclasses import dataclass, fields, is_dataclass
from inspect import isabstract
from typing import Any

import numpy as np

import tailcast
from tailcast._support.overriding import hooks, is_ours
from tailcast.errors import InputError
from tailcast.priors.prior import Prior


@dataclass(frozen=True, repr=False)
class Unavailable(Prior):
    """Stands in a loaded model for the user's own prior or kernel, whose code is not saved."""

    description: str

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        raise InputError(
            f"This model was loaded from a file, which does not hold the code of "
            f"{self.description}. Its fit forecasts as it is. To fit again, put the prior back "
            "with dataclasses.replace."
        )

    def __repr__(self) -> str:
        return f"<saved {self.description}>"


def describe(value: Any) -> Any:
    """Return an option in JSON's types."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, tuple | list):
        return [describe(each) for each in value]
    if kind := _saved_as(type(value)):
        return _as(kind, value)
    return {"unavailable": value.description if isinstance(value, Unavailable) else repr(value)}


def rebuild_model(description: dict[str, Any], given: Any) -> Any:
    """Return the saved model, or `given` if that is the same model with its code."""
    name = description.get("unavailable")
    if given is None and name:
        raise InputError(
            f"This is a fit of your own model, {name}, whose code a file does "
            f"not hold. Define it, and call tailcast.load(path, model={name})."
        )
    if given is None:
        return rebuild(description)
    kind = _built_in(description.get("class", ""))
    found = _as(kind, given) if kind and isinstance(given, kind) else {"unavailable": repr(given)}
    saved = _as(kind, rebuild(description)) if kind else description
    if _words(found) != _words(saved) or not hasattr(given, "make_fit"):
        raise InputError(
            f"This is a fit of {name or rebuild(description)}, but model= "
            f"is {given!r}. Pass the model that was fitted, with the same options."
        )
    return given


def rebuild(description: Any) -> Any:
    """Undo `describe`."""
    if isinstance(description, list):
        return tuple(map(rebuild, description))
    if not isinstance(description, dict):
        return description
    if "unavailable" in description:
        return Unavailable(str(description["unavailable"]))
    if (kind := _built_in(description["class"])) is None:
        raise InputError(
            f"The file names {description['class']!r}, which this version of tailcast does not "
            "have. Upgrade tailcast."
        )
    return kind(**{name: rebuild(value) for name, value in description["options"].items()})


def _as(kind: Any, value: Any) -> dict[str, Any]:
    options = {field.name: describe(getattr(value, field.name)) for field in fields(kind)}
    return {"class": kind.__name__, "options": options}


def _saved_as(kind: type) -> Any:
    """The built-in class that reads draws just as `kind` does, if there is one."""
    for base in kind.__mro__ if hasattr(kind, "make_fit") else (kind,):
        if _built_in(base.__name__) is base:
            alike = all(getattr(kind, x, None) is getattr(base, x, None) for x in hooks("reads"))
            # A linear model reads its draws by `beta` only under its own declaration.
            redeclared = getattr(base, "linear", False) and not is_ours(kind, "declare")
            return base if alike and not redeclared else None
    return None


def _words(description: Any) -> list[str]:
    """What tells models apart: not their functions' addresses, nor the order of their options."""
    text = re.sub(r" at 0x\w+", "", str(description))
    return sorted(re.findall(r"\w+(?:=|': )[\w.+'-]*|[\w.+-]+", text))


def _built_in(name: str) -> Any:
    """The public model, prior or kernel of that name, or None."""
    for module in (tailcast.priors, tailcast.kernels, tailcast):
        if name in module.__all__ and is_dataclass(kind := getattr(module, name)):
            return None if isabstract(kind) else kind
    return None
