"""A pool of models."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcast._support.options import check_choice, check_count, warn_of_idle
from tailcast._support.progress import progress
from tailcast._support.seeds import Seed, root_seed
from tailcast._types import Array, Target
from tailcast.data.new_rows import check_names, chosen_columns
from tailcast.data.screening import check_width
from tailcast.data.series import as_series, year_length
from tailcast.ensemble.recommended import recommended_members, recommended_weights
from tailcast.ensemble.track_record import TrackRecord
from tailcast.errors import InputError, each_topic_once
from tailcast.evaluation.backtests.backtesting import named_models
from tailcast.forecasts import dependence
from tailcast.forecasts.arguments import as_weights
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.horizons import check_horizons, check_target
from tailcast.forecasts.pooling import pool
from tailcast.forecasts.protocol import Admitted, carrying
from tailcast.forecasts.simulation import simulate
from tailcast.modelling.model import Ragged


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """An average of several models' forecasts.

    It has no posterior of its own, so it only forecasts.

    Args:
        members: Any models, as a list or by name. By default `UCSV`, `UCQR`, two regressions
            of y's gap from its five-year mean, and the quantiles of the last five years.
        method: Whether to average "quantiles" or "densities".
        weights: "equal"; "learned", for those that would have forecast the recent past best,
            shrunk toward equal; or one number for each member. By default they are equal, except
            that the last of the default members counts for less within a year.
        recalibrate: Whether to scale the spread as would have suited the recent past best.
        memory: How many past forecasts of each horizon to learn from. Learning backtests the
            members inside the training window, so it takes about that many times longer.
        ragged: If "carry", members use the latest value of whatever the last row lacks.
        predictors: The columns of X that the members get. By default, all.
    """

    members: Sequence[Any] | Mapping[str, Any] | None = None
    method: Literal["quantiles", "densities"] = "quantiles"
    weights: Literal["equal", "learned"] | Sequence[float] | None = None
    recalibrate: bool = False
    memory: int = 40
    ragged: Ragged = "raise"
    predictors: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.members is not None:
            own = dict(self.members) if isinstance(self.members, Mapping) else self.members
            object.__setattr__(self, "members", tuple(own) if isinstance(own, list) else own)
        if self.predictors is not None:
            object.__setattr__(self, "predictors", check_names(self.predictors))
        check_choice("method", self.method, ("quantiles", "densities"))
        check_choice("recalibrate", self.recalibrate, (True, False))
        check_choice("ragged", self.ragged, ("raise", "carry"))
        check_count(self.memory, "memory", minimum=1)
        members = self._members(year=1)
        if isinstance(self.weights, str):
            check_choice("weights, if not numbers,", self.weights, ("equal", "learned"))
        elif self.weights is not None:
            object.__setattr__(self, "weights", tuple(np.ravel(self.weights).tolist()))
            if len(self.weights) != len(members):
                raise InputError(
                    f"Give one weight for each of {list(members)}; got {self.weights}."
                )
            as_weights(self.weights, (1, len(members)))
        if not self._learns:
            warn_of_idle(self, ["memory"], 'neither weights="learned" nor recalibrate=True')

    def forecast(
        self,
        y: Any,
        X: Any = None,
        *,
        horizons: int | Iterable[int] = (1,),
        target: Target = "point",
        random_seed: Seed = None,
        progressbar: bool = True,
        ragged: Ragged | None = None,
    ) -> Forecast:
        """Forecast from the end of `y` with every member, and pool the results.

        Args:
            y: The series: a Series with dates, or an array.
            X: Predictors, for the members that use them. Row t is what is known at t.
            horizons: The periods ahead.
            target: "point" is y at the horizon, and "average" its mean up to the horizon.
            random_seed: Fixes the forecast.
            progressbar: Whether to show progress.
            ragged: Overrides the option of that name.
        """
        model = self if ragged is None else replace(self, ragged=ragged)
        options = {"horizons": check_horizons(horizons), "target": check_target(target)}
        y, seed = as_series(y), root_seed(random_seed)
        forecasts = model._ask_members(y, X, seed, options, quickly=False, show=progressbar)
        if not self._learns:
            return model._pool(forecasts)
        run = options | {"random_seed": seed, "n_jobs": -1, "progressbar": progressbar}
        return TrackRecord(model, y, X, y.index[-1:], **run).pool(forecasts)

    def backtest_forecast(self, y: Any, X: Any, *, random_seed: int, **options: Any) -> Forecast:
        """Forecast with the smaller effort that suits a backtest."""
        if self._learns:  # a rolling window or revised data give each origin a past of its own
            last = y.index[-1]
            return self._one_pass(y, X, origins=[last], random_seed=random_seed, **options)[last]
        return self._pool(self._ask_members(y, X, random_seed, options, quickly=True, show=False))

    @property
    def forecast_origins(self) -> Callable[..., dict[Any, Forecast]] | None:
        """Only a pool that learns gains from making all of a backtest's forecasts at once."""
        return self._one_pass if self._learns else None

    @property
    def paths(self) -> Callable[..., Array] | None:
        """A method like `AnchoredQR.paths`, if a member has one and the pool does not learn."""
        theirs = any(Admitted(each).draws_paths for each in self._members(year=1).values())
        return self._pooled_paths if theirs and not self._learns else None

    def _pooled_paths(
        self,
        y: Any,
        X: Any = None,
        *,
        horizon: int,
        draws: int,
        random_seed: Seed = None,
        scores: Array | None = None,
    ) -> Array:
        """The members meet the same surprises, and their year-on-year rates are pooled."""
        y, seed = as_series(y), root_seed(random_seed)
        year, scores = year_length(y.index), dependence.normal_scores(scores, horizon, draws, seed)

        X = chosen_columns(X, self.predictors)
        draw = partial(simulate, needed=range(1, horizon + 1), draws=draws)
        members = map(Admitted, self._members(year).values())
        paths = np.array([draw(m, X, y, seed, scores, forecast=m.forecast) for m in members])
        weights = as_weights(None if self.weights == "equal" else self.weights, (1, len(paths)))[0]
        if self.method == "densities":
            chosen = np.random.default_rng([seed, 1]).choice(len(paths), draws, p=weights)
            return paths[chosen, :, np.arange(draws)]
        sums = np.array([dependence.window_sums(each, year) for each in paths])
        ordered, mean = np.tensordot(weights, np.sort(sums), 1), np.tensordot(weights, sums, 1)
        return dependence.join((row.take for row in ordered), dependence.ranks(mean), year).T

    def _one_pass(
        self, y: pd.Series, X: Any, *, origins: list[Any], cores: int | None = 1, **options: Any
    ) -> dict[Any, Forecast]:
        record = TrackRecord(self, y, X, origins, n_jobs=cores or -1, progressbar=False, **options)
        return {origin: record.pool(record.forecasts_at(origin)) for origin in origins}

    def _ask_members(
        self, y: pd.Series, X: Any, seed: int, options: dict[str, Any], *, quickly: bool, show: bool
    ) -> list[Forecast]:
        X = chosen_columns(X, self.predictors)
        check_width(X)  # now, and not after the members that ignore X have run
        members, forecasts = self._members(year_length(y.index)), list[Forecast]()
        seeds = np.random.default_rng(seed).integers(2**31, size=len(members)).tolist()
        with progress("Ensemble", show=show) as tell, each_topic_once():
            for (name, member), own in zip(members.items(), seeds, strict=True):
                tell(len(forecasts) / len(members), f"Ensemble: {name}")
                ask = Admitted(member).quick_forecast if quickly else Admitted(member).forecast
                try:
                    forecasts.append(ask(y, X, random_seed=own, **options))
                except InputError as error:
                    raise InputError(f"{error} (From the ensemble's member {name!r}.)") from error
        return forecasts

    def _pool(self, forecasts: list[Forecast]) -> Forecast:
        weights = self._stated_weights(forecasts[0])
        return pool(forecasts, weights, method=self.method, name="Ensemble")

    def _stated_weights(self, like: Forecast) -> Array:
        """The (horizon, member) weights before anything is learned."""
        weights: Any = None if isinstance(self.weights, str) else self.weights
        if self.weights is None and self.members is None:
            weights = recommended_weights(like.horizons, year_length(pd.Index([like.origin])))
        return as_weights(weights, (len(like.horizons), len(self._members(year=1))))

    @property
    def _learns(self) -> bool:
        return self.weights == "learned" or self.recalibrate

    def _members(self, year: int) -> dict[str, Any]:
        given: Any = recommended_members(year) if self.members is None else self.members
        if isinstance(given, tuple):
            given = {f"{i + 1}. {type(each).__name__}": each for i, each in enumerate(given)}
        members = named_models(given)
        return {k: carrying(m) if self.ragged == "carry" else m for k, m in members.items()}
