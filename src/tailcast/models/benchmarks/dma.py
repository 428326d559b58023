"""Dynamic model averaging of Gaussian regressions (Raftery, Kárný and Ettler 2010)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
from scipy import special

from tailcast import gibbs
from tailcast._support.options import check_choice
from tailcast._types import Array
from tailcast.data.design import Design
from tailcast.inference.kernels.moment_filters import Dynamics
from tailcast.modelling.normal_model import NormalModel
from tailcast.models.bdqma import BDQMA
from tailcast.models.bdqma_parts.averagers import Averager, EdmaFilter, MeanFilter
from tailcast.models.bdqma_parts.model import AveragingModel, check_discount
from tailcast.models.bdqma_parts.scales import opening_sd
from tailcast.priors.inverse_gamma import InverseGamma


@dataclass(frozen=True, kw_only=True)
class DMA(AveragingModel, NormalModel):
    """Gaussian regressions with drifting coefficients, averaged over subsets of the predictors.

        y[t+h] ~ N(x_t'β_t, σ_t²),   P_{t|t−1} = P_{t−1|t−1}/λ

    Each model is a Kalman filter with a discounted estimate of σ². A forecast is the Student t with
    the average's centre and spread, read at `quantiles`. It takes the options of `BDQMA` from
    `quantiles` to `density`, and `standardize`, `seasonal` and `ragged`.

    Args:
        method: Only "filter".
        conventions: With "west-harrison", P moves with the estimate of σ², so that a break does
            not slow learning. With "raftery" it does not. "edma" is "raftery" with the first date
            and the timing of the weights of the R package eDMA: see `DMA.edma()`.
    """

    state_forgetting: float = 0.99
    method: Literal["filter"] = "filter"
    conventions: Literal["west-harrison", "raftery", "edma"] = "west-harrison"

    # Forgetting is no model, so `build` declares the priors that it stands in for.
    state_variance: ClassVar[float] = 0.001
    noise: ClassVar = InverseGamma(3.0, 0.3)  # type: ignore[misc]
    headline: ClassVar = ("beta", "state", "sigma")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_discount("state_forgetting", self.state_forgetting)
        check_choice("DMA's method", self.method, ("filter",))
        check_choice("conventions", self.conventions, ("west-harrison", "raftery", "edma"))

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """The Gaussian benchmark of Bernardi et al.: `BDQMA.paper()` with normal errors.

        The paper uses `target="point"` and a horizon of 1.
        """
        options = {"conventions": "raftery", "max_models": 2**18, "widen": False}
        return cls.published(overrides, standardize=True, **options)

    @classmethod
    def edma(cls, **overrides: Any) -> Self:
        """What the R package eDMA computes, with one δ. Fit it with `horizon=0` on lagged X.

        eDMA's δ, α, β and g are `state_forgetting`, `model_forgetting`, `scale_forgetting` and
        `initial_sd` squared.
        """
        conventions = {"conventions": "edma", "lags": 0, "standardize": False}
        conventions |= {"initial_sd": 10.0, "scale_forgetting": 1.0}
        return cls.paper(**conventions | overrides)

    declare, predict = BDQMA.declare, BDQMA.predict
    _take_date = staticmethod(BDQMA._take_date)

    def updates(self, design: Design) -> gibbs.Sweep:
        walks = gibbs.CorrelatedWalks(self.initial_sd, self.state_variance)
        return gibbs.Sweep(self.noise_update(), walks, sweeps=2)

    def averager(self, terms: int, seed: int) -> Averager:
        dynamics = Dynamics(
            initial_variance=float(self.initial_sd**2),
            forgetting=float(self.state_forgetting),
            drift=0.0,
            scale_forgetting=float(self.scale_forgetting),
            rescaled=self.conventions == "west-harrison",
        )
        return (EdmaFilter if self.conventions == "edma" else MeanFilter)(
            levels=np.array([0.5]),
            dynamics=dynamics,
            model_forgetting=float(self.model_forgetting),
            select=self.selection,
        )

    def known_scales(self, design: Design) -> tuple[Array, Array]:
        outcomes = design.units.working_response(design.response)
        return np.full((len(outcomes), 1), np.nan), np.array([opening_sd(outcomes)])

    def raw_quantiles(self, outlooks: Array, delay: int) -> Array:
        location, variance, noise, count = np.moveaxis(outlooks, 2, 0)
        spread = np.sqrt(np.maximum(variance, 0) / self.state_forgetting**delay + noise)
        return location + spread * special.stdtrit(count[:, :1] + 1, self.levels)
