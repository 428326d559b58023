"""What every sampled model does: build, steps, fit and forecast."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pymc as pm
import xarray as xr

from tailcast._types import Array, Target, Values
from tailcast.data import pilot
from tailcast.data.design import Design, make_design
from tailcast.errors import InputError
from tailcast.forecasts.editing import join_horizons
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.horizons import as_horizons, check_horizons, check_target
from tailcast.inference.chain import Chain
from tailcast.inference.diagnostics import warn_unless_converged
from tailcast.inference.driver import Effort, run_chain
from tailcast.inference.step import factors_of
from tailcast.models.declaration import Declaration
from tailcast.models.fit import Fit
from tailcast.models.options import check_choice
from tailcast.models.priors.prior import Prior
from tailcast.models.progress import part_of, progress
from tailcast.models.sampling import Lengths, sample
from tailcast.models.seeds import Seed, root_seed

type Ragged = Literal["raise", "carry"]
type Sampler = Literal["gibbs", "nuts"]
# A chain's draws, with its data and the horizons that it serves.
type Run = tuple[Values, Design, tuple[int, ...]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Model(ABC):
    """A declaration, a choice of updates for it, and a way from its draws to a forecast.

    Args:
        standardize: Whether priors apply to data scaled to mean 0 and sd 1 inside the training
            window. If not, they are in the data's units. Results always are.
        seasonal: Whether to take a seasonal pattern out of y and put it back in the forecast.
            "auto" does so if a test in the training window finds one.
        ragged: What to do if the last row lacks a value: "raise", or "carry" the latest forward.
    """

    standardize: bool = True
    seasonal: bool | Literal["auto"] = "auto"
    ragged: Ragged = "raise"

    # Whether the regression depends on the horizon. If not, one fit serves every horizon.
    _direct: ClassVar[bool] = True
    _headline: ClassVar[tuple[str, ...]] = ("beta", "state", "sigma")
    _lengths: ClassVar[Lengths] = Lengths(draws=500, tune=100)
    _forecast_effort: ClassVar[Effort] = Effort(300, 1000, 5000, tolerance=0.015, sweeps=1)
    _backtest_effort: ClassVar[Effort] = Effort(100, 150, 1500, tolerance=0.07, sweeps=1)

    def __post_init__(self) -> None:
        check_choice("standardize", self.standardize, (True, False))
        check_choice("seasonal", self.seasonal, ("auto", True, False))
        check_choice("ragged", self.ragged, ("raise", "carry"))

    def build(
        self,
        y: Any,
        X: Any = None,
        *,
        horizon: int = 1,
        target: Target = "point",
        ragged: Ragged | None = None,
    ) -> pm.Model:
        """Return the PyMC model. You may add to it before you call `steps`.

        Args:
            y: The series: a Series with dates, or an array.
            X: Predictors, aligned with `y` by date. Row t is what is known at t.
            horizon: How far each outcome lies after its row of predictors.
            target: "point" is y at the horizon, and "average" its mean up to the horizon.
            ragged: Overrides the model's option of that name.
        """
        return self._with(ragged)._build(y, X, horizon, target, for_nuts=False)

    def steps(self, model: pm.Model) -> list[Any]:
        """Return what to pass as `pm.sample(step=...)`, for a model that `build` returned.

        Every free variable gets one step. If you have added something that depends on the
        variables of the Gibbs steps, PyMC's own steps take over, with a warning.
        """
        ours = isinstance(model, Declaration)
        if not (ours and model.source._with(self.ragged) == self):
            raise InputError(
                f"These steps are for the PyMC model that {self!r}.build returns, but this one "
                + (f"was built by {model.source!r}." if ours else "is another, or a copy of it.")
                + " Build it again, or let pm.sample choose its steps."
            )
        return model.steps(self._chain(model.design))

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
        declaration = self._with(ragged)._build(y, X, horizon, target, for_nuts=sampler == "nuts")
        idata = sample(
            declaration,
            self.steps(declaration) if sampler == "gibbs" else None,
            self._lengths,
            draws=draws,
            tune=tune,
            chains=chains,
            cores=cores,
            random_seed=root_seed(random_seed),
            progressbar=progressbar,
        )
        fit = self._fit(idata, declaration.design, int(horizon), target)
        warn_unless_converged(fit._headline(), idata["sample_stats"].to_dataset())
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
        is given, or a prior needs PyMC, this calls `fit`, whose arguments these are.
        """
        model, horizons = self._with(ragged), check_horizons(horizons, 0 if self._direct else 1)
        options: dict[str, Any] = {"draws": draws, "tune": tune, "chains": chains, "cores": cores}
        if sampler == "gibbs" and set(options.values()) == {None} and self._needs_no_pymc():
            with progress(type(self).__name__, show=progressbar) as show:
                runs = model._drive(
                    y, X, horizons, target, random_seed, self._forecast_effort, show
                )
                return model._read(runs, target)
        options |= {"target": target, "sampler": sampler, "progressbar": progressbar}
        return join_horizons(
            [
                model.fit(y, X, horizon=group[0], random_seed=rng, **options).forecast(group)
                for group, rng in model._groups(horizons, random_seed)
            ]
        )

    def __repr__(self) -> str:
        changed = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)
            if field.default is MISSING or getattr(self, field.name) != field.default
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __init_subclass__(cls) -> None:
        if "__repr__" not in vars(cls):  # `dataclass` would write one that lists every option
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    @abstractmethod
    def _design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        """Check the data and arrange them, usually by `_arrange`."""

    @abstractmethod
    def _declare(self, model: Declaration) -> None:
        """Declare the variables. `model` is the current context."""

    @abstractmethod
    def _chain(self, design: Design) -> Chain:
        """Choose the updates."""

    @abstractmethod
    def _forecast(
        self, draws: Values, design: Design, horizons: tuple[int, ...], target: Target
    ) -> Forecast:
        """Forecast from draws shaped like the chain's reports."""

    @abstractmethod
    def _quantiles(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> Array:
        """Quantiles by row and level, without any offset: at `rows`, or in sample for None."""

    @classmethod
    def _published(cls, overrides: dict[str, Any], **options: Any) -> Self:
        """A paper's model. Unless `options` say otherwise, it takes the data as they are."""
        published: dict[str, Any] = {"standardize": False, "seasonal": False} | options
        return cls(**published | overrides)

    def _arrange(self, y: Any, X: Any, horizon: int, target: Target, **options: Any) -> Design:
        # A same-row regression describes y as it is, unless the user asks otherwise.
        same_row = self._direct and horizon == 0
        return make_design(
            y,
            X,
            horizon=horizon,
            target=target,
            standardize=self.standardize,
            seasonal=self.seasonal is True if same_row else self.seasonal,
            ragged=self.ragged,
            **options,
        )

    def _draws(self, posterior: xr.Dataset) -> Values:
        """The posterior, shaped like the chain's reports."""
        layouts = {
            "beta": ("level", "term"),
            "state": ("level", "time", "term"),
            "state_sd": ("level", "time", "term"),
            "sigma": ("level", "time"),
        }
        return {
            name: posterior[name].to_numpy().reshape(-1, *(sizes.get(dim, 1) for dim in layout))
            for name, layout in layouts.items()
            if name in posterior and (sizes := posterior[name].sizes)
        }

    def _fit(self, idata: xr.DataTree, design: Design, horizon: int, target: Target) -> Fit:
        """Wrap draws, fresh or loaded. A model with more to report returns a subclass."""
        return Fit(idata=idata, model=self, horizon=horizon, target=target, _design=design)

    def _error_sd(self, design: Design) -> float:
        """The errors' rough sd, in working units."""
        return pilot.static_sd(design) if self._direct else pilot.drifting_sd(design)

    def _growth(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        """How much further than fitted a forecast spreads from its centre, at each horizon."""
        return np.ones(len(horizons))

    def _for_checking(self, level: float) -> Self:
        """The model at one level, with priors tight enough to simulate from."""
        priors = {name: prior._tightened() for name, prior in self._priors().items()}
        return replace(self, **priors)  # type: ignore[arg-type]

    def _backtest_forecast(
        self, y: Any, X: Any, *, horizons: tuple[int, ...], target: Target, random_seed: Seed
    ) -> Forecast:
        if self._needs_no_pymc():
            runs = self._drive(y, X, horizons, target, random_seed, self._backtest_effort)
            return self._read(runs, target)
        options: dict[str, Any] = {"chains": 2, "cores": 1, "draws": 500, "tune": 500}
        options |= {"horizons": horizons, "target": target, "random_seed": random_seed}
        return self.forecast(y, X, progressbar=False, **options)

    def _build(self, y: Any, X: Any, horizon: int, target: Target, for_nuts: bool) -> Declaration:
        (horizon,) = as_horizons([horizon], minimum=0)
        design = self._design(y, X, horizon, check_target(target))
        with Declaration(self, design, for_nuts) as model:
            self._declare(model)
        model.original = factors_of(model)
        return model

    def _drive(
        self,
        y: Any,
        X: Any,
        horizons: tuple[int, ...],
        target: Target,
        random_seed: Seed,
        effort: Effort,
        show: Callable[[float], None] | None = None,
    ) -> Iterator[Run]:
        """Run the chains that `horizons` need, without PyMC."""
        target, groups = check_target(target), self._groups(horizons, random_seed)
        designs = [self._design(y, X, group[0], target) for group, _ in groups]
        for done, (design, (group, rng)) in enumerate(zip(designs, groups, strict=True)):
            tell = show and part_of(show, done, len(groups))
            name, sd = type(self).__name__, self._error_sd(design)
            draws = run_chain(name, self._chain(design), effort, sd, rng, tell)
            yield draws, design, group

    def _read(self, runs: Iterable[Run], target: Target) -> Forecast:
        return join_horizons([self._forecast(*run, target) for run in runs])

    def _groups(
        self, horizons: tuple[int, ...], random_seed: Seed
    ) -> list[tuple[tuple[int, ...], np.random.Generator]]:
        """The horizons that each fit serves, with a stream that no other horizon affects."""
        root = root_seed(random_seed)
        if not self._direct:
            return [(horizons, np.random.default_rng(root))]
        return [((horizon,), np.random.default_rng([root, horizon])) for horizon in horizons]

    def _priors(self) -> dict[str, Prior]:
        options = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in options.items() if isinstance(value, Prior)}

    def _needs_no_pymc(self) -> bool:
        return all(
            prior._has("update") and prior._has("start") for prior in self._priors().values()
        )

    def _with(self, ragged: Ragged | None) -> Self:
        return self if ragged is None else replace(self, ragged=ragged)
