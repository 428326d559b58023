"""Quantiles that follow random walks (Pfarrhofer 2022)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm

from tailcast import gibbs
from tailcast._support.options import check_choice, check_kind, check_positive
from tailcast._types import Array, Target, Values
from tailcast.data import pilot
from tailcast.data.design import Design
from tailcast.modelling import widening
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.quantile_model import QuantileModel
from tailcast.modelling.sampling import Lengths
from tailcast.priors.dynamic_horseshoe import FEW_TERMS, DynamicHorseshoe
from tailcast.priors.inverse_gamma import InverseGamma
from tailcast.priors.prior import Prior


@dataclass(frozen=True, kw_only=True)
class _DriftingQuantiles(QuantileModel):
    """The options that `UCQR` and `TVPQR` share."""

    shrinkage: Prior = DynamicHorseshoe()
    initial_sd: float = 10**0.5
    widen: bool = True

    lengths: ClassVar = Lengths(draws=320, tune=60)  # few draws, far apart, since each is large

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kind("shrinkage", self.shrinkage, (Prior,))
        check_positive(initial_sd=self.initial_sd)
        check_choice("widen", self.widen, (True, False))

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """The published model: the dynamic horseshoe and an estimated scale, on raw data.

        Its quantiles are adjusted by "gp-time", smoothed by a kernel and the same at every horizon.
        The paper uses `target="point"`.
        """
        return cls.published(
            overrides, scale="constant", noncrossing="gp-time", density="kernel", widen=False
        )


@dataclass(frozen=True, kw_only=True)
class UCQR(_DriftingQuantiles):
    """Each quantile of y is a random walk. It has no predictors, and one fit serves all horizons.

        y_t ~ AL(q_t, σ_t, p),   q_t = q_{t−1} + N(0, ω_t)

    It takes the options of `QuantileModel`, bar `lags`.

    Args:
        shrinkage: The prior of the increments, which sets ω_t.
        initial_sd: The sd of the first state's normal prior.
        widen: Whether the quantiles' distances from the median grow with the horizon as the errors
            of an exponentially weighted mean did in the training window.
    """

    lags: ClassVar[int] = 0  # type: ignore[misc]
    per_horizon: ClassVar[bool] = False
    headline: ClassVar = ("state", "sigma")

    def declare(self, data: ModelData) -> None:
        dims = ("level", "time")
        step_sd = data.prior_sd("state", self.shrinkage, dims, first=self.initial_sd)  # √ω
        steps = data.prior_mean("state") + step_sd * pm.Normal("state_raw", dims=dims)
        quantile = steps.cumsum(axis=-1)  # q
        pm.Deterministic("state", data.units.response(quantile), dims=dims)
        data.observe(quantile)  # y ~ AsymmetricLaplace(q, σ, level)

    def updates(self, design: Design) -> gibbs.Sweep:
        # Enough for a default fit to converge in the tails, where mixing is slowest.
        sweeps = 5 if isinstance(self.shrinkage, InverseGamma) else 14
        whole_path = self.noncrossing == "gp"
        return gibbs.Sweep(
            self.scale_update(design),  # σ | q
            gibbs.LaplaceMixing(),  # v | σ, q, after which y is normal
            gibbs.PriorUpdate("state", self.shrinkage),  # ω, with the path integrated out
            gibbs.RandomWalkPath("state", self.initial_sd, whole_path=whole_path),  # q, all at once
            sweeps=50 if self.scale == "varying" else sweeps,
        )

    def predict(self, draws: Values, design: Design, rows: Array) -> Array:
        return draws["state"][..., -1:]  # E[q_{T+h}] = q_T

    def fitted(self, draws: Values, design: Design) -> Array:
        return draws["state"]

    def error_sd(self, design: Design) -> float:
        return pilot.drifting_sd(design)

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        if not self.widen:
            return np.ones(len(horizons))
        return widening.error_growth(design.response, horizons, target)


@dataclass(frozen=True, kw_only=True)
class TVPQR(_DriftingQuantiles):
    """Quantile regression whose coefficients are random walks.

        y[t+h] ~ AL(x_t'β_t, σ_t, p),   β_t = β_{t−1} + N(0, diag ω_t)

    It takes every option of `UCQR`.

    Args:
        lags: How many lags of y are terms.
    """

    lags: int = 0

    headline: ClassVar = ("state", "sigma")

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        return self.arrange(y, X, horizon, target, lags=self.lags, keep_gaps=True)

    def declare(self, data: ModelData) -> None:
        dims = ("level", "term", "time")
        step_sd = data.prior_sd("state", self.shrinkage, dims, first=self.initial_sd)  # √ω
        steps = data.prior_mean("state") + step_sd * pm.Normal("state_raw", dims=dims)
        beta = steps.cumsum(axis=-1).mT
        pm.Deterministic("state", data.units.coefficients(beta), dims=("level", "time", "term"))
        data.observe((beta * data.X).sum(axis=-1))  # y ~ AsymmetricLaplace(x'β, σ, level)

    def updates(self, design: Design) -> gibbs.Sweep:
        whole_path, variances = self.noncrossing == "gp", gibbs.PriorUpdate("state", self.shrinkage)
        if isinstance(self.shrinkage, DynamicHorseshoe) and len(design.terms) > FEW_TERMS:
            gibbs.every(2, variances)  # most are too small to matter, yet they cost most to draw
        return gibbs.Sweep(
            self.scale_update(design),  # σ | β
            gibbs.LaplaceMixing(),  # v | σ, β, after which y is normal
            variances,  # ω, with the paths integrated out
            gibbs.RandomWalkPath("state", self.initial_sd, by_term=True, whole_path=whole_path),
            sweeps=50 if self.scale == "varying" else 14,
        )

    def predict(self, draws: Values, design: Design, rows: Array) -> Array:
        return draws["state"][:, :, -1] @ rows.T  # E[β_{T+h}] = β_T

    def fitted(self, draws: Values, design: Design) -> Array:
        return np.einsum("dptk,tk->dpt", draws["state"], design.rows)

    def error_sd(self, design: Design) -> float:
        return pilot.drifting_sd(design)

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        if not self.widen:
            return np.ones(len(horizons))
        if target == "average":  # its scale is measured a horizon apart, but the states chase it
            return np.full(len(horizons), widening.for_drift(design))
        return widening.error_growth(pilot.ridge_residuals(design), horizons, "point")
