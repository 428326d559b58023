"""A user's predictors: those that a model is to use, and new rows to complete."""

from typing import Any

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.design import Design
from tailcast.data.periods import in_periods_of
from tailcast.data.screening import check_sizes
from tailcast.data.series import as_frame
from tailcast.errors import InputError


def check_names(names: Any) -> tuple[str, ...]:
    """Return one name of a term, or several, as a tuple."""
    return tuple(map(str, names if np.iterable(names) and not isinstance(names, str) else [names]))


def chosen_columns(X: Any, predictors: Any, always: Any = ()) -> Any:
    """Return the columns of X that either names, or all of X if `predictors` is None."""
    if predictors is None:
        return X
    if isinstance(X, pd.DataFrame):  # so that a column that is not used cannot be at fault
        frame = X.rename(columns=str)
    else:
        frame = pd.DataFrame() if X is None else as_frame(X)
    if unknown := [name for name in check_names(predictors) if name not in frame]:
        advice = "This model has no X, or takes none" if X is None else f"Choose from {list(frame)}"
        raise InputError(f"predictors names {unknown}, which X lacks. {advice}.")
    kept = frame.columns.isin([*check_names(predictors), *always])
    return frame.loc[:, kept] if kept.any() else None


def new_rows(design: Design, X_new: Any) -> tuple[pd.Index, Array, Array]:
    """Return the rows' labels, their terms, and the offsets of their outcomes.

    Lags that a user gives are taken as they are, so for an adjusted y they are adjusted values.
    Rows from before y gives the other lags are left out, as in the fit, unless none would remain.
    """
    past = design.past().reset_index(drop=True)
    lags, predictors = tuple(past), design.terms[1 + past.shape[1] :]
    past.iloc[-1] = design.next_row[1 : 1 + len(lags)]  # where a missing value may be carried
    frame = _as_table(X_new, lags, predictors)
    if missing := [name for name in predictors if name not in frame]:
        raise InputError(f"X_new lacks the columns {missing}, on which the model was fitted.")
    known = _positions(design.history.index, frame.index)
    wanted = [name for name in lags if name not in frame]
    if wanted and (usable := known >= past[wanted].notna().all(axis=1).argmax()).any():
        frame, known = frame[usable].copy(), known[usable]
    for name in wanted:
        frame[name] = past[name].reindex(known).to_numpy()
        if (unknown := frame[name].isna()).any():
            raise InputError(
                f"y does not give {name} at {frame.index[unknown][0]}. Add a column of that name "
                "to X_new, or drop its dates to use the last values of y."
            )
    try:
        values = frame[list(design.terms[1:])].to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"X_new must hold numbers only ({error}).") from error
    if not np.isfinite(values).all():
        bad = [design.terms[1 + i] for i in np.flatnonzero(~np.isfinite(values).all(axis=0))]
        raise InputError(f"X_new has missing or infinite values in {bad}. Drop or fill those rows.")
    check_sizes(pd.DataFrame(values, frame.index, design.terms[1:]), "X_new", small=False)
    offset = design.offset(known, design.horizon, design.target)
    return frame.index, np.column_stack([np.ones(len(frame)), values]), offset


def _as_table(X_new: Any, lags: tuple[str, ...], predictors: tuple[str, ...]) -> pd.DataFrame:
    if isinstance(X_new, pd.Series):
        one_row = set(predictors) <= set(X_new.index.map(str))
        X_new = X_new.to_frame().T if one_row else X_new.to_frame()
    elif isinstance(X_new, dict):
        X_new = pd.DataFrame({name: np.atleast_1d(value) for name, value in X_new.items()})
    if isinstance(X_new, pd.DataFrame):
        table = X_new.rename(columns=str)
    else:
        values = np.asarray(X_new)
        values = values.reshape(-1, 1) if values.ndim < 2 and len(predictors) == 1 else values
        values = np.atleast_2d(values)
        names = {len(each): each for each in ((*lags, *predictors), predictors)}
        if values.ndim > 2 or values.shape[1] not in names:
            raise InputError(
                f"X_new has the shape {values.shape}, but needs a column for each of "
                f"{list(predictors)}. Pass a DataFrame with those names."
            )
        table = pd.DataFrame(values, columns=list(names[values.shape[1]]))
    if not len(table):
        raise InputError("X_new has no rows.")
    return table


def _positions(history: pd.Index, index: pd.Index) -> Array:
    """Where each row lies, counted from the start of y. Rows without dates lie at its end."""
    dated = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    if not (dated and isinstance(history, pd.PeriodIndex)):
        return np.full(len(index), len(history) - 1)
    index = in_periods_of(history, index)
    if index.freq != history.freq:
        raise InputError(f"X_new has the frequency {index.freqstr}, but y has {history.freqstr}.")
    return index.asi8 - history.asi8[0]
