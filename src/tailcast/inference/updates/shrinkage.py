"""Normal values whose variances come from a prior, and what that prior's update may see."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tailcast._types import Array, Values
from tailcast.errors import InputError
from tailcast.inference.kernels import packing
from tailcast.inference.sweep import Location, Sweep
from tailcast.inference.updates.bounded import Bounded


class Shrunk(Location):
    """Coefficients or steps, each N(mean, variance), declared as (value − mean)/sd.

    The `PriorUpdate` of the same name sets those, bar the first value's, which is N(0, first_sd²).

    Attributes:
        shrunk: The values less their prior means.
        bounded: The terms that have bounds, each of which is drawn once in `bounded_interval`.
        observations: The response that is normal about the location of `shrunk`, and its weight.
    """

    prior_variance: Array
    prior_mean: Array | None = None
    bounded: Sequence[Bounded] = ()
    bounded_interval = 1
    runs_side_by_side = True

    def __init__(self, name: str, first_sd: float) -> None:
        self.name, self.first_sd = name, float(first_sd)
        self._seen: tuple[Array, Array] | None = None

    def start(self, sweep: Sweep) -> None:
        """Take on the regressors."""
        data, place = sweep.data, sweep.updates.index(self)
        if not place or getattr(sweep.updates[place - 1], "name", None) != self.name:
            raise InputError(
                f"{type(self).__name__} must come right after PriorUpdate({self.name!r}, prior), "
                "which gives it its variances. For fixed ones, the prior is priors.Normal(sd)."
            )
        self.columns, self.next_x = np.ascontiguousarray(data.x.T), data.next_x
        self.units, self.sizes = data.units, dict(zip(["level"], sweep.problems, strict=False))
        terms = np.eye(len(self.columns))  # these two take coefficients to the data's units
        self._matrix = replace(self.units, center=0.0).coefficients(terms)
        self._shift = self.units.center * terms[0] * (self is sweep.locations[0])

    @property
    def whole(self) -> Array:
        """The values, with their prior means."""
        return self.shrunk if self.prior_mean is None else self.shrunk + self.prior_mean

    def fitted(self) -> Array:
        return self.location_of(self.whole)

    @abstractmethod
    def location_of(self, values: Array) -> Array:
        """Return the location that such values give, by problem and date."""

    @abstractmethod
    def by_problem(self, array: Array) -> Array:
        """Return `array` with one first axis for the level, even in a model of the mean."""

    @abstractmethod
    def condition(self, response: Array, weight: Array) -> None:
        """Take on Gaussian observations."""

    @abstractmethod
    def redraw(self, variance: Array, rng: np.random.Generator) -> None:
        """Redraw `shrunk` from its posterior."""

    @abstractmethod
    def accept(
        self, old: Array, new: Array, edges: Array, slack: Array, rng: np.random.Generator
    ) -> Array:
        """Say which new variances to take, block by block, with the values integrated out.

        A block is taken if its log ratio of marginal likelihoods plus its `slack` is positive.
        """

    def accept_packed(
        self, old: Array, new: Array, edges: Array, slack: Array, rng: np.random.Generator
    ) -> None:
        """`accept` for packed arrays, in place: `old` takes the blocks, and `slack` says which."""
        before, after = self.unpack(old), self.unpack(new)
        variances = self.variance(before), self.variance(after)
        accepted = self.accept(*variances, edges, self.unpack(slack), rng)
        old[...] = self.pack(np.where(accepted, after, before))
        slack[...] = self.pack(1.0 * accepted[..., edges[:-1]])

    def pack(self, array: Array) -> Array:
        """Return an array that has this shape, bar its last axis, with the levels in lanes."""
        return packing.pack(array.reshape(self._levels, -1, array.shape[-1]))

    def unpack(self, packed: Array) -> Array:
        """Undo `pack`."""
        return packing.unpack(packed, self._levels).reshape((*self.shape[:-1], -1))

    def cross_products(self) -> tuple[Array, Array] | None:
        """X'WX and X'Wy, where there are such things."""
        return None

    def see(self, sweep: Sweep) -> None:
        """Condition on the sweep's Gaussian observations, unless that is done."""
        if (gaussian := sweep.gaussian(self)) is not self._seen:
            self._seen = response, weight = gaussian
            if self.prior_mean is not None:
                response = response - self.location_of(self.prior_mean)
            self.observations = response, weight
            self.condition(response, weight)

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        self.see(sweep)
        self.redraw(self.variance(), rng)

    def variance(self, proposed: Array | None = None) -> Array:
        """The variances in force: the prior's, or `proposed`, with the first one replaced."""
        variance = np.empty(self.shape)
        variance[...] = self.prior_variance if proposed is None else proposed
        variance[..., 0] = self.first_sd**2
        return variance

    def read(self, values: Values) -> None:
        self.shrunk = values[f"{self.name}_raw"] * np.sqrt(self.variance())

    def values(self) -> Values:
        return {f"{self.name}_raw": self.shrunk / np.sqrt(self.variance())}

    def _allocate(self, **sizes: int) -> None:
        self.sizes |= sizes
        self.shape = tuple(self.sizes.values())
        self.shrunk, self._levels = np.zeros(self.shape), self.sizes.get("level", 1)


class Evidence:
    """What the rest of the model says about a prior's variances. `Prior.update` receives one.

    Arrays have the prior's dims, so the last axis is the term or the date. Its first place belongs
    to the intercept or the initial state, which is not shrunk. There the evidence is that of a
    coefficient on which the data are silent, so an update can treat every place alike.
    """

    def __init__(self, part: Shrunk, rng: np.random.Generator) -> None:
        self._part, self._rng = part, rng
        self._variance = part.prior_variance
        self._values: Array | None = None
        self._after_proposal: Callable[[], Array] | None = None

    @property
    def values(self) -> Array:
        """The coefficients or increments, less their prior means. `propose` has them redrawn."""
        if self._after_proposal is not None:
            self._variance = self._after_proposal()
            self._part.redraw(self._part.variance(self._variance), self._rng)
            self._values = self._after_proposal = None
        if self._values is None:
            self._values = self._part.shrunk.copy()
            sd = np.sqrt(self._variance[..., 0] if self._variance.ndim else self._variance)
            self._values[..., 0] = sd * self._rng.standard_normal(self._values.shape[:-1])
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
        *problems, length = self._part.shape
        bounds = np.arange(length + 1) if edges is None else np.array(edges, dtype=np.int64)
        if edges is not None and (
            bounds[0] != 0 or bounds[-1] != length or (bounds[1:] <= bounds[:-1]).any()
        ):
            raise InputError(f"edges must rise from 0 to {length}; got {bounds.tolist()}.")
        slack = self._rng.standard_exponential((*problems, len(bounds) - 1))
        slack += np.asarray(log_ratio)
        old, new = self._part.variance(current), self._part.variance(proposed)
        accepted = self._part.accept(old, new, bounds, slack, self._rng)
        chosen = np.where(accepted, proposed, current)
        self._after_proposal = lambda: chosen
        return accepted

    def _without_intercept(self) -> tuple[Array, Array] | tuple[None, None]:
        if (products := self._part.cross_products()) is None:
            return None, None
        gram, moment = products
        share = gram[..., 0] / (gram[..., :1, 0] + self._part.first_sd**-2)
        gram = gram - share[..., None] * gram[..., :1, :]
        moment = moment - share * moment[..., :1]
        gram[..., 0] = gram[..., 0, :] = moment[..., 0] = 0.0
        return gram, moment


class PackedEvidence:
    """`Evidence.propose` for a compiled prior, which keeps its arrays packed between proposals."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self.pack, self.unpack = evidence._part.pack, evidence._part.unpack

    def propose(self, current: Array, proposed: Array, slack: Array, edges: Array) -> Array:
        """Move `current` in place, and return 1 for each block that moved.

        `slack` is each block's log ratio plus a standard exponential.
        """
        self._evidence._part.accept_packed(current, proposed, edges, slack, self._evidence._rng)
        self._evidence._after_proposal = lambda: self.unpack(current)
        return slack
