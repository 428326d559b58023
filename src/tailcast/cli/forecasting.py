"""The work of `tailcast forecast`."""

import math
import sys
from collections.abc import Iterable
from typing import Any

import pandas as pd

from tailcast._types import Target
from tailcast.cli import terminal
from tailcast.cli.choosing import choose_horizons, choose_models
from tailcast.cli.output import Output
from tailcast.cli.preparing import Data
from tailcast.data.measures import unit_of
from tailcast.errors import InputError
from tailcast.forecasts import text
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS

FILES = ("forecast.csv", "fan-chart.png")

# By the number of periods in a year.
_DEFAULT_HORIZONS = {1: (1, 2), 12: (1, 2, 3, 6, 9, 12)}


class Report:
    """Prints each forecast as it arrives, and writes them all at the end."""

    def __init__(self, output: Output, below: float, above: float, below_name: str = "") -> None:
        if not (math.isfinite(below) and math.isfinite(above)):
            raise InputError("--below and --above must be finite numbers.")
        self.output = output
        self._below, self._above = below, above
        self._headings = below_name or f"P(below {below:g})", f"P(above {above:g})"
        self._forecasts: dict[str, Forecast] = {}

    def add(self, name: str, forecast: Forecast, y: pd.Series) -> None:
        self._forecasts[name] = forecast
        quantiles = text.table(forecast.quantile(text.TABLE_LEVELS), forecast.periods)
        chances = self._chances(forecast).map("{:.1%}".format)
        title = text.title(name, y.name, forecast.target, forecast.origin)
        title += f" ({unit})" if (unit := unit_of(y)) else ""
        terminal.show_table(title, quantiles.join(chances, on="horizon"))

    def write(self) -> None:
        tables = {
            name: forecast.quantile(LEVELS)
            .rename(columns="q{:.2f}".format)
            .join(self._chances(forecast))
            .set_index(forecast.periods.astype(str), append=True)
            for name, forecast in self._forecasts.items()
        }
        self.output.table("forecast.csv", pd.concat(tables, names=["model"]).reset_index())
        self.output.figure("fan-chart.png", [each.plot for each in self._forecasts.values()])
        self.output.write()
        # A fit may have taken hours, so it is named and not removed.
        if earlier := self.output.left_over("fit-*.nc"):
            terminal.say(f"Left there by an earlier run: {', '.join(earlier)}")

    def _chances(self, forecast: Forecast) -> pd.DataFrame:
        chances = forecast.probability(upper=self._below), forecast.probability(lower=self._above)
        return pd.concat(chances, axis=1, keys=self._headings)


def run_forecast(
    data: Data,
    names: Iterable[str],
    horizon_words: Iterable[str],
    report: Report,
    *,
    target: Target = "point",
    seed: int = 1,
    save_fit: bool = False,
) -> None:
    horizons = choose_horizons(horizon_words, _DEFAULT_HORIZONS.get(data.year, (1, 2, 3, 4)))
    models = choose_models(names, data.carry)
    fitted = {name: model for name, model in models.items() if save_fit and hasattr(model, "fit")}
    if save_fit and not fitted:
        raise InputError(
            f"There is no fit to save from {' or '.join(models)}, which only forecasts. Add a "
            "model such as ucqr to --models, or leave out --save-fit."
        )
    options: dict[str, Any] = {"target": target, "random_seed": seed}
    options["progressbar"] = sys.stderr.isatty()
    for name, model in models.items():
        report.add(name, model.forecast(data.y, data.X, horizons=horizons, **options), data.y)
    for name, model in fitted.items():
        # A regression has a posterior for each horizon; a trend model has one for all.
        for horizon in horizons if getattr(model, "per_horizon", True) else horizons[:1]:
            fit = model.fit(data.y, data.X, horizon=horizon, **options)
            report.output.saved(f"fit-{name.lower()}-h{horizon}.nc", fit.save)
    report.write()
