"""The chain of a model whose second regressor is its own error variance."""

from typing import cast

import numpy as np

from tailcast._types import Array
from tailcast.inference.chain import Chain
from tailcast.inference.means import States
from tailcast.inference.noises import NormalNoise, VaryingSpread


class VarianceInMeanChain(Chain[States, NormalNoise]):
    """y_t ~ N(α_t + γ_t·s_t, s_t).

    With r = y − α, the log likelihood of s is −½·log s − r²/(2s) − γ²s/2, plus a constant.
    """

    def sweep(self, rng: np.random.Generator, tuning: bool) -> None:
        spread, half = cast(VaryingSpread, self.noise.spread), 0.5 * self.noise.present
        trend, premium = self.mean.shrunk.cumsum(axis=-1)
        spread.update(half, half * (self.y - trend) ** 2, rng, above=half * premium**2)
        self.mean.columns[1] = spread.value[0]
        self.mean.update(self.y[None], self.noise.present / spread.value, rng)

    def watch(self) -> Array:
        return np.concatenate([self.mean.fitted()[:, -1], self.noise.watch()])
