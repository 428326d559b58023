"""All that Gibbs updates know of the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from tailcast._types import Array
from tailcast.data.design import Design
from tailcast.data.series import time_labels
from tailcast.data.units import Units


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A response and its regressors, in working units.

    Attributes:
        y: The response, with 0 in a gap.
        x: Dates by terms. The first term is the intercept.
        observed: Whether each date has a response.
        levels: The quantile levels, or None in a model of the mean.
        next_x: The row from which a forecast is made.
        units: The map to the data's units, for reports.
        dates: The label of each row.
        terms: The name of each column.
    """

    y: Array
    x: Array
    observed: Array
    levels: Array | None
    next_x: Array
    units: Units
    dates: Any
    terms: tuple[str, ...]

    @classmethod
    def of(cls, design: Design, levels: Array | None) -> Self:
        names = "y", "x", "observed", "next_x", "units", "dates", "terms"
        return cls(levels=levels, **{name: getattr(design, name) for name in names})

    def coords(self) -> dict[str, Sequence[Any]]:
        """The coordinates of a declaration, which a prior may read."""
        by_level = {} if self.levels is None else {"level": self.levels.tolist()}
        return by_level | {"time": time_labels(self.dates), "term": self.terms}
