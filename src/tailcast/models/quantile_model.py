"""What the quantile models share: the asymmetric Laplace, its scale, and the quantile forecast."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pytensor.tensor as pt

from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.forecasts.densities import Density, check_density
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS, check_levels
from tailcast.forecasts.noncrossing import Noncrossing, check_noncrossing, uncross
from tailcast.inference.driver import standard_error
from tailcast.inference.noises import FixedSpread, LaplaceNoise, Spread
from tailcast.models.base import Model
from tailcast.models.declaration import Declaration
from tailcast.models.likelihoods import (
    calibrated_scale,
    check_scale,
    observe_quantiles,
)
from tailcast.models.locations import RandomWalks, Regression
from tailcast.models.options import check_kind, check_positive
from tailcast.models.priors.inverse_gamma import InverseGamma
from tailcast.models.priors.stochastic_volatility import StochasticVolatility
from tailcast.models.spreads import SpreadPrior, declare_spread, spread_update

_SCALE_PRIORS = {"constant": InverseGamma(0.05, 0.05), "varying": InverseGamma(3.0, 0.3)}


@dataclass(frozen=True, kw_only=True)
class QuantileModel(Model):
    """y_t ~ AL(location_t, σ_t, p), as a separate posterior for each level p.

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

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "quantiles", check_levels(self.quantiles))
        check_noncrossing(self.noncrossing)
        check_density(self.density)
        check_scale(self.scale)
        if self.scale_prior is not None:
            check_kind("scale_prior", self.scale_prior, (InverseGamma,))
            if self.scale not in _SCALE_PRIORS:
                raise InputError(
                    f"scale={self.scale!r} is not estimated, so scale_prior would have no effect. "
                    'Pass scale="constant" or scale="varying", or drop scale_prior.'
                )
        if self.scale_floor is not None and self.scale_floor != 0:
            check_positive(scale_floor=self.scale_floor)
            if self.scale != "varying":
                raise InputError('scale_floor bounds a varying scale. Pass scale="varying" too.')

    @property
    @abstractmethod
    def _location(self) -> Regression | RandomWalks: ...

    def _declare(self, model: Declaration) -> None:
        design = model.design
        model.add_coord("level", self.quantiles)
        location = self._location.declare(model, ("level",))
        if prior := self._spread_prior():
            scale, dims = declare_spread(prior, ("level",), self._floor(design))
        else:
            scale, dims = pt.as_tensor(self._plugged_scale(design)), ("level",)
        observe_quantiles(model, location, scale, dims, self._levels)

    def _noise(self, design: Design) -> LaplaceNoise:
        spread: Spread
        if prior := self._spread_prior():
            shape = self._levels.shape
            spread = spread_update(prior, shape, len(design.dates), self._floor(design))
        else:
            spread = FixedSpread(self._plugged_scale(design))
        return LaplaceNoise(design, spread, self._levels)

    def _forecast(
        self, draws: Values, design: Design, horizons: tuple[int, ...], target: Target
    ) -> Forecast:
        row = design.next_row[None]
        growth = self._growth(design, horizons, target)[:, None]
        quantiles = self._widened(self._estimates(draws, design, row), growth)
        return Forecast.from_quantiles(
            quantiles + design.offset_ahead(horizons, target)[:, None],
            self.quantiles,
            horizons=horizons,
            target=target,
            density=self.density,
            history=design.history,
            name=type(self).__name__,
            mcse=growth * standard_error(self._location.ahead(draws, row)[..., 0]),
        )

    def _sampled_as(self) -> Self:
        return replace(self, noncrossing="sort")

    def _backtest_variants(
        self, variants: list[Self], y: Any, X: Any, *, target: Target, **options: Any
    ) -> list[Forecast]:
        """Forecast with models that differ in `noncrossing` alone, from one chain."""
        if not self._needs_no_pymc():
            return [each._backtest_forecast(y, X, target=target, **options) for each in variants]
        fullest = max(variants, key=lambda each: each.noncrossing == "gp")  # it keeps whole paths
        runs = list(fullest._drive(y, X, target=target, effort=self._backtest_effort, **options))
        return [each._read(runs, target) for each in variants]

    def _quantiles(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> Array:
        estimates = self._estimates(draws, design, rows)
        if rows is None:
            return estimates
        return self._widened(estimates, self._growth(design, (horizon,), target))

    def _estimates(self, draws: Values, design: Design, rows: Array | None) -> Array:
        """Posterior means, ordered, by row and level: at `rows`, or in sample for None."""
        sigma = draws["sigma"]
        if rows is None:
            location = self._location.in_sample(draws, design.rows)
            return uncross(location, sigma, self._levels, self.noncrossing).T
        location, last = self._location.ahead(draws, rows), sigma[..., -1:]
        if self.noncrossing == "gp":  # its one bandwidth must order the sample's dates too
            fitted = self._location.in_sample(draws, design.rows)
            scales = np.broadcast_to(sigma, fitted.shape), np.broadcast_to(last, location.shape)
            location, last = np.concatenate([fitted, location], -1), np.concatenate(scales, -1)
        return uncross(location, last, self._levels, self.noncrossing).T[-len(rows) :]

    def _widened(self, quantiles: Array, growth: Array) -> Array:
        median = np.array([[np.interp(0.5, self._levels, row)] for row in quantiles])
        return median + growth * (quantiles - median)

    def _plugged_scale(self, design: Design) -> Array:
        if isinstance(self.scale, str):
            return calibrated_scale(self._levels, self._error_sd(design))
        return np.full(len(self._levels), self.scale / design.units.scale)

    def _spread_prior(self) -> SpreadPrior | None:
        if not isinstance(self.scale, str) or self.scale not in _SCALE_PRIORS:
            return None
        prior = self.scale_prior or _SCALE_PRIORS[self.scale]
        if self.scale == "constant":
            return prior
        return StochasticVolatility(shape=prior.shape, scale=prior.scale)

    def _floor(self, design: Design) -> float:
        return (self.scale_floor or 0.0) / design.units.scale

    @property
    def _levels(self) -> Array:
        return np.array(self.quantiles)

    def _for_checking(self, level: float) -> Self:
        changes: dict[str, Any] = {"quantiles": (level,)}
        if isinstance(self.scale, str) and self.scale in _SCALE_PRIORS:
            changes["scale_prior"] = self.scale_prior or _SCALE_PRIORS[self.scale]
        return Model._for_checking(replace(self, **changes), level)
