"""The update of an error variance that is also the second regressor."""

from typing import Any

import numpy as np

from tailcast.inference.sweep import Sweep
from tailcast.inference.updates.coefficients import RandomWalkPath
from tailcast.inference.updates.errors import Spread, VaryingSpread


class InMean(Spread):
    """s_t, where y_t ~ N(α_t + γ_t·s_t, s_t).

    With r = y − α, the log likelihood of s is −½·log s − r²/(2s) − γ²s/2, plus a constant.
    """

    update: Any  # one that also takes the likelihood's term in s
    runs_side_by_side = False  # the chains would have different regressors

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        path, half = sweep.find(RandomWalkPath), 0.5 * sweep.present
        trend, premium = path.whole.cumsum(axis=-1)
        self.update(
            half,
            half * (sweep.y - sweep.plus_others(path, trend)) ** 2,
            rng,
            above=half * premium**2,
        )
        path.columns[1] = self.value[0]
        path.next_x, sweep.given_latents = path.columns[:, -1], None


class VarianceInMean(InMean, VaryingSpread):
    """Under a `StochasticVolatility`."""
