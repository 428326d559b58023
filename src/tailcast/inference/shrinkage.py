"""Normal values whose variances come from a prior, and what that prior's update may see."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailcast._types import Array, Values
from tailcast.errors import InputError

type Update = Callable[[Values, Evidence, np.random.Generator], Mapping[str, ArrayLike]]


@dataclass(frozen=True)
class Hook:
    """A prior, as the updates know it.

    Attributes:
        name: What its variables' names start with.
        shape: The shape of its variance. The last axis is what is shrunk.
        first_sd: The sd of the intercept or the initial state, which the prior does not shrink.
        start: Its variables' first values, or nothing if PyMC is to supply them.
        update: Its Gibbs update, or None if PyMC samples its variables.
    """

    name: str
    shape: tuple[int, ...]
    first_sd: float
    start: Values
    update: Update | None


class Shrunk(ABC):
    """Coefficients or increments, each N(0, variance), under Gaussian observations.

    Where the prior has an update, the declared variable is value/sd, which suits NUTS too. Where it
    has none, it is the value itself, so that PyMC draws the variances given the values.
    """

    def __init__(self, hook: Hook) -> None:
        self.hook = hook
        self.prior_state = dict(hook.start)
        self.shrunk = np.zeros(hook.shape)

    @abstractmethod
    def draw(self, variance: Array, rng: np.random.Generator) -> None:
        """Redraw `shrunk` from its posterior."""

    @abstractmethod
    def accept(
        self, old: Array, new: Array, edges: Array, threshold: Array, rng: np.random.Generator
    ) -> Array:
        """Decide on blocks of new variances, with the values integrated out."""

    def cross_products(self) -> tuple[Array, Array] | None:
        """X'WX and X'Wy, where there are such things."""
        return None

    def variance(self, proposed: Array | None = None) -> Array:
        """The variances in force: the prior's, or `proposed`, with the first one replaced."""
        variance = np.empty(self.hook.shape)
        variance[...] = self.prior_state["variance"] if proposed is None else proposed
        variance[..., 0] = self.hook.first_sd**2
        return variance

    def update_prior_and_draw(self, rng: np.random.Generator) -> None:
        if self.hook.update is not None:
            new = self.hook.update(dict(self.prior_state), Evidence(self, rng), rng)
            self.prior_state = self._checked(new)
        self.draw(self.variance(), rng)

    def read(self, values: Values) -> None:
        prefix = f"{self.hook.name}_"
        own = {key.removeprefix(prefix): x for key, x in values.items() if key.startswith(prefix)}
        raw = own.pop("raw")
        self.prior_state = own
        self.shrunk = raw * self._raw_scale()

    def values(self) -> Values:
        own = self.prior_state | {"raw": self.shrunk / self._raw_scale()}
        return {f"{self.hook.name}_{key}": value for key, value in own.items()}

    def _raw_scale(self) -> Array | float:
        return 1.0 if self.hook.update is None else np.sqrt(self.variance())

    def _checked(self, new: Mapping[str, ArrayLike]) -> Values:
        if not isinstance(new, Mapping) or new.keys() != self.prior_state.keys():
            found = sorted(new) if isinstance(new, Mapping) else type(new).__name__
            raise InputError(
                f"A prior's update must return a dict with the keys of `current`, "
                f"{sorted(self.prior_state)}, but it returned {found}."
            )
        return {key: np.asarray(value) for key, value in new.items()}


class Evidence:
    """What the rest of the model says about a prior's variances. `Prior.update` receives one.

    Arrays have the prior's dims, so the last axis is the term or the date. Its first place belongs
    to the intercept or the initial state, which is not shrunk. There the evidence is that of a
    coefficient on which the data are silent, so an update can treat every place alike.
    """

    def __init__(self, part: Shrunk, rng: np.random.Generator) -> None:
        self._part, self._rng = part, rng
        self._variance = part.prior_state["variance"]
        self._values: Array | None = None
        self._last_proposal: tuple[Array, Array, Array] | None = None

    @property
    def values(self) -> Array:
        """The current coefficients or increments. They are redrawn after a call of `propose`."""
        if self._last_proposal is not None:
            self._variance = np.where(*self._last_proposal)
            self._part.draw(self._part.variance(self._variance), self._rng)
            self._values = self._last_proposal = None
        if self._values is None:
            self._values = self._part.shrunk.copy()
            sd = np.sqrt(np.broadcast_to(self._variance, self._values.shape)[..., 0])
            self._values[..., 0] = sd * self._rng.standard_normal(sd.shape)
        return self._values

    @property
    def gram(self) -> Array | None:
        """The weighted X'X of a static regression, with the intercept integrated out; or None.

        An update that uses it to integrate out the coefficients must not use `values` afterwards.
        """
        return self._without_intercept()[0]

    @property
    def moment(self) -> Array | None:
        """The weighted X'y that goes with `gram`."""
        return self._without_intercept()[1]

    def propose(
        self, current: Array, proposed: Array, log_ratio: ArrayLike, edges: ArrayLike | None = None
    ) -> Array:
        """Take Metropolis steps on the variances, block by block, with the values integrated out.

        Args:
            current: The variances now.
            proposed: The variances to try.
            log_ratio: For each block, the log acceptance ratio without the likelihood: that of the
                prior, the proposal and any Jacobian.
            edges: Block i runs from edges[i] up to edges[i + 1], starting at 0 and ending at the
                length of the last axis. By default each place is a block.

        Returns:
            For each variance, whether its block was accepted.
        """
        *problems, length = self._part.hook.shape
        bounds = np.arange(length + 1) if edges is None else np.asarray(edges, dtype=np.int64)
        if bounds[0] != 0 or bounds[-1] != length or (bounds[1:] <= bounds[:-1]).any():
            raise InputError(f"edges must rise from 0 to {length}; got {bounds.tolist()}.")
        threshold = -self._rng.standard_exponential((*problems, len(bounds) - 1))
        threshold -= np.asarray(log_ratio)
        old, new = self._part.variance(current), self._part.variance(proposed)
        accepted = self._part.accept(old, new, bounds, threshold, self._rng)
        self._last_proposal = accepted.copy(), np.array(proposed), np.array(current)
        return accepted

    def _without_intercept(self) -> tuple[Array, Array] | tuple[None, None]:
        if (products := self._part.cross_products()) is None:
            return None, None
        gram, moment = products
        share = gram[..., 0] / (gram[..., :1, 0] + self._part.hook.first_sd**-2)
        gram = gram - share[..., None] * gram[..., :1, :]
        moment = moment - share * moment[..., :1]
        gram[..., 0] = gram[..., 0, :] = moment[..., 0] = 0.0
        return gram, moment
