"""Paths of a basket from any model, with early prices, parts and an anchor as layers around it.

Parts explain the total, and do not sharpen it. So the total keeps its own distribution, and the
parts are reconciled to it. Early prices are the exception: they are seen best in the part that they
move, so with them the total's centre for the next few periods is the parts' sum.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.basket import Basket
from tailcast.data.prices import KnownPrices
from tailcast.data.rates import annualised
from tailcast.data.regimes import current_regime
from tailcast.data.seasonality import seasons_ahead
from tailcast.forecasts import dependence
from tailcast.forecasts.pass_through import PassThrough, coming_changes

# Takes annualised changes, a seed and any normal scores, and returns their (period, draw) future.
type Draw = Callable[[pd.Series, int, Array | None], Array]

_PARTS_LEAD_YEARS = 0.25  # how long the parts' sum takes to hand the centre back to the total
_CORRELATION_YEARS = 25
_ANCHOR_HALF_LIFE = 0.5  # in years


def basket_paths(basket: Basket, draw: Draw, seed: int, anchor: float | None = None) -> Array:
    """Return (component, period, draw) levels, without the shifts that lie ahead."""
    basket = basket.without_past_shifts()
    total, parts, early = basket.total, basket.components, basket.early
    own, whole = pass_throughs(basket)
    changes = draw(whole.rest, seed, None)
    (horizon, draws), coming = changes.shape, np.empty((0, *changes.shape))
    if early:
        coming = coming_changes(total, early, horizon, draws, seed)
        changes = changes + whole.ahead(coming)
    if not parts:
        return total.continued(_anchored(changes, total, anchor))[None]

    scores = np.random.default_rng([seed, 4]).standard_normal((horizon, len(own), draws))
    scores = dependence.correlated(_correlation([each.rest for each in own], total.year), scores)
    paths = np.empty((len(parts), *changes.shape))
    for row, (known, through) in enumerate(zip(parts.values(), own, strict=True)):
        rest = draw(through.rest, (seed + row + 1) % 2**31, scores[:, row])
        paths[row] = known.continued(rest + through.ahead(coming))
    if early:
        summed = annualised(np.log(basket.levels(paths, None) / total.index.iloc[-1]), total.year)
        gap = np.median(summed, axis=1) - np.median(changes.cumsum(axis=0), axis=1)
        lead = 1 - np.arange(horizon) / (_PARTS_LEAD_YEARS * total.year)
        changes = changes + (lead.clip(0) * np.diff(gap, prepend=0))[:, None]
    levels = total.continued(_anchored(changes, total, anchor))
    return _reconciled(paths, basket.quantities(), levels)


def pass_throughs(basket: Basket) -> tuple[list[PassThrough], PassThrough]:
    """Return each part's pass-through, and the total's, which is their weighted sum if any."""
    own = [PassThrough.of(each, basket.early) for each in basket.components.values()]
    slopes = np.tensordot(basket.weights, [each.slopes for each in own], 1) if own else None
    return own, PassThrough.of(basket.total, basket.early, slopes)


def _anchored(changes: Array, known: KnownPrices, anchor: float | None) -> Array:
    """Shift (period, draw) changes alike, so that their centre's gap from the anchor fades.

    The centre is the path of the median year-on-year rate. That of the median price level would
    miss the anchor where paths are skewed, since medians do not add up.
    """
    if anchor is None:
        return changes
    year, seasons = known.year, seasons_ahead(current_regime(known.changes()), len(changes))
    level = np.median(dependence.window_sums(changes, year), axis=1)
    for period in range(year, len(level)):
        level[period] += level[period - year]
    goal = 100 * np.log1p(anchor / 100) + seasons
    left = 0.5 ** (np.arange(1, len(changes) + 1) / (_ANCHOR_HALF_LIFE * year))
    return changes + ((1 - left) * (goal - np.diff(level, prepend=0)))[:, None]


def _correlation(rests: list[pd.Series], year: int) -> Array:
    """That of the parts' surprises: the mean of those in a period's rate and in a year's."""
    rates = pd.concat(rests, axis=1, ignore_index=True).iloc[-_CORRELATION_YEARS * year :]
    spans = (rates, rates.rolling(year).mean())
    both = [each.diff(year).dropna().corr("spearman").fillna(0).to_numpy() for each in spans]
    correlation = np.mean(both, axis=0)
    np.fill_diagonal(correlation, 1)
    return correlation


def _reconciled(parts: Array, quantities: Array, total: Array) -> Array:
    """Move each draw of the parts until they add up to that draw of the total.

    They move along their regression on their own sum, so the least certain part moves most. For
    normal paths, this gives the parts' distribution given the total.
    """
    logs, summed = np.log(parts), np.log(np.tensordot(quantities, parts, 1))
    centred = summed - summed.mean(axis=1, keepdims=True)
    if centred.shape[1] > 20 * len(centred):
        slopes = logs @ centred.T @ np.linalg.pinv(centred @ centred.T, hermitian=True)
    else:  # too few draws to regress on the whole path
        each = (logs * centred).sum(axis=2) / np.maximum((centred**2).sum(axis=1), 1e-300)
        slopes = each[..., None] * np.eye(len(centred))
    parts = parts * np.exp(slopes @ (np.log(total) - summed))
    return parts * (total / np.tensordot(quantities, parts, 1))
