"""A step for one quantile level, which fills the kernels' idle lanes with copies of its chain."""

from math import ceil
from typing import Any

import numpy as np

from tailcast._types import Values
from tailcast.inference.kernels.lanes import LANES
from tailcast.inference.step import GibbsStep
from tailcast.inference.sweep import Sweep

_MOST_COPIES = 2 * LANES
# A copy keeps at least this many draws, and twice its warm-up, so the start counts for little.
_FEWEST_KEPT = 100


class LoneLevelStep(GibbsStep):
    """Independent copies of the chain run as if they were levels, each with the whole warm-up.

    PyMC gets their draws one copy after another. Neighbours stay neighbours, so an effective sample
    size still sees all of their correlation. No other step may move a variable meanwhile.
    """

    @staticmethod
    def suits(chain: Sweep) -> bool:
        """Whether it has one level, and updates that take any number."""
        return chain.problems == (1,) and all(each.runs_side_by_side for each in chain.distinct)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self._copies = min(draws // max(2 * tune, _FEWEST_KEPT), _MOST_COPIES)
        self._length = ceil(draws / max(self._copies, 1))
        self._waiting: list[Values] = []

    def step(self, point: Values) -> tuple[Values, list[dict[str, Any]]]:
        if self._copies < 2:
            return super().step(point)
        if self._is_new(point):
            self._multiply(point)
        if not self._waiting:
            points = self._run(1 if self.tune else self._length, point)
            self._waiting = points[:1] if self.tune else points[::-1]
        self._left = self._waiting.pop()
        return dict(self._left), [{}]

    def _multiply(self, point: Values) -> None:
        """Start every copy at PyMC's point."""
        chain, values, self._waiting = self.chain, self._read(point), []
        chain.start(chain.design, np.resize(chain.levels, self._copies))  # type: ignore[arg-type]
        own = {name: x.shape for name, x in chain.values().items() if name in values}
        chain.read(values | {x: np.broadcast_to(values[x], own[x]).copy() for x in own})

    def _run(self, length: int, like: Values) -> list[Values]:
        """Return so many points of each copy, copy after copy."""
        draws = []
        for _ in range(length):
            self.chain.advance(self.rng, self.tune)
            values = self.chain.values()
            draws.append([self._transformed(k, values).astype(x.dtype) for k, x in like.items()])
        by_variable = (
            np.stack(each, axis=1).reshape(-1, *old.shape)
            for each, old in zip(zip(*draws, strict=True), like.values(), strict=True)
        )
        return [dict(zip(like, each, strict=True)) for each in zip(*by_variable, strict=True)]
