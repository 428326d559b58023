"""What a user knows or believes, laid over a model's paths: an anchor, conditions and tilts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import optimize, special

from tailcast._types import Array
from tailcast.data.series import as_series
from tailcast.errors import DataWarning, InputError, warn
from tailcast.forecasts.arguments import check_bounds
from tailcast.forecasts.prices import RATE_NAMES, KnownPrices, Rate
from tailcast.forecasts.simulation import seasons_ahead

type Kind = Literal["given", "median", "mean", "probability"]

ANCHOR_HALF_LIFE = 0.5  # in years
# In points: how far an anchor may lie above all past inflation, and what looks like a fraction.
_FURTHEST_ANCHOR, _LEAST_ANCHOR = 20, 0.1
FEWEST_EFFECTIVE = 200  # a 5% quantile then rests on ten paths
_FEWEST_BEYOND = 50
_NEAREST_SHARE, _FEWEST_NEAREST = 0.1, 500
_REMEDY = "State something nearer to the outlook, use a model that expects it, or raise draws."


@dataclass(frozen=True)
class Statement:
    """One thing said about one rate. For a probability, `value` is the chance of `bounds`."""

    kind: Kind
    rate: Rate
    period: pd.Period
    value: float
    bounds: tuple[float | None, float | None] = (None, None)

    @property
    def subject(self) -> str:
        """The rate and its date, in words."""
        return f"{RATE_NAMES[self.rate].removesuffix(' (%)')} in {self.period}"

    def replaces(self, earlier: "Statement") -> bool:
        """Whether this says the same thing anew. A given rate leaves no room for another view."""
        same = (self.kind, self.bounds) == (earlier.kind, earlier.bounds)
        return self.subject == earlier.subject and (same or "given" in (self.kind, earlier.kind))

    def __str__(self) -> str:
        if self.kind == "given":
            return f"{self.subject} is {self.value:g}%"
        if self.kind != "probability":
            return f"the {self.kind} of {self.subject} is {self.value:g}%"
        sides = zip(("above", "at most"), self.bounds, strict=True)
        event = " and ".join(f"{side} {bound:g}%" for side, bound in sides if bound is not None)
        return f"the chance that {self.subject} is {event} is {100 * self.value:g}%"


def statements(kind: Kind, stated: Any, known: KnownPrices, paths: Array) -> list[Statement]:
    """Read a user's mapping from dates to rates or, for probabilities, to chances by range."""
    if not isinstance(stated, Mapping | pd.Series) or not len(stated):
        example = "{(3, None): 0.2}" if kind == "probability" else "2.5"
        raise InputError(
            f"{kind} takes values by date, such as {{'{known.origin + len(paths)}': {example}}}; "
            f"got {stated!r}."
        )
    found = []
    for label, value in stated.items():
        rate, period = _locate(label, known, paths)
        if kind == "probability":
            found += [Statement(kind, rate, period, p, bounds) for bounds, p in _chances(value)]
        else:
            found.append(Statement(kind, rate, period, _as_rate(value, f"The rate for {label}")))
    return found


def judged(
    known: KnownPrices, paths: Array, said: Sequence[Statement], seed: int
) -> tuple[Array, float]:
    """Return equally weighted paths that agree with all statements, and their effective number."""
    weights = np.full(paths.shape[1], 1 / paths.shape[1])
    if conditions := [each for each in said if each.kind == "given"]:
        paths, weights = _condition(known, paths, conditions)
    if beliefs := [each for each in said if each.kind != "given"]:
        weights = _tilt(_values(known, paths, beliefs), weights, beliefs)
    if (effective := _effective(weights)) < FEWEST_EFFECTIVE:
        raise _unsupported(
            said, f"it would rest on about {effective:.0f}, and {FEWEST_EFFECTIVE} are needed"
        )
    # Systematic resampling, in the order of the first rate that was named, adds the least noise.
    order = np.argsort(_values(known, paths, beliefs[:1] or conditions[:1])[0], kind="stable")
    marks = (np.arange(len(weights)) + 0.5) / len(weights)
    chosen = order[np.searchsorted(weights[order].cumsum(), marks)]
    return paths[:, np.random.default_rng(seed).permutation(chosen)], effective


def anchor_at(anchor: Any, known: KnownPrices) -> tuple[float, pd.Period | None]:
    """Return an anchor in percent and, for a series, the date of its last value at the origin."""
    date = None
    if isinstance(anchor, pd.Series | pd.DataFrame):
        series = as_series(anchor, "anchor").dropna()
        if not isinstance(series.index, pd.PeriodIndex):
            raise InputError("anchor has no dates. Give it some, or pass one number.")
        if (series := series[series.index.end_time <= known.origin.end_time]).empty:
            raise InputError(
                f"anchor has no value for a period that had ended by {known.origin}, the last "
                "period of prices. Pass the number that was known then."
            )
        anchor, date = series.iloc[-1], series.index[-1]
    rate = _as_rate(anchor, "anchor, if not a Series with dates,")
    if rate > (highest := known.past_rates("year-on-year").max()) + _FURTHEST_ANCHOR:
        raise InputError(
            f"anchor is {rate:g}, but inflation has been at most {highest:.1f}%. Give a rate in "
            "percent a year, not an index or basis points."
        )
    if 0 < rate < _LEAST_ANCHOR:
        warn(f"anchor is in percent. For {100 * rate:g}%, pass {100 * rate:g}.", DataWarning)
    return rate, date


def anchored(changes: Array, known: KnownPrices, anchor: float) -> Array:
    """Shift (period, draw) changes alike, so that their centre's gap from the anchor fades.

    The centre is the path of the median year-on-year rate. That of the median price level would
    miss the anchor where paths are skewed, since medians do not add up.
    """
    year, sums = known.year, changes.cumsum(axis=0)
    level = np.median(np.vstack([sums[:year], sums[year:] - sums[:-year]]), axis=1)
    for period in range(year, len(level)):
        level[period] += level[period - year]
    goal = 100 * np.log1p(anchor / 100) + seasons_ahead(known.changes(), len(changes))
    left = 0.5 ** (np.arange(1, len(changes) + 1) / (ANCHOR_HALF_LIFE * year))
    return changes + ((1 - left) * (goal - np.diff(level, prepend=0)))[:, None]


def _condition(
    known: KnownPrices, paths: Array, conditions: list[Statement]
) -> tuple[Array, Array]:
    """Weight paths by their nearness to the conditions, then move them the rest of the way.

    The move is along the weighted regression of the log index on the stated rates. It is exact
    for normal paths, and the weights keep what is not normal, such as wider bands after a shock.
    """
    goal = np.log1p(np.array([[each.value] for each in conditions]) / 100)

    def misses(paths: Array) -> Array:
        return np.log1p(_values(known, paths, conditions) / 100) - goal

    miss = misses(paths)
    for each, row in zip(conditions, miss, strict=True):
        if (beyond := int(min(np.sum(row > 0), np.sum(row < 0)))) < _FEWEST_BEYOND:
            raise _unsupported([each], _so_far(beyond, len(row)))
    whitening = np.linalg.pinv(np.atleast_2d(np.cov(miss)), hermitian=True)

    def distance(gaps: Array) -> Array:
        return np.einsum("kd,kd->d", gaps, whitening @ gaps)

    centre = miss.mean(axis=1, keepdims=True)
    if (beyond := int(np.sum(distance(miss - centre) >= distance(centre)))) < _FEWEST_BEYOND:
        raise _unsupported(conditions, _so_far(beyond, miss.shape[1]))

    weights = _kernel(distance(miss))
    logs = np.log(paths)
    centred = (miss - miss @ weights[:, None]) * np.sqrt(weights)
    slopes = np.linalg.lstsq(centred.T, (logs * np.sqrt(weights)).T)[0].T
    for _ in range(8):  # one step is exact unless a rate is that of an average
        logs -= slopes @ miss
        if np.abs(miss := misses(np.exp(logs))).max() < 1e-12:
            break
    if np.abs(miss) @ weights @ np.ones(len(miss)) > 1e-5:
        raise _unsupported(conditions, "the conditions contradict each other")
    return np.exp(logs), weights


def _kernel(distances: Array) -> Array:
    """Normal weights, with the bandwidth that leaves enough paths."""
    wanted = max(_NEAREST_SHARE * len(distances), min(_FEWEST_NEAREST, 0.9 * len(distances)))

    def weights(log_width: float) -> Array:
        return special.softmax(-distances / np.exp(log_width))

    return weights(optimize.brentq(lambda x: _effective(weights(x)) - wanted, -30, 30))


def _tilt(values: Array, weights: Array, beliefs: list[Statement]) -> Array:
    """The weights of least relative entropy that meet the beliefs: the old times exp(λ'g)."""
    moments = np.array([_moment(each, row) for each, row in zip(beliefs, values, strict=True)])
    kept = weights > 0
    gaps, prior = moments[:, kept], np.log(weights[kept])

    def dual(multipliers: Array) -> tuple[float, Array]:
        exponents = prior + multipliers @ gaps
        return special.logsumexp(exponents), gaps @ special.softmax(exponents)

    best = optimize.minimize(
        dual,
        np.zeros(len(gaps)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-50, 50)] * len(gaps),
        options={"ftol": 0, "gtol": 1e-8},
    )
    if np.abs(best.jac).max() > 1e-4:
        raise _unsupported(beliefs, "no weighting of them agrees with it")
    tilted = np.zeros(len(weights))
    tilted[kept] = special.softmax(prior + best.x @ gaps)
    return tilted


def _moment(belief: Statement, values: Array) -> Array:
    """What must average to zero over the paths."""
    if belief.kind == "mean":
        return (values - belief.value) / max(values.std(), 1e-6)
    if belief.kind == "median":
        return (values <= belief.value) - 0.5
    lower, upper = belief.bounds
    above, below = lower is None or values > lower, upper is None or values <= upper
    return np.logical_and(above, below) - belief.value


def _values(known: KnownPrices, paths: Array, said: Sequence[Statement]) -> Array:
    rates = {rate: known.rates(rate, paths) for rate in {each.rate for each in said}}
    return np.array([rates[each.rate].loc[each.period] for each in said])


def _effective(weights: Array) -> float:
    return float(1 / (weights @ weights))


def _so_far(beyond: int, draws: int) -> str:
    return f"{beyond} of {draws} go so far, and {_FEWEST_BEYOND} must"


def _unsupported(said: Sequence[Statement], reason: str) -> InputError:
    claim = " and ".join(map(str, said))
    return InputError(f"Too few paths support the statement that {claim}: {reason}. {_REMEDY}")


def _locate(label: Any, known: KnownPrices, paths: Array) -> tuple[Rate, pd.Period]:
    """The rate that a date names: a month's or a quarter's on a year earlier, or a year's."""
    own = known.origin.freq
    try:
        if isinstance(label, str | Integral | pd.Period):
            period = label if isinstance(label, pd.Period) else pd.Period(str(label))
        else:
            period = pd.Period(
                pd.Timestamp(label.isoformat() if hasattr(label, "year") else ""), "D"
            )
        unit = period.freqstr[0]
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{label!r} is not a date. Write it like '{known.origin + 1}'.") from None
    rate: Rate = "year-on-year"
    if unit == "Y":
        rate = "calendar-years"
    elif unit == "Q" and known.year == 12:
        rate, period = "quarters", period.asfreq("Q")
    elif unit == "M" and known.year == 4:
        raise InputError(f"{label} is a month, but the index is quarterly. Name a quarter.")
    else:
        period = pd.Period(label, own) if isinstance(label, str) else period.asfreq(own)
    if period not in known.rates(rate, paths[:, :1]).index:
        first, last = known.origin + 1, known.origin + len(paths)
        past = period.end_time < first.start_time
        raise InputError(
            f"{label} is outside the horizon, which runs from {first} to {last}. "
            + ("It is known already." if past else "Make the outlook with a longer horizon.")
        )
    return rate, period


def _as_rate(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not -100 < float(value) < np.inf:
        raise InputError(f"{name} must be a number in percent, such as 2.5; got {value!r}.")
    return float(value)


def _chances(ranges: Any) -> list[tuple[tuple[float | None, float | None], float]]:
    form = "such as {(3, None): 0.2} for a 20% chance of more than 3%"
    if not isinstance(ranges, Mapping) or not ranges:
        raise InputError(f"Give each date its chances by (lower, upper), {form}; got {ranges!r}.")
    for bounds, chance in ranges.items():
        if not isinstance(bounds, tuple) or len(bounds) != 2 or bounds == (None, None):
            raise InputError(f"A range is a pair (lower, upper), {form}; got {bounds!r}.")
        if not (isinstance(chance, Real) and isfinite(chance) and 0 <= float(chance) <= 1):
            raise InputError(f"A chance lies between 0 and 1, {form}; got {chance!r}.")
    return [(check_bounds(*bounds), float(chance)) for bounds, chance in ranges.items()]
