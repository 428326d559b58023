"""The update of random-walk coefficients whose increments have an inverse-Wishart covariance."""

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.kernels.correlated_states import sweep_walks
from tailcast.inference.sweep import Location, Sweep

# Ω's degrees of freedom, less the number of terms.
EXTRA_DEGREES = 10.0


class CorrelatedWalks(Location):
    """The path of drifting coefficients, and the inverse-Wishart covariance Ω of their steps.

    With Bartlett's lower triangle B, Ω = scatter·(B'B)⁻¹. It owns `state_bartlett_squares`, B's
    squared diagonal; `state_bartlett`, the rest of B; and `state_raw`, the standardised steps.

    Args:
        initial_sd: The sd of the first coefficients' normal prior.
        drift: The prior mean of Ω's diagonal.
    """

    def __init__(self, initial_sd: float, drift: float) -> None:
        self._initial_sd, self._drift = float(initial_sd), float(drift)
        self._scatter = self._drift * (EXTRA_DEGREES - 1)

    def start(self, sweep: Sweep) -> None:
        self._rows, self._problems = np.ascontiguousarray(sweep.design.x), sweep.problems
        count, terms = int(np.prod(sweep.problems)), self._rows.shape[1]
        self._below = np.tril_indices(terms, -1)
        self.path = np.zeros((count, *self._rows.shape))
        self.drift_root = np.tile(np.sqrt(self._drift) * np.eye(terms), (count, 1, 1))

    def fitted(self) -> Array:
        return np.einsum("btk,tk->bt", self.path, self._rows)

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        prior = self._initial_sd**2, self._rows.shape[1] + EXTRA_DEGREES, self._scatter
        sweep_walks(rng, self._rows, *sweep.gaussian(), *prior, self.path, self.drift_root)

    def read(self, values: Values) -> None:
        count, _, terms = self.path.shape
        diagonal = np.sqrt(values["state_bartlett_squares"]).reshape(count, terms, 1)
        bartlett = diagonal * np.eye(terms)
        if terms > 1:
            bartlett[:, *self._below] = values["state_bartlett"].reshape(count, -1)
        self.drift_root = np.tril(np.sqrt(self._scatter) * np.linalg.inv(bartlett))
        raw = values["state_raw"].reshape(self.path.shape)
        increments = raw @ self.drift_root.mT
        increments[:, 0] = self._initial_sd * raw[:, 0]
        self.path = increments.cumsum(axis=1)

    def values(self) -> Values:
        inverse = np.linalg.inv(self.drift_root)
        raw = np.diff(self.path, axis=1, prepend=0.0) @ inverse.mT
        raw[:, 0] = self.path[:, 0] / self._initial_sd
        bartlett = np.sqrt(self._scatter) * inverse
        values = {"state_raw": raw, "state_bartlett_squares": bartlett.diagonal(0, 1, 2) ** 2}
        if self._rows.shape[1] > 1:
            values["state_bartlett"] = bartlett[:, *self._below]
        return {name: v.reshape(*self._problems, *v.shape[1:]) for name, v in values.items()}
