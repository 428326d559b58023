"""Joint paths of a series from any model.

A model with a `paths` method draws its own. Any other is asked for the average up to a few
horizons, which is the distribution of the price level there. Those marginals are interpolated to
the periods between, and joined by the one correlation that a linear process with their spreads can
have: if the level's variance h periods ahead is V_h, a surprise moves the level k periods later by
√(V_{k+1} − V_k) times its size.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.interpolate import CubicSpline, PchipInterpolator

from tailcast._types import Array, Target
from tailcast.data.seasonality import seasons_ahead
from tailcast.data.series import year_length
from tailcast.errors import InputError, warn
from tailcast.forecasts import dependence
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.protocol import Admitted

# The least that a period adds to the level's variance, as a share of the average so far.
_LEAST_GROWTH = 0.05
# How a user's model may say that it knows the point target alone.
_REFUSALS = ValueError, NotImplementedError, AssertionError


def simulate(
    model: Admitted,
    X: Any,
    y: pd.Series,
    seed: int,
    scores: Array | None,
    *,
    needed: Iterable[int],
    draws: int,
    forecast: Callable[..., Any],
) -> Array:
    """Return (period, draw) paths of y, up to the last of the horizons at which levels are needed.

    `forecast` is called as the model's own method is, without `progressbar`. `scores` are standard
    normals of the paths' shape, which stand for the surprises.
    """
    if isinstance(X, pd.DataFrame) and len(X) > len(y):  # a part may start after its total
        X = X.reindex(y.index)

    def ask(horizons: tuple[int, ...], target: Target) -> Forecast:
        made = forecast(y.copy(), X, horizons=horizons, target=target, random_seed=seed)
        if not isinstance(made, Forecast):
            raise InputError(
                f"The model must return a tailcast.Forecast, not {type(made).__name__}. "
                "Make one with Forecast.from_quantiles."
            )
        if (made.horizons, made.target) != (horizons, target):
            raise InputError(
                f"The model was asked for the {target} target at horizons {horizons}, but returned "
                f"the {made.target} target at {made.horizons}. Pass both on to the Forecast."
            )
        return made

    horizon = max(needed := set(needed))
    if model.draws_paths:
        return model.paths(y, X, horizon, draws, seed, scores)
    rng, refusals = np.random.default_rng([seed, 0]), () if model.knows_averages else _REFUSALS
    try:
        averages = ask(_horizons_to_ask(model, needed, year_length(y.index)), "average")
    except refusals as refusal:
        try:
            points = ask(tuple(range(1, horizon + 1)), "point")
        except refusals:
            raise refusal from None
        warn(
            f"{type(model.model).__name__} gave no forecast of averages ({refusal!r}). Its point "
            "forecasts are joined instead, with a dependence that is estimated from the history."
        )
        return points.paths(draws, rng, history=y, scores=scores).to_numpy()
    return _join(averages, y, model.seasonal, draws, rng, scores)


def _horizons_to_ask(model: Admitted, needed: set[int], year: int) -> tuple[int, ...]:
    """Those of 1, a quarter, half a year and whole years that flank the needed horizons."""
    last = max(needed)
    grid = np.array(sorted({1, year // 4, year // 2, *range(year, last, year), last}))
    grid = grid[grid <= last]
    flanks = {grid[grid <= h][-1] for h in needed} | {grid[grid >= h][0] for h in needed}
    free = set() if model.per_horizon else needed  # one fit serves them all
    return tuple(sorted(map(int, flanks | free)))


def _join(
    averages: Forecast,
    y: pd.Series,
    seasonal: Any,
    draws: int,
    rng: np.random.Generator,
    scores: Array | None,
) -> Array:
    """Paths whose running means have the forecast's distribution at each of its horizons."""
    knots = np.array(averages.horizons)
    steps = np.arange(1, knots[-1] + 1)
    low, median, high = knots * averages.quantile([0.1, 0.5, 0.9]).to_numpy().T
    tables = knots[:, None] * dependence.tables(averages._distributions, draws, rng)
    shapes = (tables - median[:, None]) / (high - low)[:, None]

    variance = _variance(knots, (high - low) ** 2, steps)
    growth = np.maximum(np.diff(variance, prepend=0), _LEAST_GROWTH * variance / steps)
    scores = dependence.normal_scores(scores, len(steps), draws, rng)
    levels = special.ndtr(dependence.correlated(dependence.correlation_of(np.sqrt(growth)), scores))
    centre = _centre(knots, median, y, seasonal)
    shares = np.array([np.interp(steps, knots, unit) for unit in np.eye(len(knots))]).T
    shape = [
        sum(own[knot] * dependence.read_table(shapes[knot], row) for knot in np.flatnonzero(own))
        for own, row in zip(shares, levels, strict=True)
    ]
    return np.diff(centre[:, None] + np.sqrt(variance)[:, None] * shape, axis=0, prepend=0)


def _variance(knots: Array, variances: Array, steps: Array) -> Array:
    """A smooth curve through the variances, in logs. Before the first it is a power of h."""
    if len(knots) == 1:
        return variances[0] * steps / knots[0]
    curve = PchipInterpolator(np.log(knots), np.log(variances))
    power = np.clip(curve(np.log(knots[0]), 1), 1, 3)
    early = variances[0] * (steps / knots[0]) ** power
    return np.where(steps < knots[0], early, np.exp(curve(np.log(steps.clip(knots[0])))))


def _centre(knots: Array, medians: Array, y: pd.Series, seasonal: Any) -> Array:
    """The median sums: a smooth curve through them, with the seasons laid on top.

    A model that does not say whether it knows the seasons does if they explain its medians.
    """
    at, sums = np.r_[0, knots], np.r_[0, medians]
    mode = seasonal if seasonal in (True, False) else "auto"
    season = np.r_[0, seasons_ahead(y, knots[-1], mode).cumsum()]

    def roughness(values: Array) -> float:
        return np.abs(np.diff(np.diff(values) / np.diff(at))).sum()

    if seasonal is None and roughness(sums - season[at]) > roughness(sums):
        season = np.zeros_like(season)
    curve = CubicSpline(at, sums - season[at], bc_type="natural")
    return curve(np.arange(1, len(season))) + season[1:]
