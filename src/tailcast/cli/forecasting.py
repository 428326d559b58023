"""The work of `tailcast forecast`."""

import math
import sys

import pandas as pd

from tailcast.cli import terminal
from tailcast.cli.choosing import choose_horizons, choose_models
from tailcast.cli.options import ForecastRun
from tailcast.cli.output import Output
from tailcast.cli.preparing import Data
from tailcast.data.measures import unit_of
from tailcast.errors import InputError
from tailcast.forecasts import text
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.protocol import Admitted

FILES = ("forecast.csv", "fan-chart.png")

# By the number of periods in a year.
_DEFAULT_HORIZONS = {1: (1, 2), 12: (1, 2, 3, 6, 9, 12)}


def run_forecast(data: Data, run: ForecastRun, output: Output, below_name: str = "") -> None:
    """Print each forecast as it arrives, and write them all at the end."""
    if not (math.isfinite(run.below) and math.isfinite(run.above)):
        raise InputError("--below and --above must be finite numbers.")
    horizons = choose_horizons(run.horizons, _DEFAULT_HORIZONS.get(data.year, (1, 2, 3, 4)))
    models = choose_models(run.models, run.selection.carry)
    fitted = {name: each for name, each in models.items() if run.save_fit and hasattr(each, "fit")}
    if run.save_fit and not fitted:
        raise InputError(
            f"There is no fit to save from {' or '.join(models)}, which only forecasts. Add a "
            "model such as ucqr to --models, or leave out --save-fit."
        )
    options = {"target": run.target, "random_seed": run.seed, "progressbar": sys.stderr.isatty()}
    headings = below_name or f"P(below {run.below:g})", f"P(above {run.above:g})"
    tables, fans, unit = {}, [], unit_of(data.y)
    for name, model in models.items():
        made = model.forecast(data.y, data.X, horizons=horizons, **options)
        sides = made.probability(upper=run.below), made.probability(lower=run.above)
        chances = pd.concat(sides, axis=1, keys=headings)
        title = text.title(name, data.y.name, made.target, made.origin)
        shown = text.table(made.quantile(text.TABLE_LEVELS), made.periods)
        shown = shown.join(chances.map("{:.1%}".format), on="horizon")
        terminal.show_table(f"{title} ({unit})" if unit else title, shown)
        table = made.quantile(LEVELS).rename(columns="q{:.2f}".format).join(chances)
        tables[name] = table.set_index(made.periods.astype(str), append=True)
        fans.append(made.plot)
    for name, model in fitted.items():
        # A regression has a posterior for each horizon; a trend model has one for all.
        for horizon in horizons if Admitted(model).per_horizon else horizons[:1]:
            fit = model.fit(data.y, data.X, horizon=horizon, **options)
            output.saved(f"fit-{name.lower()}-h{horizon}.nc", fit.save)
    output.table("forecast.csv", pd.concat(tables, names=["model"]).reset_index())
    output.figure("fan-chart.png", fans)
    output.write(kept="fit-*.nc")  # a fit may have taken hours, so it is named and not removed
