"""What the rest of a model says about a prior's variances, in the form that the moves ask for."""

import numpy as np

from tailcast._types import Array
from tailcast.inference.derived.blocks import Blocks, Grouping
from tailcast.inference.kernels import linear_blocks, regression
from tailcast.inference.sweep import Sweep
from tailcast.inference.updates.shrinkage import Evidence, Shrunk

type Terms = tuple[Array, Array, Array | float]


class GivenValues:
    """Each variance v has the log likelihood −power·log v − below/v − above·v."""

    def __init__(self, power: Array, below: Array, above: Array | float = 0.0) -> None:
        self._terms: Terms = power, below, above

    def terms(self, variance: Array) -> Terms:
        """Return power, below and above, when the variances are these."""
        return self._terms

    def decide(
        self, old: Array, new: Array, log_ratio: Array, blocks: Blocks, rng: np.random.Generator
    ) -> Array:
        """Take Metropolis steps, by row and block, given the rest of their log acceptance ratio."""
        assert blocks.variance is not None
        power, below, above = self.terms(old)
        gain = power * np.log(old / new) + (new - old) * (below / old / new - above)
        gain = blocks.variance.total(gain.reshape(blocks.rows, -1))
        return gain + log_ratio > -rng.standard_exponential(gain.shape)

    decide_given_values = decide


class Integrated(GivenValues):
    """The likelihood with the coefficients or increments integrated out, wherever blocks allow.

    Args:
        part: What the prior shrinks.
        sweep: The sweep, whose Gaussian observations `part` has seen.
        rng: For redrawing the values.
        leaps: Whether a variance may go to zero and back, as under a discrete variable.
    """

    def __init__(self, part: Shrunk, sweep: Sweep, rng: np.random.Generator, leaps: bool) -> None:
        self._part, self._sweep, self._rng, self._leaps = part, sweep, rng, leaps
        self._stale = False

    def terms(self, variance: Array) -> Terms:
        part = self._part
        if self._stale:  # values that were integrated out must be redrawn before they are used
            part.redraw(part.variance(variance), self._rng)
            self._stale = False
        power = np.full(part.shape[-1], 0.5)
        power[0] = 0.0  # the first value has a prior of its own
        return power, power * part.shrunk**2, 0.0

    def decide(
        self, old: Array, new: Array, log_ratio: Array, blocks: Blocks, rng: np.random.Generator
    ) -> Array:
        part, groups = self._part, blocks.variance
        assert groups is not None
        by_row, static = blocks.depth == old.ndim - 1, "time" not in part.sizes
        if by_row and groups.edges is not None and not (static and self._leaps):
            ratios = log_ratio.reshape(*old.shape[:-1], -1)
            accepted = Evidence(part, rng).propose(old, new, ratios, groups.edges)
            accepted = accepted.reshape(blocks.rows, -1)
            accepted = accepted if groups.is_plain else accepted[:, groups.edges[:-1]]
        elif by_row and static:
            accepted = self._decide_groups(old, new, log_ratio, groups)
        elif not static and groups.count == 1 and blocks.depth == len(self._sweep.problems):
            accepted = self._decide_paths(old, new, log_ratio)
        else:
            return self.decide_given_values(old, new, log_ratio, blocks, rng)
        self._stale = True
        return accepted

    def _decide_groups(self, old: Array, new: Array, log_ratio: Array, groups: Grouping) -> Array:
        part, terms, products = self._part, old.shape[-1], self._part.cross_products()
        assert products is not None
        gram, moment = products[0].reshape(-1, terms, terms), products[1].reshape(-1, terms)
        old, new = (part.variance(each).reshape(-1, terms) for each in (old, new))
        threshold = -self._rng.standard_exponential(log_ratio.shape) - log_ratio
        return regression.accept_groups(gram, moment, old, new, groups.block, threshold)

    def _decide_paths(self, old: Array, new: Array, log_ratio: Array) -> Array:
        part, data = self._part, (self._part.columns, *self._part.observations)
        shape = -1, *part.columns.shape
        before, after = (
            of_paths(*data, part.variance(each).reshape(shape))[:, None] for each in (old, new)
        )
        accepted = after - before + log_ratio > -self._rng.standard_exponential(log_ratio.shape)
        # The next move may judge one path given the others, so they cannot be left stale.
        chosen = np.where(accepted[..., None], new.reshape(shape), old.reshape(shape))
        part.redraw(part.variance(chosen.reshape(old.shape)), self._rng)
        return accepted


def of_paths(columns: Array, response: Array, weight: Array, variance: Array) -> Array:
    """Each problem's log likelihood with all its random walks integrated out, less a constant."""
    given = np.tile(columns, (len(variance), 1, 1)), variance, response[:, None].copy(), weight
    errors, trust, _, determinant = linear_blocks.filter_walks(*given)
    return -0.5 * (determinant + (trust * errors[:, 0] ** 2).sum(axis=1))
