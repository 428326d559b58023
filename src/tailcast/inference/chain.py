"""A Gibbs chain: a location and errors, updated in turn.

Both the PyMC step and the direct driver run this. Arrays are in working units, and their first
axis is the problem: the quantile level, or a single row for a model of the mean.
"""

from typing import Protocol

import numpy as np

from tailcast._types import Array, Values


class Part(Protocol):
    """Some of a model's variables."""

    def read(self, values: Values) -> None:
        """Take on values of the declared variables, and of each prior's `{name}_variance`."""

    def values(self) -> Values:
        """The declared variables, by name, with their declared shapes and untransformed."""

    def watch(self) -> Array:
        """The numbers whose Monte Carlo error decides that of the forecast."""

    def report(self) -> Values:
        """What a forecast needs, in the data's units."""


class Mean(Part, Protocol):
    """A model's location."""

    def fitted(self) -> Array:
        """The location, by problem and date."""

    def update(self, response: Array, weight: Array, rng: np.random.Generator) -> None:
        """Update given response ~ N(location, 1/weight). A weight of 0 passes over a date."""


class Noise(Part, Protocol):
    """A model's errors."""

    def update(self, y: Array, fitted: Array, rng: np.random.Generator) -> None:
        """Update the errors' parameters."""

    def gaussian(self, y: Array, fitted: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw any latent variables, and return the response and weight that they imply."""


class Chain[M: Mean, N: Noise]:
    """The state of one chain.

    Attributes:
        y: The response. The exactness test swaps it, so nothing else may keep a copy.
        sweeps: How many sweeps make a draw.
    """

    def __init__(self, y: Array, mean: M, noise: N, sweeps: int) -> None:
        self.y, self.mean, self.noise, self.sweeps = y, mean, noise, sweeps

    def advance(self, rng: np.random.Generator, tuning: bool) -> None:
        """Move on by one draw."""
        for _ in range(self.sweeps):
            self.sweep(rng, tuning)

    def sweep(self, rng: np.random.Generator, tuning: bool) -> None:
        """Update every variable once. Step sizes may change only while `tuning`."""
        fitted = self.mean.fitted()
        self.noise.update(self.y, fitted, rng)
        self.mean.update(*self.noise.gaussian(self.y, fitted, rng), rng)

    def read(self, values: Values) -> None:
        self.mean.read(values)
        self.noise.read(values)

    def values(self) -> Values:
        return self.mean.values() | self.noise.values()

    def watch(self) -> Array:
        return np.concatenate([self.mean.watch(), self.noise.watch()])

    def report(self) -> Values:
        return self.mean.report() | self.noise.report()
