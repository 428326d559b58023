"""What BDQMA and DMA share: their options, and how they fit and forecast."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import xarray as xr

from tailcast._support.options import check_choice, check_count, check_positive
from tailcast._support.overriding import is_ours
from tailcast._support.progress import progress
from tailcast._support.seeds import Seed, root_seed
from tailcast._types import Array, Target
from tailcast.data.design import Design, make_design
from tailcast.data.new_rows import chosen_columns
from tailcast.errors import InputError, each_topic_once
from tailcast.fits.fit import Fit
from tailcast.forecasts.densities import Density, check_density
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.horizons import as_horizons, check_horizons, check_target
from tailcast.forecasts.levels import LEVELS, check_levels
from tailcast.modelling.model import Model, Ragged, Sampler
from tailcast.modelling.sampling import check_lengths
from tailcast.models.bdqma_parts.averagers import Averager
from tailcast.models.bdqma_parts.feed import Feed
from tailcast.models.bdqma_parts.fit import AveragingFit
from tailcast.models.bdqma_parts.study import Study, forecast_each

_POSTERIOR_CHAINS, _POSTERIOR_DRAWS = 4, 500


@dataclass(frozen=True, kw_only=True)
class AveragingModel(Model):
    """Regressions with drifting coefficients on every subset of the predictors, averaged.

    `BDQMA` documents the options.
    """

    quantiles: Sequence[float] = LEVELS
    always: Sequence[str] = ()
    max_models: int = 4096
    model_forgetting: float = 0.99
    state_forgetting: float | None = 0.99
    scale_forgetting: float = 0.96
    initial_sd: float = 1.0
    selection: bool = False
    widen: bool = True
    density: Density = "interpolate"

    # A backtest takes one pass over the dates, so there is no chain for variants to share.
    _selects: ClassVar[bool] = True
    sampled_as: ClassVar[Any] = None
    backtest_variants: ClassVar[Any] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "quantiles", check_levels(self.quantiles))
        check_count(self.max_models, "max_models", minimum=2)
        check_discount("model_forgetting", self.model_forgetting)
        check_discount("scale_forgetting", self.scale_forgetting)
        check_positive(initial_sd=self.initial_sd)
        check_choice("selection", self.selection, (True, False))
        check_choice("widen", self.widen, (True, False))
        check_density(self.density)

    def build(
        self,
        y: Any,
        X: Any = None,
        *,
        horizon: int = 1,
        target: Target = "point",
        ragged: Ragged | None = None,
        predictors: Sequence[str] | None = None,
        mixture: bool = False,
    ) -> pm.Model:
        """Return the PyMC model of one subset, whose state covariance is inverse Wishart.

        `predictors` are the columns of X in the subset, besides `always`; by default, all. The
        other arguments are those of `Model.build`.
        """
        X = self._subset(X, predictors)
        return super().build(y, X, horizon=horizon, target=target, ragged=ragged, mixture=mixture)

    def fit_declaration(
        self, y: Any, X: Any = None, *, predictors: Sequence[str] | None = None, **options: Any
    ) -> Fit:
        """Sample `build`'s model of one subset with `pm.sample`, given all the dates at once.

        It has no forgetting and no averaging. The options are those of `Model.fit`.
        """
        return super().fit(y, self._subset(X, predictors), **options)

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
    ) -> AveragingFit:
        """Pass once over the dates, and keep what was known at each.

        `y`, `X`, `horizon` and `target` are as in `Model.fit`.

        Args:
            draws: With `chains`, how many independent draws of the last date's coefficients
                `idata.posterior` holds: 4 × 500 by default. They affect nothing else.
            tune: Has no effect, as there is no warm-up. It is there because every model takes it.
            chains: See `draws`. Sequential MCMC's own are the option `parallel_chains`.
            cores: How many threads share the models. By default, one a core.
            sampler: Only "gibbs". To run NUTS on one subset, use `fit_declaration`.
            random_seed: Fixes the results, whatever `cores` is.
            progressbar: Whether to show progress.
            ragged: Overrides the model's option of that name.
        """
        shape = _posterior_shape(draws, tune, chains, sampler)
        (horizon,) = as_horizons([horizon], minimum=0)
        self._check_own_declaration()
        study = self.with_ragged(ragged).study(y, X, horizon, target, root_seed(random_seed))
        return AveragingFit.of(study, shape, cores, progressbar)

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
        """Forecast from the end of `y`, with one pass for each horizon.

        The arguments are those of `fit`, whose own forecast is the same.
        """
        _posterior_shape(draws, tune, chains, sampler)
        studies = self.with_ragged(ragged)._studies(y, X, horizons, target, random_seed)
        last = len(studies[0].feed.y) - 1
        with progress(type(self).__name__, show=progressbar) as show:
            return forecast_each(studies, [last], cores, show)[last]()

    @abstractmethod
    def averager(self, terms: int, seed: int) -> Averager:
        """The rule by which the models learn."""

    @abstractmethod
    def known_scales(self, design: Design) -> tuple[Array, Array]:
        """In working units: the plugged-in scales by step and group, and an estimate's start."""

    @abstractmethod
    def raw_quantiles(self, outlooks: Array, delay: int) -> Array:
        """From `Belief.prediction`s on the first axis, the quantiles at their two rows."""

    def backtest_forecast(
        self, y: Any, X: Any, *, horizons: tuple[int, ...], target: Target, random_seed: Seed
    ) -> Forecast:
        """Forecast on one core, since a backtest that refits has put one origin on each."""
        options: dict[str, Any] = {"cores": 1, "random_seed": random_seed, "progressbar": False}
        return self.forecast(y, X, horizons=horizons, target=target, **options)

    def forecast_origins(
        self,
        y: Any,
        X: Any,
        *,
        origins: Sequence[Any],
        horizons: tuple[int, ...],
        target: Target,
        random_seed: Seed,
        cores: int | None = None,
    ) -> dict[Any, Forecast | Exception]:
        """What `forecast` would give or raise at each origin, from one pass a horizon."""
        studies = self.with_ragged("carry")._studies(y, X, horizons, target, random_seed)
        positions = studies[0].feed.y.index.get_indexer(origins).tolist()
        made = forecast_each(studies, positions, cores, lambda share: None)
        answers: dict[Any, Forecast | Exception] = {}
        for origin, position in zip(origins, positions, strict=True):
            try:
                if position not in made or any(s.is_doubtful(position) for s in studies):
                    self._studies(y.loc[:origin], X, horizons, target, random_seed)
                answers[origin] = made[position]()
            except InputError as error:
                answers[origin] = error
        return answers

    def _studies(
        self, y: Any, X: Any, horizons: int | Iterable[int], target: Target, random_seed: Seed
    ) -> list[Study]:
        self._check_own_declaration()
        seed, studies = root_seed(random_seed), list[Study]()
        with each_topic_once():
            for horizon in check_horizons(horizons, minimum=0):
                feed = studies[-1].feed if studies and studies[-1].design.horizon else None
                studies.append(self.study(y, X, horizon, target, seed, feed))
        return studies

    def study(
        self, y: Any, X: Any, horizon: int, target: Target, seed: int, feed: Feed | None = None
    ) -> Study:
        """Check the data, and arrange them as they were known at each date."""
        options: dict[str, Any] = {"lags": self.lags, "ragged": self.ragged, "keep_gaps": True}
        target, X = check_target(target), chosen_columns(X, self.predictors, self.always)
        checked = make_design(y, X, horizon=horizon, target=target, standardize=False, **options)
        terms = list(checked.terms)
        if unknown := [name for name in self.always if name not in terms]:
            raise InputError(f"always names {unknown}, which X lacks. Choose from {terms}.")
        # A same-row regression describes y as it is, unless the user asks otherwise.
        seasonal = self.seasonal if horizon else self.seasonal is True
        feed = feed or Feed.of(checked.history, X, seasonal)
        if self.seasonal is True and feed.seasons is None:
            raise InputError(
                "seasonal=True needs at least 4 whole years of quarterly or monthly dates. Give y "
                "such an index, or pass seasonal=False."
            )
        return Study(self, feed, checked, seed)

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        return self.study(y, X, horizon, target, seed=0).design

    def optional(self, terms: tuple[str, ...]) -> Array:
        """Return, for each term, whether a subset may lack it."""
        return np.array([i > self.lags and term not in self.always for i, term in enumerate(terms)])

    def labelled(
        self, quantiles: Array, history: Any, horizons: Sequence[int], target: Target
    ) -> Forecast:
        """Return quantiles by horizon and level as a `Forecast`."""
        return Forecast.from_quantiles(
            quantiles,
            self.quantiles,
            horizons=horizons,
            target=target,
            density=self.density,
            history=history,
            name=type(self).__name__,
        )

    def make_fit(self, idata: xr.DataTree, design: Design, horizon: int, target: Target) -> Fit:
        if "averaging" in idata:
            return AveragingFit.loaded(self, idata, design)
        return super().make_fit(idata, design, horizon, target)

    def _subset(self, X: Any, predictors: Sequence[str] | None) -> Any:
        if predictors is not None and self.predictors is not None:
            raise InputError(f"{self!r} has chosen its predictors already. Name them once.")
        return chosen_columns(X, predictors, self.always)

    def _check_own_declaration(self) -> None:
        if not is_ours(type(self), "declare"):
            raise InputError(
                f"{type(self).__name__} redefines `declare`, which a pass over the dates would "
                "ignore. Sample it with fit_declaration."
            )


def check_discount(name: str, value: Any) -> None:
    """Refuse a forgetting factor outside (0, 1]."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise InputError(
            f"{name} is the share of the past that is kept at each date, so it must be above 0 "
            f"and at most 1, such as 0.99; got {value!r}."
        )


def _posterior_shape(
    draws: int | None, tune: int | None, chains: int | None, sampler: Sampler
) -> tuple[int, int]:
    check_choice("sampler", sampler, ("gibbs", "nuts"))
    if sampler == "nuts":
        raise InputError(
            "NUTS cannot average models date by date. To run it on one subset of the predictors, "
            'call model.fit_declaration(y, X, predictors=[...], sampler="nuts"), or pass what '
            "build returns to pm.sample."
        )
    chains = _POSTERIOR_CHAINS if chains is None else chains
    draws = _POSTERIOR_DRAWS if draws is None else draws
    check_lengths(draws, tune, chains)
    return int(chains), int(draws)
