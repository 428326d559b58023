"""UC-SV with the variance in the mean (Chan 2017)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from tailcast import gibbs
from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.data.units import Units
from tailcast.errors import InputError
from tailcast.inference.derived.spread import DerivedVarianceInMean
from tailcast.inference.updates.variance_in_mean import VarianceInMean
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.spreads import (
    is_constant,
    is_volatility,
    variance_ahead,
    variance_of_errors_ahead,
)
from tailcast.models.benchmarks.ucsv import DriftingMean


@dataclass(frozen=True, kw_only=True)
class UCSVM(DriftingMean):
    """`UCSV`, with the noise's variance as a regressor.

        y_t ~ N(α_t + γ_t·σ_t², σ_t²),   with α and γ random walks

    The terms of `state` are "intercept" (α) and "variance" (γ). It ignores X, and takes every
    option of `UCSV`, but `noise` must vary.
    """

    per_horizon: ClassVar[bool] = False
    _sweeps: ClassVar[int] = 16

    def __post_init__(self) -> None:
        super().__post_init__()
        if is_constant(self.noise):
            raise InputError(
                "UCSVM's noise must vary, as a StochasticVolatility does, since its variance is a "
                f"regressor; got {self.noise!r}."
            )

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """Pfarrhofer's (2022) benchmark, on raw data. He uses `target="point"`."""
        return cls.published(overrides, widen=False)

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        def variance(y: pd.Series) -> pd.DataFrame:
            return pd.DataFrame({"variance": 1.0}, y.index)  # each draw has its own

        def units(response: Array, rows: Array) -> Units:
            usual = Units.standardizing(response, rows) if self.standardize else Units.identity(2)
            return Units(usual.center, usual.scale, np.zeros(2), np.array([1.0, usual.scale**2]))

        return self.arrange(y, None, 0, "point", own=variance, standardize=units, keep_gaps=True)

    def _regressors(self, data: ModelData) -> Any:
        variance = data.error_variance(self.noise)
        return pt.stack([pt.ones_like(variance), variance], axis=-1)

    def noise_update(self) -> gibbs.Update:
        return (VarianceInMean if is_volatility(self.noise) else DerivedVarianceInMean)(self.noise)

    def predictive(
        self, draws: Values, design: Design, rows: Array, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        dates = self._reach(horizon) if target == "average" else 1
        noise = variance_of_errors_ahead(draws, draws["sigma"][:, -1:] ** 2, dates)
        (trend, premium), steps = (draws[name][:, -1:].T for name in ("state", "state_sd"))
        step = steps[0].T ** 2 + (steps[1].T * noise) ** 2
        mean = np.tile(trend.T + premium.T * noise, len(rows))
        return mean, variance_ahead(step, noise, self._reach(horizon), target)

    def fitted(self, draws: Values, design: Design) -> Array:
        return draws["state"][..., 0] + draws["state"][..., 1] * draws["sigma"] ** 2
