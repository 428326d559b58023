"""The chance of an event that a user writes as a function of the rates."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailcast.errors import InputError

_EXAMPLE = "such as lambda rates: (rates > 4).any()"


def chance(event: Callable[[pd.DataFrame], Any], rates: pd.DataFrame) -> float:
    """Return the share of draws in which `event` holds."""
    if not callable(event):
        raise InputError(
            f"event must be a function of the rates, {_EXAMPLE}. For the chance of a range at "
            "each date, use year_on_year().probability(lower, upper)."
        )
    try:
        answer = event(_Rates(rates))
    except KeyError as error:
        raise InputError(
            f"The event asks for {error}, which is not among the periods from {rates.index[0]} to "
            f"{rates.index[-1]}. Choose dates in that horizon, with rates.loc[date]."
        ) from error
    holds = np.asarray(answer)
    if holds.dtype != bool or holds.shape not in ((rates.shape[1],), (1, rates.shape[1])):
        raise InputError(
            f"event must return True or False for each of the {rates.shape[1]} draws, {_EXAMPLE}. "
            f"It returned {holds.dtype} values of shape {holds.shape}."
        )
    return float(holds.mean())


class _Rates(pd.DataFrame):
    """A frame that refuses dates past its end, which pandas would cut off without a word."""

    @property
    def loc(self) -> Any:
        return _WithinHorizon(super().loc, self.index[-1])

    def __getitem__(self, key: Any) -> Any:
        return self.loc[key] if _dates(key) else super().__getitem__(key)


class _WithinHorizon:
    def __init__(self, loc: Any, last: pd.Period) -> None:
        self._loc, self._last = loc, last

    def __getitem__(self, key: Any) -> Any:
        chosen = self._loc[key]
        for date in _dates(key[0] if isinstance(key, tuple) else key):
            if pd.Period(date).end_time > self._last.end_time or not np.size(chosen):
                raise KeyError(date)
        return chosen

    def __setitem__(self, key: Any, value: Any) -> None:
        self._loc[key] = value

    def __call__(self, axis: Any = None) -> Any:
        return self._loc(axis=axis)


def _dates(key: Any) -> list[str | pd.Period]:
    ends = (key.start, key.stop) if isinstance(key, slice) else (key,)
    return [end for end in ends if isinstance(end, str | pd.Period)]
