"""A log variance or log scale that follows an AR(1) or a random walk, in its declared variables.

They are `shocks` (standard normal), `innovation` (the variance of a step) and, for an AR(1),
`mean` and `persistence`, which holds (ϕ + 1)/2.
"""

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.kernels import autoregression
from tailcast.inference.kernels.volatility import Hyperprior, update_volatility


class Volatility:
    """The path and its process, one a row, with the means to update them."""

    def __init__(self, prior: Hyperprior, variables: Values) -> None:
        self.prior, self.shape = prior, variables["shocks"].shape
        innovation = np.ravel(variables["innovation"])
        self.process = np.column_stack([0 * innovation, 1 + 0 * innovation, innovation])
        if prior.stationary:
            self.process[:, 0] = np.ravel(variables["mean"])
            self.process[:, 1] = 2 * np.ravel(variables["persistence"]) - 1
        steps = variables["shocks"].reshape(len(innovation), -1) * self.step_sd()
        self.path = self.process[:, :1] + autoregression.path_of(steps, self.process[:, 1].copy())

    def step_sd(self) -> Array:
        """The prior sd of each date's step. The first step is from the process's mean."""
        sd, persistence = np.sqrt(self.process[:, 2:]).repeat(self.shape[-1], 1), self.process[:, 1]
        sd[:, 0] = (
            sd[:, 0] / np.sqrt(1 - persistence**2) if self.prior.stationary else self.prior.sd
        )
        return sd

    def shocks_of(self, deviation: Array) -> Array:
        """The standardised shocks that move the path by `deviation` from its mean."""
        return autoregression.shocks_of(deviation, self.process[:, 1].copy()) / self.step_sd()

    def update(
        self,
        power: Array | float,
        below: Array,
        rng: np.random.Generator,
        *,
        above: Array | float = 0.0,
        floor: float = 0.0,
    ) -> None:
        """Update under the log likelihood −power·log s − below/s − above·s, s = floor + exp(h)."""
        terms = np.empty((3, *self.path.shape))
        terms[0], terms[1], terms[2] = power, below.reshape(self.path.shape), above
        # A round for one row costs less than the call, and an AR(1)'s parameters mix slowly.
        rounds = 1 if len(self.path) > 1 else 8 if self.prior.stationary else 3
        update_volatility(self.path, self.process, terms, floor, self.prior, rounds, rng.random())

    def variables(self) -> Values:
        shocks = self.shocks_of(self.path - self.process[:, :1]).reshape(self.shape)
        return {"shocks": shocks} | self.parameters()

    def parameters(self) -> Values:
        process = self.process.reshape(*self.shape[:-1], 3).copy()
        if not self.prior.stationary:
            return {"innovation": process[..., 2]}
        persistence = (process[..., 1] + 1) / 2
        return {"innovation": process[..., 2], "mean": process[..., 0], "persistence": persistence}


def starting_variables(prior: Hyperprior, shape: tuple[int, ...]) -> Values:
    """A flat path at zero."""
    problems = np.ones(shape[:-1])
    stationary = {"mean": 0 * problems, "persistence": prior.a / (prior.a + prior.b) * problems}
    return {"shocks": np.zeros(shape), "innovation": 0.1 * problems} | (
        stationary if prior.stationary else {}
    )
