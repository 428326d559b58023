"""How a forecast's errors move together across horizons, and joint draws that follow from it.

A surprise in one period moves the series j periods later by a share ψ_j of itself. Those
responses fix the correlation of the errors, and a normal copula lays it over the marginals.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, special

from tailcast._types import Array, Target
from tailcast.data.seasonality import seasonal_factors
from tailcast.errors import InputError
from tailcast.forecasts.arguments import as_floats, check_finite
from tailcast.forecasts.distribution import Distribution

_FEWEST_VALUES = 12
_FEWEST_DRAWS = 20_000
_CLIP = 2.0  # robust sds, beyond which an error counts by its size and not its square


def correlation_of(responses: Array) -> Array:
    """Return the correlation of the errors 1, 2, ... periods ahead, given ψ_0, ψ_1, ..."""
    loadings = np.tril(linalg.toeplitz(responses))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return loadings @ loadings.T


def estimate_correlation(history: pd.Series, horizon: int, target: Target) -> Array:
    """Return the errors' correlation under ψ_j = lasting + fading · kept^(j−1), fitted to history.

    That is an ARIMA(1, 1, 2). White noise, an AR(1) and a random walk plus noise are special cases.
    """
    values = history.to_numpy()
    if (factors := seasonal_factors(history, "auto")).size:
        values = values - factors[: len(values)]
    values = values[~np.isnan(values)]
    if len(values) < _FEWEST_VALUES or np.ptp(values) == 0:
        raise InputError(
            f"Paths need a history of {_FEWEST_VALUES} values that vary, to learn how errors "
            f"persist, and this one has {len(values)}. Pass a longer history=, or correlation=."
        )
    lasting, fading, kept = _fit_responses(values)
    responses = np.r_[1.0, lasting + fading * kept ** np.arange(horizon - 1)]
    return correlation_of(responses.cumsum() if target == "average" else responses)


def check_correlation(correlation: ArrayLike, horizon: int) -> Array:
    """Return a user's correlation matrix of `horizon` rows."""
    matrix = check_finite(as_floats(correlation, "correlation"), "correlation")
    if not (
        matrix.shape == (horizon, horizon)
        and np.allclose(matrix, matrix.T)
        and np.allclose(np.diag(matrix), 1)
        and np.linalg.eigvalsh(matrix)[0] > -1e-8
    ):
        raise InputError(
            f"correlation must be a {horizon} by {horizon} correlation matrix, with a row for each "
            "horizon: symmetric, with ones on its diagonal and no negative eigenvalue."
        )
    return matrix


def noise_and_drift(
    widths: Array, periods: int, half_life: float, limits: Sequence[float]
) -> Array:
    """Return the correlation of errors that are noise plus a slow autoregression.

    `widths` are those of the mean of the first 1, 2, ... periods. The slow share is the one that
    explains how little they shrink from the first to the last.
    """
    slow = linalg.toeplitz(0.5 ** (np.arange(periods) / half_life))
    share, span = 1.0, len(widths)
    if span > 1:
        left = (widths[span - 1] / widths[0]) ** 2
        share = (left - 1 / span) / (slow[:span, :span].mean() - 1 / span)
    share = float(np.clip(share, min(limits), max(limits)))
    return share * slow + (1 - share) * np.eye(periods)


def normal_scores(given: ArrayLike | None, periods: int, draws: int, random_seed: Any) -> Array:
    """Return (period, draw) standard normals: those given, or new ones."""
    if given is None:
        return np.random.default_rng(random_seed).standard_normal((periods, draws))
    scores = check_finite(as_floats(given, "scores"), "scores")
    if scores.shape != (periods, draws):
        raise InputError(f"scores must have the shape {(periods, draws)}; got {scores.shape}.")
    return scores


def correlated(correlation: Array, scores: Array) -> Array:
    """Return (period, draw) standard normals with that correlation."""
    # The symmetric root exists for a singular matrix, and moves little when the matrix does.
    variances, axes = np.linalg.eigh(correlation)
    return (axes * np.sqrt(variances.clip(0))) @ axes.T @ scores


def even_levels(values: Array) -> Array:
    """Return evenly spaced levels in the order of each row's values."""
    return (ranks(values) + 0.5) / values.shape[-1]


def join(marginals: Iterable[Callable[[Array], Array]], levels: Array, window: int = 1) -> Array:
    """Return (period, draw) paths, from the quantile function of each period's `window_sums`."""
    sums = [quantile(row) for quantile, row in zip(marginals, levels, strict=True)]
    paths = np.array(sums)
    for period in range(1, len(paths)):
        paths[period] -= paths[max(period - window + 1, 0) : period].sum(axis=0)
    return paths


def window_sums(paths: Array, window: int) -> Array:
    """Return each period's sum over the last `window` periods, or over as many as there are."""
    sums = paths.cumsum(axis=0)
    sums[window:] = sums[window:] - sums[:-window]
    return sums


def ranks(values: Array) -> Array:
    """Return each value's place, from 0, along the last axis."""
    places = np.empty(values.shape, int)
    np.put_along_axis(places, values.argsort(), np.arange(values.shape[-1]), axis=-1)
    return places


def tables(distributions: Iterable[Distribution], draws: int, rng: np.random.Generator) -> Array:
    """Return for each a row of sorted draws, enough to be read `draws` times."""
    return np.sort([each.sample(max(4 * draws, _FEWEST_DRAWS), rng) for each in distributions])


def read_table(ordered: Array, levels: Array) -> Array:
    """Return the quantiles of sorted draws. Searching a large mixture for each is far slower."""
    place = levels * (len(ordered) - 1)
    below = np.minimum(place.astype(int), len(ordered) - 2)
    return ordered[below] + (place - below) * (ordered[below + 1] - ordered[below])


def _fit_responses(values: Array) -> tuple[float, float, float]:
    """Fit a random walk plus noise, an AR(1), and their sum. Schwarz's criterion chooses."""
    from scipy import optimize, signal

    n, first, centre = len(values), values[:_FEWEST_VALUES].mean(), values.mean()
    steps = np.abs(np.diff(values))
    clip = _CLIP * (np.median(steps) or steps.mean())

    def misfit(lasting: float, fading: float, kept: float) -> float:
        moving_average = [1, lasting + fading - 1 - kept, kept * (1 - lasting) - fading]
        # A level that never moves is the sample's mean. One that does starts where the data do.
        start = first + (centre - first) * (1 - min(lasting, 1)) ** (n / 2)
        errors = signal.lfilter([1, -1 - kept, kept], moving_average, values - start)
        loss = n * np.log(special.huber(clip, errors).mean())
        return float(np.nan_to_num(loss, nan=np.inf))

    def alone(shares: Callable[[float], tuple[float, ...]], *bounds: float) -> tuple[float, Any]:
        best = optimize.minimize_scalar(lambda x: misfit(*shares(x)), bounds=bounds)
        return best.fun, shares(best.x)

    with np.errstate(all="ignore"):
        fits = [alone(lambda x: (x, 0, 0), 0, 1.9), alone(lambda x: (0, x, x), -0.9, 0.99)]
        for start in ((0.1, 0.3, 0.3), (0.1, 0.3, 0.8), (0.8, 0.3, 0.5)):
            bounds = (0, 2), (0, 1.5), (0, 0.98)
            best = optimize.minimize(
                lambda x: misfit(*x), start, method="Nelder-Mead", bounds=bounds
            )
            fits.append((best.fun + 2 * np.log(n), best.x))
    return min(fits, key=lambda fit: fit[0])[1]
