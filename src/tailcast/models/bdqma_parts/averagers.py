"""Sets of models that learn date by date, and are averaged with dynamic weights.

Work is split among threads by model and by level, and no sum crosses a split, so the results are
the same to the bit on any number of cores.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.kernels import model_weights, moment_filters
from tailcast.inference.kernels.lanes import LANES
from tailcast.inference.kernels.model_weights import Average
from tailcast.inference.kernels.moment_filters import Bank, Dynamics

LEADERS = 5
# Raftery's c, times the number of models: it lets a model that was written off come back.
_WEIGHT_FLOOR = 0.001
# With fewer models than this, handing a level's sums to a thread costs more than it saves.
_MODELS_A_THREAD = 8192


@dataclass(frozen=True, eq=False)
class Stream:
    """The data in working units, a step a date.

    Attributes:
        rows: Steps by terms.
        outcomes: NaN where a step is passed over.
        scales: Steps by groups: the error scales that are plugged in, or NaN to estimate them.
        first_scale: By group, where an estimated scale starts.
    """

    rows: Array
    outcomes: Array
    scales: Array
    first_scale: Array


@dataclass(kw_only=True, eq=False)
class Averager(ABC):
    """A bank of models, their weights, and the rule by which they learn.

    Attributes:
        levels: One quantile level a group.
        dynamics: How states and scales discount the past.
        model_forgetting: How the weights do.
        select: Whether the heaviest model stands for the average.
    """

    levels: Array
    dynamics: Dynamics
    model_forgetting: float
    select: bool

    blocks_a_task: ClassVar[int] = 1024

    def start(self, members: Sequence[Array], stream: Stream, step: int) -> None:
        """Begin at `step` from the prior. `members` holds, for each group, its models by terms."""
        self.first_step = step
        scales = np.where(np.isnan(stream.scales[step]), stream.first_scale, stream.scales[step])
        self.bank = new_bank(members, self.dynamics.initial_variance, scales)

    @property
    def counts(self) -> Array:
        """How many models each group has."""
        return self.bank.stops - self.bank.starts

    def update(self, stream: Stream, step: int, threads: Executor | None) -> None:
        """Have each model score a step's outcome, and learn from it."""
        work = partial(self.advance, stream, step)
        _in_parts(work, len(self.bank.group), self.blocks_a_task, threads)
        self._columns = stream.rows.shape[1]

    def average(self, columns: int, threads: Executor | None) -> Average:
        """The models' joint view, under the weights for the next forecast."""
        groups = len(self.levels)
        out = Average(
            mean=np.zeros((groups, columns)),
            covariance=np.zeros((groups, columns, columns)),
            noise=np.zeros(groups),
            inclusion=np.zeros((groups, columns)),
            inclusion_mcse=np.zeros((groups, columns)),
            leading_weight=np.zeros((groups, LEADERS)),
            leading_terms=np.zeros((groups, LEADERS, columns), dtype=bool),
        )
        self._by_group(threads, model_weights.summarise, self.select, out)
        return out

    def extras(self) -> Values:
        """Results of the latest step, by group, that only this kind of averager has."""
        return {}

    def members(self, models: Array, columns: int) -> Array:
        """Which terms each of `models` holds."""
        held = np.zeros((len(models), columns), dtype=bool)
        for row, model in zip(held, models, strict=True):
            slots = slice(*self.bank.first[model // LANES :][:2])
            row[self.bank.terms[slots]] = self.bank.held[slots, model % LANES]
        return held

    def draw(self, count: int, columns: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Independent draws of the coefficients and the scale, by draw and group."""
        models = np.empty((count, len(self.levels)), dtype=np.int64)
        for group, start in enumerate(self.bank.starts):
            weights = np.exp(self.bank.log_weight[start : self.bank.stops[group]])
            chosen = weights.argmax() if self.select else rng.choice(len(weights), count, p=weights)
            models[:, group] = start + chosen
        normal = rng.standard_normal((models.size, columns))
        coefficients = model_weights.draw_coefficients(self.bank, models.ravel(), normal)
        return coefficients.reshape(*models.shape, columns), self.bank.scale[models]

    def state(self) -> Values:
        """Everything that has been learned, for `restore`."""
        return {"first_step": np.asarray(self.first_step), **self.bank._asdict()}

    def restore(self, state: Values, steps: int) -> None:
        """Take on a copy of `state`, ready to learn until there have been `steps` in all."""
        self.first_step = int(state["first_step"])
        self.bank = Bank(*(state[name].copy() for name in Bank._fields))

    def bytes_a_model(self, size: float, widest: int, steps: int) -> float:
        """The memory that a model takes, if `size` is the root mean square number of terms."""
        padded = min(size + 1.5, widest)  # a block also has the terms in which its models differ
        return 4 * padded * (padded + 1) + 17 * padded + 50

    @abstractmethod
    def advance(self, stream: Stream, step: int, start: int, stop: int) -> None:
        """Move blocks `start` to `stop` on by one step, and leave their weights alone."""

    def _dynamics_at(self, step: int) -> Dynamics:
        """The first step's coefficients have the prior itself, with no drift."""
        first = step == self.first_step
        return self.dynamics._replace(forgetting=1.0, drift=0.0) if first else self.dynamics

    def weigh_and_forget(self, threads: Executor | None) -> Array:
        """Move the weights by those scores. Returns each group's log density of the outcome."""
        evidence = np.empty(len(self.levels))
        rule = self.model_forgetting, _WEIGHT_FLOOR if self.model_forgetting < 1 else 0.0
        self._by_group(threads, model_weights.reweigh, *rule, evidence)
        return evidence

    def _by_group(self, threads: Executor | None, kernel: Callable[..., None], *more: Any) -> None:
        groups = len(self.levels)
        stride = -(-_MODELS_A_THREAD * groups // len(self.bank.scale))
        _in_parts(lambda *part: kernel(self.bank, *part, *more), groups, stride, threads)


class QuantileFilter(Averager):
    """Quantile regressions, each by the moment filter."""

    def advance(self, stream: Stream, step: int, start: int, stop: int) -> None:
        data = stream.rows[step], stream.outcomes[step], self.levels, stream.scales[step]
        moment_filters.filter_quantiles(self.bank, start, stop, *data, self._dynamics_at(step))


class MeanFilter(Averager):
    """Gaussian regressions, each by the Kalman filter. They form a single group."""

    fits_first_exactly: ClassVar[bool] = False

    def advance(self, stream: Stream, step: int, start: int, stop: int) -> None:
        exact = self.fits_first_exactly and step == self.first_step
        data = stream.rows[step], stream.outcomes[step], exact, self._dynamics_at(step)
        moment_filters.filter_means(self.bank, start, stop, *data)


class EdmaFilter(MeanFilter):
    """The same, with the first date and the timing of the weights of the R package eDMA."""

    fits_first_exactly: ClassVar[bool] = True

    def extras(self) -> Values:
        """eDMA reports the new coefficients under the old weights."""
        return {"mean": self._mean[None]}

    def weigh_and_forget(self, threads: Executor | None) -> Array:
        self._mean = np.zeros(self._columns)
        evidence = model_weights.reweigh_like_edma(self.bank, self.model_forgetting, self._mean)
        return np.array([evidence])


def new_bank(members: Sequence[Array], variance: float, scales: Array) -> Bank:
    """Each group's models (by terms) at their prior, with equal weights."""
    counts = np.array([len(group) for group in members])
    filled = -(-counts // LANES) * LANES
    lanes = [np.pad(group, ((0, -len(group) % LANES), (0, 0))) for group in members]
    blocks = np.concatenate(lanes).reshape(-1, LANES, members[0].shape[1])
    block_terms = blocks.any(axis=1)
    sizes = block_terms.sum(axis=1)
    starts, first, corner = map(_offsets, (filled, sizes, sizes * (sizes + 1) // 2))
    block, terms = np.nonzero(block_terms)
    held = blocks[block, :, terms].astype(float)
    place, covariance = np.arange(len(block)) - first[block], np.zeros((corner[-1], LANES))
    covariance[corner[block] + place * (place + 3) // 2] = variance * held
    return Bank(
        starts=starts[:-1],
        stops=starts[:-1] + counts,
        group=np.repeat(np.arange(len(counts)), filled // LANES),
        first=first,
        corner=corner,
        terms=terms.astype(np.uint32),
        held=held,
        mean=np.zeros(held.shape),
        covariance=covariance,
        scale=np.repeat(scales, filled),
        seen=np.ones(starts[-1]),
        log_density=np.zeros(starts[-1]),
        log_weight=np.where(blocks[..., 0].ravel(), np.repeat(-np.log(counts), filled), -np.inf),
        weight_noise=np.zeros(starts[-1]),
    )


def _offsets(counts: Array) -> Array:
    return np.concatenate([[0], np.cumsum(counts)], dtype=np.int64)


def _in_parts(work: Callable[..., None], count: int, size: int, threads: Executor | None) -> None:
    """Call `work(start, stop)` for each run of `size` things, out of `count`."""
    run = threads.map if threads and count > size else map
    list(run(work, range(0, count, size), [*range(size, count, size), count]))
