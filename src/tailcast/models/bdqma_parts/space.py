"""Which subsets of the predictors are averaged: all of them, or a dynamic Occam's window."""

from dataclasses import dataclass
from math import log

import numpy as np

from tailcast._types import Array
from tailcast.models.bdqma_parts.averagers import Averager

# Onorante and Raftery's window keeps the models with at least a twentieth of the best's weight.
_LEAST_LOG_RATIO = -log(20)
_FEWEST_SURVIVORS = 16
# A working set is filtered again at each revision, which costs about this many single passes.
_REPLAYS = 16
REVISION_INTERVAL = 8


@dataclass(frozen=True, eq=False)
class Space:
    """The models, each a row that says which terms it holds.

    Attributes:
        optional: For each term, whether a model may lack it.
        max_models: The most models that a level may have at one time.
    """

    optional: Array
    max_models: int

    @property
    def predictors(self) -> int:
        return int(self.optional.sum())

    @property
    def windowed(self) -> bool:
        return 2**self.predictors > self.max_models

    def largest(self) -> tuple[int, float]:
        """The most models at one time, and their root mean square number of terms."""
        fixed, free = len(self.optional) - self.predictors, self.predictors
        count = self._survivors * (free + 1) if self.windowed else 2**free
        return min(count, self.max_models), float(np.sqrt((fixed + free / 2) ** 2 + free / 4))

    def first(self) -> Array:
        """The models at the first date. The one without optional terms comes first."""
        if self.windowed:
            return self._with_neighbours(~self.optional[None], turn=0)
        members = np.ones((2**self.predictors, len(self.optional)), dtype=bool)
        for bit, term in enumerate(np.flatnonzero(self.optional)):
            members[:, term] = np.arange(len(members)) >> bit & 1
        return members

    def revised(self, averager: Averager, group: int, turn: int) -> Array:
        """A group's next working set: its best models, and those one predictor away from them."""
        start, stop = averager.bank.starts[group], averager.bank.stops[group]
        log_weight = averager.bank.log_weight[start:stop]
        best = np.argsort(-log_weight, kind="stable")[: self._survivors]
        best = best[~(log_weight[best] - log_weight[best[0]] < _LEAST_LOG_RATIO)]
        return self._with_neighbours(averager.members(start + best, len(self.optional)), turn)

    @property
    def _survivors(self) -> int:
        affordable = self.max_models // (_REPLAYS * (self.predictors + 1))
        return max(affordable, min(_FEWEST_SURVIVORS, self.max_models // 2))

    def _with_neighbours(self, survivors: Array, turn: int) -> Array:
        # Where there is no room for all of the best model's neighbours, they take turns.
        room = self.max_models - len(survivors)
        flips = np.roll(np.diag(self.optional)[self.optional], -turn * room, axis=0)
        neighbours = (survivors[:, None] ^ flips).reshape(-1, len(self.optional))
        members = np.concatenate([survivors, neighbours])
        packed = np.packbits(members, axis=1)
        _, firsts = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)
        return members[np.sort(firsts)[: self.max_models]]
