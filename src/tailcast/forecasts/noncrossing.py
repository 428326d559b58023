"""Ordered quantiles from fits made one level at a time.

In Rodrigues and Fan's adjustment, the asymmetric Laplace fitted at level p implies a quantile at
every other level. For each target level, a Gaussian process over p smooths those implied values
and is read at the target. The bandwidth is the smallest that removes crossing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from tailcast._support.options import check_choice
from tailcast._types import Array

type Noncrossing = Literal["sort", "gp", "gp-time"] | None

_PRIOR_VARIANCE = 100.0
_LEAST_NOISE = 1e-8  # keeps the solves well conditioned when the draws do not vary
# From a process that all but interpolates to one that is all but constant, 15% apart.
_BANDWIDTHS = 0.02 * 2 ** (np.arange(97) / 5)
_STRIDE = 8  # the search takes strides this long, then halves the last
_SUSPECTS = 4


def check_noncrossing(method: object) -> Noncrossing:
    """Return `method` if it names a way to order quantiles."""
    check_choice("noncrossing", method, ("sort", "gp", "gp-time", None))
    return cast(Noncrossing, method)


def uncross(
    location: Array, sigma: ArrayLike, levels: Sequence[float] | Array, method: Noncrossing
) -> Array:
    """Return (level, row) quantile estimates that, unless `method` is None, do not cross.

    Args:
        location: (draw, level, row) posterior draws of the asymmetric Laplace's location.
        sigma: Draws of its scale, that broadcast to `location`.
        levels: Increasing quantile levels.
        method: "sort" rearranges the posterior means. "gp-time" adjusts each row with a bandwidth
            of its own, and "gp" all rows with one. None leaves the posterior means as they are.
    """
    method = check_noncrossing(method)
    estimates = location.mean(axis=0, dtype=float)
    if method is None:
        return estimates
    crossing = np.flatnonzero(_crosses(estimates.T))
    if method != "sort" and crossing.size:
        implied = _implied_quantiles(location, np.asarray(sigma), np.asarray(levels))
        rows, steps = _least_steps(implied, crossing)
        if method == "gp" and rows.size:  # every row but those that nothing cures
            rows = np.setdiff1d(np.arange(estimates.shape[1]), np.setdiff1d(crossing, rows))
            estimates[:, rows] = _smooth_together(implied, rows, steps.max()).T
        else:
            estimates[:, rows] = implied.smooth(rows, steps).T
    # At an infinite bandwidth each target weights the fits by its own precisions, so in rare
    # rows no bandwidth removes crossing. This orders those.
    return np.sort(estimates, axis=0)


@dataclass(frozen=True)
class _Implied:
    """The posterior means of implied quantiles, and their noise, as (row, target, fitted level).

    Each row is centred and in units of its mean sigma, so that the process's zero mean and fixed
    variance suit data in any units.
    """

    levels: Array
    values: Array
    noise: Array
    centre: Array
    unit: Array

    def smooth(self, rows: Array, steps: Array | int) -> Array:
        """Return the (row, level) adjusted quantiles at the bandwidths numbered `steps`."""
        widths = np.broadcast_to(_BANDWIDTHS[steps], rows.shape)[:, None, None]
        prior = _PRIOR_VARIANCE * np.exp(
            -0.5 * ((self.levels[:, None] - self.levels) / widths) ** 2
        )
        own = np.arange(len(self.levels))
        smoothed = np.empty((len(rows), len(own)))
        for i, row in enumerate(rows):
            covariance = np.repeat(prior[i, None], len(own), axis=0)
            covariance[:, own, own] += self.noise[row]
            solved = np.linalg.solve(covariance, self.values[row, :, :, None])[own, own, 0]
            smoothed[i] = self.values[row, own, own] - self.noise[row, own, own] * solved
        return self.centre[rows, None] + self.unit[rows, None] * smoothed


def _implied_quantiles(location: Array, sigma: Array, levels: Array) -> _Implied:
    """An implied quantile is location + reach · sigma, so five moments give all of them."""
    draws, sigma = len(location), np.broadcast_to(sigma, location.shape)
    by_level = [_moments(location[:, i], sigma[:, i]) for i in range(len(levels))]
    mean, scale, variance, covariance, scale_variance = np.stack(by_level, axis=-1)[:, :, None]
    fitted, target = levels, levels[:, None]
    reach = np.where(
        target <= fitted,
        np.log(target / fitted) / (1 - fitted),
        -np.log((1 - target) / (1 - fitted)) / fitted,
    )
    centre, unit = mean.mean(axis=2, keepdims=True), scale.mean(axis=2, keepdims=True)
    noise = (variance + 2 * reach * covariance + reach**2 * scale_variance) / (draws * unit**2)
    values = (mean + reach * scale - centre) / unit
    return _Implied(levels, values, np.maximum(noise, _LEAST_NOISE), centre.ravel(), unit.ravel())


def _moments(location: Array, sigma: Array) -> Array:
    """Return, by row, both means, then the variance, the covariance and sigma's variance."""
    means = location.mean(axis=0, dtype=float), sigma.mean(axis=0, dtype=float)
    a, b = location - means[0], sigma - means[1]
    products = [np.einsum("dr,dr->r", *pair) / len(a) for pair in ((a, a), (a, b), (b, b))]
    return np.array([*means, *products])


def _crosses(quantiles: Array) -> Array:
    return (np.diff(quantiles, axis=1) < 0).any(axis=1)


def _least_steps(implied: _Implied, rows: Array) -> tuple[Array, Array]:
    """Return the rows that some bandwidth orders, and the number of the smallest for each."""
    steps = np.zeros(len(rows), dtype=int)
    waiting = np.ones(len(rows), dtype=bool)
    for step in range(_STRIDE, len(_BANDWIDTHS), _STRIDE):
        steps[waiting] = step
        waiting[waiting] = _crosses(implied.smooth(rows[waiting], step))
    rows, steps, back = rows[~waiting], steps[~waiting], _STRIDE
    while back := back // 2:
        steps -= back * ~_crosses(implied.smooth(rows, steps - back))
    return rows, steps


def _smooth_together(implied: _Implied, rows: Array, least: int) -> Array:
    """Smooth the rows at one bandwidth: that numbered `least`, or a larger if need be."""
    # Smoothing can make a row cross that did not. Trying such rows first spares most full passes.
    suspects = rows[:0]
    for step in range(least, len(_BANDWIDTHS)):
        if not _crosses(implied.smooth(suspects, step)).any():
            adjusted = implied.smooth(rows, step)
            suspects = rows[_crosses(adjusted)][:_SUSPECTS]
            if not suspects.size:
                break
    return adjusted
