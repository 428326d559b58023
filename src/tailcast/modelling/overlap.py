"""How much a direct forecast's errors exceed what the likelihood expects of them.

Errors h periods ahead overlap, but the likelihood takes them as independent. Predictors move
slowly, so a flexible mean fits each outcome from its neighbours in time, which share its errors.
A real forecast has no such neighbours: the last h − 1 are not yet known.

So a Gaussian pilot of the model's own kind forecasts each outcome from the earlier ones, with and
without those neighbours, and each error is measured against the sd that the pilot gives it. The
factor on a forecast's spread is the ratio of their mean sizes. It is 1 up to a horizon of 1.
"""

from collections.abc import Iterable
from itertools import product

import numpy as np

from tailcast._support.threads import one_blas_thread
from tailcast._types import Array
from tailcast.data.design import MINIMUM_ROWS, Design
from tailcast.data.units import Units
from tailcast.inference.nonparametric.covariance import distances, solve
from tailcast.kernels import Gaussian

_LATEST_ROWS = 400
_DECAYS = np.geomspace(0.02, 1.0, 6)
_NOISE_SHARES = np.geomspace(0.02, 20.0, 8)
_DRIFTS = np.geomspace(0.002, 50.0, 10)  # the variance of a step over that of the noise


def for_line(design: Design, regressors: Array) -> float:
    """The factor for a regression on `regressors`, whose pilot is a ridge regression."""
    shape = _ridge(_columns(design, regressors))
    return _ratio(design, _with_noise([shape])) * _allowance(design)


def for_process(design: Design) -> float:
    """The factor for a Gaussian process, whose pilot has a Gaussian kernel."""
    columns = _columns(design, design.x)
    apart = distances(columns, columns)
    shapes = (Gaussian().correlation(np.sqrt(decay) * apart) for decay in _DECAYS)
    return _ratio(design, _with_noise(shapes)) * _allowance(design)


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
    pilots = ((each, solve(each, (y - y.mean())[:, None])[:, 0]) for each in factors)
    factor, surprises = min(pilots, key=_misfit)
    unknown = np.triu(factor, 1 - horizon)  # each outcome's loadings on the last h surprises
    errors = unknown @ surprises / np.linalg.norm(unknown, axis=1)
    later = slice(min(MINIMUM_ROWS + horizon, len(errors) // 2), None)
    return max(float(np.abs(errors[later]).mean() / np.abs(surprises[later]).mean()), 1.0)


def _allowance(design: Design) -> float:
    """1 + h/n, since n overlapping errors about a fixed mean tell their own size as n/h would."""
    return 1 + design.horizon / len(design.y) if design.horizon > 1 else 1.0


def _latest(design: Design) -> Array:
    return np.flatnonzero(design.observed)[-_LATEST_ROWS:]


def _columns(design: Design, regressors: Array) -> Array:
    """The latest rows, standardised and without the intercept."""
    y, rows = design.y[_latest(design)], regressors[_latest(design)]
    return Units.standardizing(y, rows).working_rows(rows)[:, 1:]


def _ridge(columns: Array) -> Array:
    return columns @ columns.T / max(columns.shape[1], 1)


def _with_noise(shapes: Iterable[Array]) -> Iterable[Array]:
    for shape, share in product(shapes, _NOISE_SHARES):
        yield shape + share * np.eye(len(shape))


def _misfit(pilot: tuple[Array, Array]) -> float:
    """Minus the log marginal likelihood, at the best overall scale."""
    factor, surprises = pilot
    return 0.5 * len(factor) * np.log(surprises @ surprises) + np.log(factor.diagonal()).sum()
