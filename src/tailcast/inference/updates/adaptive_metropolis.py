"""Metropolis proposals that learn their shape while a chain is tuning."""

import numpy as np

from tailcast._types import Array

_FREEDOM, _INFLATION = 5.0, 1.15
_FIRST_GUESS = 20  # the points that it counts as


class FittedProposal:
    """Proposals that follow the mean and covariance of the warm-up's points."""

    def __init__(self, centre: Array, sds: Array) -> None:
        self._centre, self._factor, self._lessons = centre, np.diag(sds), 0

    def walk(self, rng: np.random.Generator) -> Array:
        """Return a symmetric step. Some are short, since the other variables may pin the point."""
        return rng.uniform(0.2, 1.5) * self._factor @ rng.standard_normal(len(self._factor))

    def jump(self, point: Array, rng: np.random.Generator) -> tuple[Array, float]:
        """Return the step to a fresh draw of a Student t, and the log ratio of its densities.

        The last coordinate is only carried along, by its regression on the others.
        """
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
