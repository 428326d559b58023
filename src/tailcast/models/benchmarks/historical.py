"""The simplest benchmark: the future looks like the recent past."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcast._support.options import check_choice, check_count
from tailcast._types import Array, Target
from tailcast.data.design import steps_ahead
from tailcast.data.screening import screened_series
from tailcast.data.seasonality import seasonal_factors, seasonal_part
from tailcast.errors import DataWarning, InputError, warn
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.horizons import check_horizons, check_target
from tailcast.forecasts.levels import LEVELS

_FEWEST_VALUES = 8


@dataclass(frozen=True, kw_only=True)
class Historical:
    """The empirical quantiles of the recent past. It has no parameters, so it only forecasts.

    Args:
        window: How many of the latest values to use, or None for all. A shorter series is used
            whole, provided that it has 8 values.
        seasonal: Whether to take a seasonal pattern out of y and put it back in the forecast.
            "auto" does so if a test finds one. A naive benchmark does not, so that is the default.
    """

    window: int | None = 20
    seasonal: bool | Literal["auto"] = False

    def __post_init__(self) -> None:
        if self.window is not None:
            check_count(self.window, "window", minimum=2)
        check_choice("seasonal", self.seasonal, (False, True, "auto"))

    def forecast(
        self,
        y: Any,
        X: Any = None,
        *,
        horizons: int | Iterable[int] = (1,),
        target: Target = "point",
        random_seed: Any = None,
        progressbar: bool = True,
    ) -> Forecast:
        """Forecast from the end of `y`.

        Args:
            y: The series. Missing values are passed over, with a warning if they are recent.
            X: Ignored. Like the last two, it is there because every model takes it.
            horizons: The periods ahead.
            target: "point" gives one distribution for all horizons. "average" gives, at horizon
                h, the quantiles of the latest overlapping h-period means.
            random_seed: Ignored.
            progressbar: Ignored.

        Raises:
            InputError: If `y` is too short, or constant over the window.
        """
        y, horizons, target = screened_series(y), check_horizons(horizons), check_target(target)
        spans = horizons if target == "average" else (1,)
        factors = seasonal_factors(y, self.seasonal)
        adjusted = y - factors[: len(y)] if factors.size else y
        quantiles = [np.quantile(self._recent_means(adjusted, span), LEVELS) for span in spans]
        steps = (steps_ahead(horizon, target) for horizon in horizons)
        values = np.add(quantiles, [[seasonal_part(factors, len(y), len(y) - 1, x)] for x in steps])
        return Forecast.from_quantiles(
            values, LEVELS, horizons=horizons, target=target, history=y, name="Historical"
        )

    def _recent_means(self, y: pd.Series, span: int) -> Array:
        means = (y if span == 1 else y.rolling(span).mean()).to_numpy()
        known = np.flatnonzero(~np.isnan(means))[-(self.window or len(y)) :]
        needed = min(_FEWEST_VALUES, self.window or _FEWEST_VALUES)
        what = "values" if span == 1 else f"complete {span}-period means"
        if len(known) < needed:
            raise InputError(
                f"y has {len(known)} {what}, and Historical needs {needed}. Give a longer series."
            )
        if np.ptp(means[known]) == 0:
            raise InputError(
                f"y is constant over its last {len(known)} {what}, which leaves no spread to "
                "forecast from. Check the series, or widen `window`."
            )
        if len(missing := y.index[known[0] :][y.iloc[known[0] :].isna()]):
            several = f"{len(missing)} recent periods, the last being " * (len(missing) > 1)
            warn(
                f"y is missing in {several}{missing[-1]}. Historical reaches further back instead.",
                DataWarning,
                topic="gaps in y",
            )
        return means[known]
