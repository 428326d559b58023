"""The update that hands a prior's variables to the prior."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailcast._types import Values
from tailcast.errors import InputError
from tailcast.inference.sweep import NoUpdate, Sweep, Update
from tailcast.inference.updates.shrinkage import Evidence, Shrunk


class PriorUpdate(Update):
    """A prior's variables, by its `update`. That may integrate out the values that it shrinks.

    So the `Coefficients` or `RandomWalkPath` of the same name comes next, and draws them afresh.

    Args:
        name: The name that `data.prior_sd` was given.
        prior: The prior that it was given.
    """

    note = "nothing: the prior's variances are fixed"

    def __init__(self, name: str, prior: Any) -> None:
        self.name, self._prior = name, prior

    def start(self, sweep: Sweep) -> None:
        if not self._prior.defines("update"):
            raise NoUpdate(f"{self._prior!r} has no `update`")
        self._part = sweep.find(Shrunk)
        if self._prior.defines("start"):
            self._adopt(self._prior.start(self._part.sizes))

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        self._part.see(sweep)
        new = self._prior.update(dict(self.current), Evidence(self._part, rng), rng)
        if not isinstance(new, Mapping) or new.keys() != self.current.keys():
            found = sorted(new) if isinstance(new, Mapping) else type(new).__name__
            raise InputError(
                f"A prior's update must return a dict with the keys of `current`, "
                f"{sorted(self.current)}, but it returned {found}."
            )
        self._adopt(new)

    def read(self, values: Values) -> None:
        prefix = f"{self.name}_"
        own = {key.removeprefix(prefix): x for key, x in values.items() if key.startswith(prefix)}
        self._adopt({key: own[key] for key in self.current or own if key != "raw"})

    def values(self) -> Values:
        return {f"{self.name}_{key}": value for key, value in self.current.items()}

    def _adopt(self, state: Mapping[str, ArrayLike]) -> None:
        self.current = {key: np.asarray(value) for key, value in state.items()}
        self._part.prior_variance = self.current["variance"]
