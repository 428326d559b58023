"""Pairs each outcome with what was known when it had to be forecast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailcast._types import Array, Target
from tailcast.data.gaps import carried
from tailcast.data.screening import screened_predictors, screened_series
from tailcast.data.seasonality import seasonal_factors, seasonal_part
from tailcast.data.series import year_length
from tailcast.data.units import Units
from tailcast.errors import DataWarning, InputError, warn

MINIMUM_ROWS = 8


@dataclass(frozen=True, eq=False)
class Design:
    """Everything that a model may know about its data.

    Attributes:
        history: y as given, from its first value to the origin.
        seasonal: Factors for each date of `history` and the next year; empty if y is not adjusted.
        horizon: How far each outcome lies after its row.
        target: Whether an outcome is y at the horizon or its mean up to the horizon.
        terms: "intercept", the lags, the trailing means of y, the model's own, the predictors.
        lags: How many of the terms are lags.
        dates: The date of each outcome.
        response: The seasonally adjusted outcomes; NaN where a model is to pass over the date.
        rows: Dates by terms. Rows that are passed over hold the terms' means.
        next_row: The terms at the origin, from which the forecast is made.
        units: The map to working units.
        windows: How many periods each trailing mean covers.
        anchor: If not 0, the outcomes, lags and means are gaps from a mean of so many periods.
        own: The terms that the model makes from y, at each date of `history`.
        scale_term: The term to which the errors' size is proportional, if there is one.
        window: If not 0, an outcome is the mean of so many periods that end at the horizon.
    """

    history: pd.Series
    seasonal: Array
    horizon: int
    target: Target
    terms: tuple[str, ...]
    lags: int
    dates: pd.Index
    response: Array
    rows: Array
    next_row: Array
    units: Units
    windows: tuple[int, ...] = ()
    anchor: int = 0
    own: pd.DataFrame | None = None
    scale_term: str | None = None
    window: int = 0

    @property
    def origin(self) -> Any:
        return self.history.index[-1]

    @cached_property
    def observed(self) -> Array:
        return ~np.isnan(self.response)

    @cached_property
    def y(self) -> Array:
        """The response in working units, with 0 where it is not observed."""
        return np.where(self.observed, self.units.working_response(self.response), 0.0)

    @cached_property
    def x(self) -> Array:
        """The rows in working units."""
        return self.units.working_rows(self.rows)

    @cached_property
    def next_x(self) -> Array:
        return self.units.working_rows(self.next_row)

    @property
    def scale_profile(self) -> Array | None:
        """How large each date's errors are, up to a factor."""
        return self.rows[:, self.terms.index(self.scale_term)] if self.scale_term else None

    def offset(self, known: Array | int, horizon: int, target: Target) -> Array:
        """The season and anchor taken out of the outcome `horizon` periods after `known` rows."""
        anchor = _trailing_mean(_adjusted(self.history, self.seasonal), self.anchor)
        anchor = anchor.take(known, mode="clip")
        steps = steps_ahead(horizon, target, self.window)
        return anchor + seasonal_part(self.seasonal, len(self.history), known, steps)

    def offset_ahead(self, horizons: Sequence[int], target: Target) -> Array:
        """What to add back to each forecast from the origin."""
        return np.array([self.offset(len(self.history) - 1, h, target) for h in horizons])

    @cached_property
    def offset_in_sample(self) -> Array:
        known = self.history.index.get_indexer(self.dates) - self.horizon
        return self.offset(known, self.horizon, self.target)

    def past(self) -> pd.DataFrame:
        """The terms that are made from y, as known at each date of the history."""
        values = _past(_adjusted(self.history, self.seasonal), self.lags, self.windows, self.anchor)
        past = pd.DataFrame(values, self.history.index, list(self.terms[1 : 1 + values.shape[1]]))
        return past if self.own is None else past.join(self.own)


def make_design(y: Any, X: Any = None, **options: Any) -> Design:
    """Check the data, and `pair` them."""
    if not (series := screened_series(y)).count():
        raise InputError("y has no values: every row is missing.")
    history = series.iloc[series.notna().argmax() :].copy()
    return pair(history, screened_predictors(history, X), **options)


def pair(
    history: pd.Series,
    predictors: pd.DataFrame,
    *,
    horizon: int,
    target: Target = "point",
    window: int = 0,
    lags: int = 0,
    averages: Sequence[int] = (),
    anchor: int | None = None,
    own: Callable[[pd.Series], pd.DataFrame] | None = None,
    settle: int = 0,
    scale_term: str | None = None,
    standardize: bool | Callable[[Array, Array], Units] = True,
    seasonal: bool | str | Array = False,
    ragged: str = "raise",
    keep_gaps: bool = False,
    warns: bool = True,
) -> Design:
    """Pair y[t + horizon] with X[t], y[t], y[t - 1], ... Without dates, a year is four periods.

    Leading incomplete rows are trimmed. Later ones are dropped, or with `keep_gaps` (for models
    whose states move on at each date) kept as unobserved. Besides what `Design` describes:

    Args:
        averages: Adds the means of y over so many years.
        anchor: Measures y from its mean over so many years.
        own: Makes further terms from the history.
        settle: How many first periods give no row, if the sample can spare them.
        standardize: A choice, or what makes the units from the complete outcomes and rows.
        seasonal: A choice, or the factors themselves.
        warns: Whether to warn of lost rows and constant predictors.
    """
    if horizon == 0 and (lags or averages or anchor):
        raise InputError(
            "horizon=0 with lags would explain y by itself. Use lags=0 for a same-row regression, "
            "or a horizon of 1 or more."
        )
    if lags >= len(history) >= MINIMUM_ROWS:
        raise InputError(
            f"Too few rows: y has {len(history)} periods, and the model {lags:,} lags. Use fewer "
            "lags or a longer sample."
        )
    year = year_length(history.index)
    span = (anchor or 0) * year
    # The lags already span any shorter mean.
    windows = tuple(n * year for n in averages if n * year > lags and n != anchor)
    factors = seasonal if isinstance(seasonal, np.ndarray) else seasonal_factors(history, seasonal)
    adjusted = _adjusted(history, factors)
    response = outcomes(adjusted, horizon, target, window)
    if own:  # which may count on a series that is long enough and varies
        _check_rows(response[~np.isnan(response)], len(history), horizon, lags)
    response = response - _trailing_mean(adjusted, span)[: len(response)]

    past, made = _past(adjusted, lags, windows, span), own(history) if own else None
    past = past if made is None else np.column_stack([past, made])
    terms = _terms(lags, windows, [] if made is None else [*made], predictors)
    known = np.column_stack([np.ones(len(history)), past, predictors.to_numpy()])
    next_row = _last_row(pd.DataFrame(known, history.index, list(terms)), ragged)
    rows, dates = known[: len(response)], history.index[horizon:]

    complete = ~np.isnan(response) & ~np.isnan(rows).any(axis=1)
    _check_rows(response[complete], len(history), horizon, lags)
    begun = np.maximum.accumulate(complete)
    if warns and (lost := begun & ~complete & ~(keep_gaps & np.isnan(response))).any():
        in_y = np.isnan(response) | np.isnan(past[: len(rows)]).any(axis=1)
        _warn_of_losses(dates[lost], "gaps in y" if in_y[lost].all() else "gaps in X")
    flat = [term for term, span in zip(terms, np.ptp(rows[complete], 0), strict=True) if not span]
    if warns and (flat := [term for term in flat[1:] if made is None or term not in made]):
        message = f"The columns {flat} of X are constant, and the model has its own intercept."
        warn(message, DataWarning, topic=message)

    units = Units.identity(len(terms))
    if standardize:
        make_units = standardize if callable(standardize) else Units.standardizing
        units = make_units(response[complete], rows[complete])
    settled = np.arange(len(rows)) >= min(settle, np.flatnonzero(complete)[-MINIMUM_ROWS])
    kept = settled & (begun if keep_gaps else complete)
    return Design(
        history=history,
        seasonal=factors,
        horizon=horizon,
        target=target,
        terms=terms,
        lags=lags,
        dates=dates[kept],
        response=np.where(complete, response, np.nan)[kept],
        rows=np.where(complete[:, None], rows, rows[complete].mean(axis=0))[kept],
        next_row=next_row,
        units=units,
        windows=windows,
        anchor=span,
        own=made,
        scale_term=scale_term,
        window=window,
    )


def steps_ahead(horizon: int, target: Target, window: int = 0) -> Array:
    """How far ahead lie the periods of which an outcome is the mean."""
    window = window or (horizon if target == "average" and horizon else 1)
    return np.arange(horizon - window, horizon) + 1


def outcomes(y: Array, horizon: int, target: Target, window: int = 0) -> Array:
    """What a forecast made at each date is aimed at, for as long as `y` reaches."""
    steps = steps_ahead(horizon, target, window)
    if len(steps) == 1 or horizon >= len(y):
        return y[horizon:]
    return np.convolve(y[steps[0] :], np.full(len(steps), 1 / len(steps)), "valid")


def _adjusted(history: pd.Series, factors: Array) -> Array:
    return history.to_numpy() - (factors[: len(history)] if factors.size else 0.0)


def lagged(y: Array, lags: int) -> Array:
    """y[t], y[t − 1], ... as columns, with NaN before the first date."""
    padded = np.r_[np.full(lags, np.nan), y]
    return padded[lags + np.subtract.outer(np.arange(len(y)), np.arange(lags))]


def _trailing_mean(y: Array, window: int) -> Array:
    """The mean of whatever each window holds, so that it costs no rows; 0 for no window."""
    if not window:
        return np.zeros(len(y))
    return pd.Series(y).rolling(window, min_periods=1).mean().ffill().to_numpy()


def _past(y: Array, lags: int, windows: tuple[int, ...], anchor: int) -> Array:
    past = np.column_stack([lagged(y, lags), *(_trailing_mean(y, window) for window in windows)])
    return past - _trailing_mean(y, anchor)[:, None]


def _terms(
    lags: int, windows: tuple[int, ...], made: list[str], predictors: pd.DataFrame
) -> tuple[str, ...]:
    own = ("intercept", *(f"lag{lag + 1}" for lag in range(lags)), *(f"mean{n}" for n in windows))
    own += tuple(made)
    if taken := [name for name in predictors if name in own]:
        raise InputError(f"The model adds its own terms named {taken}. Rename those columns of X.")
    if empty := [name for name in predictors if predictors[name].isna().all()]:
        raise InputError(f"The columns {empty} of X have no value on any date of y. Drop them.")
    return (*own, *predictors.columns)


def _last_row(known: pd.DataFrame, ragged: str) -> Array:
    last = known.iloc[-1]
    if not last.isna().any() or len(known) < MINIMUM_ROWS:
        return last.to_numpy()
    if ragged != "carry":
        raise InputError(
            f"The last row, {known.index[-1]}, has no value for {list(last.index[last.isna()])}. "
            'Pass ragged="carry" to use the latest value of each, or end y at an earlier date.'
        )
    return carried(known)[0].iloc[-1].to_numpy()


def _check_rows(response: Array, periods: int, horizon: int, lags: int) -> None:
    if len(response) < MINIMUM_ROWS:
        raise InputError(
            f"Too few rows: {len(response)} of the {periods} periods of y are usable after missing "
            f"values, {lags} lags and a lead of {horizon}, and {MINIMUM_ROWS} are needed. Use a "
            "longer sample, fewer lags or a shorter horizon."
        )
    if np.ptp(response) <= 1e-12 * np.abs(response).max():
        raise InputError("y is constant, so it has no distribution to estimate. Check the column.")


def _warn_of_losses(dates: pd.Index, topic: str) -> None:
    listed = ", ".join(map(str, dates[:5])) + (", ..." if len(dates) > 5 else "")
    rows = "1 row, which is" if len(dates) == 1 else f"{len(dates)} rows, which are"
    warn(f"Missing values touch {rows} dropped: {listed}.", DataWarning, topic=topic)
