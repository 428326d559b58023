"""Regressions of the mean: the autoregression, and Bayesian model averaging."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import pymc as pm

from tailcast import gibbs
from tailcast._types import Target
from tailcast.data.design import Design
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.normal_model import NormalModel
from tailcast.modelling.regression_model import RegressionModel
from tailcast.modelling.spreads import is_constant
from tailcast.priors.normal import Normal
from tailcast.priors.prior import Prior
from tailcast.priors.spike_and_slab import SpikeAndSlab


@dataclass(frozen=True, kw_only=True)
class _MeanRegression(RegressionModel, NormalModel):
    headline: ClassVar = ("beta", "sigma")
    linear: ClassVar[bool] = True
    _sweeps: ClassVar[int] = 1

    def declare(self, data: ModelData) -> None:
        sd = data.prior_sd("beta", self._prior, ("term",), first=self.intercept_sd)
        beta = data.prior_mean("beta") + sd * pm.Normal("beta_raw", dims="term")
        pm.Deterministic("beta", data.units.fixed_coefficients(beta), dims="term")
        data.observe(beta @ data.X.T)  # y ~ Normal(x'β, σ)

    def updates(self, design: Design) -> gibbs.Sweep:
        return gibbs.Sweep(
            self.noise_update(),
            gibbs.PriorUpdate("beta", self._prior),
            gibbs.Coefficients("beta", self.intercept_sd),
            sweeps=max(self._sweeps, 1 if is_constant(self.noise) else 2),
        )


@dataclass(frozen=True, kw_only=True)
class AR(_MeanRegression):
    """An autoregression, fitted directly for each horizon. It ignores X.

        y[t+h] ~ N(β₀ + β₁·y[t] + β₂·y[t−1] + ..., σ²)

    It takes the options of `NormalModel`, and `averages`, `anchor`, `prior`, `intercept_sd`,
    `widen` and `overlap` as `QuantileRegression` does.
    """

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """Korobilis's (2017) AR(2), with weak priors on raw data. He uses `target="average"`."""
        return cls.published(overrides, prior=Normal(10.0), widen=False, overlap=False)

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        return super().make_design(y, None, horizon, target)


@dataclass(frozen=True, kw_only=True)
class BMA(_MeanRegression):
    """The mean regression under `QRBMA`'s spike-and-slab prior.

        y[t+h] ~ N(x_t'β, σ²),   x_t = (1, y[t], y[t−1], ..., X[t])

    It takes every option of `AR`, and `always` as `QRBMA` does.
    """

    prior: Prior = SpikeAndSlab()
    always: Sequence[str] = ()

    _selects: ClassVar[bool] = True
    _sweeps: ClassVar[int] = 3

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """Korobilis's (2017) benchmark, with `QRBMA.paper`'s prior. He uses `target="average"`."""
        prior = SpikeAndSlab(inclusion=(1.0, 5.0))
        return cls.published(overrides, prior=prior, widen=False, overlap=False)
