"""Static quantile regression, and its average over models (Korobilis 2017)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm

from tailcast import gibbs
from tailcast._support.options import check_choice
from tailcast._types import Array, Target, Values
from tailcast.data import pilot
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import straddles_median
from tailcast.forecasts.normal_mixture import kernel_density
from tailcast.modelling.asymmetric_laplace import density_at_quantiles
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.quantile_model import QuantileModel
from tailcast.modelling.regression_model import RegressionModel
from tailcast.priors.normal import Normal
from tailcast.priors.prior import Prior
from tailcast.priors.spike_and_slab import SpikeAndSlab

_POOLED_DRAWS = 400


@dataclass(frozen=True, kw_only=True)
class QuantileRegression(RegressionModel, QuantileModel):
    """A linear regression for each quantile level p.

        y[t+h] ~ AL(x_t'β, σ, p),   x_t = (1, y[t], y[t−1], ..., X[t])

    It takes the options of `QuantileModel`.

    Args:
        lags: How many lags of y are terms.
        averages: Adds as terms the trailing means of y over so many years, such as (1, 3).
        anchor: Measures the outcome, the lags and those means as gaps from the trailing mean of y
            over so many years, to which forecasts then return instead of the sample's mean.
        prior: The prior of every coefficient but the intercept.
        intercept_sd: The sd of the intercept's normal prior.
        widen: Whether to widen a forecast beyond one period about its centre, by as much as the
            training window shows that overlapping errors flatter the fit. It needs levels on
            both sides of the median.
        overlap: Whether the coefficients' posterior allows for outcomes that overlap, as they do
            beyond one period. They then count as the fewer independent ones that they equal.
            It applies to `fit`, and not to `forecast` or backtests.
        pool_draws: Whether the kernel density smooths the quantiles of every draw, as Korobilis's
            does, and not just their posterior means.
    """

    pool_draws: bool = False

    headline: ClassVar = ("beta", "sigma")
    linear: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("pool_draws", self.pool_draws, (True, False))
        if self.pool_draws and self.density != "kernel":
            raise InputError('pool_draws=True applies to density="kernel". Pass that too.')

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """Korobilis's (2017) settings without selection: σ = 1, raw data and N(0, 100) priors.

        The paper's tables are for `target="average"`.
        """
        return cls._korobilis(overrides, Normal(10.0))

    @classmethod
    def _korobilis(cls, overrides: dict[str, Any], prior: Prior) -> Self:
        pool = overrides.get("density", "kernel") == "kernel"
        options = {"scale": 1.0, "density": "kernel", "widen": False, "overlap": False}
        return cls.published(overrides, prior=prior, pool_draws=pool, **options)

    def declare(self, data: ModelData) -> None:
        dims = ("level", "term")
        sd = data.prior_sd("beta", self._prior, dims, first=self.intercept_sd)
        beta = data.prior_mean("beta") + sd * pm.Normal("beta_raw", dims=dims)
        pm.Deterministic("beta", data.units.fixed_coefficients(beta), dims=dims)
        data.observe(beta @ data.X.T)  # y ~ AsymmetricLaplace(x'β, σ, level)

    def updates(self, design: Design) -> gibbs.Sweep:
        scale = self.scale_update(design)  # σ | β
        mixture = (
            gibbs.LaplaceMixing(),  # v | σ, β, after which y is normal
            gibbs.PriorUpdate("beta", self._prior),  # the variances, with β integrated out
            gibbs.Coefficients("beta", self.intercept_sd),  # β | v, σ and the variances
        )
        if self.scale == "varying":  # the line moves need one scale for all dates
            return gibbs.Sweep(scale, *mixture, sweeps=12)
        moves = gibbs.QuantileLineMoves(density_at_quantiles(self.levels) / self.error_sd(design))
        # Under a plain normal prior, the mixture only guards against badly tuned moves.
        if type(self.prior) is Normal:
            return gibbs.Sweep(scale, *gibbs.every(32, *mixture), moves)
        return gibbs.Sweep(scale, *mixture, moves, sweeps=2)

    def sampled_as(self) -> Self:
        return QuantileModel.sampled_as(replace(self, pool_draws=False))

    def error_sd(self, design: Design) -> float:
        return pilot.static_sd(design)

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        if straddles_median(self.quantiles):
            return super().widening(design, horizons, target)
        return np.ones(len(horizons))

    def forecast_from(
        self, draws: Values, design: Design, horizons: tuple[int, ...], target: Target
    ) -> Forecast:
        if not self.pool_draws or len(self.quantiles) == 1:
            return super().forecast_from(draws, design, horizons, target)
        quantiles = self.predict(draws, design, design.next_row[None])[..., 0]
        quantiles = self.widened(quantiles, self.widening(design, horizons, target))
        stride = ceil(len(quantiles) / _POOLED_DRAWS)
        pooled = kernel_density(quantiles[::stride].ravel())
        return Forecast.from_normal_mixture(
            pooled.means + design.offset_ahead(horizons, target)[:, None],
            pooled.sds,
            horizons=horizons,
            target=target,
            history=design.history,
            name=type(self).__name__,
            mcse="batch-means",
        )


@dataclass(frozen=True, kw_only=True)
class QRBMA(QuantileRegression):
    """Quantile regression in which each level chooses its own predictors (Korobilis 2017).

        y[t+h] ~ AL(x_t'β, σ, p),   β_j ~ γ_j·N(0, δ_j²) + (1 − γ_j)·N(0, c·δ_j²)
        γ_j ~ Bernoulli(π),   π ~ Beta,   δ_j² ~ IG,   and c is near 0

    It is `QuantileRegression`, with all its options, under a spike-and-slab prior. `Fit.inclusion`
    gives the probability that each term matters at each level.

    Args:
        always: Terms that are never left out, such as "lag1". Their prior is the slab or, under a
            prior of your own, N(0, 1).
    """

    prior: Prior = SpikeAndSlab()
    always: Sequence[str] = ()

    _selects: ClassVar[bool] = True

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """The published model: σ = 1, raw data, two lags, and a kernel over all draws' quantiles.

        The paper gives no hyperparameters, so these are the ones that did best in Barrio's (2024)
        simulations. Its tables are for `target="average"`.
        """
        return cls._korobilis(overrides, SpikeAndSlab(inclusion=(1.0, 5.0)))
