"""Every rule by which a forecast's spread is widened beyond what its likelihood says.

Errors h periods ahead overlap, but the likelihood takes them as independent.

- `for_line`, `for_process`, `for_drift`: a flexible mean fits each outcome from its neighbours in
  time, which share its errors, and a real forecast has no such neighbours. So a Gaussian pilot of
  the model's own kind forecasts each outcome from the earlier ones, with and without the last
  h − 1. The factor is the ratio of the errors' mean sizes, each in units of the pilot's sd for it.
- `error_growth`: where one fit serves all horizons, the spread grows as a simple mean's errors did.
- `resolved_sd`, `resized`: a filter learns from errors one step after its last update, but is
  judged h steps later. So its quantiles keep their median and shape, and take the spread of the
  median's recent errors at this very horizon.
"""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg import blas

from tailcast._support.threads import one_blas_thread
from tailcast._types import Array, Target
from tailcast.data.design import MINIMUM_ROWS, Design, outcomes
from tailcast.data.units import Units
from tailcast.errors import InputError
from tailcast.inference.updates.covariance import distances
from tailcast.kernels import Gaussian

_LATEST_ROWS = 400
_DECAYS = np.geomspace(0.02, 1.0, 6)
_NOISE_SHARES = np.geomspace(0.02, 20.0, 8)
_DRIFTS = np.geomspace(0.002, 50.0, 10)  # the variance of a step over that of the noise
_SMOOTHING = np.linspace(0.05, 0.95, 19)
_SHORTEST_MEMORY, _RESOLVED_ALLOWANCE = 20, 0.25
# How far the predictors may move a resized spread from its value at their recent mean.
_LARGEST_RATIO = 2.0


def stretched(values: Array, centre: Array, factor: Array) -> Array:
    """Values that lie `factor` times as far from `centre`."""
    return centre + factor * (values - centre)


def allowance(horizon: Any, count: Any, weight: float = 1.0) -> Any:
    """1 + weight·h/n, since n overlapping errors tell their own size only as n/h would."""
    return 1 + weight * horizon / count


def for_line(design: Design, regressors: Array) -> float:
    """The factor for a regression on `regressors`, whose pilot is a ridge regression."""
    return _for_fixed(design, [_ridge(_columns(design, regressors))])


def for_process(design: Design) -> float:
    """The factor for a Gaussian process, whose pilot has a Gaussian kernel."""
    columns = _columns(design, design.x)
    apart = distances(columns, columns)
    return _for_fixed(design, [Gaussian().correlation(np.sqrt(each) * apart) for each in _DECAYS])


def for_drift(design: Design) -> float:
    """The factor for drifting coefficients, whose pilot adds a random walk to a regression."""
    dates, fixed = _latest(design), _ridge(_columns(design, design.x))
    walk = np.minimum.outer(dates, dates) - dates[0] + 1
    return _ratio(design, (fixed + 0.1 * (walk + np.eye(len(walk)) / each) for each in _DRIFTS))


@one_blas_thread()
def _ratio(design: Design, covariances: Iterable[Array]) -> float:
    """The pilot has the covariance with the highest marginal likelihood."""
    if (horizon := design.horizon) <= 1:
        return 1.0
    y = design.y[_latest(design)]
    factors = (np.linalg.cholesky(1 + each) for each in covariances)  # 1 is for an unknown level
    pilots = ((each, blas.dtrsv(each, y - y.mean(), lower=True)) for each in factors)
    factor, surprises = min(pilots, key=_misfit)
    unknown = np.triu(factor, 1 - horizon)  # each outcome's loadings on the last h surprises
    errors = unknown @ surprises / np.linalg.norm(unknown, axis=1)
    later = slice(min(MINIMUM_ROWS + horizon, len(errors) // 2), None)
    return max(float(np.abs(errors[later]).mean() / np.abs(surprises[later]).mean()), 1.0)


def _for_fixed(design: Design, shapes: list[Array]) -> float:
    """The factor for a mean that does not drift, and whose prior has one of those covariances."""
    noisy = (shape + share * np.eye(len(shape)) for shape, share in product(shapes, _NOISE_SHARES))
    short = allowance(design.horizon, len(design.y)) if design.horizon > 1 else 1.0
    return _ratio(design, noisy) * short


def _latest(design: Design) -> Array:
    return np.flatnonzero(design.observed)[-_LATEST_ROWS:]


def _columns(design: Design, regressors: Array) -> Array:
    """The latest rows, standardised and without the intercept."""
    y, rows = design.y[_latest(design)], regressors[_latest(design)]
    return Units.standardizing(y, rows).working_rows(rows)[:, 1:]


def _ridge(columns: Array) -> Array:
    return columns @ columns.T / max(columns.shape[1], 1)


def _misfit(pilot: tuple[Array, Array]) -> float:
    """Minus the log marginal likelihood, at the best overall scale."""
    factor, surprises = pilot
    return 0.5 * len(factor) * np.log(surprises @ surprises) + np.log(factor.diagonal()).sum()


def error_growth(series: Array, horizons: tuple[int, ...], target: Target) -> Array:
    """The mean absolute h-step error of an exponentially weighted mean, over its one-step error.

    The mean's weight is the one that forecasts best one step ahead.
    """
    means = np.empty((len(series), len(_SMOOTHING)))
    mean = np.full(len(_SMOOTHING), series[~np.isnan(series)][0])
    for t, value in enumerate(series):
        means[t] = mean = mean if np.isnan(value) else mean + _SMOOTHING * (value - mean)

    def error(horizon: int) -> Array:
        errors = np.abs(outcomes(series, horizon, target)[:, None] - means[:-horizon])
        if np.isfinite(errors[:, 0]).sum() < MINIMUM_ROWS // 2:
            raise InputError(
                f"Too few rows ({len(series)}) to judge the errors at horizon {horizon}. "
                "Use a longer sample or a shorter horizon."
            )
        return np.nanmean(errors, axis=0)

    if max(horizons) <= 1:
        return np.ones(len(horizons))
    one_step = error(1)
    best = one_step.argmin()
    return np.array([error(max(h, 1))[best] / one_step[best] for h in horizons])


def recent_mean(values: Array, horizon: int) -> Array:
    """The discounted mean along the first axis so far, passing over NaN. The first is a number."""
    from scipy import signal  # which is slow to import

    both = [np.nan_to_num(values), ~np.isnan(values)]
    total, weight = signal.lfilter([1.0], [1.0, 1 / _memory(horizon) - 1], both, axis=1)
    return total / weight


def resolved_sd(
    quantiles: Array, outcomes: Array, levels: Array, horizon: int, first: float
) -> Array:
    """After each step, the sd that the next forecast should have, starting from `first`."""
    sizes = np.abs(outcomes - _median(np.sort(quantiles), levels)) * np.sqrt(np.pi / 2)
    sizes[0], sizes[1:MINIMUM_ROWS] = first, np.nan
    count = np.minimum(np.arange(1, len(sizes) + 1), 2 * _memory(horizon))
    return recent_mean(sizes, horizon) * allowance(horizon, count, _RESOLVED_ALLOWANCE)


def resized(quantiles: Array, typical: Array, sd: Array, levels: Array) -> Array:
    """Rows of sorted quantiles with the spread `sd`, times their own relative to `typical`'s."""
    (median, offsets, own), (_, _, usual) = _parts(quantiles, levels), _parts(typical, levels)
    # Before the first outcome, all levels have the same quantile.
    flat = (own <= 0) | (usual <= 0)
    own, usual = np.where(flat, 1.0, own), np.where(flat, 1.0, usual)
    shape = np.where(flat, special.ndtri(levels), offsets / own)
    return median + shape * sd[:, None] * np.clip(own / usual, 1 / _LARGEST_RATIO, _LARGEST_RATIO)


def _parts(quantiles: Array, levels: Array) -> tuple[Array, Array, Array]:
    """Each row's median, its distances from it, and the sd of the normal that fits those best."""
    ordered, normal = np.sort(quantiles), special.ndtri(levels)
    median = _median(ordered, levels)[:, None]
    offsets = ordered - median
    return median, offsets, (offsets * normal).sum(axis=1, keepdims=True) / (normal**2).sum()


def _median(quantiles: Array, levels: Array) -> Array:
    above = int(np.searchsorted(levels, 0.5))
    low, high = special.ndtri(levels[above - 1 : above + 1])
    lower, upper = quantiles[:, above - 1], quantiles[:, above]
    return upper - (upper - lower) * high / (high - low)


def _memory(horizon: int) -> int:
    return max(_SHORTEST_MEMORY, 2 * horizon)
