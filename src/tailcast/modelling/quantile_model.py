"""What the quantile models share: the asymmetric Laplace, its scale, and the quantile forecast."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal, Self
from weakref import WeakKeyDictionary

import numpy as np

from tailcast._support.interrupts import interruptible
from tailcast._support.options import check_choice, check_kind, check_positive
from tailcast._types import Array, Target, Values
from tailcast.data import pilot
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.forecasts.densities import Density, check_density
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS, check_levels
from tailcast.forecasts.noncrossing import Noncrossing, check_noncrossing, uncross
from tailcast.inference.driver import Effort, standard_error
from tailcast.inference.sweep import NoUpdate, Update
from tailcast.inference.updates.errors import FixedSpread
from tailcast.modelling.asymmetric_laplace import AsymmetricLaplace, calibrated_scale, mixture_with
from tailcast.modelling.driving import drive, drives_derived, run_derived
from tailcast.modelling.graph_rule import checked_prediction
from tailcast.modelling.model import Model
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.sampling import Lengths, sample
from tailcast.modelling.spreads import SpreadPrior, is_constant, spread_update
from tailcast.modelling.widening import stretched
from tailcast.priors.inverse_gamma import InverseGamma
from tailcast.priors.prior import Prior
from tailcast.priors.stochastic_volatility import StochasticVolatility

_SCALE_PRIORS = {"constant": InverseGamma(0.05, 0.05), "varying": InverseGamma(3.0, 0.3)}
_PILOT, _PILOT_ROUNDS = Lengths(draws=50, tune=150), 5
_pilot_sds: WeakKeyDictionary[Design, float] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True)
class QuantileModel(Model):
    """y_t ~ AL(location_t, σ_t, p), as a separate posterior for each level p.

    Subclass it, and write `declare`. It also takes the options of `Model`.

    Args:
        quantiles: The levels.
        scale: σ. "calibrated" plugs in the value that gives the posterior the right spread for
            normal errors. "constant" estimates it, and "varying" makes its log a random walk.
            A number fixes it, in the data's units.
        scale_prior: The prior of a constant σ, by default IG(0.05, 0.05), or of the variance of a
            varying one's steps, by default IG(3, 0.3).
        scale_floor: What a varying σ stays above, in the data's units.
        noncrossing: How the levels' estimates are ordered: "sort", Rodrigues and Fan's adjustment
            with one bandwidth ("gp") or one for each date ("gp-time"), or None.
        density: How quantiles become a distribution: "interpolate", "interpolate-normal",
            "kernel" or "skew-t".
    """

    quantiles: Sequence[float] = LEVELS
    scale: Literal["calibrated", "constant", "varying"] | float = "calibrated"
    scale_prior: InverseGamma | None = None
    scale_floor: float | None = None
    noncrossing: Noncrossing = "sort"
    density: Density = "interpolate"

    by_level: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "quantiles", check_levels(self.quantiles))
        check_noncrossing(self.noncrossing)
        check_density(self.density)
        if isinstance(self.scale, str):
            check_choice("scale, if not a number,", self.scale, ("calibrated", *_SCALE_PRIORS))
        else:
            check_positive(scale=self.scale)
        if self.scale_prior is not None:
            check_kind("scale_prior", self.scale_prior, (InverseGamma,))
            if not is_constant(self.scale_prior):
                raise InputError(
                    "scale_prior gives only a shape and a scale, so the `variance` of "
                    f"{self.scale_prior!r} would be ignored. Pass a plain InverseGamma."
                )
            if self.scale not in _SCALE_PRIORS and type(self).scale_prior is None:
                raise InputError(
                    f"scale={self.scale!r} is not estimated, so scale_prior would have no effect. "
                    'Pass scale="constant" or scale="varying", or drop scale_prior.'
                )
        if self.scale_floor is not None and self.scale_floor != 0:
            check_positive(scale_floor=self.scale_floor)
            if self.scale != "varying":
                raise InputError('scale_floor bounds a varying scale. Pass scale="varying" too.')

    def declare_likelihood(self, data: ModelData, location: Any) -> None:
        """Declare `sigma`, and y ~ AsymmetricLaplace(location, sigma, level)."""
        if prior := self.spread_prior:
            scale, dims = data.spread(prior, ("level",))
            scale = scale + data.tensor(self._floor(data.design)) if self.scale_floor else scale
        else:
            scale = data.tensor(self.plugged_scale(data.design))
            dims = ("level", "time")[: scale.ndim]
        if data.design.scale_term:  # the other dates' follow from the design
            sigma = data.tensor(data.units.scale) * scale
            data.sigma(scale[:, -1], ("level",))
        else:
            sigma = data.sigma(scale, dims)
        family = partial(mixture_with, "mixing") if data.mixture else AsymmetricLaplace
        levels = data.tensor(self.levels)[:, None]
        data.likelihood(family, ("level",), location, data._overlapping(sigma, 1.0), levels)

    def scale_update(self, design: Design) -> Update:
        """Return the update of σ, in which the mixing variables are integrated out."""
        if prior := self.spread_prior:
            return spread_update(prior, self._floor(design))
        return FixedSpread(self.plugged_scale(design), last_date=bool(design.scale_term))

    def plugged_scale(self, design: Design) -> Array:
        """Return a σ that is not estimated, in working units, by level and any profile's dates."""
        if isinstance(self.scale, str):
            scale = calibrated_scale(self.levels, self.error_sd(design))
        else:
            scale = np.full(len(self.levels), self.scale / design.units.scale)
        profile = design.scale_profile
        return scale if profile is None else np.outer(scale, profile / profile.mean())

    @property
    def spread_prior(self) -> SpreadPrior | None:
        """The prior of σ, if it is estimated."""
        if self.scale not in _SCALE_PRIORS:
            return None
        prior = self.scale_prior or _SCALE_PRIORS[str(self.scale)]
        varying = StochasticVolatility(shape=prior.shape, scale=prior.scale)
        return prior if self.scale == "constant" else varying

    def error_sd(self, design: Design) -> float:
        """Return the sd of the model's own residuals, from short fits at the median.

        A straight line's sd scales the first fit, and each fit's the next, until they agree.
        """
        if design in _pilot_sds:
            return _pilot_sds[design]
        fixed: dict[str, Any] = {"quantiles": (0.5,), "scale_prior": None, "scale_floor": None}
        median = replace(self, scale="calibrated", **fixed)
        _pilot_sds[design] = super().error_sd(design)
        for _ in range(_PILOT_ROUNDS):
            before, fitted = _pilot_sds[design], median.fitted(median._pilot(design), design)
            sd = np.sqrt(np.nanmean((design.response - fitted) ** 2)) / design.units.scale
            _pilot_sds[design] = pilot.bounded(sd, design)
            if 0.75 < _pilot_sds[design] / before < 1 / 0.75:
                break
        return _pilot_sds[design]

    def forecast_from(
        self, draws: Values, design: Design, horizons: tuple[int, ...], target: Target
    ) -> Forecast:
        """Return the distribution through the levels' posterior means, once those are in order."""
        location = self._predicted(draws, design, design.next_row[None])
        growth = self.widening(design, horizons, target)[:, None]
        quantiles = self.widened(self._estimates(draws, design, location), growth)
        return Forecast.from_quantiles(
            quantiles + design.offset_ahead(horizons, target)[:, None],
            self.quantiles,
            horizons=horizons,
            target=target,
            density=self.density,
            history=design.history,
            name=type(self).__name__,
            mcse=growth * standard_error(location[..., 0]),
        )

    def quantiles_from(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> Array:
        if rows is None:
            return self._estimates(draws, design, None)
        estimates = self._estimates(draws, design, self._predicted(draws, design, rows))
        return self.widened(estimates, self.widening(design, (horizon,), target))

    def log_likelihood_from(self, draws: Values, design: Design) -> Array:
        """Return the log density of each observed outcome, as (draw, level, date).

        A built-in model's fit reads this, and so needs no graph. Yours reads its declaration.
        """
        sigma, p = np.atleast_3d(draws["sigma"]), self.levels[:, None]
        if design.scale_term:
            sigma = design.units.scale * self.plugged_scale(design)
        scaled = (design.response - self.fitted(draws, design)) / sigma
        return (np.log(p * (1 - p) / sigma) - scaled * (p - (scaled < 0)))[..., design.observed]

    def widened(self, quantiles: Array, growth: Array) -> Array:
        """Return rows of quantiles, `growth` times as far from their median."""
        median = np.array([[np.interp(0.5, self.levels, row)] for row in quantiles])
        return stretched(quantiles, median, growth)

    def sampled_as(self) -> Self:
        """Return the model without the options that leave its chain alone."""
        return replace(self, noncrossing="sort", density="interpolate")

    def backtest_variants(
        self, variants: list[Self], y: Any, X: Any, *, target: Target, **options: Any
    ) -> list[Forecast]:
        """Forecast with models that differ only in those options, from one chain."""
        fullest = max(variants, key=lambda each: each.noncrossing == "gp")  # it keeps whole paths
        pending = drive(fullest, y, X, target=target, effort=self.backtest_effort, **options)
        try:
            with interruptible():
                runs = list(pending)
        except NoUpdate:
            return [each.backtest_forecast(y, X, target=target, **options) for each in variants]
        return [each._read(runs, target) for each in variants]

    def for_checking(self, level: float) -> Self:
        prior = self.scale_prior or _SCALE_PRIORS.get(str(self.scale))
        return Model.for_checking(replace(self, quantiles=(level,), scale_prior=prior), level)

    def _pilot(self, design: Design) -> Values:
        """The draws of a short fit."""
        if drives_derived(self):
            with suppress(NoUpdate):
                effort = Effort(_PILOT.tune, _PILOT.draws, _PILOT.draws, tolerance=np.inf, sweeps=1)
                return run_derived(self, design, effort, np.random.default_rng(0))
        model = self.declared_on(design)
        steps = self.steps(model)
        idata = sample(model, steps, _PILOT, chains=1, cores=1, random_seed=0, **vars(_PILOT))
        return self.draws_from(idata["posterior"].to_dataset())

    def _predicted(self, draws: Values, design: Design, rows: Array) -> Array:
        wanted = len(draws["sigma"]), len(self.levels), len(rows)
        return checked_prediction(self.predict(draws, design, rows), wanted)

    def _estimates(self, draws: Values, design: Design, ahead: Array | None) -> Array:
        """Posterior means, ordered, by row and level: of `ahead`, or in sample for None."""
        sigma = np.atleast_3d(draws["sigma"])
        if ahead is None:
            return uncross(self.fitted(draws, design), sigma, self.levels, self.noncrossing).T
        location, last = ahead, sigma[..., -1:]
        if self.noncrossing == "gp":  # its one bandwidth must order the sample's dates too
            fitted = self.fitted(draws, design)
            scales = np.broadcast_to(sigma, fitted.shape), np.broadcast_to(last, ahead.shape)
            location, last = np.concatenate([fitted, ahead], -1), np.concatenate(scales, -1)
        return uncross(location, last, self.levels, self.noncrossing).T[-ahead.shape[-1] :]

    def _spread_update(self, design: Design, declared: Prior) -> Update | None:
        return (
            spread_update(declared, self._floor(design)) if declared == self.spread_prior else None
        )

    def _floor(self, design: Design) -> float:
        return (self.scale_floor or 0.0) / design.units.scale
