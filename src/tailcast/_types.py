"""Type aliases that every layer shares."""

from typing import Any, Literal

from numpy.typing import NDArray

type Array = NDArray[Any]
type Target = Literal["point", "average"]
type Values = dict[str, Array]
