"""The update of a prior's variables: the prior's own, or one derived from its `variance`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from tailcast._types import Array, Values
from tailcast.errors import InputError
from tailcast.inference.derived.likelihoods import Integrated
from tailcast.inference.derived.sampler import DerivedSampler
from tailcast.inference.step import INTERPRETED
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
    _sets_means = True  # unless a derived sweep's graph does

    def __init__(
        self, name: str, prior: Any, last_dim: tuple[str, Sequence[Any]] | None = None
    ) -> None:
        self.name, self._stated, self._prior, self._last_dim = name, prior, prior, last_dim
        self._derived: DerivedSampler | None = None
        self._turns = 0

    @property
    def runs_side_by_side(self) -> bool:
        """A user's prior may count on the dims that it was declared with."""
        prior = self._prior
        ours = type(prior).__module__.startswith("tailcast.")
        return ours and prior.defines("update") and not prior.defines("expectation")

    @property
    def is_over_time(self) -> bool:
        """Whether it was told that its last dim is "time"."""
        return self._last_dim is not None and self._last_dim[0] == "time"

    def start(self, sweep: Sweep) -> None:
        self._part = sweep.find(Shrunk, self.name)
        dims, data = self._dims(sweep)[0], sweep.data
        self._prior = self._stated._on(dims, data.terms, data.units.slope_scale)
        self._part.bounded = self._prior._bounded() if self._sets_means else []
        if self._prior.defines("expectation") and self._sets_means:
            self._part.prior_mean = self._expected(sweep)
        if not self._prior.defines("update"):
            self._derived = self._derive(sweep)
            self._derived.refuse_faults()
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
        self._draw_variances(sweep, rng)
        part: Any = self._part
        self._turns += 1
        for each in part.bounded if self._turns % part.bounded_interval == 0 else ():
            (gram, moment), means = part._products, part.by_problem(part.prior_mean)
            now, variance = means[:, each.term].copy(), part.by_problem(part.variance())
            means[:, each.term] = each.draw(gram, moment, variance, now, rng.random(len(now)))
            moment -= gram[:, each.term] * (means[:, each.term] - now)[:, None]

    def _draw_variances(self, sweep: Sweep, rng: np.random.Generator) -> None:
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
        for each in self._part.bounded:
            self._part.prior_mean[..., each.term] = values[each.name(self.name)]
        if self._derived:
            self._derived.read(values)
            return self._follow(self._derived)
        prefix = f"{self.name}_"
        own = {key.removeprefix(prefix): x for key, x in values.items() if key.startswith(prefix)}
        keys = self.current or [key for key in own if key != "raw" and not key.endswith("__")]
        return self._adopt({key: own[key] for key in keys})

    def values(self) -> Values:
        means: Any = self._part.prior_mean
        values = {each.name(self.name): means[..., each.term].copy() for each in self._part.bounded}
        if self._derived:
            return values | self._derived.values()
        return values | {f"{self.name}_{key}": value for key, value in self.current.items()}

    def _dims(self, sweep: Sweep) -> tuple[tuple[str, ...], dict[str, Sequence[Any]]]:
        """The prior's dims, and the coordinates that it was declared among."""
        coords, (*dims, last) = sweep.data.coords(), self._part.sizes
        if self._last_dim:
            last, coords[last] = self._last_dim
        elif len(coords[last]) != self._part.sizes[last]:
            coords[last] = range(self._part.sizes[last])
        return (*dims, last), coords

    def _derive(self, sweep: Sweep) -> DerivedSampler:
        return DerivedSampler(self._prior, self.name, *self._dims(sweep), integrates=True)

    def _expected(self, sweep: Sweep) -> Array:
        dims, coords = self._dims(sweep)
        with pm.Model(coords=coords, model=None) as model:
            mean = self._prior.expectation(self.name, dims)
        if model.free_RVs:
            raise NoUpdate(f"The expectation of {self._prior!r} is random")
        mean = mean.eval(mode=INTERPRETED) if isinstance(mean, pt.TensorVariable) else mean
        mean = np.broadcast_to(np.asarray(mean, float), self._part.shape).copy()
        mean[..., 0] = 0.0
        for each in self._part.bounded:
            mean[..., each.term] = each.quantile(each.mean, each.sd, 0.5)
        return mean

    def _follow(self, derived: DerivedSampler) -> None:
        self._adopt({"variance": derived.state.variance})

    def _adopt(self, state: Mapping[str, ArrayLike]) -> None:
        self.current = {key: np.asarray(value) for key, value in state.items()}
        self._part.prior_variance = self.current["variance"]
