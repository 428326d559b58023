"""Moves of a static quantile regression that leave the normal mixture out."""

import numpy as np

from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.inference.kernels import line_moves
from tailcast.inference.kernels.lanes import LANES
from tailcast.inference.sweep import Sweep, Update
from tailcast.inference.updates.coefficients import Coefficients
from tailcast.inference.updates.errors import Spread

_ACCEPTANCE = 0.36  # the share of moves that the warm-up tunes each step to accept


class QuantileLineMoves(Update):
    """Metropolis moves of `Coefficients` along directions that whiten their posterior.

    It needs one scale for all dates, and no gaps.

    Args:
        density: A guess of the errors' density at each level's quantile. It affects speed alone.
        name: Which `Coefficients` to move, if there are several.
    """

    note = "the coefficients again, with the mixing variables integrated out"
    runs_side_by_side = True

    def __init__(self, density: Array, *, name: str | None = None) -> None:
        self._density, self._name, self._whitened_for = density, name, b""

    def start(self, sweep: Sweep) -> None:
        """Find the coefficients to move."""
        self._line, self._spread = sweep.find(Coefficients, self._name), sweep.find(Spread)
        if sweep.levels is None or self._spread.value.shape[1] > 1 or not sweep.present.all():
            raise InputError("QuantileLineMoves needs quantiles, one scale a level and no gaps.")
        self._levels, self._gram = sweep.levels, self._line.columns @ self._line.columns.T
        self._steps = np.full(self._line.shape, 1.8)
        filled = np.pad(self._line.columns, [(0, 0), (0, -len(sweep.y) % LANES)])
        self._columns = np.ascontiguousarray(filled).reshape(len(filled), -1, LANES)

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        """Try a step along each direction, a few times over."""
        line, scale, variance = self._line, self._spread.value, self._line.variance()
        if (key := scale.tobytes() + variance.tobytes()) != self._whitened_for:
            self._whitened_for = key
            self._directions = line_moves.whitened_directions(
                self._columns, self._gram, self._density / scale[:, 0], variance
            )
        response = sweep.y[None] - sweep.plus_others(line, 0.0)
        if line.prior_mean is not None:
            response = response - line.location_of(line.prior_mean)
        given = response, self._columns, *self._directions, variance, self._levels, scale
        accepted = line_moves.move_along(line.shrunk, *given, self._steps, rng.random())
        sweep.given_latents = None
        if sweep.tuning:
            self._steps *= np.exp((accepted - _ACCEPTANCE) / np.sqrt(sweep.count))
