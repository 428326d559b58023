"""Any model as a forecaster of year-on-year inflation from a price index."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast._support.options import check_count
from tailcast._types import Target
from tailcast.data.basket import Basket
from tailcast.data.early_prices import seen_by
from tailcast.data.kinds import to_price_index
from tailcast.data.parts import parts_frame
from tailcast.data.prices import KnownPrices, settle_kind, warn_of_jump
from tailcast.data.series import as_series
from tailcast.data.vintages import Vintages
from tailcast.errors import InputError
from tailcast.forecasts.empirical import forecast_of_draws
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.layers import basket_paths
from tailcast.forecasts.protocol import Admitted
from tailcast.forecasts.simulation import simulate

# The quantiles' Monte Carlo errors are then about 0.03 of the predictive sd.
_DRAWS = 4000
_USUAL_DAY = 15  # about when most offices publish the month before


@dataclass(frozen=True)
class YearOnYear:
    """Takes the index, and forecasts as an outlook would, with a backtest's smaller effort."""

    model: Any

    def backtest_forecast(
        self, prices: pd.Series, X: Any, *, horizons: tuple[int, ...], random_seed: int, **more: Any
    ) -> Forecast:
        """Forecast from the last period of `prices`, whether or not it has a value.

        It may be given `layers`, from `layers_by_origin`, and a `forecast` to call.
        """
        known, origin, model = KnownPrices.of(prices), prices.index[-1], Admitted(self.model)
        basket = Basket.of(known, **more.get("layers", {}))[0]
        ahead = np.array(horizons) + (origin.ordinal - known.origin.ordinal)
        needed = [int(h) for h in (*ahead, *(ahead - known.year)) if h > 0]
        X, ask = _rows(X, known.changes()), more.get("forecast", model.quick_forecast)
        draw = partial(simulate, model, X, needed=needed, draws=_DRAWS, forecast=ask)
        paths = basket.levels(basket_paths(basket, draw, random_seed), None)
        rates, name = known.rates("year-on-year", paths).to_numpy(), type(self.model).__name__
        return forecast_of_draws(rates[ahead - 1], horizons, origin=origin, name=name)

    @property
    def forecast_origins(self) -> Callable[..., dict[Any, Any]] | None:
        """One pass over all origins, if the model knows one."""
        model = Admitted(self.model)
        return self._one_pass if model.takes_one_pass and not model.draws_paths else None

    def sampled_as(self) -> Self:
        """Let the model's variants share a seed."""
        return replace(self, model=Admitted(self.model).sampled_as())

    def _one_pass(
        self, prices: pd.Series, X: Any, *, origins: list[pd.Period], cores: int = 1, **asked: Any
    ) -> dict[Any, Any]:
        """A gap is filled from the prices either side, so no origin with a price sees past it."""
        y, one_pass = KnownPrices.of(prices).changes(), Admitted(self.model).forecast_origins
        ends = sorted({prices.loc[:origin].last_valid_index() for origin in origins} & {*y.index})

        @cache
        def everywhere(horizons: tuple[int, ...], target: Target) -> dict[Any, Any]:
            own = {"horizons": horizons, "target": target}
            return one_pass(y, _rows(X, y), origins=ends, cores=cores, **asked | own)

        def ask(end: Any, *_: Any, horizons: tuple[int, ...], target: Target, **__: Any) -> Any:
            if isinstance(answer := everywhere(horizons, target).get(end), Exception):
                raise answer
            return answer

        answers: dict[Any, Any] = {}
        for origin in origins:
            known, more = prices.loc[:origin], {}
            try:
                # Data before a long gap are left out only once the gap is known.
                if KnownPrices.of(known).index.index[1] == y.index[0]:
                    seed = (asked["random_seed"] + origin.ordinal) % 2**31
                    more = {"forecast": partial(ask, known.last_valid_index()), "random_seed": seed}
                answers[origin] = self.backtest_forecast(known, X, **asked | more)
            except ValueError as error:
                answers[origin] = error
        return answers


def layers_by_origin(parts: Any, weights: Any, early: Any, as_of: Any) -> Callable[[Any], Any]:
    """Check a backtest's options, and return what gives each origin's arguments of `Basket.of`."""
    if (weights is not None and parts is None) or (as_of is not None and early is None):
        raise InputError("weights needs parts=, and as_of needs early=.")
    days = _USUAL_DAY if as_of is None else check_count(as_of, "as_of, a day of the next month,")
    parts = None if parts is None else parts_frame(parts)

    def known_at(origin: Any) -> dict[str, Any]:
        known: dict[str, Any] = {}
        if parts is not None:
            known["parts"] = parts[parts.index.end_time <= origin.end_time].copy()
            known["weights"] = weights
        if early is not None:
            day = min(origin.end_time + pd.Timedelta(days=days), (origin + 1).end_time)
            known |= {"early": seen_by(early, day.normalize()), "as_of": str(day.date())}
        return known

    return known_at


def as_index(y: Any, first_known: pd.Series, kind: str | None) -> Any:
    """Return y, or its vintages, as a price index. The first origin's data settle what it is."""
    if (settled := settle_kind(first_known, kind).kind) != "index":
        chain = partial(to_price_index, kind=settled)
        y = y.map(chain) if isinstance(y, Vintages) else chain(y)
    warn_of_jump(as_series(y.latest() if isinstance(y, Vintages) else y))
    return y


def _rows(X: pd.DataFrame | None, y: pd.Series) -> pd.DataFrame | None:
    return None if X is None else X.reindex(y.index)
