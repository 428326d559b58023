"""All that is known of prices at an origin: the index, its parts, early prices and shifts."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.early_prices import EarlyPrice, as_day, read_early
from tailcast.data.oddities import excess_changes
from tailcast.data.parts import OTHER, read_parts, shares_of, with_other
from tailcast.data.prices import KnownPrices
from tailcast.errors import DataWarning, InputError, warn


@dataclass(frozen=True)
class Shift:
    """From `period` on, the level of the total or of a part is `size` percent higher.

    A past shift's size may be None, and is then estimated.
    """

    period: pd.Period
    size: float | None
    label: str | None = None
    part: str | None = None


@dataclass(frozen=True, eq=False)
class Basket:
    """Paths of it are (component, period, draw) levels. A component is a part, or else the total.

    Attributes:
        parts: Those that were given, without "other".
        weights: Each component's share at the origin; empty without parts.
    """

    total: KnownPrices
    parts: dict[str, KnownPrices] = field(default_factory=dict)
    weights: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    early: tuple[EarlyPrice, ...] = ()
    shifts: tuple[Shift, ...] = ()

    @classmethod
    def of(cls, total: KnownPrices, **layers: Any) -> tuple[Self, list[str]]:
        """Read any `parts`, `weights`, `early` and `as_of`. Doubts are warned of and returned."""
        parts, weights, early, as_of = map(layers.get, ("parts", "weights", "early", "as_of"))
        basket, notes = cls(total), list[str]()
        if parts is not None:
            known, shares, notes = read_parts(parts, weights, total)
            basket = replace(basket, parts=known, weights=shares)
        elif weights is not None:
            raise InputError("weights are those of parts. Pass parts= too.")
        if early is not None:
            prices, more = read_early(early, None if as_of is None else as_day(as_of), total)
            basket, notes = replace(basket, early=prices), notes + more
        elif as_of is not None:
            raise InputError("as_of is the last day of early prices. Pass early= too.")
        for note in notes:
            warn(note, DataWarning)
        return basket, notes

    @cached_property
    def components(self) -> dict[str, KnownPrices]:
        """The parts with "other", in the order of `weights`."""
        return with_other(self.total, self.parts, self.weights)

    def known(self, part: str | None) -> KnownPrices:
        """Return the total's past, or a part's."""
        if part is None:
            return self.total
        if not self.parts:
            raise InputError("This outlook has no parts. Make it with parts=.")
        if not isinstance(part, str) or part not in self.weights:
            raise InputError(f"There is no part {part!r}. Choose from {list(self.weights.index)}.")
        return self.components[part] if part == OTHER else self.parts[part]

    def quantities(self) -> Array:
        """Return what multiplies each part's index, so that they add up to the total's."""
        latest = [each.index.iloc[-1] for each in self.components.values()]
        return self.weights.to_numpy() * self.total.index.iloc[-1] / latest

    def levels(self, paths: Array, part: str | None) -> Array:
        """Return the (period, draw) index of the total, or of a part."""
        if part is not None:
            return paths[self.weights.index.get_loc(part)]
        return np.tensordot(self.quantities(), paths, 1) if self.parts else paths[0]

    def size_of(self, shift: Shift) -> float:
        """Return a shift's size: as stated, or what its period's change had beyond the usual."""
        if shift.size is not None:
            return shift.size
        return float(100 * np.expm1(excess_changes(self.known(shift.part).index)[shift.period]))

    def with_shifts(self, new: tuple[Shift, ...]) -> Self:
        """Return it with more shifts. One replaces another of the same date, label and part.

        A size of 0 cancels that one or, without a label, all those of its date and part.
        """
        kept = self.shifts
        for shift in new:
            every = shift.size == 0 and shift.label is None
            rivals = (old for old in kept if (old.period, old.part) == (shift.period, shift.part))
            gone = [old for old in rivals if every or old.label == shift.label]
            kept = tuple(each for each in kept if each not in gone)
            kept += () if shift.size == 0 else (shift,)
        return replace(self, shifts=kept)

    @property
    def past_shifts(self) -> list[Shift]:
        """Those that lie within the history."""
        first, last = self.total.index.index[[0, -1]]
        return [each for each in self.shifts if first < each.period <= last]

    def without_past_shifts(self) -> Self:
        """Return the basket that a model may see. Its levels at the origin are the true ones."""
        total, parts = self.total, dict(self.parts)
        for shift in self.past_shifts:
            size = in_total = self.size_of(shift) / 100
            if shift.part is not None:
                shares = shares_of(self.total, self.components, self.weights)[shift.part]
                in_total = size * shares.get(shift.period - 1, self.weights[shift.part])
            total = _raised_before(total, shift.period, np.nan_to_num(in_total))
            for name in parts.keys() if shift.part is None else parts.keys() & {shift.part}:
                parts[name] = _raised_before(parts[name], shift.period, size)
        return replace(self, total=total, parts=parts)

    def with_coming_shifts(self, paths: Array) -> Array:
        """Return paths with the shifts that lie ahead."""
        factors = np.ones((*paths.shape[:2], 1))
        for shift in self.shifts:
            if (ahead := (shift.period - self.total.origin).n) > 0:
                rows = slice(None) if shift.part is None else self.weights.index.get_loc(shift.part)
                factors[rows, ahead - 1 :] *= 1 + self.size_of(shift) / 100
        return paths if (factors == 1).all() else paths * factors


def _raised_before(known: KnownPrices, period: pd.Period, size: float) -> KnownPrices:
    return replace(known, index=known.index * np.where(known.index.index < period, 1 + size, 1))
