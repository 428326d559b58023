"""What every sampled model is: a declaration, its updates and a forecast rule."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pymc as pm
import xarray as xr

from tailcast._support.interrupts import interruptible
from tailcast._support.options import check_choice, check_count
from tailcast._support.overriding import hooks, is_ours, overrides
from tailcast._support.progress import progress
from tailcast._support.seeds import Seed, root_seed
from tailcast._types import Array, Target, Values
from tailcast.data import pilot
from tailcast.data.design import Design, make_design
from tailcast.data.new_rows import check_names, chosen_columns
from tailcast.errors import InputError, each_topic_once, warn
from tailcast.fits.compact import add_log_densities
from tailcast.fits.fit import Fit
from tailcast.fits.inclusion import mark_indicators
from tailcast.forecasts.editing import join_horizons
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.horizons import as_horizons, check_horizons, check_target
from tailcast.forecasts.levels import LEVELS
from tailcast.inference.driver import Effort
from tailcast.inference.pymc_internals import with_pymc_steps
from tailcast.inference.step import factors_of
from tailcast.inference.sweep import NoUpdate, Sweep, Update
from tailcast.inference.updates.errors import LaplaceMixing, Spread
from tailcast.inference.updates.overlap import Overlapping
from tailcast.modelling.declaration import Declaration
from tailcast.modelling.driving import Run, drive, horizon_groups
from tailcast.modelling.graph_rule import declared_location
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.released_hooks import ReleasedHooks
from tailcast.modelling.sampling import Lengths, check_lengths, check_size, sample
from tailcast.modelling.steps import Steps
from tailcast.priors.prior import Prior

type Ragged = Literal["raise", "carry"]
type Sampler = Literal["gibbs", "nuts"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Model(ReleasedHooks, ABC):
    """A declaration, a choice of updates for it, and a way from its draws to a forecast.

    Most models subclass `QuantileModel` or `NormalModel`, and need `declare` alone. One with
    another likelihood subclasses this, and adds `forecast_from` and `quantiles_from`.

    Args:
        lags: How many lags of y are terms.
        predictors: The columns of X to use, besides any in `always`. By default, all.
        standardize: Whether priors apply to data scaled to mean 0 and sd 1 inside the training
            window. If not, they are in the data's units. Results always are.
        seasonal: Whether to take a seasonal pattern out of y and put it back in the forecast.
            "auto" does so if a test in the training window finds one.
        ragged: What to do if the last row lacks a value: "raise", or "carry" the latest forward.

    Attributes:
        per_horizon: Whether each horizon has a fit of its own. If not, the model takes y alone.
        by_level: Whether each quantile level has a posterior of its own.
        headline: The variables that `Fit.summary` and `Fit.diagnose` cover. By default, all.
        linear: Whether the location is the rows times `beta`, both in the data's units.
        lengths: A Gibbs fit's default draws and warm-up.
        forecast_effort: How long a chain runs without PyMC for a forecast.
        backtest_effort: The same in a backtest.
        backtest_draws: If PyMC must sample a backtest: each of two chains' draws, and its warm-up.
    """

    standardize: bool = True
    seasonal: bool | Literal["auto"] = "auto"
    ragged: Ragged = "raise"
    lags: int = 2
    predictors: Sequence[str] | None = None

    per_horizon: ClassVar[bool] = True
    by_level: ClassVar[bool] = False
    headline: ClassVar[tuple[str, ...]] = ()
    linear: ClassVar[bool] = False
    lengths: ClassVar[Lengths] = Lengths(draws=500, tune=100)
    forecast_effort: ClassVar[Effort] = Effort(
        tune=300, least=1000, most=5000, tolerance=0.015, sweeps=1
    )
    backtest_effort: ClassVar[Effort] = Effort(
        tune=100, least=150, most=1500, tolerance=0.07, sweeps=1
    )
    backtest_draws: ClassVar[int] = 300
    _selects: ClassVar[bool] = False
    _knows_averages: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_choice("standardize", self.standardize, (True, False))
        check_choice("seasonal", self.seasonal, ("auto", True, False))
        check_choice("ragged", self.ragged, ("raise", "carry"))
        check_count(self.lags, "lags", minimum=0)
        if self.predictors is not None:
            object.__setattr__(self, "predictors", check_names(self.predictors))
        if self._selects:
            object.__setattr__(self, "always", self._always)

    # What a model's author writes.

    @abstractmethod
    def declare(self, data: ModelData) -> None:
        """Declare the variables in the current `pm.Model`. End with `data.observe(location)`."""

    def updates(self, design: Design) -> Sweep | Iterable[Update] | None:
        """Return the Gibbs updates in order, or None to let PyMC sample the model.

        Without this method, they are derived from the declaration.
        """
        return None

    def predict(self, draws: Values, design: Design, rows: Array) -> Array:
        """Return the expected location at `rows`, in the data's units, as (draw, [level,] row).

        By default it is the declared location at those rows. A random walk is held at its last
        date, and a model with any other state overrides this.

        Args:
            draws: The posterior by name, with the draw first and then the declared dims.
            design: The data. `design.units.response` takes a location out of working units.
            rows: Rows of terms, in the data's units.
        """
        if self.linear and is_ours(type(self), "declare"):
            return _times(draws["beta"], rows)
        return declared_location(self, draws, design, rows)

    def fitted(self, draws: Values, design: Design) -> Array:
        """Return the location in sample, in the data's units, as (draw, [level,] time)."""
        if self.linear and is_ours(type(self), "declare"):
            return _times(draws["beta"], design.rows)
        return declared_location(self, draws, design, None)

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        """Return how much further than fitted a forecast spreads from its centre, by horizon."""
        return np.ones(len(horizons))

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        """Check the data and arrange them."""
        if not self.per_horizon:
            return self.arrange(y, None, 0, "point", keep_gaps=True)
        return self.arrange(y, X, horizon, target, lags=self.lags)

    def error_sd(self, design: Design) -> float:
        """Return the errors' rough sd, in working units."""
        return pilot.static_sd(design) if self.per_horizon else pilot.drifting_sd(design)

    def declare_likelihood(self, data: ModelData, location: Any) -> None:
        """Declare y about a location in the data's units, which is what `data.observe` calls."""
        raise InputError("Subclass QuantileModel or NormalModel, or declare y by data.likelihood.")

    @abstractmethod
    def forecast_from(
        self, draws: Values, design: Design, horizons: tuple[int, ...], target: Target
    ) -> Forecast:
        """Return the forecast that `draws` imply. Add `design.offset_ahead`, the season."""

    @abstractmethod
    def quantiles_from(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> Array:
        """Return quantiles by row and level, less the season: at `rows`, or in sample for None."""

    # What a user calls.

    def build(
        self,
        y: Any,
        X: Any = None,
        *,
        horizon: int = 1,
        target: Target = "point",
        ragged: Ragged | None = None,
        mixture: bool = False,
    ) -> pm.Model:
        """Return the PyMC model. You may add to it before you call `steps`.

        Args:
            y: The series: a Series with dates, or an array.
            X: Predictors, aligned with `y` by date. Row t is what is known at t.
            horizon: How far each outcome lies after its row of predictors.
            target: "point" is y at the horizon, and "average" its mean up to the horizon.
            ragged: Overrides the model's option of that name.
            mixture: For a quantile model, declare the likelihood as the papers write it: an
                exponential variable `mixing`, and a normal y given it.
        """
        check_choice("mixture", mixture, (True, False))
        if mixture and not self.by_level:
            raise InputError(f"{type(self).__name__} is no quantile model. Drop mixture=True.")
        model, (horizon,) = self.with_ragged(ragged), as_horizons([horizon], minimum=0)
        return model.declared_on(model.make_design(y, X, horizon, check_target(target)), mixture)

    def steps(self, model: pm.Model) -> list[Any]:
        """Return what to pass as `pm.sample(step=...)`, for a model that `build` returned.

        Every free variable gets one step. If you have added something that depends on the
        variables of the Gibbs steps, the steps are derived afresh, with a warning if any variable
        is left to PyMC. Print the result to see which update draws which variable.
        """
        ours = isinstance(model, Declaration)
        if not (ours and model.source.with_ragged(self.ragged) == self):
            raise InputError(
                f"These steps are for the PyMC model that {self!r}.build returns, but this one "
                + (f"was built by {model.source!r}." if ours else "is another, or a copy of it.")
                + " Build it again, or let pm.sample choose its steps."
            )
        if not self._has_updates:
            return Steps(model, model.offers(), model.variances)
        try:
            sweep = self._sweep(model.design, "mixing" in model.original and self.by_level)
            return with_pymc_steps(model, [model.gibbs_step(sweep)] if sweep else [])
        except NoUpdate as reason:
            steps = Steps(model, model.offers(), model.variances)
            if steps.left:
                warn(
                    f"{reason}, so the Gibbs steps do not all apply. PyMC's own steps will sample "
                    f"{', '.join(steps.left)}: they are exact, but slower."
                )
            return steps

    def fit(
        self,
        y: Any,
        X: Any = None,
        *,
        horizon: int = 1,
        target: Target = "point",
        draws: int | None = None,
        tune: int | None = None,
        chains: int | None = None,
        cores: int | None = None,
        sampler: Sampler = "gibbs",
        random_seed: Seed = None,
        progressbar: bool = True,
        ragged: Ragged | None = None,
    ) -> Fit:
        """Sample the posterior with `pm.sample`, and warn if it has not converged.

        Args:
            y: The series: a Series with dates, or an array.
            X: Predictors, aligned with `y` by date. Row t is what is known at t.
            horizon: How far each outcome lies after its row of predictors.
            target: "point" is y at the horizon, and "average" its mean up to the horizon.
            draws: Draws to keep from each chain. The default depends on the model.
            tune: Draws to discard first, likewise.
            chains: The number of chains, 4 by default.
            cores: How many chains run at once. By default, as many as there are cores.
            sampler: "gibbs" for the compiled steps, or "nuts" for PyMC's own.
            random_seed: Fixes the draws, whatever `cores` is.
            progressbar: Whether to show progress.
            ragged: Overrides the model's option of that name.
        """
        check_choice("sampler", sampler, ("gibbs", "nuts"))
        check_lengths(draws, tune, chains, cores)
        options: dict[str, Any] = {"draws": draws, "tune": tune, "chains": chains, "cores": cores}
        options |= {"random_seed": root_seed(random_seed), "progressbar": progressbar}
        with interruptible():
            model = self.build(y, X, horizon=horizon, target=target, ragged=ragged)
            check_size(model, draws or self.lengths.draws, chains)  # before any step is compiled
            steps = self.steps(model) if sampler == "gibbs" else None
            idata = sample(model, steps, self.lengths, **options)
            mark_indicators(idata, model)
            if self._overlap(model.design) is not None:
                model = self._independent().declared_on(model.design)
            add_log_densities(idata, model, self, model.design)
            fit = self.make_fit(idata, model.design, int(horizon), target)
            fit.warn_unless_converged()
        return fit

    def forecast(
        self,
        y: Any,
        X: Any = None,
        *,
        horizons: int | Iterable[int] = (1,),
        target: Target = "point",
        draws: int | None = None,
        tune: int | None = None,
        chains: int | None = None,
        cores: int | None = None,
        sampler: Sampler = "gibbs",
        random_seed: Seed = None,
        progressbar: bool = True,
        ragged: Ragged | None = None,
    ) -> Forecast:
        """Forecast from the end of `y`, with one fit for each horizon if the model needs that.

        By default the Gibbs updates run without PyMC, until the forecast's Monte Carlo error is
        about 1.5% of the predictive sd. If any of `draws`, `tune`, `chains`, `cores` or `sampler`
        is given, or the model needs PyMC, this calls `fit`, whose arguments these are.
        """
        model = self.with_ragged(ragged)._independent()
        horizons = check_horizons(horizons, minimum=0 if self.per_horizon else 1)
        options: dict[str, Any] = {"draws": draws, "tune": tune, "chains": chains, "cores": cores}
        if sampler == "gibbs" and set(options.values()) == {None}:
            with progress(type(self).__name__, show=progressbar) as show, suppress(NoUpdate):
                runs = drive(model, y, X, horizons, target, random_seed, self.forecast_effort, show)
                return model._read(runs, target)
        options |= {"target": target, "sampler": sampler, "progressbar": progressbar}
        with each_topic_once():
            forecasts = [
                model.fit(y, X, horizon=group[0], random_seed=rng, **options).forecast(group)
                for group, rng in horizon_groups(model, horizons, random_seed)
            ]
        return join_horizons(forecasts)

    # What fits, backtests, `check_sampler` and subclasses call.

    def backtest_forecast(
        self, y: Any, X: Any, *, horizons: tuple[int, ...], target: Target, random_seed: Seed
    ) -> Forecast:
        """Forecast on one core, with the smaller effort that suits a backtest."""
        with suppress(NoUpdate):
            runs = drive(self, y, X, horizons, target, random_seed, self.backtest_effort)
            return self._read(runs, target)
        options: dict[str, Any] = {"chains": 2, "cores": 1}
        options |= {"draws": self.backtest_draws, "tune": self.backtest_draws}
        options |= {"horizons": horizons, "target": target, "random_seed": random_seed}
        return self.forecast(y, X, progressbar=False, **options)

    def arrange(self, y: Any, X: Any, horizon: int, target: Target, **options: Any) -> Design:
        """Pair outcomes with rows.

        The options are `lags`, `averages`, `anchor`, `keep_gaps` and these:

        Args:
            own: A function of y that returns further terms, as a frame on the same dates.
            scale_term: A term to which a plugged-in scale is proportional.
            window: How many periods up to the horizon an outcome is the mean of.
        """
        # A same-row regression describes y as it is, unless the user asks otherwise.
        seasonal = self.seasonal is True if self.per_horizon and horizon == 0 else self.seasonal
        usual = {"standardize": self.standardize, "seasonal": seasonal, "ragged": self.ragged}
        X = chosen_columns(X, self.predictors, self._always)
        return make_design(y, X, horizon=horizon, target=target, **usual | options)

    def declared_on(self, design: Design, mixture: bool = False) -> Declaration:
        """Return the PyMC model for data that are arranged already."""
        with Declaration(self, design) as model:
            self.declare(ModelData(model, mixture=mixture))
        if "y" not in model.named_vars:
            raise InputError("`declare` never calls data.observe(location). Add that at its end.")
        for name in model.unused_means:
            raise InputError(
                f"The prior named {name!r} has an expectation, which `declare` ignores. Add "
                f"data.prior_mean({name!r}) to the values that it shrinks."
            )
        model.original = factors_of(model)
        return model

    def draws_from(self, posterior: xr.Dataset) -> Values:
        """Return the posterior by name, with all chains along one first axis."""
        return {str(k): x.to_numpy().reshape(-1, *x.shape[2:]) for k, x in posterior.items()}

    def make_fit(self, idata: xr.DataTree, design: Design, horizon: int, target: Target) -> Fit:
        """Wrap draws, fresh or loaded. A model with more to report returns a subclass of `Fit`."""
        return Fit(idata=idata, model=self, horizon=horizon, target=target, _design=design)

    def for_checking(self, level: float) -> Self:
        """Return the model at one level, with built-in priors tight enough to simulate from."""
        ours: dict[str, Any] = {}
        for name, prior in ((field.name, getattr(self, field.name)) for field in fields(self)):
            if isinstance(prior, Prior) and not overrides(type(prior), "variance", "tightened"):
                ours[name] = prior.tightened()
        return replace(self, **ours)

    def with_ragged(self, ragged: Ragged | None) -> Self:
        """Return the model with that option, or as it is for None."""
        return self if ragged in (None, self.ragged) else replace(self, ragged=ragged)

    @classmethod
    def published(cls, overrides: dict[str, Any], **options: Any) -> Self:
        """Return a paper's model. Unless `options` say otherwise, it takes the data as they are."""
        published: dict[str, Any] = {"standardize": False, "seasonal": False} | options
        return cls(**published | overrides)

    @property
    def levels(self) -> Array:
        """The levels at which the model reports quantiles."""
        return np.array(getattr(self, "quantiles", LEVELS))

    def __repr__(self) -> str:
        shown = ((x.name, getattr(self, x.name), x.default) for x in fields(self) if x.repr)
        changed = [f"{k}={x!r}" for k, x, usual in shown if x is not usual and np.any(x != usual)]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__repr__" not in vars(cls):  # `dataclass` would write one that lists every option
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]
        root = next(base for base in cls.__mro__ if base.__module__.startswith(__package__))
        for name in hooks("tied"):
            if overrides(cls, "declare", after=name) and getattr(cls, name) != getattr(root, name):
                setattr(cls, name, getattr(root, name))
                if name == "updates":
                    warn(
                        f"{cls.__name__} redefines `declare`, so its updates are derived from it, "
                        "and not its parent's. To choose for yourself, define `updates` too."
                    )

    @property
    def _has_updates(self) -> bool:
        return type(self).updates is not Model.updates

    @property
    def _always(self) -> tuple[str, ...]:
        """The terms that a model which selects never leaves out."""
        return check_names(self.always) if self._selects else ()  # type: ignore[attr-defined]

    def _overlap(self, design: Design) -> Array | None:
        """The likelihood's power is 1 over this, by level or for all, if it is not 1."""
        return None

    def _independent(self) -> Self:
        """The model with no allowance for overlap, which can shrink a forecast's lags too far."""
        return self

    def _spread_update(self, design: Design, declared: Prior) -> Update | None:
        """The update of `sigma`, if `declare_likelihood` gave it the prior that was declared."""
        return None

    def _sweep(self, design: Design, stores_mixing: bool = False) -> Sweep | None:
        if (sweep := self.updates(design)) is None:
            return None
        sweep = sweep if isinstance(sweep, Sweep) else Sweep(*sweep)
        if (factor := self._overlap(design)) is not None:
            updates = (
                Overlapping(x, factor) if isinstance(x, Spread) else x for x in sweep.updates
            )
            sweep = Sweep(*updates, sweeps=sweep.sweeps)
        if stores_mixing:  # drawn last, since other updates may have integrated them out
            sweep = Sweep(*sweep.updates, LaplaceMixing(stored=True), sweeps=sweep.sweeps)
        return sweep.start(design, self.levels if self.by_level else None)

    def _read(self, runs: Iterable[Run], target: Target) -> Forecast:
        with interruptible(), each_topic_once():  # the chains run as `runs` is read
            return join_horizons([self.forecast_from(*run, target) for run in runs])


def _times(beta: Array, rows: Array) -> Array:
    """Each draw on its own, so that its rounding does not depend on how many there are."""
    return beta @ rows.T if beta.ndim > 2 else (beta[:, None] @ rows.T)[:, 0]
