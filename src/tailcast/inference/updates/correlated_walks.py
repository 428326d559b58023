"""The update of random-walk coefficients whose increments have an inverse-Wishart covariance."""

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.kernels import packing, states
from tailcast.inference.kernels.correlated_states import draw_paths_and_drifts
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
        name: What the variables' names start with, in place of "state".
    """

    def __init__(self, initial_sd: float, drift: float, *, name: str = "state") -> None:
        self.name = name
        self._initial_sd, self._drift = float(initial_sd), float(drift)
        self._scatter = self._drift * (EXTRA_DEGREES - 1)

    def start(self, sweep: Sweep) -> None:
        self._columns, self._problems = np.ascontiguousarray(sweep.data.x.T), sweep.problems
        count, terms = int(np.prod(sweep.problems)), len(self._columns)
        self._below = np.tril_indices(terms, -1)
        self.steps = np.zeros((count, *self._columns.shape))
        self.drift_root = np.tile(np.sqrt(self._drift) * np.eye(terms), (count, 1, 1))

    def fitted(self) -> Array:
        return states.fitted_values(self._columns, self.steps)

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        count, terms, dates = self.steps.shape
        seen = packing.pack(np.stack([x.reshape(count, dates) for x in sweep.gaussian()], axis=1))
        root, rows = packing.pack(self.drift_root), np.ascontiguousarray(self._columns.T)
        prior = self._initial_sd**2, self._scatter, terms + EXTRA_DEGREES
        paths = packing.unpack(draw_paths_and_drifts(rng, rows, seen, prior, root), count)
        self.steps = np.ascontiguousarray(np.diff(paths, axis=1, prepend=0.0).mT)
        self.drift_root = packing.unpack(root, count)

    def read(self, values: Values) -> None:
        count, terms, dates = self.steps.shape
        diagonal = np.sqrt(values[f"{self.name}_bartlett_squares"]).reshape(count, terms, 1)
        bartlett = diagonal * np.eye(terms)
        if terms > 1:
            bartlett[:, *self._below] = values[f"{self.name}_bartlett"].reshape(count, -1)
        self.drift_root = np.tril(np.sqrt(self._scatter) * np.linalg.inv(bartlett))
        raw = values[f"{self.name}_raw"].reshape(count, dates, terms).mT
        self.steps = np.ascontiguousarray(self.drift_root @ raw)
        self.steps[..., 0] = self._initial_sd * raw[..., 0]

    def values(self) -> Values:
        inverse = np.linalg.inv(self.drift_root)
        raw = self.steps.mT @ inverse.mT
        raw[:, 0] = self.steps[..., 0] / self._initial_sd
        bartlett = np.sqrt(self._scatter) * inverse
        values = {
            f"{self.name}_raw": raw,
            f"{self.name}_bartlett_squares": bartlett.diagonal(0, 1, 2) ** 2,
        }
        if len(self._columns) > 1:
            values[f"{self.name}_bartlett"] = bartlett[:, *self._below]
        return {name: v.reshape(*self._problems, *v.shape[1:]) for name, v in values.items()}
