"""How much a direct forecast's errors exceed what the likelihood expects of them.

Errors h periods ahead overlap, but the likelihood takes them as independent. Predictors move
slowly, so a flexible mean fits each outcome from its neighbours in time, which share its errors.
A real forecast has no such neighbours: the last h − 1 are not yet known.
"""

from itertools import product

import numpy as np

from tailcast._types import Array
from tailcast.data.design import MINIMUM_ROWS, Design
from tailcast.data.units import Units
from tailcast.inference.covariance import distances, solve
from tailcast.models.nonparametric.covariances import Gaussian

_LATEST_ROWS = 400
_DECAYS = np.geomspace(0.02, 1.0, 6)
_NOISE_SHARES = np.geomspace(0.02, 20.0, 8)


def widening(design: Design, regressors: Array | None) -> float:
    """The factor for a forecast's spread. It is 1 at a horizon of 1, where nothing overlaps.

    A pilot forecasts each outcome from the earlier ones, with and without those neighbours, and
    each error is measured against the sd that the pilot gives it. The factor is the ratio of their
    mean sizes, times 1 + h/n since n overlapping errors tell their own size as n/h would.

    Args:
        design: The data.
        regressors: The columns of a linear mean, or None for a Gaussian process.
    """
    if (horizon := design.horizon) <= 1:
        return 1.0
    factor, surprises = _pilot(design, regressors)
    unknown = np.triu(factor, 1 - horizon)  # each outcome's loadings on the last h surprises
    errors = unknown @ surprises / np.linalg.norm(unknown, axis=1)
    later = slice(min(MINIMUM_ROWS + horizon, len(errors) // 2), None)
    ratio = np.abs(errors[later]).mean() / np.abs(surprises[later]).mean()
    return max(float(ratio), 1.0) * (1 + horizon / len(design.y))


def _pilot(design: Design, regressors: Array | None) -> tuple[Array, Array]:
    """The Cholesky factor of the outcomes' covariance, and the outcomes whitened by it.

    The covariance is a Gaussian kernel's or a ridge regression's, plus constant noise, at the point
    of a grid that has the highest marginal likelihood.
    """
    y = design.y[-_LATEST_ROWS:] - design.y[-_LATEST_ROWS:].mean()
    rows = (design.x if regressors is None else regressors)[-_LATEST_ROWS:]
    columns = Units.standardizing(y, rows).working_rows(rows)[:, 1:]
    if regressors is None:
        apart = distances(columns, columns)
        shapes = [Gaussian().correlation(np.sqrt(decay) * apart) for decay in _DECAYS]
    else:
        shapes = [columns @ columns.T / max(columns.shape[1], 1)]
    factors = (
        np.linalg.cholesky(1 + shape + share * np.eye(len(y)))  # the 1 is for an unknown level
        for shape, share in product(shapes, _NOISE_SHARES)
    )
    return min(((each, solve(each, y[:, None])[:, 0]) for each in factors), key=_misfit)


def _misfit(pilot: tuple[Array, Array]) -> float:
    """Minus the log marginal likelihood, at the best overall scale."""
    factor, surprises = pilot
    return 0.5 * len(factor) * np.log(surprises @ surprises) + np.log(factor.diagonal()).sum()
