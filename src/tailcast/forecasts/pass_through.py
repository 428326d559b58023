"""What early prices explain of inflation, in the past and along simulated paths.

    y_t = rest_t + Σ_k β_k·x_{t−k}

x is the change in an early price's average. It is measured in money and not in percent, relative
to the index, since a tank of fuel weighs more in the basket when fuel is dear. It is scaled so that
β is the pass-through at today's prices. A model forecasts the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import linalg

from tailcast._types import Array
from tailcast.data.design import lagged
from tailcast.data.early_prices import EarlyPrice
from tailcast.data.prices import KnownPrices
from tailcast.data.rates import annualised, log_changes
from tailcast.data.seasonality import running_patterns
from tailcast.forecasts import dependence

_HALF_LIFE, _YEARS = 5.0, 20  # of the weights on past years, and how many are used
# The prior: β's sd by lag, their correlation, and the sizes tried, as signal over noise.
_LAG_SDS, _LAG_CORRELATION = np.array([1.0, 0.5, 0.15]), 0.5
_SIZES = (0.0, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
_ODDS_OF_NONE = 1.0  # in logs: what a price must show before it counts at all
_DEGREES = 5  # of the t distributions, of the regression's errors and of the prices' moves
_PATTERN_KEPT = 0.9
_RECENT_YEARS = 1.0  # the half-life of the recent size of a price's moves, and of its hold


def lag_count(year: int) -> int:
    """A change passes through within its own period and about two months more."""
    return 3 if year == 12 else 2


@dataclass(frozen=True, eq=False)
class PassThrough:
    """How early prices move one index.

    Attributes:
        slopes: β, as (price, lag).
        changes: x up to the origin, as (price, period), with 0 where it is not known.
        rest: The index's annualised changes, less what x explains.
    """

    slopes: Array
    changes: Array
    rest: pd.Series

    @classmethod
    def of(
        cls, known: KnownPrices, early: Sequence[EarlyPrice], slopes: Array | None = None
    ) -> Self:
        """Estimate β, unless it is given, on changes from a year earlier, where seasons cancel."""
        y, index, year = known.changes(), known.index, known.year
        if not early:
            return cls(np.empty((0, lag_count(year))), np.empty((0, len(y))), y)
        levels = np.array([price.means(index.index) for price in early])
        latest = pd.DataFrame(levels).ffill(axis=1).to_numpy()[:, -1:]
        x = annualised(np.diff(levels) / index.to_numpy()[:-1] * index.iloc[-1] / latest, year)
        terms = np.hstack([lagged(row, lag_count(year)) for row in x])
        if slopes is None:
            slopes = _regress(np.column_stack([y, terms]), year).reshape(len(early), -1)
        return cls(slopes, np.nan_to_num(x), y - np.nan_to_num(terms) @ slopes.ravel())

    def ahead(self, coming: Array) -> Array:
        """Return what x explains, as (period, draw), given its (price, period, draw) future."""
        periods, explained = coming.shape[1], np.zeros(coming.shape[1:])
        for slopes, past, future in zip(self.slopes, self.changes, coming, strict=True):
            known = np.broadcast_to(past[-len(slopes) :, None], (len(slopes), future.shape[1]))
            whole = np.vstack([known, future])
            for lag, slope in enumerate(slopes):
                explained += slope * whole[len(slopes) - lag :][:periods]
        return explained


def coming_changes(
    known: KnownPrices, early: Sequence[EarlyPrice], horizon: int, draws: int, seed: int
) -> Array:
    """Return x ahead, as (price, period, draw).

    After its last known day, a price is a random walk with its own seasons and the index's drift.
    Its steps start at their recent size, and return to their usual one.
    """
    year, rng = known.year, np.random.default_rng([seed, 3])
    past = known.index.index[-_YEARS * year :]
    periods = pd.period_range(known.origin, periods=horizon + 1)
    moves = pd.DataFrame({each.name: np.log(each.means(past)).diff() for each in early})
    together = moves.corr().fillna(0).to_numpy(copy=True)
    np.fill_diagonal(together, 1)
    fat = np.sqrt((_DEGREES - 2) / rng.chisquare(_DEGREES, draws))
    scores = rng.standard_normal((horizon, len(early), draws))
    scores = fat * dependence.correlated(together, scores).swapaxes(0, 1)
    drift = log_changes(known.changes().iloc[-3 * year :].median(), year)
    coming = []
    for price, own in zip(early, scores, strict=True):
        steps = moves[price.name].dropna()
        steps = moves[price.name].loc[steps.index[0] :].fillna(0.0)
        pattern = running_patterns(steps.to_numpy(), year, _PATTERN_KEPT)[-1]
        surprises = steps - pattern[np.arange(len(steps)) % year]
        recent = (surprises**2).ewm(halflife=_RECENT_YEARS * year).mean().iloc[-1]
        held = 0.5 ** (np.arange(horizon) / (_RECENT_YEARS * year))
        # The change of an average has two thirds of the variance of the walk's own step.
        variance = 1.5 * (held * recent + (1 - held) * (surprises**2).mean())
        expected = drift + pattern[(len(steps) + np.arange(horizon)) % year]
        unseen = (periods[1:].end_time.normalize() - price.last_day).days.to_numpy()
        unseen = np.clip(unseen * year / 365, 0, 1)
        # A step counts in full in later periods' averages, and in part in its own.
        loadings = np.tri(horizon, k=-1) + np.diag(unseen / 2)
        walk = loadings @ ((unseen * expected)[:, None] + np.sqrt(unseen * variance)[:, None] * own)
        levels = np.repeat(price.means(periods).bfill().to_numpy()[:, None], draws, axis=1)
        levels[1:] += price.daily.iloc[-1] * walk
        for start, level in sorted(price.supposed):
            levels[max((start - known.origin).n, 1) :] = level
        coming.append(annualised(np.diff(levels, axis=0) / levels[0], year))
    return np.array(coming)


def _regress(columns: Array, year: int) -> Array:
    """The posterior mean of β, from y and x's lags. Recent years count most, and outliers least."""
    lags, ages = lag_count(year), np.arange(len(columns))[::-1] / year
    table = pd.DataFrame(columns).diff(year)
    # A change of trend is taken out too, so that it is not put down to fuel.
    y = (table[0] - table[0].rolling(2 * year + 1, center=True, min_periods=1).median()).to_numpy()
    terms = table.to_numpy()[:, 1:]
    used = ~np.isnan(y) & ~np.isnan(terms).all(axis=1) & (ages < _YEARS)
    y, terms, recency = y[used], np.nan_to_num(terms[used]), 0.5 ** (ages[used] / _HALF_LIFE)
    slopes, spreads = np.zeros(terms.shape[1]), np.sqrt(np.mean(terms**2, axis=0))[::lags]
    shape = linalg.toeplitz(_LAG_CORRELATION ** np.arange(lags))
    root = _LAG_SDS[:lags, None] * np.linalg.cholesky(shape)
    sizes = np.zeros(len(spreads))

    def posterior(sizes: Array) -> tuple[float, Array]:
        """The log evidence for a prior, and β under it."""
        scale = np.kron(np.diag(sizes * y.std() / np.where(spreads > 0, spreads, 1)), root)
        precision, pull = np.eye(len(scale)) + scale.T @ gram @ scale, scale.T @ moments
        mean = np.linalg.solve(precision, pull)
        evidence = (pull @ mean - np.linalg.slogdet(precision)[1]) / 2
        return evidence + _ODDS_OF_NONE * np.sum(sizes == 0), scale @ mean

    for _ in range(4):
        errors = y - terms @ slopes
        sd = max(1.25 * np.average(np.abs(errors), weights=recency), 1e-6)
        weights = recency * (_DEGREES + 1) / (_DEGREES * sd**2 + errors**2)
        gram, moments = terms.T * weights @ terms, terms.T * weights @ y
        for price in np.eye(len(sizes), dtype=bool):
            tried = (np.where(price, size, sizes) for size in _SIZES)
            sizes = max(tried, key=lambda each: posterior(each)[0])
        slopes = posterior(sizes)[1]
    return slopes
