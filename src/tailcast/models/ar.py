"""Regressions of the mean: the autoregression, and Bayesian model averaging."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from tailcast._types import Target
from tailcast.data.design import Design
from tailcast.models.normal_model import NormalModel
from tailcast.models.priors.normal import Normal
from tailcast.models.priors.prior import Prior
from tailcast.models.priors.spike_and_slab import SpikeAndSlab
from tailcast.models.regression_model import RegressionModel


@dataclass(frozen=True, kw_only=True)
class AR(RegressionModel, NormalModel):
    """An autoregression, fitted directly for each horizon. It ignores X.

        y[t+h] ~ N(β₀ + β₁·y[t] + β₂·y[t−1] + ..., σ²)

    It also takes `standardize`, `seasonal` and `ragged`, as every model does.

    Args:
        lags: How many lags of y are terms.
        averages: Adds as terms the trailing means of y over so many years, such as (1, 3).
        anchor: Measures the outcome, the lags and those means as gaps from the trailing mean of y
            over so many years, to which forecasts then return instead of the sample's mean.
        prior: The prior of every coefficient but the intercept.
        intercept_sd: The sd of the intercept's normal prior.
        widen: Whether to widen a forecast beyond one period about its centre, by as much as the
            training window shows that overlapping errors flatter the fit.
        noise: The prior of σ²: `InverseGamma` for a constant, or `StochasticVolatility`.
    """

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """Korobilis's (2017) AR(2), with weak priors on raw data. He uses `target="average"`."""
        return cls._published(overrides, prior=Normal(10.0), widen=False)

    def _design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        return super()._design(y, None, horizon, target)


@dataclass(frozen=True, kw_only=True)
class BMA(RegressionModel, NormalModel):
    """The mean regression under `QRBMA`'s spike-and-slab prior.

        y[t+h] ~ N(x_t'β, σ²),   x_t = (1, y[t], y[t−1], ..., X[t])

    It takes every option of `AR`.
    """

    prior: Prior = SpikeAndSlab()

    _sweeps: ClassVar[int] = 3

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """Korobilis's (2017) benchmark, with `QRBMA.paper`'s prior. He uses `target="average"`."""
        return cls._published(overrides, prior=SpikeAndSlab(inclusion=(1.0, 5.0)), widen=False)
