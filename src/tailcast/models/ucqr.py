"""Quantiles that follow random walks (Pfarrhofer 2022)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from tailcast._types import Array, Target
from tailcast.data import pilot
from tailcast.data.design import Design
from tailcast.forecasts.arguments import check_count
from tailcast.inference.chain import Chain
from tailcast.models import overlap
from tailcast.models.locations import RandomWalks
from tailcast.models.options import check_choice, check_kind, check_positive
from tailcast.models.priors.dynamic_horseshoe import DynamicHorseshoe
from tailcast.models.priors.inverse_gamma import InverseGamma
from tailcast.models.priors.prior import Prior
from tailcast.models.quantile_model import QuantileModel


@dataclass(frozen=True, kw_only=True)
class _DriftingQuantiles(QuantileModel):
    shrinkage: Prior = DynamicHorseshoe()
    initial_sd: float = 10**0.5
    widen: bool = True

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
        return cls._published(
            overrides, scale="constant", noncrossing="gp-time", density="kernel", widen=False
        )

    @property
    def _location(self) -> RandomWalks:
        return RandomWalks(self.shrinkage, self.initial_sd, by_term=self._direct)

    def _chain(self, design: Design) -> Chain:
        problems = {"level": len(self.quantiles)}
        mean = self._location.update(design, problems, whole_path=self.noncrossing == "gp")
        return Chain(design.y, mean, self._noise(design), self._sweeps())

    def _sweeps(self) -> int:
        """Enough for a default fit to converge in the tails, where mixing is slowest."""
        if self.scale == "varying":
            return 20
        if self._direct:
            return 8
        return 3 if isinstance(self.shrinkage, InverseGamma) else 7

    def _error_sd(self, design: Design) -> float:
        return pilot.drifting_sd(design)


@dataclass(frozen=True, kw_only=True)
class UCQR(_DriftingQuantiles):
    """Each quantile of y is a random walk. It has no predictors, and one fit serves all horizons.

        y_t ~ AL(q_t, σ_t, p),   q_t = q_{t−1} + N(0, ω_t)

    It also takes `quantiles`, `scale`, `scale_prior`, `scale_floor`, `noncrossing`, `density`,
    `standardize`, `seasonal` and `ragged`, as every quantile model does.

    Args:
        shrinkage: The prior of the increments, which sets ω_t.
        initial_sd: The sd of the first state's normal prior.
        widen: Whether the quantiles' distances from the median grow with the horizon as the errors
            of an exponentially weighted mean did in the training window.
    """

    _direct: ClassVar[bool] = False

    def _design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        return self._arrange(y, None, 0, "point", keep_gaps=True)

    def _growth(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        if not self.widen:
            return np.ones(len(horizons))
        return pilot.error_growth(design.response, horizons, target)


@dataclass(frozen=True, kw_only=True)
class TVPQR(_DriftingQuantiles):
    """Quantile regression whose coefficients are random walks.

        y[t+h] ~ AL(x_t'β_t, σ_t, p),   β_t = β_{t−1} + N(0, diag ω_t)

    It takes every option of `UCQR`.

    Args:
        lags: How many lags of y are terms.
    """

    lags: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count(self.lags, "lags", minimum=0)

    def _design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        return self._arrange(y, X, horizon, target, lags=self.lags, keep_gaps=True)

    def _growth(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        if not self.widen:
            return np.ones(len(horizons))
        if target == "average":  # its scale is measured a horizon apart, but the states chase it
            return np.full(len(horizons), overlap.for_drift(design))
        return pilot.error_growth(pilot.ridge_residuals(design), horizons, "point")
