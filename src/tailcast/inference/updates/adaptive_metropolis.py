"""A Metropolis proposal that learns its shape while a chain is tuning."""

import numpy as np

from tailcast._types import Array

_ACCEPTANCE = 0.3


class RandomWalk:
    """Vihola's robust adaptive Metropolis: symmetric steps that seek an acceptance rate.

    It learns from acceptances and not from the draws' covariance, so within a Gibbs sweep it finds
    the shape of the conditional, which is narrower than the posterior's.
    """

    def __init__(self, sds: Array) -> None:
        self._factor, self._lessons = np.diag(sds), 0

    def step(self, rng: np.random.Generator) -> Array:
        self._normal = rng.standard_normal(len(self._factor))
        return self._factor @ self._normal

    def learn(self, log_ratio: float) -> None:
        """Widen or narrow the steps along the last one, given its log acceptance ratio."""
        self._lessons += 1
        gain = min(1.0, len(self._factor) * self._lessons ** (-2 / 3))
        surprise = np.exp(min(log_ratio, 0.0)) - _ACCEPTANCE
        direction = self._normal / np.linalg.norm(self._normal)
        stretch = np.sqrt(1 + gain * surprise) - 1
        self._factor += stretch * np.outer(self._factor @ direction, direction)
