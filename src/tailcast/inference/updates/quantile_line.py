"""Moves of a static quantile regression that leave the normal mixture out."""

from functools import cached_property
from typing import Any

import numpy as np

from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.inference.kernels import line_moves
from tailcast.inference.kernels.lanes import LANES
from tailcast.inference.sweep import Sweep, Update
from tailcast.inference.updates.coefficients import Coefficients
from tailcast.inference.updates.errors import Spread

_ACCEPTANCE = 0.36  # the share of moves that the warm-up tunes each step to accept
_BOUNDED_INTERVAL = 16  # the sweeps between a bounded term's own draws, which cost more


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
        self._nearness: Any = 0.2

    def start(self, sweep: Sweep) -> None:
        """Find the coefficients to move."""
        self._line, self._spread = sweep.find(Coefficients, self._name), sweep.find(Spread)
        if sweep.levels is None or self._spread.value.shape[1] > 1 or not sweep.present.all():
            raise InputError("QuantileLineMoves needs quantiles, one scale a level and no gaps.")
        self._levels, self._gram = sweep.levels, self._line.columns @ self._line.columns.T
        self._steps = np.full(self._line.shape, 1.8)
        filled = np.pad(self._line.columns, [(0, 0), (0, -len(sweep.y) % LANES)])
        self._columns = np.ascontiguousarray(filled).reshape(len(filled), -1, LANES)
        self._line.bounded_interval = _BOUNDED_INTERVAL

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        """Try a step along each direction, a few times over."""
        line, response = self._line, sweep.y[None] - sweep.plus_others(self._line, 0.0)
        if line.bounded:
            accepted = self._move_within_bounds(response, sweep.tuning * sweep.count**-0.7, rng)
        else:
            if line.prior_mean is not None:
                response = response - line.location_of(line.prior_mean)
            variance = line.variance()
            accepted = self._move(line.shrunk, response, variance, variance, rng.random())
        sweep.given_latents = None
        if sweep.tuning:
            self._steps *= np.exp((accepted - _ACCEPTANCE) / np.sqrt(sweep.count))

    def _move(
        self, beta: Array, response: Array, variance: Array, shaping: Array, *more: Any
    ) -> Array:
        """Move `beta` in place, along the directions that prior variances of `shaping` give."""
        scale = self._spread.value
        if (key := scale.tobytes() + shaping.tobytes()) != self._whitened_for:
            self._whitened_for = key
            self._directions = line_moves.whitened_directions(
                self._columns, self._gram, self._density / scale[:, 0], shaping
            )
        given = response, self._columns, *self._directions, variance, self._levels, scale
        return line_moves.move_along(beta, *given, self._steps, *more)

    def _move_within_bounds(self, response: Array, rate: float, rng: np.random.Generator) -> Array:
        """Bounded terms move with the rest, in steps that suit their usual distance to a bound."""
        line, (bounded, means, sds, lower, upper, bounds) = self._line, self._box
        held: Any = line.prior_mean  # which is where a bounded term's value is kept
        beta, usual = np.where(bounded, held - means, line.shrunk), line.variance()
        variance, shaping = (np.where(bounded, x * x, usual) for x in (sds, self._nearness))
        response = response - line.location_of(np.where(bounded, means, held))
        accepted = self._move(beta, response, variance, shaping, rng.random(), bounds)
        now = np.minimum(np.maximum(beta + means, lower), upper)  # against rounding
        line.prior_mean, line.shrunk = (
            np.where(bounded, now, held),
            np.where(bounded, line.shrunk, beta),
        )
        if rate:
            nearness = 1.5 * np.minimum(np.minimum(now - lower, upper - now), sds)
            self._nearness = self._nearness + rate * (nearness - self._nearness)
        return accepted

    @cached_property
    def _box(self) -> tuple[Array, ...]:
        """By term: whether it is bounded, its mean, sd and limits, and those less the mean."""
        table = np.tile([0.0, 0.0, 1.0, -np.inf, np.inf], (len(self._line.columns), 1))
        for each in self._line.bounded:
            table[each.term] = 1.0, *each[1:]
        bounded, means, sds, lower, upper = table.T
        inside = np.nextafter(lower, np.inf), np.nextafter(upper, -np.inf)
        return bounded > 0, means, sds, *inside, table[:, 3:] - means[:, None]
