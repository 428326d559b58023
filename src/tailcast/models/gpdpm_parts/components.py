"""Principal components of a large set of predictors, from the training rows alone."""

import numpy as np

from tailcast._types import Array
from tailcast.data.design import Design

_USUAL_COUNT = 6


def loadings(design: Design, count: int | None) -> Array:
    """The matrix that turns working rows into regressors, terms by regressors.

    The regressors are the intercept, the lags and the first `count` components of X's standardised
    columns, each scaled to an sd of 1. If X has no more columns than that, they are the terms as
    they are. None does likewise, unless X has more columns than half its rows.
    """
    kept, terms = 1 + design.lags, len(design.terms)
    x = design.x[:, kept:]
    rows, columns = x.shape
    if count is None:
        count = min(_USUAL_COUNT, rows // 2) if columns > rows / 2 else columns
    if count >= columns:
        return np.eye(terms)

    centre, scale = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)
    _, singular, directions = np.linalg.svd((x - centre) / scale, full_matrices=False)
    count = min(count, int((singular > 1e-8 * singular[0]).sum()))
    directions = directions[:count].T * np.sqrt(rows) / singular[:count]
    # A component's sign is arbitrary. Fixing it keeps the draws the same in any units.
    directions *= np.where(directions.sum(axis=0) < 0, -1, 1)
    matrix = np.eye(terms, kept + count)
    matrix[kept:, kept:] = directions / scale[:, None]
    matrix[0, kept:] = -centre @ matrix[kept:, kept:]
    return matrix
