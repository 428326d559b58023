"""Any model as a forecaster of year-on-year inflation from a price index."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from inspect import signature
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast._types import Target
from tailcast.data.kinds import to_price_index
from tailcast.data.series import as_series
from tailcast.data.vintages import Vintages
from tailcast.evaluation.backtests.tasks import quick_forecast, sampled_as, shortcut
from tailcast.forecasts.empirical import forecast_of_draws
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.prices import KnownPrices, settle_kind, warn_of_jump
from tailcast.forecasts.simulation import Ask, draws_paths, simulate

# The quantiles' Monte Carlo errors are then about 0.03 of the predictive sd.
_DRAWS = 4000


@dataclass(frozen=True)
class YearOnYear:
    """Takes the index, and forecasts as an outlook would, with a backtest's smaller effort."""

    model: Any

    def backtest_forecast(
        self, prices: pd.Series, X: Any, *, horizons: tuple[int, ...], random_seed: int, **_: Any
    ) -> Forecast:
        """Forecast from the last period of `prices`, whether or not it has a value."""
        return self._forecast(prices, X, horizons, random_seed, None)

    @property
    def forecast_origins(self) -> Callable[..., dict[Any, Any]] | None:
        """One pass over all origins, if the model knows one."""
        in_one_pass = shortcut(self.model, "forecast_origins") and not draws_paths(self.model)
        return self._one_pass if in_one_pass else None

    def sampled_as(self) -> Self:
        """Let the model's variants share a seed."""
        return replace(self, model=sampled_as(self.model))

    def _one_pass(
        self,
        prices: pd.Series,
        X: Any,
        *,
        origins: list[pd.Period],
        horizons: tuple[int, ...],
        random_seed: int,
        cores: int = 1,
        **_: Any,
    ) -> dict[Any, Any]:
        """A gap is filled from the prices either side, so no origin with a price sees past it."""
        y, one_pass = KnownPrices.of(prices).changes(), shortcut(self.model, "forecast_origins")
        ends = sorted({prices.loc[:origin].last_valid_index() for origin in origins} & {*y.index})
        options = {"cores": cores} if "cores" in signature(one_pass).parameters else {}

        @cache
        def everywhere(horizons: tuple[int, ...], target: Target) -> dict[Any, Any]:
            asked = {"horizons": horizons, "target": target, "random_seed": random_seed}
            return one_pass(y, _rows(X, y), origins=ends, **asked, **options)

        def forecast(origin: pd.Period) -> Forecast:
            known = prices.loc[:origin]

            def ask(horizons: tuple[int, ...], target: Target) -> Any:
                answer = everywhere(horizons, target).get(known.last_valid_index())
                if isinstance(answer, Exception):
                    raise answer
                return answer

            # Data before a long gap are left out only once the gap is known.
            shares = KnownPrices.of(known).index.index[1] == y.index[0]
            return self._forecast(known, X, horizons, random_seed, ask if shares else None)

        return {origin: _or_error(forecast, origin) for origin in origins}

    def _forecast(
        self, prices: pd.Series, X: Any, horizons: tuple[int, ...], seed: int, ask: Ask | None
    ) -> Forecast:
        known, origin = KnownPrices.of(prices), prices.index[-1]
        y = known.changes()
        X = _rows(X, y)

        def ask_here(horizons: tuple[int, ...], target: Target) -> Any:
            asked = {"horizons": horizons, "target": target, "random_seed": seed}
            return quick_forecast(self.model, y.copy(), X, **asked)

        ahead = np.array(horizons) + (origin.ordinal - known.origin.ordinal)
        needed = [int(h) for h in (*ahead, *(ahead - known.year)) if h > 0]
        own = seed if ask is None else (seed + origin.ordinal) % 2**31
        changes = simulate(self.model, y, X, ask or ask_here, needed=needed, draws=_DRAWS, seed=own)
        rates = known.rates("year-on-year", known.continued(changes)).to_numpy()
        name = type(self.model).__name__
        return forecast_of_draws(rates[ahead - 1], horizons, origin=origin, name=name)


def as_index(y: Any, first_known: pd.Series, kind: str | None) -> Any:
    """Return y, or its vintages, as a price index. The first origin's data settle what it is."""
    if (settled := settle_kind(first_known, kind).kind) != "index":
        chain = partial(to_price_index, kind=settled)
        y = y.map(chain) if isinstance(y, Vintages) else chain(y)
    warn_of_jump(as_series(y.latest() if isinstance(y, Vintages) else y))
    return y


def _rows(X: pd.DataFrame | None, y: pd.Series) -> pd.DataFrame | None:
    return None if X is None else X.reindex(y.index)


def _or_error(forecast: Callable[[pd.Period], Forecast], origin: pd.Period) -> Any:
    try:
        return forecast(origin)
    except ValueError as error:
        return error
