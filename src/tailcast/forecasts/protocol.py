"""What backtests, ensembles and outlooks ask of a model, and the one place that finds it out."""

from dataclasses import dataclass, fields, is_dataclass, replace
from inspect import signature
from typing import Any, Protocol

import numpy as np

from tailcast._types import Array, Target
from tailcast.errors import InputError
from tailcast.forecasts.arguments import as_floats
from tailcast.forecasts.dependence import ranks
from tailcast.forecasts.forecast import Forecast


class Forecaster(Protocol):
    """Any model. `Admitted` lists what else it may offer."""

    def forecast(
        self,
        y: Any,
        X: Any = None,
        *,
        horizons: tuple[int, ...],
        target: Target,
        random_seed: int,
        progressbar: bool,
    ) -> Forecast:
        """Forecast those horizons from the end of y. Raise a `ValueError` for a target unknown."""


class SimulatesPaths(Protocol):
    """A model that an outlook asks for joint paths. It then needs no `forecast`."""

    def paths(self, y: Any, X: Any = None, *, horizon: int, draws: int, random_seed: int) -> Array:
        """Return draws by periods. It may also take `scores`, as `Forecast.paths` does."""


def admit(model: Forecaster | SimulatesPaths, name: str, *, or_paths: bool = False) -> "Admitted":
    """Refuse what is no `Forecaster`, unless `or_paths` and it `SimulatesPaths`."""
    if isinstance(model, type):
        raise InputError(f"{model.__name__} is a class. Pass a model: {model.__name__}().")
    method, options = "forecast", ["horizons", "target", "random_seed", "progressbar"]
    if or_paths and Admitted(model).draws_paths:
        method, options = "paths", ["horizon", "draws", "random_seed"]
    try:
        signature(getattr(model, method)).bind("y", "X", **dict.fromkeys(options))
    except (AttributeError, TypeError) as error:
        raise InputError(
            f"{name!r} is not a model ({error}). A model has a method {method}(y, X=None, *, "
            f"{', '.join(options)})."
        ) from None
    return Admitted(model)


def carrying(model: Any) -> Any:
    """Return the model that uses the latest value of whatever the last period lacks, if it can."""
    carries = is_dataclass(model) and "ragged" in (each.name for each in fields(model))
    return replace(model, ragged="carry") if carries else model


@dataclass(frozen=True)
class Admitted:
    """A model, with an answer to each optional request whether or not it has its own."""

    model: Any

    @property
    def draws_paths(self) -> bool:
        return callable(getattr(self.model, "paths", None))

    @property
    def takes_one_pass(self) -> bool:
        return bool(self._shortcut("forecast_origins"))

    @property
    def shares_chains(self) -> bool:
        """Whether `backtest_variants` serves all the models that are `sampled_as` this one."""
        return bool(self._shortcut("backtest_variants"))

    @property
    def knows_averages(self) -> bool:
        """Whether it is sure to, so that an error from it is no mere refusal of that target."""
        return bool(self._shortcut("knows_averages"))

    @property
    def per_horizon(self) -> bool:
        """If not, one fit serves all horizons, and X is not used."""
        return getattr(self.model, "per_horizon", True)

    @property
    def forgets_regimes(self) -> bool:
        """Whether it leaves out a regime that has ended, as `data.regimes` finds it."""
        return getattr(self.model, "forgets_regimes", False)

    @property
    def seasonal(self) -> Any:
        """Its option of that name, or None if it does not say."""
        return getattr(self.model, "seasonal", None)

    def sampled_as(self) -> Any:
        """The model without options that leave its chain alone, so that variants compare equal."""
        return plain() if (plain := self._shortcut("sampled_as")) else self.model

    def forecast(self, y: Any, X: Any, *, progressbar: bool = False, **options: Any) -> Any:
        return self.model.forecast(y, X, progressbar=progressbar, **options)

    def quick_forecast(self, y: Any, X: Any, **options: Any) -> Any:
        """Forecast with the effort that suits a backtest, if it has `backtest_forecast`."""
        if quickly := self._shortcut("backtest_forecast"):
            return quickly(y, X, **options)
        return self.forecast(y, X, **options)

    def forecast_origins(self, y: Any, X: Any, *, cores: int, **options: Any) -> dict[Any, Any]:
        """What `forecast` would give or raise at each of `origins`, if it `takes_one_pass`."""
        one_pass = self._shortcut("forecast_origins")
        return one_pass(y, X, **options, **_if_taken(one_pass, cores=cores))

    def paths(
        self, y: Any, X: Any, horizon: int, draws: int, seed: int, scores: Array | None
    ) -> Array:
        """Its (period, draw) paths. If it takes no `scores`, they are put in the order of those."""
        given = {} if scores is None else _if_taken(self.model.paths, scores=scores)
        paths = self.model.paths(y, X, horizon=horizon, draws=draws, random_seed=seed, **given)
        paths = as_floats(paths, "What the model's paths method returns")
        if paths.shape != (draws, horizon) or not np.isfinite(paths).all():
            raise InputError(
                f"The model's paths method must return finite numbers, draws by periods: "
                f"{(draws, horizon)}. It returned the shape {paths.shape}, of which "
                f"{np.sum(~np.isfinite(paths))} values are not finite."
            )
        if scores is not None and not given:
            paths = paths[paths.sum(axis=1).argsort()[ranks(scores.sum(axis=0))]]
        return paths.T

    def _shortcut(self, member: str) -> Any:
        """What stands in for `forecast`, or describes it; None if a subclass changes that."""
        for owner in type(self.model).__mro__:
            for name in (member, f"_{member}"):
                if name in vars(owner):
                    return getattr(self.model, name)
            if "forecast" in vars(owner) and not owner.__module__.startswith("tailcast."):
                break
        return None


def _if_taken(method: Any, **options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in signature(method).parameters}
