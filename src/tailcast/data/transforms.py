"""From levels to the rates that models take."""

from numbers import Integral
from typing import Any

import numpy as np

from tailcast.data import series
from tailcast.data.vintages import Data, Vintages
from tailcast.errors import InputError


def inflation(prices: Any, *, over: int = 1, periods_per_year: float | None = None) -> Any:
    """The annualised log change of a price index, in percent: 400·Δlog for quarterly data.

    Args:
        prices: A Series, a DataFrame or `Vintages` of price levels.
        over: The number of periods that the change spans. 12 gives year-on-year inflation from
            monthly prices.
        periods_per_year: Needed only where the prices have no dates.

    Returns:
        The same kind of object, without its first `over` rows. A missing price leaves both
        changes that it enters missing.

    Raises:
        InputError: If a price is zero or negative, or there are too few.
    """
    if isinstance(prices, Vintages):
        return prices.map(
            lambda data: inflation(data, over=over, periods_per_year=periods_per_year)
        )
    prices = _as_data(prices, "the price index")
    if isinstance(over, bool) or not isinstance(over, Integral) or over < 1:
        raise InputError(f"over must be a whole number of periods, 1 or more; got {over!r}.")
    if periods_per_year is None:
        periods_per_year = series.periods_per_year(prices.index)
    if periods_per_year is None or not periods_per_year > 0:
        raise InputError(
            "Annualising needs the frequency. Give the prices dates, or pass a positive "
            "periods_per_year (4 for quarters, 12 for months)."
        )
    if len(prices) <= over:
        raise InputError(f"Inflation needs at least {over + 1} prices; got {len(prices)}.")
    logs = _log(prices, "If it is a rate of inflation already, use it as it is.")
    return (100 * periods_per_year / over * logs.diff(over)).iloc[over:]


def _as_data(data: Any, name: str) -> Data:
    check = series.as_frame if np.ndim(data) == 2 else series.as_series
    return check(data, name)


def _log(data: Data, remedy: str) -> Data:
    table = data.to_frame(data.name or "The series") if data.ndim == 1 else data
    if (refused := table.to_numpy() <= 0).any():
        row, column = np.argwhere(refused)[0]
        raise InputError(
            f"{table.columns[column]} is {table.iat[row, column]:g} at {table.index[row]}, but "
            f"a logarithm needs positive values. {remedy}"
        )
    return np.log(data)
