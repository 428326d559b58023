"""Which subsets of the predictors are averaged: all of them, or a dynamic Occam's window."""

from dataclasses import dataclass
from decimal import Decimal
from math import log

import numpy as np

from tailcast._support.memory import spare_bytes
from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.models.bdqma_parts.averagers import Averager
from tailcast.models.bdqma_parts.sequential_mcmc import SequentialSampler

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

    def check_memory(self, averager: Averager, steps: int) -> None:
        """Refuse, before any work, models that the machine cannot hold, and name the remedy."""
        terms, free, levels = len(self.optional), self.predictors, len(averager.levels)
        models = min(self._survivors * (free + 1) if self.windowed else 2**free, self.max_models)
        size = float(np.sqrt((terms - free / 2) ** 2 + free / 4))  # a model's root mean square
        # The widest of a working set holds about twice the terms that matter, not all of them.
        each = levels * averager.bytes_a_model(size, round(size) if self.windowed else terms, steps)
        if models <= (allowed := spare_bytes()) / each:
            return
        needed = Decimal(models * int(each)) / 10**9  # past what a float holds, for some requests
        affordable = 2 ** max(int(allowed / each).bit_length() - 1, 1)
        sampled = ', use method="filter"' if isinstance(averager, SequentialSampler) else ""
        raise InputError(
            f"{Decimal(models):.3g} models at {levels} level(s) need about {needed:.3g} GB of "
            f"memory, and this machine can spare {allowed / 1e9:,.1f} GB. Lower max_models to "
            f"{affordable:,} or less (the dynamic Occam's window then searches the rest){sampled}, "
            "or use fewer predictors or quantiles."
        )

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
