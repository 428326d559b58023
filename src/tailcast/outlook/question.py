"""All that an outlook's paths depend on, so that the model can be asked again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isfinite
from numbers import Real
from typing import Any, Self

import pandas as pd

from tailcast._support.interrupts import interruptible
from tailcast._support.memory import check_room
from tailcast._types import Array, Target
from tailcast.errors import DataWarning, InputError, each_topic_once, warn
from tailcast.forecasts.prices import KnownPrices
from tailcast.forecasts.simulation import simulate
from tailcast.outlook.judgement import anchored


@dataclass(frozen=True, eq=False, kw_only=True)
class Question:
    """The data, the model and the options.

    Attributes:
        anchor_date: The period that the anchor is taken from, if it came as a series.
        supposed: The predictors whose latest values in `X` were put there by a what-if.
    """

    known: KnownPrices
    X: Any
    kind: str
    model: Any
    horizon: int
    draws: int
    seed: int
    anchor: float | None
    anchor_date: pd.Period | None
    notes: tuple[str, ...]
    supposed: tuple[str, ...] = ()

    @property
    def model_name(self) -> str:
        """The model's class."""
        return type(self.model).__name__

    def answer(self, *, progressbar: bool) -> Array:
        """Return (period, draw) paths of the index."""
        check_room(4 * self.draws * self.horizon, f"{self.draws:,} paths", "Lower draws.")
        y, X = self.known.changes(), None if self.X is None else self.X.copy()
        seed = self.seed % 2**31  # which every library accepts

        def ask(horizons: tuple[int, ...], target: Target) -> Any:
            options = {"target": target, "random_seed": seed, "progressbar": progressbar}
            return self.model.forecast(y.copy(), X, horizons=horizons, **options)

        needed = range(1, self.horizon + 1)
        with interruptible(), each_topic_once():
            changes = simulate(self.model, y, X, ask, needed=needed, draws=self.draws, seed=seed)
        if self.anchor is not None:
            changes = anchored(changes, self.known, self.anchor)
        return self.known.continued(changes)

    def with_latest(self, latest: Mapping[str, float]) -> Self:
        """Return the question with other values of some predictors at the origin."""
        if self.X is None:
            raise InputError("This outlook has no predictors. Make it with X=.")
        if not isinstance(latest, Mapping) or not latest:
            example = {self.X.columns[0]: 1.5}
            raise InputError(f"Give values by predictor, such as {example}; got {latest!r}.")
        X = self.X.copy()
        for name, value in latest.items():
            if name not in X.columns:
                raise InputError(f"There is no predictor {name!r}. Choose from {list(X.columns)}.")
            if not (isinstance(value, Real) and isfinite(value)):
                raise InputError(f"The value of {name} must be a finite number; got {value!r}.")
            if not (low := X[name].min()) <= value <= (high := X[name].max()):
                warn(
                    f"{name} has only been between {low:.4g} and {high:.4g}, so at {value:g} the "
                    "model extrapolates.",
                    DataWarning,
                )
            X.loc[self.known.origin, name] = float(value)
        return replace(self, X=X, supposed=tuple(dict.fromkeys((*self.supposed, *latest))))

    def assumptions(self) -> list[str]:
        """Describe the anchor and the what-ifs."""
        said = []
        if self.anchor is not None:
            dated = (
                "" if self.anchor_date is None else f", the anchor's value in {self.anchor_date}"
            )
            said.append(f"Anchored: inflation heads for {self.anchor:.4g}%{dated}.")
        if self.supposed:
            values = " and ".join(f"{name} is {self.X[name].iloc[-1]:g}" for name in self.supposed)
            said.append(
                f"What if {values} in {self.known.origin}. This is association, not cause: it "
                "shows what has tended to follow such values."
            )
        return said
