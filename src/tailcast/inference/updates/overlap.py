"""Outcomes that overlap, and so count for less than as many independent ones."""

import numpy as np

from tailcast._types import Array
from tailcast.inference.sweep import Sweep
from tailcast.inference.updates.errors import FixedSpread, Spread


class Overlapping(Spread):
    """A spread under the likelihood to the power 1/factor, which the location sees as larger."""

    def __init__(self, spread: Spread, factor: Array) -> None:
        self._spread, self._factor, self.note = spread, factor[:, None], spread.note
        self.values, self.read = spread.values, spread.read  # type: ignore[method-assign]
        self.report, self.watch = spread.report, spread.watch  # type: ignore[method-assign]

    @property
    def runs_side_by_side(self) -> bool:
        return self._spread.runs_side_by_side

    @property
    def value(self) -> Array:  # type: ignore[override]
        return self._factor * self._spread.value

    def start(self, sweep: Sweep) -> None:
        self._spread.start(sweep)

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        if not isinstance(self._spread, FixedSpread):
            super().draw(sweep, rng)

    def update(self, power: Array, below: Array, rng: np.random.Generator) -> None:
        self._spread.update(power / self._factor.item(), below / self._factor.item(), rng)
