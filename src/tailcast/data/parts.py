"""The parts of a price index and their weights, read and checked against the total."""

from collections.abc import Mapping
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from tailcast._types import Array
from tailcast.data.kinds import decide_kind
from tailcast.data.prices import KnownPrices
from tailcast.data.series import as_frame
from tailcast.errors import InputError

OTHER = "other"
# Weights drift with relative prices, so they are read from the latest years alone.
_WINDOW = {12: 36, 4: 20}
_YEARS_IF_SOME = 6  # parts that leave something out need more, since that rest is noise to them
_LEAST_WEIGHT, _USEFUL_MARGIN = 0.005, 0.02
# Parts make up the whole if they leave no more weight, or no more of its changes' sd, than this.
_LEAST_OTHER, _ROUNDING = 0.02, 0.25
_RENEWAL = 0.06  # the share of that sd which yearly changes of the weights may leave
_OTHER_YEARS = 15  # further back, today's weights are too wrong to leave a sensible rest
_USUAL_OTHER = 0.05  # the least weight for what they leave, where that is plain but hard to size


def read_parts(
    parts: Any, weights: Any, total: KnownPrices
) -> tuple[dict[str, KnownPrices], pd.Series, list[str]]:
    """Return the parts, their shares at the origin with any rest as "other", and any doubt."""
    frame = parts_frame(parts)
    if frame.index.dtype != total.index.index.dtype:
        raise InputError("parts must have the dates of prices: both monthly, or both quarterly.")
    known = {name: _part(name, frame[name], total) for name in frame}
    periods = min(_WINDOW[total.year], *(len(each.index) - 1 for each in known.values()))
    whole = _steps(total, periods)
    steps = np.column_stack([_steps(each, periods) for each in known.values()])
    moves = [*zip(known, steps.T, strict=True), ("the total", whole)]
    for (a, first), (b, second) in combinations(moves, 2):
        if np.std(first - second) < 0.02 * np.std(second):
            raise InputError(f"The part {a} moves just as {b} does, so they overlap. Drop it.")
    shares, errors = _estimated(whole, steps)
    least, doubt = np.std(whole - steps @ shares), None
    if rough := weights is None and shares.sum() < 1 - _LEAST_OTHER:
        shares, errors = _of_some(total, list(known.values()))
    if weights is not None:
        shares = _given(weights, list(known))
        allowed = least if shares.sum() < 1 - _LEAST_OTHER else 0.0
        if np.std(whole - steps @ shares) > 1.5 * max(allowed, _ROUNDING * whole.std()):
            doubt = "With these weights, the parts do not add up to the total"
    elif (doubtful := shares <= np.maximum(errors, _LEAST_WEIGHT)).any():
        doubt = f"The weight of {' and '.join(frame.columns[doubtful])} cannot be told from zero"
    elif np.isclose(1 - shares.sum(), _USUAL_OTHER):
        doubt = "The parts leave something out, whose weight the indices do not reveal"
    elif rough and errors.max() > _USEFUL_MARGIN:
        doubt = f"The parts leave something out, so a weight may be off by {errors.max():.2f}"
    advice = "belong to this total, do not overlap, and are adjusted for seasons as it is"
    notes = [f"{doubt}. Check that they {advice}; weights= states their shares."] if doubt else []
    named = pd.Series(shares, list(known), name="weight")
    if (left := 1 - named.sum()) < _LEAST_OTHER:
        return known, named / named.sum(), notes
    return known, pd.concat([named, pd.Series({OTHER: left})]).rename("weight"), notes


def parts_frame(parts: Any) -> pd.DataFrame:
    """Check a frame, a mapping or one Series of parts."""
    if isinstance(parts, Mapping) and all(isinstance(each, pd.Series) for each in parts.values()):
        parts = pd.DataFrame(parts)
    if not isinstance(parts, pd.Series | pd.DataFrame):
        raise InputError("parts must be a frame of price indices, such as cpi[['core', 'food']].")
    if taken := {OTHER, "total"} & {*(frame := as_frame(parts, "parts"))}:
        raise InputError(f"The name {taken.pop()!r} has its own meaning. Drop or rename that part.")
    return frame


def with_other(
    total: KnownPrices, parts: dict[str, KnownPrices], weights: pd.Series
) -> dict[str, KnownPrices]:
    """Add the index of what the parts leave, if they leave anything."""
    if OTHER not in weights:
        return parts
    rates = pd.DataFrame({name: each.index.pct_change() for name, each in parts.items()})
    explained = shares_of(total, parts, weights).shift() * rates
    left = (total.index.pct_change() - explained.sum(axis=1, skipna=False)).dropna()
    left = left.iloc[-_OTHER_YEARS * total.year :] / weights[OTHER]
    index = pd.concat([pd.Series([1.0], left.index[:1] - 1), np.exp(left.cumsum())])
    other = KnownPrices((100 * index / index.iloc[-1]).rename(OTHER), index.index[:0], None)
    return parts | {OTHER: other}


def shares_of(
    total: KnownPrices, parts: dict[str, KnownPrices], weights: pd.Series
) -> pd.DataFrame:
    """Return each part's share at each date, if quantities had always been today's."""
    values = {
        name: weights[name] * each.index / each.index.iloc[-1] for name, each in parts.items()
    }
    return pd.DataFrame(values).div(total.index / total.index.iloc[-1], axis=0)


def _part(name: str, values: pd.Series, total: KnownPrices) -> KnownPrices:
    values = values.reindex(total.index.index)
    try:
        if np.isnan(values.iloc[-1]):
            raise InputError(f"it has no value for {total.origin}. End the total where it ends.")
        if decide_kind(values, None, guess_rates=True).kind != "index":
            raise InputError("it seems to hold changes. Give its price index.")
        return KnownPrices.of(values)
    except InputError as error:
        raise InputError(f"The part {name} cannot be used: {error}") from None


def _steps(known: KnownPrices, periods: int) -> Array:
    """The latest changes of an index that is 1 at the origin."""
    return np.diff(known.index.to_numpy()[-periods - 1 :]) / known.index.iloc[-1]


def _regressed(whole: Array, steps: Array) -> tuple[Array, Array]:
    """Weights by non-negative least squares, and their margins of error."""
    y, x = whole - whole.mean(), steps - steps.mean(axis=0)  # any rest has a drift of its own
    shares = optimize.nnls(x, y)[0]
    return shares, _margins(x, y - x @ shares)


def _of_some(total: KnownPrices, parts: list[KnownPrices]) -> tuple[Array, Array]:
    """From changes on a year earlier, so that the rest's seasons are not put down to a part."""
    periods = min(_YEARS_IF_SOME * total.year, *(len(each.index) - 1 for each in parts))
    steps = np.column_stack([_steps(each, periods) for each in (total, *parts)])
    changes = steps[total.year :] - steps[: -total.year]
    shares, margins = _regressed(changes[:, 0], changes[:, 1:])
    return _leaving_some(shares), margins


def _leaving_some(shares: Array) -> Array:
    return shares * (1 - _USUAL_OTHER) / max(shares.sum(), 1 - _USUAL_OTHER)


def _estimated(whole: Array, steps: Array) -> tuple[Array, Array]:
    """Weights and their margins. They add up to 1 if the parts seem to make up the whole."""
    shares, margins = _regressed(whole, steps)
    gaps = whole - steps @ _adding_up(whole, steps)[0]
    # Rounding reverses itself in the next period. A part that is missing does not.
    lasting = gaps.std() > _RENEWAL * whole.std() and gaps[1:] @ gaps[:-1] > -0.2 * gaps @ gaps
    short = shares.sum() + (0 if lasting else margins.max()) < 1 - _USUAL_OTHER
    if short or gaps.std() > _ROUNDING * whole.std():
        return _leaving_some(shares), margins
    # Offices renew the weights each year, so a short window is best unless prices are rounded.
    windows = range(len(whole), min(len(shares) + 2, len(whole) - 1), -1)
    return min((_adding_up(whole[-n:], steps[-n:]) for n in windows), key=lambda x: x[1].max())


def _adding_up(y: Array, x: Array) -> tuple[Array, Array]:
    firmly = 1e3 * np.linalg.norm(y) + 1e-9  # a row that holds the sum at 1
    held = np.vstack([x, np.full(x.shape[1], firmly)])
    shares = optimize.nnls(held, [*y, firmly])[0]
    return shares, _margins(held, y - x @ shares)


def _margins(x: Array, misses: Array) -> Array:
    free = max(len(misses) - x.shape[1], 1)
    variances = misses @ misses / free * np.diag(np.linalg.pinv(x.T @ x))
    return special.stdtrit(free, 0.975) * np.sqrt(variances)


def _given(weights: Any, names: list[str]) -> Array:
    named = dict(weights.items()) if isinstance(weights, Mapping | pd.Series) else {}
    named = {str(name): share for name, share in named.items() if name != OTHER}
    if named.keys() != set(names):
        raise InputError(f"weights must give a share by name for each of {names}; got {weights!r}.")
    if not all(isinstance(share, Real) and 0 < float(share) <= 1 for share in named.values()):
        raise InputError(f"weights are fractions, such as 0.8 for 80%; got {named}.")
    if (total := sum(named.values())) > 1 + _LEAST_OTHER:
        raise InputError(f"The weights add up to {total:.3g}, so the parts overlap. Drop one.")
    return np.array([named[name] for name in names], float)
