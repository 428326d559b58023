"""Tests of one quantile's forecasts. A hit is an outcome below the forecast quantile.

All three cope with a sample that has no hits. Their nulls hold for one-step forecasts.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from tailcast._support.options import check_count
from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.evaluation.samples import (
    Significance,
    as_floats,
    as_probabilities,
    as_samples,
    chi_square,
)


def kupiec(actual: ArrayLike, quantile: ArrayLike, level: float) -> Significance:
    """Test that the share of outcomes below the forecast `quantile` is `level`."""
    hits, _, level = _hits(actual, quantile, level, minimum=1)
    counts = np.bincount(hits, minlength=2)
    null = float(counts @ np.log([1 - level, level]))
    return chi_square(2 * (_best_likelihood(counts) - null), 1)


def christoffersen(actual: ArrayLike, quantile: ArrayLike, level: float) -> Significance:
    """Test conditional coverage: that hits come at the rate `level`, and do not cluster.

    The statistic adds to Kupiec's the likelihood ratio of a Markov chain against independence.
    """
    hits, _, level = _hits(actual, quantile, level, minimum=2)
    transitions = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    markov = sum(_best_likelihood(row) for row in transitions)
    independence = 2 * (markov - _best_likelihood(transitions.sum(axis=0)))
    return chi_square(kupiec(actual, quantile, level).statistic + independence, 2)


def engle_manganelli(
    actual: ArrayLike,
    quantile: ArrayLike,
    level: float,
    *,
    lags: int = 4,
    instruments: ArrayLike | None = None,
) -> Significance:
    """The dynamic quantile test: nothing known beforehand should predict a hit.

    Hits less `level` are regressed on a constant, the forecast quantile and their own lags.
    The degrees of freedom are the rank of those regressors.

    Args:
        actual: The outcomes, in time order.
        quantile: Their forecast quantiles.
        level: The quantiles' level.
        lags: The number of lagged hits.
        instruments: More regressors, with a row for each outcome that was known when its
            forecast was made. The first `lags` rows are not used.
    """
    lags = check_count(lags, "lags", minimum=0)
    hits, forecast, level = _hits(actual, quantile, level, minimum=2 * lags + 3)
    surprise = hits - level
    columns = [np.ones(len(hits)), forecast, *(np.roll(surprise, k + 1) for k in range(lags))]
    if instruments is not None:
        _, extra = as_floats(actual=actual, instruments=instruments)
        if extra.shape[:1] != hits.shape or not np.isfinite(extra[lags:]).all():
            raise InputError(f"instruments needs a finite row for each of {len(hits)} outcomes.")
        columns.append(extra)
    design = np.column_stack(columns)[lags:]
    # The rank must not depend on the data's units.
    design /= np.maximum(np.abs(design).max(axis=0), np.finfo(float).tiny)
    coefficients, _, rank, _ = np.linalg.lstsq(design, surprise[lags:])
    return chi_square(np.sum((design @ coefficients) ** 2) / (level * (1 - level)), int(rank))


def _hits(
    actual: ArrayLike, quantile: ArrayLike, level: float, minimum: int
) -> tuple[Array, Array, float]:
    outcome, forecast = as_samples(minimum, actual=actual, quantile=quantile)
    probability = as_probabilities(level, "level")
    if probability.ndim:
        raise InputError(f"This test takes one level at a time, not {level}.")
    return (outcome < forecast).astype(int), forecast, float(probability)


def _best_likelihood(counts: Array) -> float:
    return float(xlogy(counts, counts / max(counts.sum(), 1)).sum())
