"""The contest's benchmark, UC-SV: a random-walk trend with stochastic volatility.

    y_t = trend_t + exp(h_t / 2)·ε_t,  trend_t = trend_{t−1} + √q·u_t,  h_t = h_{t−1} + √s·v_t

with q ~ IG(3, 0.1) and s ~ IG(3, 0.06), for annualised rates in percent less their seasons. It
shares no code with tailcast's models, so that a change to them cannot move the yardstick.
"""

from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd

MONTHS, WARM_UP, KEPT = 240, 300, 1000
SEASON_KEPT, SEASON_CLIP = 0.85, 2.5
SHAPE, TREND_SCALE, VOLATILITY_SCALE = 3.0, 0.1, 0.06
# Kim, Shephard and Chib's (1998) mixture for the log of a squared standard normal.
WEIGHTS = np.array([0.0073, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.2575])
MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819]) - 1.2704
VARIANCES = np.array([5.79596, 2.61369, 5.1795, 0.16735, 0.64009, 0.34023, 1.26261])


@dataclass(frozen=True)
class SimulatedUCSV:
    """The trend and the volatility keep moving over the horizon."""

    def paths(
        self, y: pd.Series, X: None = None, *, horizon: int, draws: int, random_seed: int
    ) -> np.ndarray:
        rng, pattern = np.random.default_rng(random_seed), seasons(y)
        adjusted = (y.to_numpy() - pattern[y.index.month - 1])[-MONTHS:]
        states = posterior(adjusted, rng)[np.arange(draws) % KEPT]
        trend, log_variance, trend_steps, volatility_steps = states.T[..., None]
        noise, drift, swings = rng.standard_normal((3, draws, horizon))
        trend = trend + np.sqrt(trend_steps) * drift.cumsum(axis=1)
        log_variance = log_variance + np.sqrt(volatility_steps) * swings.cumsum(axis=1)
        months = (y.index[-1].month + np.arange(horizon)) % 12
        return trend + np.exp(log_variance / 2) * noise + pattern[months]


def seasons(y: pd.Series) -> np.ndarray:
    """Each calendar month's discounted mean gap from the trailing year's mean."""
    gaps = (y - y.rolling(12).mean()).dropna()
    pattern = np.zeros(12)
    for month, own in gaps.groupby(gaps.index.month):
        reach = SEASON_CLIP * (gaps - gaps.groupby(gaps.index.month).transform("median")).std()
        own = own.clip(own.median() - reach, own.median() + reach)
        pattern[month - 1] = np.average(own, weights=SEASON_KEPT ** np.arange(len(own))[::-1])
    return pattern - pattern.mean()


@numba.njit
def posterior(y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Gibbs draws of the last trend, the last log variance, q and s."""
    kept, n = np.empty((KEPT, 4)), len(y)
    log_variance, q, s = np.full(n, np.log(y.var() + 1e-6)), TREND_SCALE / 2, VOLATILITY_SCALE / 2
    component, odds = np.zeros(n, np.int64), np.empty(len(WEIGHTS))
    heights = WEIGHTS / np.sqrt(VARIANCES)
    for sweep in range(-WARM_UP, KEPT):
        trend = random_walk(y, np.exp(log_variance), q, rng)
        squares = np.log((y - trend) ** 2 + 1e-4)
        for t in range(n):
            total = 0.0
            for k in range(len(odds)):
                gap = squares[t] - log_variance[t] - MEANS[k]
                total += heights[k] * np.exp(-(gap**2) / (2 * VARIANCES[k]))
                odds[k] = total
            component[t] = np.searchsorted(odds, rng.random() * total)
        log_variance = random_walk(squares - MEANS[component], VARIANCES[component], s, rng)
        shape = SHAPE + (n - 1) / 2
        q = (TREND_SCALE + np.sum(np.diff(trend) ** 2) / 2) / rng.gamma(shape)
        s = (VOLATILITY_SCALE + np.sum(np.diff(log_variance) ** 2) / 2) / rng.gamma(shape)
        if sweep >= 0:
            kept[sweep] = trend[-1], log_variance[-1], q, s
    return kept


@numba.njit
def random_walk(
    seen: np.ndarray, noise: np.ndarray, step: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw a random walk that is seen with noise, by filtering forward and sampling backward."""
    means, variances = np.empty(len(seen)), np.empty(len(seen))
    mean, variance = seen[:12].mean(), 100.0
    for t in range(len(seen)):
        gain = (variance + step) / (variance + step + noise[t])
        mean, variance = mean + gain * (seen[t] - mean), gain * noise[t]
        means[t], variances[t] = mean, variance
    means[-1] += np.sqrt(variance) * rng.standard_normal()
    for t in range(len(seen) - 2, -1, -1):
        gain = variances[t] / (variances[t] + step)
        means[t] += gain * (means[t + 1] - means[t]) + np.sqrt(gain * step) * rng.standard_normal()
    return means
