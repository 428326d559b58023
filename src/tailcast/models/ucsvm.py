"""UC-SV with the variance in the mean (Chan 2017)."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.inference.chain import Chain
from tailcast.inference.variance_in_mean import VarianceInMeanChain
from tailcast.models.declaration import Declaration
from tailcast.models.likelihoods import (
    declare_normal_noise,
)
from tailcast.models.locations import variance_ahead
from tailcast.models.options import check_kind
from tailcast.models.priors.stochastic_volatility import StochasticVolatility
from tailcast.models.ucsv import DriftingMean


@dataclass(frozen=True, kw_only=True)
class UCSVM(DriftingMean):
    """`UCSV`, with the noise's variance as a regressor.

        y_t ~ N(α_t + γ_t·σ_t², σ_t²),   with α and γ random walks

    The terms of `state` are "intercept" (α) and "variance" (γ). It ignores X, and takes every
    option of `UCSV`, but `noise` must vary.
    """

    _direct: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kind("noise", self.noise, (StochasticVolatility,))

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """Pfarrhofer's (2022) benchmark, on raw data. He uses `target="point"`."""
        return cls._published(overrides, widen=False)

    def _design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        design = super()._design(y, X, horizon, target)
        scales = np.array([1.0, design.units.scale**2])
        return replace(
            design,
            terms=("intercept", "variance"),
            rows=np.tile(scales, (len(design.dates), 1)),  # each draw has its own second column
            next_row=scales,
            units=replace(design.units, term_center=np.zeros(2), term_scale=scales),
        )

    def _declare(self, model: Declaration) -> None:
        sigma, variance = declare_normal_noise(model, self.noise)
        rows = pt.stack([pt.ones_like(variance), variance], axis=-1)
        model.observe(pm.Normal, (), self._location.declare(model, (), rows), sigma)

    def _chain(self, design: Design) -> Chain:
        mean = self._location.update(design, {})
        return VarianceInMeanChain(design.y, mean, self._noise(design), 2 * self._sweeps)

    def _predictive(
        self, draws: Values, design: Design, rows: Array, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        noise = draws["sigma"][:, 0, -1:] ** 2
        (trend, premium), steps = (draws[name][:, 0, -1:].T for name in ("state", "state_sd"))
        step = steps[0].T ** 2 + (steps[1].T * noise) ** 2
        mean = np.tile(trend.T + premium.T * noise, len(rows))
        return mean, variance_ahead(step, noise, horizon, target)

    def _fitted(self, draws: Values, design: Design) -> Array:
        state = draws["state"][:, 0]
        return state[..., 0] + state[..., 1] * draws["sigma"][:, 0] ** 2
