"""The update of random-walk coefficients whose increments have an inverse-Wishart covariance."""

from dataclasses import dataclass

import numpy as np

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.inference.kernels.correlated_states import sweep_walks

# Ω's degrees of freedom, less the number of terms.
EXTRA_DEGREES = 10.0


@dataclass(frozen=True)
class WalkPrior:
    """β_1 ~ N(0, initial_sd²·I), and Ω is inverse Wishart with the mean drift·I."""

    initial_sd: float
    drift: float

    @property
    def scatter(self) -> float:
        return self.drift * (EXTRA_DEGREES - 1)


class CorrelatedStates:
    """The path and Ω, held as such but declared by independent variables.

    With Bartlett's lower triangle B, Ω = scatter·(B'B)⁻¹. `state_bartlett_squares` is B's squared
    diagonal, `state_bartlett` the rest of it, and `state_raw` the standardised increments.
    """

    def __init__(self, design: Design, prior: WalkPrior, problems: tuple[int, ...]) -> None:
        self._rows, self._prior, self._problems = np.ascontiguousarray(design.x), prior, problems
        self._next_x, self._units = design.next_x, design.units
        count, terms = int(np.prod(problems)), len(design.terms)
        self._below = np.tril_indices(terms, -1)
        self.path = np.zeros((count, *self._rows.shape))
        self.drift_root = np.tile(np.sqrt(prior.drift) * np.eye(terms), (count, 1, 1))

    def fitted(self) -> Array:
        return np.einsum("btk,tk->bt", self.path, self._rows)

    def update(self, response: Array, weight: Array, rng: np.random.Generator) -> None:
        degrees = self._rows.shape[1] + EXTRA_DEGREES
        prior = self._prior.initial_sd**2, degrees, self._prior.scatter
        sweep_walks(rng, self._rows, response, weight, *prior, self.path, self.drift_root)

    def read(self, values: Values) -> None:
        count, _, terms = self.path.shape
        diagonal = np.sqrt(values["state_bartlett_squares"]).reshape(count, terms, 1)
        bartlett = diagonal * np.eye(terms)
        if terms > 1:
            bartlett[:, *self._below] = values["state_bartlett"].reshape(count, -1)
        self.drift_root = np.tril(np.sqrt(self._prior.scatter) * np.linalg.inv(bartlett))
        raw = values["state_raw"].reshape(self.path.shape)
        increments = raw @ self.drift_root.mT
        increments[:, 0] = self._prior.initial_sd * raw[:, 0]
        self.path = increments.cumsum(axis=1)

    def values(self) -> Values:
        inverse = np.linalg.inv(self.drift_root)
        raw = np.diff(self.path, axis=1, prepend=0.0) @ inverse.mT
        raw[:, 0] = self.path[:, 0] / self._prior.initial_sd
        bartlett = np.sqrt(self._prior.scatter) * inverse
        values = {"state_raw": raw, "state_bartlett_squares": bartlett.diagonal(0, 1, 2) ** 2}
        if len(self._next_x) > 1:
            values["state_bartlett"] = bartlett[:, *self._below]
        return {name: v.reshape(*self._problems, *v.shape[1:]) for name, v in values.items()}

    def watch(self) -> Array:
        return self.path[:, -1] @ self._next_x

    def report(self) -> Values:
        return {"state": self._units.coefficients(self.path[:, -1:])}
