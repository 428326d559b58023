"""Chains in which the mean and the errors also move together."""

import numpy as np

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.inference.chain import Chain
from tailcast.inference.means import Coefficients, States
from tailcast.inference.mixtures import Errors
from tailcast.inference.process import GaussianProcess
from tailcast.inference.shrinkage import Hook
from tailcast.inference.threads import one_blas_thread

# An update of the errors costs a small part of one of a Gaussian process.
_ERROR_UPDATES = 3


class _JointChain(Chain):
    noise: Errors

    def watch(self) -> Array:
        """The mean's level alone is not identified, so the errors' mean is added to it."""
        return np.concatenate([self.mean.watch() + self.noise.mean(), self.noise.watch()])


class ProcessChain(_JointChain):
    """A Gaussian process, which moves the errors' level and size with its own parameters."""

    mean: GaussianProcess

    def advance(self, rng: np.random.Generator, tuning: bool) -> None:
        # PyMC does not limit forked workers, whose threads then fight over the cores.
        with one_blas_thread():
            super().advance(rng, tuning)

    def sweep(self, rng: np.random.Generator, tuning: bool) -> None:
        fitted = self.mean.fitted()
        for _ in range(_ERROR_UPDATES):
            self.noise.update(self.y, fitted, rng)
        (response,), (weight,) = self.noise.gaussian(self.y, fitted, rng)
        self.mean.update(response, weight, self.noise, rng, tuning)


class InterceptChain(_JointChain):
    """A regression or a trend, whose first coefficient trades off against the errors' level."""

    mean: Coefficients | States

    def sweep(self, rng: np.random.Generator, tuning: bool) -> None:
        super().sweep(rng, tuning)
        if (level := self.noise.level()) is None:
            return
        centre, precision = level
        own = self.mean.hook.first_sd**-2
        total = centre * precision + self.mean.shrunk[0] * own
        shift = (total + np.sqrt(precision + own) * rng.standard_normal()) / (precision + own)
        self.mean.shrunk[0] -= shift
        self.noise.move(shift, 0.0)


class Projected(Coefficients):
    """Coefficients on the columns of x·loadings, which are reported as those that x implies."""

    def __init__(self, design: Design, hook: Hook, loadings: Array) -> None:
        super().__init__(design, hook)
        self.columns, self._next_x = loadings.T @ self.columns, design.next_x @ loadings
        self._loadings = loadings

    def report(self) -> Values:
        return {"beta": self._units.coefficients(self.by_problem(self.shrunk) @ self._loadings.T)}
