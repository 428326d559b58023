"""The update of a regression whose prior has a mean."""

import numpy as np

from tailcast import gibbs
from tailcast._types import Array, Values


class CentredCoefficients(gibbs.Location):
    """β = mean + sd·`beta_raw` at each level, all terms at once.

    Args:
        mean: The prior mean, by level and term.
        sd: The prior sd, by term.
        sigma: The scale at the last date, by level, which is all of it that a forecast needs.
    """

    def __init__(self, mean: Array, sd: Array, sigma: Array) -> None:
        self._mean, self._sd, self._sigma = mean, sd, sigma

    def start(self, sweep: gibbs.Sweep) -> None:
        self._x, self._next_x = sweep.design.x * self._sd, sweep.design.next_x * self._sd
        self._expected = self._mean @ sweep.design.x.T
        self._products = (self._x[:, :, None] * self._x[:, None]).reshape(len(self._x), -1)
        self.current = {"beta_raw": np.zeros(self._mean.shape)}

    def fitted(self) -> Array:
        return self._expected + self.current["beta_raw"] @ self._x.T

    def draw(self, sweep: gibbs.Sweep, rng: np.random.Generator) -> None:
        (response, weight), (levels, terms) = sweep.gaussian(), self._mean.shape
        precision = (weight @ self._products).reshape(levels, terms, terms) + np.eye(terms)
        moment = ((weight * (response - self._expected)) @ self._x)[..., None]
        noise = np.linalg.cholesky(precision) @ rng.standard_normal(moment.shape)
        self._centre, shock = np.linalg.solve(precision, np.dstack([moment, noise])).transpose(
            2, 0, 1
        )
        self.current = {"beta_raw": self._centre + shock}

    def watch(self) -> Array:
        return self._centre @ self._next_x

    def report(self) -> Values:
        """A forecast is β's posterior mean, which the conditional means reach sooner than draws."""
        return {"beta": self._mean + self._sd * self._centre, "sigma": self._sigma}
