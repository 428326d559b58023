"""The update of a prior's variables: the prior's own, or one derived from its `variance`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailcast._types import Values
from tailcast.errors import InputError
from tailcast.inference.derived.likelihoods import Integrated
from tailcast.inference.derived.sampler import DerivedSampler, coordinates
from tailcast.inference.sweep import NoUpdate, Sweep, Update
from tailcast.inference.updates.shrinkage import Evidence, Shrunk


class PriorUpdate(Update):
    """A prior's variables, by its `update` or, if it has none, by one derived from its `variance`.

    Either may integrate out the values that the prior shrinks. So the `Coefficients` or
    `RandomWalkPath` of the same name comes next, and draws them afresh.

    Args:
        name: The name that `data.prior_sd` was given.
        prior: The prior that it was given.
        last_dim: The name and labels of the last dim that it was given, if not "term" or "time".
    """

    note = "nothing: the prior's variances are fixed"

    def __init__(
        self, name: str, prior: Any, last_dim: tuple[str, Sequence[Any]] | None = None
    ) -> None:
        self.name, self._prior, self._last_dim = name, prior, last_dim
        self._derived: DerivedSampler | None = None

    @property
    def runs_side_by_side(self) -> bool:
        """A user's prior may count on the dims that it was declared with."""
        prior = self._prior
        return type(prior).__module__.startswith("tailcast.") and prior.defines("update")

    def start(self, sweep: Sweep) -> None:
        self._part = sweep.find(Shrunk)
        if not self._prior.defines("update"):
            self._derived = self._derive(sweep)
            self._derived.state.graph.refuse_point_masses()
            self._follow(self._derived)
        elif self._prior.defines("start"):
            self._adopt(self._prior.start(self._part.sizes))
        else:
            with suppress(NoUpdate):  # PyMC's point will give the first values instead
                derived = self._derive(sweep)
                if all(name.startswith(f"{self.name}_") for name in derived.natural()):
                    first = {f"{self.name}_variance": derived.state.variance} | derived.natural()
                    self.read({name: np.array(value) for name, value in first.items()})

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        self._part.see(sweep)
        if derived := self._derived:
            derived.advance(
                Integrated(self._part, sweep, rng, derived.has_discrete), rng, sweep.tuning
            )
            return self._follow(derived)
        new = self._prior.update(dict(self.current), Evidence(self._part, rng), rng)
        if not isinstance(new, Mapping) or new.keys() != self.current.keys():
            found = sorted(new) if isinstance(new, Mapping) else type(new).__name__
            raise InputError(
                f"A prior's update must return a dict with the keys of `current`, "
                f"{sorted(self.current)}, but it returned {found}."
            )
        return self._adopt(new)

    def read(self, values: Values) -> None:
        if self._derived:
            self._derived.read(values)
            return self._follow(self._derived)
        prefix = f"{self.name}_"
        own = {key.removeprefix(prefix): x for key, x in values.items() if key.startswith(prefix)}
        keys = self.current or [key for key in own if key != "raw" and not key.endswith("__")]
        return self._adopt({key: own[key] for key in keys})

    def values(self) -> Values:
        if self._derived:
            return self._derived.values()
        return {f"{self.name}_{key}": value for key, value in self.current.items()}

    def _derive(self, sweep: Sweep) -> DerivedSampler:
        coords, (*dims, last) = coordinates(sweep.design, sweep.levels), self._part.sizes
        if self._last_dim:
            last, coords[last] = self._last_dim
        elif len(coords[last]) != self._part.sizes[last]:
            coords[last] = range(self._part.sizes[last])
        return DerivedSampler(self._prior, self.name, (*dims, last), coords, integrates=True)

    def _follow(self, derived: DerivedSampler) -> None:
        self._adopt({"variance": derived.state.variance})

    def _adopt(self, state: Mapping[str, ArrayLike]) -> None:
        self.current = {key: np.asarray(value) for key, value in state.items()}
        self._part.prior_variance = self.current["variance"]
