"""Whether the choice of a prior changes a model's forecast."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailcast._support.seeds import Seed, root_seed
from tailcast._types import Target
from tailcast.data.series import as_series
from tailcast.errors import InputError, warn
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import check_levels, find_level
from tailcast.plots import Axes
from tailcast.plots.priors import plot_quantiles_by_prior
from tailcast.plots.style import measure
from tailcast.priors.prior import Prior

_USUAL_LEVELS = (0.05, 0.5, 0.95)
_USUAL_OPTIONS = ("prior", "shrinkage")


@dataclass(frozen=True, eq=False, repr=False)
class PriorComparison:
    """What `compare_priors` returns.

    Attributes:
        forecasts: The forecast under each prior, by name.
    """

    forecasts: dict[str, Forecast]
    _series: object = None

    def table(self, levels: ArrayLike | None = None) -> pd.DataFrame:
        """Return the forecast quantiles side by side, with their Monte Carlo standard errors.

        Args:
            levels: Some of the model's levels. By default, those nearest 5%, 50% and 95%.

        Returns:
            A row for each horizon and level. The columns `quantile` and `mcse` have one entry for
            each prior. Under `gap`, `largest` is the largest difference between two priors, and
            `in_mcse` the largest in units of its own standard error: up to about 3, it may be
            simulation noise. The errors are missing for a model that reports none.
        """
        each = [set(forecast.quantile().columns) for forecast in self.forecasts.values()]
        if not (known := sorted(set.intersection(*each))):
            raise InputError("The forecasts have no quantile level in common.")
        if levels is None:
            levels = [min(known, key=lambda p: abs(p - usual)) for usual in _USUAL_LEVELS]
        chosen = [known[find_level(known, level)] for level in check_levels(levels)]
        quantiles, errors = {}, {}
        for name, forecast in self.forecasts.items():
            values = pd.DataFrame(forecast.quantile(chosen))
            mcse = values * np.nan if forecast.mcse is None else forecast.mcse[chosen]
            quantiles[name], errors[name] = values.stack(), mcse.stack()
        quantile, error = pd.DataFrame(quantiles), pd.DataFrame(errors)
        ratios = [
            (quantile[a] - quantile[b]).abs() / np.hypot(error[a], error[b])
            for a, b in combinations(self.forecasts, 2)
        ]
        gap = (quantile.max(axis=1) - quantile.min(axis=1)).to_frame("largest")
        gap["in_mcse"] = pd.concat(ratios, axis=1).max(axis=1)
        parts = {"quantile": quantile, "mcse": error, "gap": gap}
        return pd.concat(parts, axis=1).rename_axis(["horizon", "level"])

    def plot(self, ax: Axes | None = None, *, levels: ArrayLike | None = None) -> Axes:
        """Draw `table`: each prior's quantiles, with two Monte Carlo errors either side."""
        table = self.table(levels)
        return plot_quantiles_by_prior(table["quantile"], table["mcse"], self._series, ax)

    def __repr__(self) -> str:
        return self.table().to_string(float_format="{:.2f}".format)

    def _repr_html_(self) -> str:
        return self.table().to_html(float_format="{:.2f}".format, border=0)


def compare_priors(
    model: Any,
    priors: Mapping[str, Prior | Mapping[str, Any]],
    y: Any,
    X: Any = None,
    *,
    horizons: int | Iterable[int] = (1,),
    target: Target = "point",
    draws: int | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> PriorComparison:
    """Forecast with one model under several priors, to see whether the choice matters.

    Args:
        model: The model. Its other options stay as they are.
        priors: Two or more, by name. A `Prior` replaces the model's `prior` or `shrinkage`. A dict
            replaces the options that it names, such as `{"noise": InverseGamma(3, 1)}`, and `{}`
            is the model as it is.
        y: The series.
        X: Predictors, aligned with `y` by date.
        horizons: The periods ahead.
        target: "point" is y at the horizon, and "average" its mean up to the horizon.
        draws: Draws a chain, to shrink the Monte Carlo errors. By default, as `model.forecast`.
        random_seed: Fixes the draws. Each forecast is what its model would give with this seed.
        progressbar: Whether to show progress.
    """
    if not (is_dataclass(model) and hasattr(model, "declare")) or isinstance(model, type):
        raise InputError(f"Give a model that has priors, such as tailcast.UCQR(); got {model!r}.")
    if not isinstance(priors, Mapping) or len(priors) < 2:
        raise InputError('Give two or more priors by name: {"a": Horseshoe(), "b": Normal()}.')
    models = {name: _with_prior(model, prior) for name, prior in priors.items()}
    options = {"target": target, "draws": draws, "progressbar": progressbar}
    options |= {"random_seed": root_seed(random_seed)}
    forecasts: dict[str, Forecast] = {}
    for name, each in models.items():
        forecasts[name] = each.forecast(y, X, horizons=horizons, **options)
        horizons = forecasts[name].horizons  # an iterator can be read only once
    for a, b in combinations(forecasts, 2):
        if forecasts[a].quantile().equals(forecasts[b].quantile()):
            warn(
                f"{a!r} and {b!r} gave the very same draws. Either they are one prior, or "
                f"{model!r} does not use the option in which they differ."
            )
    return PriorComparison(forecasts, measure(as_series(y), target == "average"))


def _with_prior(model: Any, prior: Any) -> Any:
    options = [field.name for field in fields(model)]
    if isinstance(prior, Mapping):
        if unknown := [name for name in prior if name not in options]:
            raise InputError(f"{type(model).__name__} has no option {unknown}. It has {options}.")
        return replace(model, **prior)
    if not isinstance(prior, Prior):
        raise InputError(
            f"Each prior must be an instance such as Horseshoe(), or a dict of the model's "
            f"options; got {prior!r}."
        )
    holding = [name for name in options if isinstance(getattr(model, name), Prior)]
    places = [name for name in _USUAL_OPTIONS if name in options] or holding
    if len(places) != 1:
        raise InputError(
            f"Say which option of {type(model).__name__} each prior is for, as in "
            f'{{"name": {{"option": prior}}}}. Choose from {places or options}.'
        )
    return replace(model, **{places[0]: prior})
