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
from tailcast.inference.kernels.lanes import LANES, Lanes, each, view, where

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Forgetting inflates without limit what the data never reach, such as the difference between
# collinear terms. It pauses at this multiple of the prior variance, before rounding takes over.
_WIND_UP = 1e6
# What a block's models share between predicting and correcting: the rows of one small array.
_LOCATION, _VARIANCE, _GROWTH, _SLOPE, _BEND, _CHANGE, _REACH = range(7)


class Bank(NamedTuple):
    """Models in blocks of `LANES`, end to end. Those of one quantile level form a group.

    Model k is lane k % LANES of block k // LANES. A block has every term that any of its models
    holds, and a term that a model lacks has no variance there, so its coefficient stays 0. Lanes
    that fill up a group's last block hold nothing and weigh nothing.

    Attributes:
        starts: Where each group's models start.
        stops: Where they end.
        group: Each block's group.
        first: Where each block starts in `terms`, `held` and `mean`, and where the last ends.
        corner: The same for `covariance`.
        terms: The blocks' columns of the data.
        held: By lane, 1 if the model holds the term, and otherwise 0.
        mean: By lane, the coefficients' filtered means.
        covariance: By lane, their covariances, as lower triangles by rows.
        scale: Each model's error scale: σ of the asymmetric Laplace, or the normal's sd.
        seen: The discounted number of observations behind an estimated scale.
        log_density: Each model's predictive density of the latest outcome.
        log_weight: The weights for the next forecast, which sum to one in each group.
        weight_noise: The Monte Carlo variance of `log_weight`.
    """

    starts: Array
    stops: Array
    group: Array
    first: Array
    corner: Array
    terms: Array
    held: Array
    mean: Array
    covariance: Array
    scale: Array
    seen: Array
    log_density: Array
    log_weight: Array
    weight_noise: Array


class Dynamics(NamedTuple):
    """How the past is discounted: P ← P/forgetting + drift·I, and the scale's statistics.

    With `rescaled`, P also moves with the square of the errors' scale, as in West and Harrison.
    Otherwise a break, by raising the scale, would slow down the very learning that it calls for.
    """

    initial_variance: float
    forgetting: float
    drift: float
    scale_forgetting: float
    rescaled: bool


@inlined
def is_model(bank: Bank, model: int) -> bool:
    """Every model holds the intercept, and no filler does."""
    return bank.held[bank.first[model // LANES], model % LANES] > 0.0


@inlined
def places(bank: Bank, model: int) -> Array:
    """Where a model's terms lie among its block's."""
    block = model // LANES
    return np.flatnonzero(bank.held[bank.first[block] : bank.first[block + 1], model % LANES])


@inlined
def cell(bank: Bank, block: int, i: int, j: int) -> int:
    """Where the covariance of a block's terms i and j lies, for j ≤ i."""
    return bank.corner[block] + i * (i + 1) // 2 + j


@inlined
def inflation(trace: Lanes, dynamics: Dynamics) -> Lanes:
    """What forgetting multiplies a covariance by."""
    return where(trace < _WIND_UP * dynamics.initial_variance, 1.0 / dynamics.forgetting, 1.0)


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
    variance = max(variance, 1e-100)  # rounding may have left none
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
def _predict(bank: Bank, block: int, row: Array, dynamics: Dynamics, work: Array) -> None:
    """Leave in `work` the new date's x'm, x'Px, P's inflation, and Px from `_REACH` on."""
    first, size = bank.first[block], bank.first[block + 1] - bank.first[block]
    mean, covariance, held, own = (
        view(bank.mean),
        view(bank.covariance),
        view(bank.held),
        view(work),
    )
    location = variance = trace = each(0.0)
    for i in range(size):
        x, start = row[bank.terms[first + i]], np.uintp(cell(bank, block, i, 0))
        location += x * mean[first + i]
        trace += covariance[start + np.uintp(i)]
        reach = x * covariance[start + np.uintp(i)]
        for j in range(i):
            entry = covariance[start + np.uintp(j)]
            reach += entry * row[bank.terms[np.uintp(first + j)]]
            own[_REACH + j] += entry * x
        own[_REACH + i] = reach
    own[_GROWTH] = growth = inflation(trace, dynamics)
    own[_SLOPE], own[_BEND], own[_CHANGE] = each(0.0), each(0.0), each(1.0)
    for i in range(size):
        x = row[bank.terms[first + i]]
        own[_REACH + i] = reach = growth * own[_REACH + i] + dynamics.drift * x * held[first + i]
        variance += reach * x
    own[_LOCATION], own[_VARIANCE] = location, variance


@inlined
def _correct(bank: Bank, block: int, dynamics: Dynamics, work: Array) -> None:
    mean, covariance, held, own = (
        view(bank.mean),
        view(bank.covariance),
        view(bank.held),
        view(work),
    )
    first, growth, bend = bank.first[block], own[_GROWTH], own[_BEND]
    if dynamics.rescaled:
        change = own[_CHANGE] * own[_CHANGE]
        growth, bend = change * growth, change * bend
    for i in range(bank.first[block + 1] - first):
        reach, start = own[_REACH + i], cell(bank, block, i, 0)
        mean[first + i] += own[_SLOPE] * reach
        for j in range(i + 1):
            place = np.uintp(start + j)
            covariance[place] = growth * covariance[place] - bend * reach * own[_REACH + j]
        covariance[start + i] += dynamics.drift * held[first + i]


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
    """Move blocks `start` to `stop` on by one date, under asymmetric Laplace errors.

    A NaN outcome is passed over. Where a level's scale is NaN, each model estimates its own as
    the discounted mean of its expected check losses.
    """
    work = np.empty((_REACH + len(row), LANES))
    for block in range(start, stop):
        _predict(bank, block, row, dynamics, work)
        level, plugged = levels[bank.group[block]], scales[bank.group[block]]
        for lane in range(LANES):
            model = block * LANES + lane
            bank.log_density[model] = 0.0
            if np.isnan(outcome) or not is_model(bank, model):
                continue
            scale = bank.scale[model] if np.isnan(plugged) else plugged
            bank.log_density[model], work[_SLOPE, lane], work[_BEND, lane], loss = laplace_evidence(
                outcome - work[_LOCATION, lane], work[_VARIANCE, lane], scale, level
            )
            if np.isnan(plugged):
                bank.seen[model] = dynamics.scale_forgetting * bank.seen[model] + 1.0
                scale += (loss - scale) / bank.seen[model]
            work[_CHANGE, lane], bank.scale[model] = scale / bank.scale[model], scale
        _correct(bank, block, dynamics, work)


@kernel
def filter_means(
    bank: Bank, start: int, stop: int, row: Array, outcome: float, exact: bool, dynamics: Dynamics
) -> None:
    """Move blocks `start` to `stop` on by one date, under normal errors of unknown variance.

    The variance is West and Harrison's discounted estimate, so the density is Student's t.
    `exact` is eDMA's first date: every model fits the outcome, and keeps its covariance.
    """
    work = np.empty((_REACH + len(row), LANES))
    seen = dynamics.scale_forgetting * bank.seen[start * LANES] + 1.0
    constant = math.lgamma(0.5 * seen + 0.5) - math.lgamma(0.5 * seen)
    constant -= 0.5 * math.log(math.pi * seen)
    for block in range(start, stop):
        _predict(bank, block, row, dynamics, work)
        for lane in range(LANES):
            model, error = block * LANES + lane, outcome - work[_LOCATION, lane]
            bank.log_density[model], variance = 0.0, work[_VARIANCE, lane]
            if np.isnan(outcome):
                continue
            if not exact:
                work[_BEND, lane] = precision = 1.0 / (variance + bank.scale[model] ** 2)
                work[_SLOPE, lane], surprise = error * precision, error * error * precision
                tail = (seen + 1.0) * math.log(1.0 + surprise / seen)
                bank.log_density[model] = constant + 0.5 * (math.log(precision) - tail)
                work[_CHANGE, lane] = math.sqrt(1.0 + (surprise - 1.0) / seen)
                bank.scale[model] *= work[_CHANGE, lane]
                bank.seen[model] = seen
            elif is_model(bank, model):
                work[_SLOPE, lane] = error / variance
                bank.scale[model] = abs(error) * math.sqrt(0.5 + 0.5 / variance)
                bank.seen[model] = 2.0
        _correct(bank, block, dynamics, work)
