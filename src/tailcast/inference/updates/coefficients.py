"""Updates of a location whose coefficients are fixed, or follow independent random walks."""

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.kernels import packing, regression, states
from tailcast.inference.sweep import Sweep
from tailcast.inference.updates.shrinkage import Shrunk


class Coefficients(Shrunk):
    """All the coefficients of a regression on `data.X` at once. It owns f"{name}_raw".

    Args:
        name: The name that `data.prior_sd` was given.
        first_sd: The sd of the intercept's normal prior.
        loadings: If given, the regressors are `data.X @ loadings`.
        report_means: Whether a forecast made without PyMC gets each sweep's conditional mean in
            place of its draw. Those reach the posterior mean sooner, but lack its spread.
    """

    def __init__(
        self,
        name: str,
        first_sd: float,
        loadings: Array | None = None,
        *,
        report_means: bool = False,
    ) -> None:
        super().__init__(name, first_sd)
        self._loadings, self._report_means = loadings, report_means

    def start(self, sweep: Sweep) -> None:
        super().start(sweep)
        if (loadings := self._loadings) is not None:
            self.columns, self.next_x = loadings.T @ self.columns, self.next_x @ loadings
        self._allocate(term=len(self.columns))
        self._matrix = self._matrix if loadings is None else loadings.T @ self._matrix

    def by_problem(self, array: Array) -> Array:
        return array.reshape(-1, array.shape[-1])

    def location_of(self, values: Array) -> Array:
        return self.by_problem(values).dot(self.columns)

    def condition(self, response: Array, weight: Array) -> None:
        self._products = regression.cross_products(self.columns, response, weight)

    def redraw(self, variance: Array, rng: np.random.Generator) -> None:
        variance = self.by_problem(variance)
        normal = rng.standard_normal(variance.shape)
        drawn = regression.draw_coefficients(*self._products, variance, normal)
        self.shrunk = drawn.reshape(self.shape)
        if self._report_means:
            means = regression.draw_coefficients(*self._products, variance, 0 * normal)
            self._means = self.whole - self.shrunk + means.reshape(self.shape)

    def accept(
        self, old: Array, new: Array, edges: Array, slack: Array, rng: np.random.Generator
    ) -> Array:
        old, new, slack = map(self.by_problem, (old, new, slack))
        accepted = regression.accept_variances(*self._products, old, new, edges, slack)
        return accepted.reshape(self.shape)

    def cross_products(self) -> tuple[Array, Array]:
        gram, moment = self._products
        return gram.reshape(*self.shape, -1), moment.reshape(self.shape)

    def watch(self) -> Array:
        return self.by_problem(self._shown()).dot(self.next_x)

    def report(self) -> Values:
        return {self.name: self._shown().dot(self._matrix) + self._shift}

    def _shown(self) -> Array:
        return self._means if self._report_means else self.whole


class RandomWalkPath(Shrunk):
    """Every date of a random walk at once, by a simulation smoother. It owns f"{name}_raw".

    It is held as steps, of which the first is the initial state.

    Args:
        name: The name that `data.prior_sd` was given.
        first_sd: The sd of the initial state's normal prior.
        by_term: Whether each column of `data.X` has a walk as its coefficient, so that the steps'
            last dims are ("term", "time"). A lone trend has no "term".
        whole_path: Whether a forecast needs every date, and not just the last.
    """

    def __init__(
        self, name: str, first_sd: float, *, by_term: bool = False, whole_path: bool = False
    ) -> None:
        super().__init__(name, first_sd)
        self._by_term, self._whole_path = by_term, whole_path
        self._moved: Array | None = None  # packed steps, if proposals have outdated `shrunk`

    def start(self, sweep: Sweep) -> None:
        super().start(sweep)
        kept = slice(None if self._by_term else 1)  # a trend is the intercept's walk
        self.columns, self.next_x = self.columns[kept], self.next_x[kept]
        self._matrix, self._shift = self._matrix[kept, kept], self._shift[kept]
        self._slope_scale = self.units.slope_scale[kept]
        terms = {"term": len(self.columns)} if self._by_term else {}
        self._allocate(**terms, time=len(sweep.y))
        self._reported = (*sweep.problems, -1, *terms.values())

    def by_problem(self, array: Array) -> Array:
        return array.reshape(-1, len(self.columns), array.shape[-1])

    def location_of(self, values: Array) -> Array:
        return states.fitted_values(self.columns, self.by_problem(values))

    def condition(self, response: Array, weight: Array) -> None:
        self._data = self.pack(response), self.pack(weight)

    def redraw(self, variance: Array, rng: np.random.Generator) -> None:
        variance, columns, self._moved = self.pack(variance), self.columns, None
        groups, terms, *rest = variance.shape
        steps = packing.normals((groups, terms + (terms > 1), *rest), rng)
        if terms > 1:
            steps = states.draw_walks(columns, *self._data, variance, steps)
        else:
            states.draw_walk(columns[0], *self._data, self.first_sd**2, variance, 0, steps)
        self.shrunk = self.unpack(steps)

    def read(self, values: Values) -> None:
        super().read(values)
        self._moved = None

    def accept(
        self, old: Array, new: Array, edges: Array, slack: Array, rng: np.random.Generator
    ) -> Array:
        self.accept_packed(self.pack(old), self.pack(new), edges, slack := self.pack(slack), rng)
        return (self.unpack(slack) > 0).repeat(edges[1:] - edges[:-1], axis=-1)

    def accept_packed(
        self, old: Array, new: Array, edges: Array, slack: Array, rng: np.random.Generator
    ) -> None:
        """Several terms take turns: each is integrated out given the others, and then redrawn."""
        columns, (response, weight), first = self.columns, self._data, self.first_sd**2
        if len(columns) == 1:
            states.accept_variances(columns[0], response, weight, first, old, new, 0, edges, slack)
            return
        before = self.pack(self.shrunk) if self._moved is None else self._moved
        residual, self._moved = response.copy(), packing.normals(old.shape, rng)
        for k in range(1, len(columns)):
            states.add_path(residual, -1.0, columns[k], before, k)
        for k, column in enumerate(columns):
            if k:
                states.add_path(residual, -1.0, columns[k - 1], self._moved, k - 1)
                states.add_path(residual, 1.0, column, before, k)
            states.accept_variances(column, residual, weight, first, old, new, k, edges, slack)
            states.draw_walk(column, residual, weight, first, old, k, self._moved)

    def watch(self) -> Array:
        return self.by_problem(self.whole).sum(axis=2).dot(self.next_x)

    def report(self) -> Values:
        steps = self.by_problem(self.whole)
        if self._whole_path or steps.shape[2] == 1:
            path, variance = steps.cumsum(axis=2).mT, self.by_problem(self.variance()).mT
            path[:, -1] = steps.sum(axis=2)  # rounded as it is without the rest of the path
        else:
            variance = (
                self.prior_variance if self.prior_variance.shape == self.shape else self.variance()
            )
            path, variance = steps.sum(axis=2), self.by_problem(variance)[..., -1]
        sd = np.sqrt(variance) * self._slope_scale
        state = (path.dot(self._matrix) + self._shift).reshape(self._reported)
        return {self.name: state, f"{self.name}_sd": sd.reshape(self._reported)}
