"""A model's options as plain JSON. Reading them imports and runs nothing that they name."""

from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

import tailcast
from tailcast.errors import InputError
from tailcast.models.priors.prior import Prior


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
    """Return an option in JSON's types. A user's subclass of a model is saved as that model."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, tuple | list):
        return [describe(each) for each in value]
    is_model = hasattr(value, "forecast")
    for kind in type(value).__mro__ if is_model else (type(value),):
        if _built_in(kind.__name__) is kind:
            options = {field.name: describe(getattr(value, field.name)) for field in fields(kind)}
            return {"class": kind.__name__, "options": options}
    return {"unavailable": value.description if isinstance(value, Unavailable) else repr(value)}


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


def _built_in(name: str) -> Any:
    """The public model, prior or kernel of that name, or None."""
    for module in (tailcast.priors, tailcast.kernels, tailcast):
        if name in module.__all__ and is_dataclass(kind := getattr(module, name)):
            return kind
    return None
