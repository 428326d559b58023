"""One date of a filter for each of many small regressions with drifting coefficients.

Each model keeps the mean m and covariance P of its coefficients. With s² = x'Px and f the density
of the outcome given x'm and s², its slope g and curvature −c in x'm give the exact moments after
one observation: m + Px·g and P − c·Pxx'P. For normal errors this is the Kalman filter.
"""

import math
from typing import NamedTuple

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import inlined, kernel

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Forgetting inflates without limit what the data never reach, such as the difference between
# collinear terms. It pauses at this multiple of the prior variance, before rounding takes over.
_WIND_UP = 1e8


class Bank(NamedTuple):
    """Models of different sizes, end to end. Those of one quantile level form a group.

    Attributes:
        edges: Where each group's models start, and where the last ends.
        group: Each model's group.
        first: Where each model starts in `terms` and `mean`, and where the last ends.
        corner: The same for `covariance`.
        terms: The columns that each model uses.
        mean: The coefficients' filtered means.
        covariance: Their covariances, as lower triangles by rows.
        scale: Each model's error scale: σ of the asymmetric Laplace, or the normal's sd.
        seen: The discounted number of observations behind an estimated scale.
        log_density: Each model's predictive density of the latest outcome.
        log_weight: The weights for the next forecast, which sum to one in each group.
        weight_noise: The Monte Carlo variance of `log_weight`.
    """

    edges: Array
    group: Array
    first: Array
    corner: Array
    terms: Array
    mean: Array
    covariance: Array
    scale: Array
    seen: Array
    log_density: Array
    log_weight: Array
    weight_noise: Array


class Dynamics(NamedTuple):
    """How the past is discounted: P ← P/forgetting + drift·I, and the scale's statistics."""

    initial_variance: float
    forgetting: float
    drift: float
    scale_forgetting: float


@inlined
def inflation(trace: float, dynamics: Dynamics) -> float:
    """What forgetting multiplies a covariance by."""
    return 1.0 / dynamics.forgetting if trace < _WIND_UP * dynamics.initial_variance else 1.0


@kernel
def _log_side(rate: float, error: float, sd: float) -> float:
    """log of exp(a²s²/2 − ae)·Φ(e/s − as), for the rate a."""
    z = error / sd
    u = rate * sd - z
    if u < 30.0:
        return rate * sd * (0.5 * rate * sd - z) + math.log(0.5 * math.erfc(u * math.sqrt(0.5)))
    # Φ would underflow, so this is φ(z) times the series of Mills' ratio.
    r = 1.0 / (u * u)
    series = 1.0 - r * (1.0 - 3.0 * r * (1.0 - 5.0 * r * (1.0 - 7.0 * r * (1.0 - 9.0 * r))))
    return math.log(series / u) - 0.5 * z * z - _LOG_ROOT_TWO_PI


@kernel
def laplace_evidence(
    error: float, variance: float, scale: float, level: float
) -> tuple[float, float, float, float]:
    """What an error says when it is AL(0, scale, level) plus N(0, variance).

    Returns its log density, g, c, and the expected check loss of its asymmetric Laplace part.
    """
    sd, up, down = math.sqrt(variance), level / scale, (1.0 - level) / scale
    log_above, log_below = _log_side(up, error, sd), _log_side(down, -error, sd)
    odds = math.exp(-abs(log_above - log_below))
    log_total = max(log_above, log_below) + math.log(1.0 + odds)
    above = (1.0 if log_above > log_below else odds) / (1.0 + odds)
    below = 1.0 - above
    kink = math.exp(-0.5 * error * error / variance - _LOG_ROOT_TWO_PI - log_total)
    curvature = (kink / sd - above * below / scale) / scale
    loss = sd * kink + level * above * (error - up * variance)
    loss -= (1.0 - level) * below * (error + down * variance)
    return (
        log_total + math.log(level * down),
        up * above - down * below,
        min(max(curvature, 0.0), (1.0 - 1e-10) / variance),
        max(loss, 0.0),
    )


@inlined
def _predict(
    bank: Bank, model: int, row: Array, dynamics: Dynamics, x: Array, reach: Array
) -> tuple[float, float, float]:
    """Return x'm, x'Px and P's inflation for the new date, and leave Px in `reach`."""
    # Unsigned positions spare Numba its test for negative ones, in the hottest loops.
    first, cell = np.uint64(bank.first[model]), np.uint64(bank.corner[model])
    size = np.uint64(bank.first[model + 1]) - first
    location = trace = 0.0
    for i in range(size):
        x[i] = own = row[bank.terms[first + i]]
        location += own * bank.mean[first + i]
        total = 0.0
        for j in range(i):
            total += bank.covariance[cell + j] * x[j]
            reach[j] += bank.covariance[cell + j] * own
        reach[i] = total + bank.covariance[cell + i] * own
        trace += bank.covariance[cell + i]
        cell += i + np.uint64(1)
    growth, variance = inflation(trace, dynamics), 0.0
    for i in range(size):
        reach[i] = growth * reach[i] + dynamics.drift * x[i]
        variance += reach[i] * x[i]
    return location, max(variance, 1e-300), growth


@inlined
def _correct(
    bank: Bank, model: int, growth: float, drift: float, reach: Array, slope: float, bend: float
) -> None:
    first, cell = np.uint64(bank.first[model]), np.uint64(bank.corner[model])
    for i in range(np.uint64(bank.first[model + 1]) - first):
        bank.mean[first + i] += slope * reach[i]
        shrink = bend * reach[i]
        for j in range(i + np.uint64(1)):
            bank.covariance[cell + j] = growth * bank.covariance[cell + j] - shrink * reach[j]
        bank.covariance[cell + i] += drift
        cell += i + np.uint64(1)


@kernel
def filter_quantiles(
    bank: Bank,
    start: int,
    stop: int,
    row: Array,
    outcome: float,
    levels: Array,
    scales: Array,
    dynamics: Dynamics,
) -> None:
    """Move models `start` to `stop` on by one date, under asymmetric Laplace errors.

    A NaN outcome is passed over. Where a level's scale is NaN, each model estimates its own as
    the discounted mean of its expected check losses.
    """
    x, reach = np.empty(len(row)), np.empty(len(row))
    for model in range(start, stop):
        location, variance, growth = _predict(bank, model, row, dynamics, x, reach)
        log_density = slope = bend = 0.0
        if not np.isnan(outcome):
            group = bank.group[model]
            if not np.isnan(scales[group]):
                bank.scale[model] = scales[group]
            log_density, slope, bend, loss = laplace_evidence(
                outcome - location, variance, bank.scale[model], levels[group]
            )
            if np.isnan(scales[group]):
                bank.seen[model] = dynamics.scale_forgetting * bank.seen[model] + 1.0
                bank.scale[model] += (loss - bank.scale[model]) / bank.seen[model]
        bank.log_density[model] = log_density
        _correct(bank, model, growth, dynamics.drift, reach, slope, bend)


@kernel
def filter_means(
    bank: Bank, start: int, stop: int, row: Array, outcome: float, dynamics: Dynamics
) -> None:
    """Move models `start` to `stop` on by one date, under normal errors of unknown variance.

    The variance is West and Harrison's discounted estimate, so the density is Student's t.
    """
    x, reach = np.empty(len(row)), np.empty(len(row))
    count = dynamics.scale_forgetting * bank.seen[start] + 1.0
    constant = math.lgamma(0.5 * count + 0.5) - math.lgamma(0.5 * count)
    constant -= 0.5 * math.log(math.pi * count)
    for model in range(start, stop):
        location, variance, growth = _predict(bank, model, row, dynamics, x, reach)
        log_density = slope = bend = 0.0
        if not np.isnan(outcome):
            bend = 1.0 / (variance + bank.scale[model] ** 2)
            slope = (outcome - location) * bend
            surprise = (outcome - location) * slope
            log_density = constant + 0.5 * math.log(bend)
            log_density -= 0.5 * (count + 1.0) * math.log(1.0 + surprise / count)
            bank.scale[model] *= math.sqrt(1.0 + (surprise - 1.0) / count)
            bank.seen[model] = count
        bank.log_density[model] = log_density
        _correct(bank, model, growth, dynamics.drift, reach, slope, bend)


@kernel
def start_means_like_edma(
    bank: Bank, start: int, stop: int, row: Array, outcome: float, dynamics: Dynamics
) -> None:
    """eDMA's first date: every model fits the outcome exactly, and keeps its prior covariance."""
    x, reach = np.empty(len(row)), np.empty(len(row))
    for model in range(start, stop):
        _, variance, _ = _predict(bank, model, row, dynamics, x, reach)
        _correct(bank, model, 1.0, 0.0, reach, outcome / variance, 0.0)
        bank.scale[model] = abs(outcome) * math.sqrt(0.5 + 0.5 / variance)
        bank.seen[model] = 2.0
