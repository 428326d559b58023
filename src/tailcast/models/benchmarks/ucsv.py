"""A random-walk trend with stochastic volatility (Stock and Watson 2007)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pymc as pm

from tailcast import gibbs
from tailcast._support.options import check_choice, check_kind, check_positive
from tailcast._types import Array, Target, Values
from tailcast.data import pilot
from tailcast.data.design import Design
from tailcast.modelling import widening
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.normal_model import NormalModel
from tailcast.modelling.spreads import variance_ahead
from tailcast.priors.dynamic_horseshoe import DynamicHorseshoe
from tailcast.priors.prior import Prior
from tailcast.priors.stochastic_volatility import StochasticVolatility

STOCK_WATSON = StochasticVolatility(sd=10**0.5)
KASTNER: StochasticVolatility = StochasticVolatility(
    process="ar1", sd=10.0, innovation="gamma", shape=0.5, scale=2.0
)


@dataclass(frozen=True, kw_only=True)
class DriftingMean(NormalModel):
    """A mean whose coefficients are random walks."""

    shrinkage: Prior = DynamicHorseshoe()
    noise: Prior = StochasticVolatility()
    initial_sd: float = 10**0.5
    widen: bool = True

    lags: ClassVar[int] = 0  # type: ignore[misc]
    headline: ClassVar = ("state", "sigma")
    _sweeps: ClassVar[int] = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kind("shrinkage", self.shrinkage, (Prior,))
        check_positive(initial_sd=self.initial_sd)
        check_choice("widen", self.widen, (True, False))

    def declare(self, data: ModelData) -> None:
        step_sd = data.prior_sd("state", self.shrinkage, ("term", "time"), first=self.initial_sd)
        steps = data.prior_mean("state") + step_sd * pm.Normal("state_raw", dims=("term", "time"))
        beta = steps.cumsum(axis=-1).T
        pm.Deterministic("state", data.units.coefficients(beta), dims=("time", "term"))
        pm.Deterministic("state_sd", step_sd.T * data.units.slope_scale, dims=("time", "term"))
        data.observe((beta * self._regressors(data)).sum(axis=-1))  # y ~ Normal(x'β, σ)

    def updates(self, design: Design) -> gibbs.Sweep:
        return gibbs.Sweep(
            self.noise_update(),
            gibbs.PriorUpdate("state", self.shrinkage),
            gibbs.RandomWalkPath("state", self.initial_sd, by_term=True),
            sweeps=self._sweeps,
        )

    def predict(self, draws: Values, design: Design, rows: Array) -> Array:
        return (draws["state"][:, -1:] @ rows.T)[:, 0]

    def fitted(self, draws: Values, design: Design) -> Array:
        return np.einsum("dtk,tk->dt", draws["state"], design.rows)

    def predictive(
        self, draws: Values, design: Design, rows: Array, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        mean, noise = super().predictive(draws, design, rows, horizon, target)
        last_sd = draws["state_sd"][:, -1].reshape(len(mean), -1)
        step = last_sd**2 @ ((rows - design.units.term_center) ** 2).T
        # A direct model's outcome is already the average, so it lies `horizon` steps ahead.
        target = "point" if self.per_horizon else target
        return mean, variance_ahead(step, noise, self._reach(horizon), target)

    def _regressors(self, data: ModelData) -> Any:
        return data.X

    def _reach(self, horizon: int) -> int:
        """The horizon of the model's own predictive, which `widening` then stretches."""
        return min(horizon, 1) if self.widen and not self.per_horizon else horizon

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        if not self.widen:
            return np.ones(len(horizons))
        if self.per_horizon:
            return np.full(len(horizons), widening.for_drift(design))
        longest = int(design.observed.sum()) // 2  # the window can judge no longer horizon
        judged = tuple(min(horizon, longest) for horizon in horizons)
        return widening.error_growth(design.response, judged, target)

    def error_sd(self, design: Design) -> float:
        return pilot.drifting_sd(design)


@dataclass(frozen=True, kw_only=True)
class UCSV(DriftingMean):
    """The usual benchmark: a trend plus noise, both with variances that change.

        y_t ~ N(α_t, σ_t²),   α_t = α_{t−1} + N(0, ω_t)

    One fit serves all horizons. It ignores X. It also takes `standardize`, `seasonal` and
    `ragged`, as every model does.

    Args:
        shrinkage: The prior of the trend's increments, which sets ω_t.
        noise: The prior of σ²: `StochasticVolatility`, `InverseGamma` for a constant, or any other.
        initial_sd: The sd of the first state's normal prior.
        widen: Whether the one-step spread grows with the horizon as the errors of an exponentially
            weighted mean did in the training window. If not, ω and σ keep their last values.
    """

    per_horizon: ClassVar[bool] = False
    headline: ClassVar = ("state", "sigma")

    @classmethod
    def paper(
        cls, source: Literal["pfarrhofer", "korobilis", "clark"] = "pfarrhofer", **overrides: Any
    ) -> Self:
        """One paper's UC-SV, on raw data.

        Args:
            source: "pfarrhofer" has the dynamic horseshoe on the trend and a random-walk log
                variance for the noise, and uses `target="point"`. "korobilis" has random-walk log
                variances for both, and "clark" AR(1) ones; they use `target="average"`.
            **overrides: Options to change.
        """
        check_choice("source", source, ("pfarrhofer", "korobilis", "clark"))
        volatility = {"korobilis": STOCK_WATSON, "clark": KASTNER}.get(source)
        priors = {"shrinkage": volatility, "noise": volatility} if volatility else {}
        return cls.published(overrides, widen=False, **priors)

    def declare(self, data: ModelData) -> None:
        step_sd = data.prior_sd("state", self.shrinkage, ("time",), first=self.initial_sd)  # √ω
        trend = (data.prior_mean("state") + step_sd * pm.Normal("state_raw", dims="time")).cumsum()
        pm.Deterministic("state", data.units.response(trend), dims="time")
        pm.Deterministic("state_sd", step_sd * data.units.scale, dims="time")
        data.observe(trend)  # y ~ Normal(α, σ)

    def updates(self, design: Design) -> gibbs.Sweep:
        return gibbs.Sweep(
            self.noise_update(),  # σ | α
            gibbs.PriorUpdate("state", self.shrinkage),  # ω, with the trend integrated out
            gibbs.RandomWalkPath("state", self.initial_sd),  # α, all dates at once
            sweeps=self._sweeps,
        )

    def predict(self, draws: Values, design: Design, rows: Array) -> Array:
        return draws["state"][:, -1:]

    def fitted(self, draws: Values, design: Design) -> Array:
        return draws["state"]
