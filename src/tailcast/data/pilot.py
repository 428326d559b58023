"""Quick estimates of the size of a design's errors, which the models plug in."""

import numpy as np

from tailcast._types import Array, Target
from tailcast.data.design import MINIMUM_ROWS, Design, outcomes
from tailcast.errors import InputError

# A perfect fit must still leave the likelihood a width, relative to the response's sd.
_SMALLEST_SD = 1e-3
_PENALTIES = np.geomspace(1e-6, 1e2, 33)
_SMOOTHING = np.linspace(0.05, 0.95, 19)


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


def bounded(sd: float, design: Design) -> float:
    return float(max(sd, _SMALLEST_SD * design.y[design.observed].std()))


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
