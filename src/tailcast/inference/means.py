"""Updates of a model's location, given Gaussian observations: fixed or drifting coefficients."""

import numpy as np

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.inference.kernels import regression, states
from tailcast.inference.shrinkage import Hook, Shrunk


class Coefficients(Shrunk):
    """The coefficients of a static regression."""

    def __init__(self, design: Design, hook: Hook) -> None:
        super().__init__(hook)
        self.columns = np.ascontiguousarray(design.x.T)
        self._next_x, self._units = design.next_x, design.units

    def by_problem(self, array: Array) -> Array:
        return array.reshape(-1, array.shape[-1])

    def fitted(self) -> Array:
        return self.by_problem(self.shrunk) @ self.columns

    def update(self, response: Array, weight: Array, rng: np.random.Generator) -> None:
        self._products = regression.cross_products(self.columns, response, weight)
        self.update_prior_and_draw(rng)

    def draw(self, variance: Array, rng: np.random.Generator) -> None:
        variance = self.by_problem(variance)
        normal = rng.standard_normal(variance.shape)
        drawn = regression.draw_coefficients(*self._products, variance, normal)
        self.shrunk = drawn.reshape(self.hook.shape)

    def accept(
        self, old: Array, new: Array, edges: Array, threshold: Array, rng: np.random.Generator
    ) -> Array:
        old, new, threshold = map(self.by_problem, (old, new, threshold))
        accepted = regression.accept_variances(*self._products, old, new, edges, threshold)
        return accepted.reshape(self.hook.shape)

    def cross_products(self) -> tuple[Array, Array]:
        gram, moment = self._products
        return gram.reshape(*self.hook.shape, -1), moment.reshape(self.hook.shape)

    def watch(self) -> Array:
        return self.by_problem(self.shrunk) @ self._next_x

    def report(self) -> Values:
        return {"beta": self._units.coefficients(self.by_problem(self.shrunk))}


class States(Shrunk):
    """Random-walk coefficients, held as increments of which the first is the initial state.

    Args:
        design: The data.
        hook: The prior on the increments.
        dates: The dates to report: a forecast usually needs the last alone.
    """

    def __init__(self, design: Design, hook: Hook, dates: slice) -> None:
        super().__init__(hook)
        self.columns = np.ascontiguousarray(design.x.T)
        self._next_x, self._units, self._dates = design.next_x, design.units, dates

    def by_problem(self, array: Array) -> Array:
        return array.reshape(-1, len(self.columns), array.shape[-1])

    def fitted(self) -> Array:
        return states.fitted_values(self.columns, self.by_problem(self.shrunk))

    def update(self, response: Array, weight: Array, rng: np.random.Generator) -> None:
        self._data = self.columns, response, weight
        self.update_prior_and_draw(rng)

    def draw(self, variance: Array, rng: np.random.Generator) -> None:
        variance = self.by_problem(variance)
        problems, terms, dates = variance.shape
        normal = rng.standard_normal((problems, terms + (terms > 1), dates))
        self.shrunk = states.draw_increments(*self._data, variance, normal).reshape(self.hook.shape)

    def accept(
        self, old: Array, new: Array, edges: Array, threshold: Array, rng: np.random.Generator
    ) -> Array:
        increments, old, new, threshold = map(self.by_problem, (self.shrunk, old, new, threshold))
        normal = rng.standard_normal(old.shape if len(self.columns) > 1 else (0, 0, 0))
        accepted = states.accept_variances(
            *self._data, increments, old, new, edges, threshold, normal
        )
        return accepted.reshape(self.hook.shape)

    def watch(self) -> Array:
        return self.by_problem(self.shrunk).sum(axis=2) @ self._next_x

    def report(self) -> Values:
        """`state` and `state_sd`, by problem, date and term."""
        path = self.by_problem(self.shrunk).cumsum(axis=2)[..., self._dates].mT
        variance = self.by_problem(self.variance())[..., self._dates].mT
        return {
            "state": self._units.coefficients(path),
            "state_sd": np.sqrt(variance) * self._units.slope_scale,
        }
