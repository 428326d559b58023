"""Metropolis proposals that learn their shape while a chain is tuning."""

import numpy as np

from tailcast._types import Array

_ACCEPTANCE = 0.3
_FREEDOM, _INFLATION = 5.0, 1.15
_FIRST_GUESS = 20  # the points that it counts as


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


class Independence:
    """Proposes from a Student t that is fitted to the warm-up, wherever the chain is.

    A point has one more coordinate, which is only carried along, by its regression on the others.
    """

    def __init__(self, centre: Array, sds: Array) -> None:
        self._centre, self._factor, self._lessons = centre, np.diag(sds), 0

    def step(self, point: Array, rng: np.random.Generator) -> tuple[Array, float]:
        """Return a step from `point`, and the log ratio of the proposal's densities."""
        factor, free = _INFLATION * self._factor[:, :-1], len(point) - 1
        here = np.linalg.solve(factor[:-1], (point - self._centre)[:-1])
        there = rng.standard_normal(free) * np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM))
        ratio = (_FREEDOM + there @ there) / (_FREEDOM + here @ here)
        return factor @ (there - here), 0.5 * (_FREEDOM + free) * np.log(ratio)

    def learn(self, point: Array) -> None:
        """Update the moments, in which later points weigh more."""
        self._lessons += 1
        rate, gap = 2 / (self._lessons + _FIRST_GUESS), point - self._centre
        covariance = (1 - rate) * (self._factor @ self._factor.T + rate * np.outer(gap, gap))
        self._centre, self._factor = self._centre + rate * gap, np.linalg.cholesky(covariance)
