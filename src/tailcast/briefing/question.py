"""All that an outlook's paths depend on, so that the model can be asked again."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import isfinite
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast._support.interrupts import interruptible
from tailcast._support.memory import check_room
from tailcast._types import Array
from tailcast.briefing.statements import by_date, own_period
from tailcast.data.basket import Basket
from tailcast.data.prices import KnownPrices
from tailcast.errors import DataWarning, InputError, each_topic_once, warn
from tailcast.forecasts.layers import basket_paths, pass_throughs
from tailcast.forecasts.protocol import Admitted
from tailcast.forecasts.simulation import simulate


@dataclass(frozen=True)
class Absent:
    """Stands in a loaded outlook for a model whose code a file does not hold."""

    name: str
    words: str
    options: Any


@dataclass(frozen=True, eq=False, kw_only=True)
class Question:
    """The data, the model and the options.

    Attributes:
        anchor_date: The period that the anchor is taken from, if it came as a series.
        supposed: The values that a what-if gives predictors at the origin.
    """

    basket: Basket
    X: Any
    kind: str
    model: Any
    horizon: int
    draws: int
    seed: int
    anchor: float | None
    anchor_date: pd.Period | None
    notes: tuple[str, ...]
    supposed: dict[str, float] = field(default_factory=dict)

    @property
    def known(self) -> KnownPrices:
        """The total's past."""
        return self.basket.total

    @property
    def model_name(self) -> str:
        """The model's class."""
        return self.model.name if isinstance(self.model, Absent) else type(self.model).__name__

    def predictors(self) -> pd.DataFrame | None:
        """Return a copy of X, with any supposed values."""
        X = None if self.X is None else self.X.copy()
        for name, value in self.supposed.items():
            X.loc[self.known.origin, name] = value  # type: ignore[union-attr]
        return X

    def answer(self, *, progressbar: bool) -> Array:
        """Return (component, period, draw) paths of the basket, without the shifts ahead."""
        if isinstance(self.model, Absent):
            raise InputError(
                f"This needs the model {self.model_name} again, and a file holds no code. Pass it: "
                "tailcast.load(path, model=...)."
            )
        numbers = 4 * self.draws * self.horizon * (1 + len(self.basket.weights))
        check_room(numbers, f"{self.draws:,} paths", "Lower draws.")
        model, needed = Admitted(self.model), range(1, self.horizon + 1)
        ask = partial(model.forecast, progressbar=progressbar)
        draw = partial(
            simulate, model, self.predictors(), needed=needed, draws=self.draws, forecast=ask
        )
        with interruptible(), each_topic_once():  # every library accepts a seed of 31 bits
            return basket_paths(self.basket, draw, self.seed % 2**31, self.anchor)

    @cached_property
    def pass_through(self) -> pd.DataFrame:
        """The percent that an index rises for 1% on an early price, by index, price and lag."""
        own, whole = pass_throughs(self.basket.without_past_shifts())
        names = [["total", *self.basket.weights.index], [each.name for each in self.basket.early]]
        rows = pd.MultiIndex.from_product(names, names=["index", "price"])
        table = pd.DataFrame(np.vstack([each.slopes for each in (whole, *own)]), rows)
        return table.add_prefix("lag_").assign(sum=table.sum(axis=1))

    def supposing(self, latest: Mapping[str, Any]) -> Self:
        """Return the question with other latest values of predictors, or paths of early prices."""
        early, values = {each.name: each for each in self.basket.early}, dict(self.supposed)
        if not (names := [*(() if self.X is None else self.X.columns), *early]):
            raise InputError("This outlook has no predictors or early prices. Pass X= or early=.")
        if not isinstance(latest, Mapping) or not latest:
            raise InputError(f"Give values by name, such as { {names[0]: 1.5} }; got {latest!r}.")
        for name, value in latest.items():
            if name not in names:
                raise InputError(f"There is no predictor {name!r}. Choose from {names}.")
            if name in early:
                early[name] = replace(early[name], supposed=self._path(name, value))
            else:
                values[name] = _within(name, value, self.X[name])
        basket = replace(self.basket, early=tuple(early.values()))
        return replace(self, basket=basket, supposed=values)

    def _path(self, name: str, levels: Any) -> tuple[tuple[pd.Period, float], ...]:
        past = next(each.daily for each in self.basket.early if each.name == name)
        path, first = {}, self.known.origin + 1
        for date, level in by_date(levels, name, f"{past.iloc[-1]:.3g}"):
            if not first <= (period := own_period(date, self.known)) < first + self.horizon:
                raise InputError(f"{date} is outside the horizon, which starts in {first}.")
            path[period] = _within(name, level, past)
            if level <= 0:
                raise InputError(f"{name} is a price, so it must be positive; got {level}.")
        return tuple(sorted(path.items()))

    def on_early(self) -> list[str]:
        """Say how far each early price is known, and what it does to the total."""
        said = []
        for price in self.basket.early:
            effect = 10 * self.pass_through.loc[("total", price.name), "sum"]
            does = f"A rise of 10% in it moves the index by {effect:+.2f}% within about a quarter."
            does = does if effect else "It shows no effect on the index."
            said.append(f"The early price {price.name} is known to {price.last_day.date()}. {does}")
        return said

    def assumptions(self) -> list[str]:
        """Describe the anchor, the what-ifs and the shifts."""
        said = []
        if self.anchor is not None:
            dated = f", the anchor's value in {self.anchor_date}" if self.anchor_date else ""
            said.append(f"Anchored: inflation heads for {self.anchor:.4g}%{dated}.")
        if self.supposed:
            values = " and ".join(f"{name} is {value:g}" for name, value in self.supposed.items())
            said.append(
                f"What if {values} in {self.known.origin}. This is association, not cause: it "
                "shows what has tended to follow such values."
            )
        for price in (each for each in self.basket.early if each.supposed):
            path = " and ".join(f"{level:g} from {period}" for period, level in price.supposed)
            said.append(f"What if {price.name} is {path}.")
        for shift in self.basket.shifts:
            size = f"{self.basket.size_of(shift):+.3g}%{' (estimated)' * (shift.size is None)}"
            kept = ", which is kept from the model" * (shift.period <= self.known.origin)
            what = "the price level" if shift.part is None else shift.part
            said.append(f"{shift.label or 'Shift'}: {size} on {what} from {shift.period}{kept}.")
        return said


def _within(name: str, value: Any, past: pd.Series) -> float:
    if not (isinstance(value, Real) and isfinite(value)):
        raise InputError(f"The value of {name} must be a finite number; got {value!r}.")
    if not (low := past.min()) <= value <= (high := past.max()):
        warn(
            f"{name} has only been between {low:.4g} and {high:.4g}, so at {value:g} the "
            "model extrapolates.",
            DataWarning,
        )
    return float(value)
