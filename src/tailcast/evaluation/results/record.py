"""What a backtest keeps: a piece for each model and origin, and the outcomes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from tailcast._types import Array, Target
from tailcast.errors import InputError
from tailcast.evaluation.results.history import Origin
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS


class Notice(NamedTuple):
    """A warning, as text that can cross processes and be saved."""

    category: str
    message: str


@dataclass(frozen=True, eq=False)
class Piece:
    """One model's work at one origin: a forecast, or the error that prevented it.

    Attributes:
        quantiles: The forecast's horizons by the 19 levels. Some distributions find their
            quantiles by search, so the worker does that once.
    """

    forecast: Forecast | None = None
    quantiles: Array = field(default_factory=lambda: np.empty((0, len(LEVELS))))
    error: str | None = None
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, forecast: Any, origin: Origin, target: Target) -> Self:
        """Keep a forecast, after checking that it is one of `target` from `origin`."""
        if not isinstance(forecast, Forecast):
            raise InputError(
                f"Expected a tailcast.Forecast, not {type(forecast).__name__}. "
                "Make one with Forecast.from_quantiles."
            )
        if forecast.origin not in (None, origin):
            raise InputError(f"The forecast from {origin} says it is from {forecast.origin}.")
        if forecast.target != target:
            raise InputError(
                f"The backtest's target is {target!r} but the forecast's is {forecast.target!r}. "
                "Forecast that target, and pass target= on to the Forecast."
            )
        if is_whole(forecast):
            quantiles = forecast.quantile(LEVELS).to_numpy()
        else:
            quantiles = forecast.quantile().reindex(columns=LEVELS).to_numpy()
        return cls(replace(forecast, origin=origin, _history=None), quantiles)

    @classmethod
    def failed(cls, error: BaseException) -> Self:
        """Record an error."""
        return cls(error=f"{type(error).__name__}: {error}")


def is_whole(forecast: Forecast) -> bool:
    """Whether a forecast is a distribution, and not one quantile of it."""
    return len(forecast._levels) > 1


@dataclass(frozen=True, eq=False)
class Record:
    """Everything from which a result's scores, tables and plots follow.

    Attributes:
        year_on_year: Whether the outcomes are the year-on-year rates of an index that was given.
    """

    pieces: dict[str, dict[Origin, Piece]]
    origins: pd.Index
    horizons: tuple[int, ...]
    target: Target
    outcomes: pd.Series
    random_seed: int
    year_on_year: bool = False

    def check_model(self, name: str) -> str:
        """Return `name` if it is that of a model."""
        if not isinstance(name, str) or name not in self.pieces:
            raise InputError(f"There is no model {name!r}. Choose from {list(self.pieces)}.")
        return name

    def check_models(self, names: str | Iterable[str]) -> list[str]:
        """Return one name or several as a list, if all are those of models."""
        listed = [names] if isinstance(names, str) else list(names)
        if not listed:
            raise InputError(f"No model was named. Choose from {list(self.pieces)}.")
        return [self.check_model(name) for name in listed]

    def joined(self, other: "Record") -> "Record":
        """Both records' models, if they forecast the same thing."""
        if twice := [name for name in other.pieces if name in self.pieces]:
            raise InputError(f"Both backtests have {twice}. Leave those out of one with `select`.")
        if len({(x.target, x.year_on_year, x.origins.dtype) for x in (self, other)}) > 1:
            raise InputError("These backtests differ in their target, or in their frequency.")
        ours, theirs = self.outcomes.dropna().align(other.outcomes.dropna(), join="inner")
        if ours.empty or not np.allclose(ours, theirs, atol=1e-8 * ours.abs().max()):
            raise InputError("These backtests differ in their outcomes.")
        outcomes = self.outcomes.combine_first(other.outcomes).rename(self.outcomes.name)
        outcomes.attrs = self.outcomes.attrs
        return replace(
            self,
            pieces=self.pieces | other.pieces,
            origins=self.origins.union(other.origins),
            horizons=tuple(sorted({*self.horizons, *other.horizons})),
            outcomes=outcomes,
        )

    def at(self, name: str, horizon: int) -> Iterator[tuple[int, Forecast, int]]:
        """A model's forecasts that have a horizon: the origin's place, each, and the horizon's."""
        for origin, piece in sorted(self.pieces[name].items()):
            if (made := piece.forecast) is not None and horizon in made.horizons:
                yield self.origins.get_loc(origin), made, made.horizons.index(horizon)

    def quantiles(self) -> Array:
        """An array of model, origin, horizon and level, missing where there is no forecast."""
        shape = len(self.pieces), len(self.origins), len(self.horizons), len(LEVELS)
        cube = np.full(shape, np.nan)
        for model, pieces in enumerate(self.pieces.values()):
            for origin, piece in pieces.items():
                if piece.forecast is not None:
                    rows = np.searchsorted(self.horizons, piece.forecast.horizons)
                    cube[model, self.origins.get_loc(origin), rows] = piece.quantiles
        return cube

    def failures(self) -> pd.DataFrame:
        """A row for each model and origin that has an error in place of a forecast."""
        rows = [(name, origin, p.error) for name, origin, p in self.each() if p.error is not None]
        return pd.DataFrame(rows, columns=["model", "origin", "error"])

    def notices(self) -> pd.DataFrame:
        """A row for each warning that a model raised."""
        rows = [(name, origin, *notice) for name, origin, p in self.each() for notice in p.notices]
        return pd.DataFrame(rows, columns=["model", "origin", *Notice._fields])

    def each(self) -> list[tuple[str, Origin, Piece]]:
        """Every piece, with its model and origin."""
        return [(name, *item) for name, pieces in self.pieces.items() for item in pieces.items()]
