"""A mixture of normals: a predictive distribution averaged over draws, or a kernel density."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from tailcast._types import Array
from tailcast.forecasts.distribution import Moments, invert_cdf, mixture_moments, student_logpdf

_BLOCK = 2**16  # numbers held at once: few enough to stay in the processor's cache
_BATCHES = 20


@dataclass(frozen=True, eq=False)
class NormalMixture:
    """Σ weights[k] · N(means[k], sds[k]²), with positive weights that sum to one."""

    means: Array
    sds: Array
    weights: Array

    def cdf(self, x: Array) -> Array:
        return np.minimum(self._reduce(x, lambda z: special.ndtr(z) @ self.weights), 1)

    def logpdf(self, x: Array) -> Array:
        log_heights = np.log(self.weights) - np.log(self.sds)

        def log_sum(z: Array) -> Array:
            # Several times faster than SciPy's logsumexp, in the inner loop of every backtest.
            terms = student_logpdf(z, np.inf) + log_heights
            top = terms.max(axis=1, keepdims=True)
            return top[:, 0] + np.log(np.exp(terms - top).sum(axis=1))

        return self._reduce(x, log_sum)

    def quantile(self, levels: Array) -> Array:
        z = special.ndtri(levels)
        narrow, wide = z * self.sds.min(), z * self.sds.max()
        lower = self.means.min() + np.minimum(narrow, wide)
        upper = self.means.max() + np.maximum(narrow, wide)
        mean, variance, _, _ = self.moments()
        return invert_cdf(self, levels, lower, upper, start=mean + np.sqrt(variance) * z)

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self.weights), size=n, p=self.weights)
        return rng.normal(self.means[chosen], self.sds[chosen])

    def moments(self) -> Moments:
        variances = self.sds**2
        return mixture_moments(self.weights, (self.means, variances, 0.0, 3 * variances**2))

    def partial_mean(self, x: float) -> float:
        z = (x - self.means) / self.sds
        density = np.exp(student_logpdf(z, np.inf))
        return self.weights @ (self.means * special.ndtr(z) - self.sds * density)

    def affine(self, shift: float, scale: float) -> Self:
        return replace(self, means=shift + scale * self.means, sds=scale * self.sds)

    def quantile_mcse(self, levels: Array) -> Array:
        """Return Monte Carlo standard errors of quantiles, for components in the order drawn.

        Batch means give the error of the CDF at a quantile, and the density turns it into x.
        """
        batches = min(_BATCHES, len(self.weights))
        if batches < 2:
            return np.full(len(levels), np.nan)
        starts = np.arange(batches) * len(self.weights) // batches
        x = self.quantile(levels)
        excess = special.ndtr((x[:, None] - self.means) / self.sds) - levels[:, None]
        totals = np.add.reduceat(excess * self.weights, starts, axis=1)
        return np.sqrt(batches) * totals.std(axis=1, ddof=1) / np.exp(self.logpdf(x))

    def _reduce(self, x: Array, over_components: Callable[[Array], Array]) -> Array:
        """Apply a reduction to the (point, component) array of z-scores, a block at a time."""
        rows = max(1, _BLOCK // len(self.means))
        result = np.empty(len(x))
        for start in range(0, len(x), rows):
            block = slice(start, start + rows)
            result[block] = over_components((x[block, None] - self.means) / self.sds)
        return result


def kernel_density(points: Array) -> NormalMixture:
    """Return a normal kernel density with Silverman's bandwidth, 0.9 min(sd, IQR/1.34) n^(-1/5)."""
    n, sd = len(points), points.std(ddof=1)
    first, third = np.quantile(points, [0.25, 0.75])
    # As in R's bw.nrd0, the sd stands alone where ties close the interquartile range.
    spread = min(sd, (third - first) / 1.34) if third - first > 1e-6 * sd else sd
    return NormalMixture(points, np.full(n, 0.9 * spread * n**-0.2), np.full(n, 1 / n))
