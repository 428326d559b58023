"""From levels to the rates that models take, and from months to quarters."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcast._support.options import check_choice
from tailcast.data import series
from tailcast.data.gaps import between
from tailcast.data.kinds import index_doubt, rounding_doubt
from tailcast.data.measures import log_change, with_unit
from tailcast.data.periods import frequency_name
from tailcast.data.rates import annualised
from tailcast.data.vintages import Data, Vintages
from tailcast.errors import DataWarning, InputError, warn

type Codes = int | Mapping[str, int] | pd.Series | Sequence[int]


def inflation(
    prices: Any, *, over: int = 1, periods_per_year: float | None = None, interpolate: bool = False
) -> Any:
    """The annualised log change of a price index, in percent: 400·Δlog for quarterly data.

    Args:
        prices: A Series, a DataFrame or `Vintages` of price levels.
        over: The number of periods that the change spans. 12 gives year-on-year inflation from
            monthly prices.
        periods_per_year: Needed only where the prices have no dates.
        interpolate: Spread the change across missing prices evenly over the periods that it
            spans. A filled period then depends on the next price, so leave this off in backtests.

    Returns:
        The same kind of object, without its first `over` rows. A missing price, such as the US
        CPI of October 2025, leaves both changes that it enters missing, unless `interpolate`.

    Raises:
        InputError: If a price is zero or negative, or there are too few.

    Warns:
        DataWarning: If the prices may be a chained index, such as a year earlier = 100, or are
            rounded so coarsely that many changes are zero.
    """
    if isinstance(prices, Vintages):
        rates = prices.map(lambda data: _inflation(data, over, periods_per_year, interpolate))
        latest = prices.latest()
    else:
        latest = _as_data(prices, "the price index")
        rates = _inflation(latest, over, periods_per_year, interpolate)
    columns = [latest] if latest.ndim == 1 else [column for _, column in latest.items()]
    for doubts in (map(index_doubt, columns), (rounding_doubt(one, over) for one in columns)):
        if found := list(filter(None, doubts)):
            others = f" The like holds for {len(found) - 1} more column(s)." * (len(found) > 1)
            warn(found[0] + others, DataWarning)
    return rates


def _inflation(prices: Data, over: int, periods_per_year: float | None, interpolate: bool) -> Data:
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
    if interpolate:
        logs = between(logs)
    rates = _without_codes(annualised(logs.diff(over), periods_per_year, over).iloc[over:])
    return with_unit(rates, log_change(over, periods_per_year))


def transform(data: Any, codes: Codes | None = None) -> Any:
    """Apply the transformation codes of FRED-MD and FRED-QD.

    Codes 1 to 7 are x, Δx, Δ²x, log x, Δlog x, Δ²log x and Δ(x[t] / x[t-1] - 1). Nothing is
    annualised or multiplied by 100.

    Args:
        data: A Series, a DataFrame or `Vintages`.
        codes: A code for each column by name, a list in the order of the columns, or one code for
            all. By default, those that `tailcast.read` found in the file.

    Returns:
        The same kind of object on the same periods. The rows that a difference costs are missing.

    Raises:
        InputError: If a column has no valid code, or a value that its code cannot take.
    """
    if isinstance(data, Vintages):
        return data.map(lambda vintage: transform(vintage, codes))
    if codes is None:
        codes = getattr(data, "attrs", {}).get("transform")
    if codes is None:
        raise InputError(
            "These data carry no transformation codes, or have been transformed already. Pass "
            "codes, such as {'GDPC1': 5, 'UNRATE': 2}."
        )
    data = _without_codes(_as_data(data, "the data"))
    if data.ndim == 1:
        (code,) = _codes_for([data.name], codes)
        return _TRANSFORMS[code](data)
    chosen = zip(data.columns, _codes_for(list(data.columns), codes), strict=True)
    return pd.DataFrame({name: _TRANSFORMS[code](data[name]) for name, code in chosen})


def to_quarterly(
    data: Any, how: Literal["mean", "last", "sum"] = "mean", *, interpolate: bool = False
) -> Any:
    """Turn months into quarters. Part of a quarter never passes for the whole.

    Args:
        data: A Series, a DataFrame or `Vintages`. Quarterly data are returned as they are.
        how: The mean of the three months, their sum, or the value of the last.
        interpolate: Fill missing months on the straight line between their neighbours. Months
            before the first value and after the last are never filled.

    Returns:
        The same kind of object, without a first or last quarter that the data cover only in
        part. Any other quarter that lacks a month it needs is missing, and draws a warning.

    Raises:
        InputError: If the data are not monthly, or hold no whole quarter.
    """
    if isinstance(data, Vintages):
        return data.map(lambda vintage: _whole_quarters(vintage, how, interpolate))
    quarters = _whole_quarters(_as_data(data, "the data"), how, interpolate)
    if quarters.empty:
        raise InputError("The data hold no whole quarter. Give a longer series.")
    return quarters


def _whole_quarters(data: Data, how: str, interpolate: bool) -> Data:
    check_choice("how", how, ("mean", "last", "sum"))
    if (frequency := frequency_name(data.index)) == "quarterly":
        return data
    if frequency != "monthly":
        raise InputError(f"to_quarterly takes monthly data, and these are {frequency}.")
    filled = series.trimmed(_quarters(between(data), how))
    result = filled if interpolate else _quarters(data, how).loc[filled.index]
    broken = pd.DataFrame(result.isna() & filled.notna())
    if len(lost := broken.index[broken.any(axis=1)]):
        which = f"{lost[-1]} is" if len(lost) == 1 else f"{len(lost)} quarters up to {lost[-1]} are"
        where = f" in {broken.any().sum()} column(s)" if broken.shape[1] > 1 else ""
        remedy = "Pass interpolate=True to fill missing months from their neighbours."
        warn(f"{which} left missing{where} for want of a month. {remedy}", DataWarning)
    return result


def _quarters(data: Data, how: str) -> Data:
    quarters = pd.period_range(*data.index[[0, -1]].asfreq("Q"), name=data.index.name)
    months = data.reindex(pd.period_range(quarters[0].asfreq("M", "S"), periods=3 * len(quarters)))
    first, second, third = (months.iloc[month::3].set_axis(quarters) for month in range(3))
    return third if how == "last" else (first + second + third) / (3 if how == "mean" else 1)


def _as_data(data: Any, name: str) -> Data:
    check = series.as_frame if np.ndim(data) == 2 else series.as_series
    return check(data, name)


def _without_codes(data: Data) -> Data:
    """Codes and headings describe levels: data that kept them could be transformed twice."""
    stale = ("transform", "descriptions")
    data.attrs = {key: value for key, value in data.attrs.items() if key not in stale}
    return data


def _codes_for(names: list[Any], codes: Codes) -> list[int]:
    if isinstance(codes, Mapping | pd.Series):
        if lacking := [name for name in names if name not in codes]:
            raise InputError(f"There is no code for {lacking}. Give each one; 1 changes nothing.")
        listed = [codes[name] for name in names]
    else:
        listed = list(codes) if np.ndim(codes) == 1 else [codes] * len(names)  # type: ignore[arg-type]
    if len(listed) != len(names):
        raise InputError(f"There are {len(listed)} codes for {len(names)} series. Give one each.")
    for code in listed:
        if isinstance(code, bool) or np.ndim(code) or code not in _TRANSFORMS:
            raise InputError(f"Transformation codes run from 1 to 7; got {code!r}.")
    return listed


def _refuse(data: Data, refused: Any, reason: str) -> None:
    if refused.any():
        table = data.to_frame(data.name or "The series") if data.ndim == 1 else data
        row, column = np.argwhere(refused.reshape(table.shape))[0]
        found = f"{table.columns[column]} is {table.iat[row, column]:g} at {table.index[row]}"
        raise InputError(f"{found}, but {reason}")


def _log(data: Data, remedy: str = "Give it code 1, 2 or 3.") -> Data:
    _refuse(data, data.to_numpy() <= 0, f"a logarithm needs positive values. {remedy}")
    return np.log(data)


def _growth(data: pd.Series) -> pd.Series:
    zero = data.to_numpy()[:-1] == 0
    _refuse(data.iloc[:-1], zero, "a growth rate divides by it. Give it code 1, 2 or 3.")
    return data / data.shift() - 1


_TRANSFORMS: dict[int, Callable[[pd.Series], pd.Series]] = {
    1: lambda x: x,
    2: lambda x: x.diff(),
    3: lambda x: x.diff().diff(),
    4: _log,
    5: lambda x: _log(x).diff(),
    6: lambda x: _log(x).diff().diff(),
    7: lambda x: _growth(x).diff(),
}
