"""Quick estimates of the size of a design's errors, which the models plug in."""

import numpy as np
from scipy import special

from tailcast._types import Array
from tailcast.data.design import Design

# A perfect fit must still leave the likelihood a width, relative to the response's sd.
_SMALLEST_SD = 1e-3
_PENALTIES = np.geomspace(1e-6, 1e2, 33)


def ridge_residuals(design: Design) -> Array:
    """Residuals in working units, NaN where unobserved, scaled up for the degrees of freedom used.

    The penalty minimises generalised cross-validation, so more terms than rows are no obstacle.
    """
    y, x = design.y[design.observed], design.x[design.observed, 1:]
    y, x, rows = y - y.mean(), x - x.mean(axis=0), len(y)
    basis, singular, _ = np.linalg.svd(x / np.where(x.std(0) > 0, x.std(0), 1), full_matrices=False)
    kept = singular**2 / (singular**2 + rows * _PENALTIES[:, None])
    residuals = y - (kept * (basis.T @ y)) @ basis.T
    free = rows - 1 - kept.sum(axis=1)
    # Cross-validation is unreliable near interpolation, so a quarter of the rows stay free.
    score = np.where(free >= (rows - 1) / 4, (residuals**2).sum(axis=1) / free**2, np.inf)
    best = score.argmin()
    result = np.full(len(design.y), np.nan)
    result[design.observed] = residuals[best] * np.sqrt(rows / free[best])
    return result


def static_sd(design: Design) -> float:
    """The errors' sd about a fixed regression line, in working units."""
    return bounded(np.sqrt(np.nanmean(ridge_residuals(design) ** 2)), design)


def drifting_sd(design: Design) -> float:
    """The errors' sd about a slowly moving line, from their differences, in working units."""
    residuals = ridge_residuals(design)[design.observed]
    # Averages that overlap share their errors, so those are differenced across the overlap.
    apart = design.horizon if design.target == "average" else 1
    apart = min(max(apart, 1), len(residuals) // 2)
    change = residuals[apart:] - residuals[:-apart]
    return bounded(np.abs(change).mean() * np.sqrt(np.pi) / 2, design)


def overlap(design: Design, levels: Array | None) -> Array:
    """How many overlapping outcomes tell as much as one independent one, by level or for the mean.

    It is the long-run variance of the errors, or of whether they fall below a quantile, over their
    variance. Those up to h − 1 dates apart are taken as jointly normal, with the residuals'
    correlation. That is right for a persistent predictor, and cautious for any other.
    """
    periods = design.history.index.get_indexer(design.dates)
    errors = np.zeros(periods[-1] + design.horizon + 1)
    errors[periods] = np.nan_to_num(ridge_residuals(design))
    products = [errors[lag:] @ errors[:-lag] for lag in range(1, design.horizon)]
    correlation = np.array(products)[:, None] / max(errors @ errors, np.finfo(float).tiny)
    if levels is not None:
        apart = special.owens_t(
            special.ndtri(levels), np.sqrt((1 - correlation) / (1 + correlation))
        )
        correlation = 1 - 2 * apart / (levels * (1 - levels))
    return np.maximum(1 + 2 * correlation.sum(axis=0), 1.0)


def bounded(sd: float, design: Design) -> float:
    return float(max(sd, _SMALLEST_SD * design.y[design.observed].std()))
