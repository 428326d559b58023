"""A random-walk trend with stochastic volatility (Stock and Watson 2007)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from tailcast._types import Array, Target, Values
from tailcast.data import pilot
from tailcast.data.design import Design
from tailcast.models import overlap
from tailcast.models.locations import RandomWalks, variance_ahead
from tailcast.models.normal_model import NormalModel
from tailcast.models.options import check_choice, check_kind, check_positive
from tailcast.models.priors.dynamic_horseshoe import DynamicHorseshoe
from tailcast.models.priors.prior import Prior
from tailcast.models.priors.stochastic_volatility import StochasticVolatility
from tailcast.models.spreads import SpreadPrior

STOCK_WATSON = StochasticVolatility(sd=10**0.5)
KASTNER = StochasticVolatility(process="ar1", sd=10.0, innovation="gamma", shape=0.5, scale=2.0)


@dataclass(frozen=True, kw_only=True)
class DriftingMean(NormalModel):
    """A mean whose coefficients are random walks."""

    shrinkage: Prior = DynamicHorseshoe()
    noise: SpreadPrior = StochasticVolatility()
    initial_sd: float = 10**0.5
    widen: bool = True

    _sweeps: ClassVar[int] = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kind("shrinkage", self.shrinkage, (Prior,))
        check_positive(initial_sd=self.initial_sd)
        check_choice("widen", self.widen, (True, False))

    @property
    def _location(self) -> RandomWalks:
        return RandomWalks(self.shrinkage, self.initial_sd, by_term=True)

    def _design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        return self._arrange(y, None, 0, "point", keep_gaps=True)

    def _predictive(
        self, draws: Values, design: Design, rows: Array, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        mean, noise = super()._predictive(draws, design, rows, horizon, target)
        step = draws["state_sd"][:, 0, -1] ** 2 @ ((rows - design.units.term_center) ** 2).T
        # A direct model's outcome is already the average, so it lies `horizon` steps ahead.
        return mean, variance_ahead(step, noise, horizon, "point" if self._direct else target)

    def _reach(self, horizon: int) -> int:
        return min(horizon, 1) if self.widen and not self._direct else horizon

    def _growth(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        if not self.widen:
            return np.ones(len(horizons))
        if self._direct:
            return np.full(len(horizons), overlap.for_drift(design))
        longest = int(design.observed.sum()) // 2  # the window can judge no longer horizon
        return pilot.error_growth(design.response, tuple(min(h, longest) for h in horizons), target)

    def _error_sd(self, design: Design) -> float:
        return pilot.drifting_sd(design)


@dataclass(frozen=True, kw_only=True)
class UCSV(DriftingMean):
    """The usual benchmark: a trend plus noise, both with variances that change.

        y_t ~ N(α_t, σ_t²),   α_t = α_{t−1} + N(0, ω_t)

    One fit serves all horizons. It ignores X. It also takes `standardize`, `seasonal` and
    `ragged`, as every model does.

    Args:
        shrinkage: The prior of the trend's increments, which sets ω_t.
        noise: The prior of σ²: `StochasticVolatility`, or `InverseGamma` for a constant.
        initial_sd: The sd of the first state's normal prior.
        widen: Whether the one-step spread grows with the horizon as the errors of an exponentially
            weighted mean did in the training window. If not, ω and σ keep their last values.
    """

    _direct: ClassVar[bool] = False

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
        return cls._published(overrides, widen=False, **priors)

    @property
    def _location(self) -> RandomWalks:
        return RandomWalks(self.shrinkage, self.initial_sd, by_term=False)
