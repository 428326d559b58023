"""Type aliases that every layer shares."""

from typing import Any, Literal

from numpy.typing import NDArray

type Array = NDArray[Any]
type Target = Literal["point", "average"]
type BacktestTarget = Literal["point", "average", "year-on-year"]
type Values = dict[str, Array]
