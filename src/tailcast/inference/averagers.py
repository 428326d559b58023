"""Sets of models that learn date by date, and are averaged with dynamic weights.

Work is split among threads by model and by level, and no sum crosses a split, so the results are
the same to the bit on any number of cores.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from tailcast._types import Array, Values
from tailcast.inference.kernels import model_weights, moment_filters
from tailcast.inference.kernels.model_weights import Average
from tailcast.inference.kernels.moment_filters import Bank, Dynamics
from tailcast.inference.kernels.smcmc import Window, advance_chains
from tailcast.inference.kernels.smcmc_sweep import Chains, Tuning

LEADERS = 5
# Raftery's c, times the number of models: it lets a model that was written off come back.
_WEIGHT_FLOOR = 0.001
# With fewer models than this, handing a level's sums to a thread costs more than it saves.
_MODELS_A_THREAD = 2048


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

    models_a_task: ClassVar[int] = 2 * _MODELS_A_THREAD

    def start(self, members: Sequence[Array], stream: Stream, step: int) -> None:
        """Begin at `step` from the prior. `members` holds, for each group, its models by terms."""
        counts = np.array([len(group) for group in members])
        sizes = np.concatenate([group.sum(axis=1) for group in members])
        edges, first, corner = map(_offsets, (counts, sizes, sizes * (sizes + 1) // 2))
        terms, covariance = np.empty(first[-1], np.uint16), np.zeros(corner[-1])
        for group, edge in zip(members, edges, strict=False):
            model_weights.list_terms(group, first[edge:], corner[edge:], terms, covariance)
        covariance *= self.dynamics.initial_variance
        self.first_step = step
        self.bank = Bank(
            edges=edges,
            group=np.repeat(np.arange(len(counts), dtype=np.uint16), counts),
            first=first,
            corner=corner,
            terms=terms,
            mean=np.zeros(first[-1]),
            covariance=covariance,
            scale=np.repeat(stream.first_scale, counts),
            seen=np.ones(len(sizes)),
            log_density=np.zeros(len(sizes)),
            log_weight=np.repeat(-np.log(counts), counts),
            weight_noise=np.zeros(len(sizes)),
        )

    def learn(self, stream: Stream, step: int, threads: Executor | None) -> Array:
        """Take in one step. Returns each group's log predictive density of its outcome."""
        edges = [*range(0, self.bank.edges[-1], self.models_a_task), int(self.bank.edges[-1])]
        _in_parts(lambda start, stop: self.advance(stream, step, start, stop), edges, threads)
        return self._reweigh(threads)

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
        self._by_group(
            lambda start, stop: model_weights.summarise(self.bank, start, stop, self.select, out),
            threads,
        )
        return out

    def extras(self, columns: int) -> Values:
        """Results of the latest step, by group, that only this kind of averager has."""
        return {}

    def members(self, models: Array, columns: int) -> Array:
        """Which terms each of `models` holds."""
        held = np.zeros((len(models), columns), dtype=bool)
        for row, model in zip(held, models, strict=True):
            row[self.bank.terms[self.bank.first[model] : self.bank.first[model + 1]]] = True
        return held

    def draw(self, count: int, columns: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Independent draws of the coefficients and the scale, by draw and group."""
        models = np.empty((count, len(self.levels)), dtype=np.int64)
        for group, start in enumerate(self.bank.edges[:-1]):
            weights = np.exp(self.bank.log_weight[start : self.bank.edges[group + 1]])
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
        return 4 * size * (size + 1) + 10 * size + 80

    @abstractmethod
    def advance(self, stream: Stream, step: int, start: int, stop: int) -> None:
        """Move models `start` to `stop` on by one step, and leave their weights alone."""

    def _dynamics_at(self, step: int) -> Dynamics:
        """The first step's coefficients have the prior itself, with no drift."""
        first = step == self.first_step
        return self.dynamics._replace(forgetting=1.0, drift=0.0) if first else self.dynamics

    def _reweigh(self, threads: Executor | None) -> Array:
        evidence = np.empty(len(self.levels))
        rule = self.model_forgetting, _WEIGHT_FLOOR if self.model_forgetting < 1 else 0.0
        self._by_group(
            lambda start, stop: model_weights.reweigh(self.bank, start, stop, *rule, evidence),
            threads,
        )
        return evidence

    def _by_group(self, work: Callable[[int, int], None], threads: Executor | None) -> None:
        groups = len(self.levels)
        stride = -(-_MODELS_A_THREAD * groups // int(self.bank.edges[-1]))
        _in_parts(work, [*range(0, groups, stride), groups], threads)


class QuantileFilter(Averager):
    """Quantile regressions, each by the moment filter."""

    def advance(self, stream: Stream, step: int, start: int, stop: int) -> None:
        data = stream.rows[step], stream.outcomes[step], self.levels, stream.scales[step]
        moment_filters.filter_quantiles(self.bank, start, stop, *data, self._dynamics_at(step))


class MeanFilter(Averager):
    """Gaussian regressions, each by the Kalman filter. They form a single group."""

    def advance(self, stream: Stream, step: int, start: int, stop: int) -> None:
        data = stream.rows[step], stream.outcomes[step], self._dynamics_at(step)
        moment_filters.filter_means(self.bank, start, stop, *data)


class EdmaFilter(MeanFilter):
    """The same, with the first date and the timing of the weights of the R package eDMA."""

    def advance(self, stream: Stream, step: int, start: int, stop: int) -> None:
        if step > self.first_step or np.isnan(stream.outcomes[step]):
            return super().advance(stream, step, start, stop)
        data = stream.rows[step], stream.outcomes[step], self._dynamics_at(step)
        moment_filters.start_means_like_edma(self.bank, start, stop, *data)

    def _reweigh(self, threads: Executor | None) -> Array:
        self._earlier_weights = self.bank.log_weight.copy()
        return np.array([model_weights.reweigh_like_edma(self.bank, self.model_forgetting)])

    def extras(self, columns: int) -> Values:
        """eDMA reports the new coefficients under the old weights."""
        return {
            "mean": model_weights.average_means(self.bank, self._earlier_weights, columns)[None]
        }


@dataclass(kw_only=True, eq=False)
class SequentialSampler(Averager):
    """Quantile regressions, each by sequential MCMC.

    Attributes:
        chain_count: Parallel chains a model.
        lag: How many of the latest states are redrawn; None for all.
        tuning: The priors and the stopping rule.
        seed: With the step and the task, it names a stream of random numbers.
    """

    chain_count: int
    lag: int | None
    tuning: Tuning
    seed: int

    models_a_task: ClassVar[int] = 32

    def start(self, members: Sequence[Array], stream: Stream, step: int) -> None:
        super().start(members, stream, step)
        self.bank.seen[:] = 0.0
        widest, models = int(np.diff(self.bank.first).max()), len(self.bank.scale)
        shapes = self._shapes(widest, len(stream.outcomes))
        arrays = {name: np.zeros((models, self.chain_count, *shapes[name])) for name in shapes}
        self.chains = chains = Chains(**arrays, sweeps=np.zeros(models))
        chains.covariance[:] = self.dynamics.initial_variance * np.eye(widest)
        chains.first_covariance[:] = chains.covariance
        chains.drift_root[:] = np.sqrt(self.dynamics.drift) * np.eye(chains.scatter.shape[-1])
        chains.scale[:] = self.bank.scale[:, None]

    def extras(self, columns: int) -> Values:
        sweeps = np.add.reduceat(self.chains.sweeps, self.bank.edges[:-1])
        return {"sweeps": sweeps / np.diff(self.bank.edges)}

    def state(self) -> Values:
        chains = {f"chain_{name}": array for name, array in self.chains._asdict().items()}
        return super().state() | chains

    def restore(self, state: Values, steps: int) -> None:
        super().restore(state, steps)
        saved = {name: state[f"chain_{name}"] for name in Chains._fields}
        # Without a fixed lag the window grows with the data.
        arrays = {"sweeps": saved["sweeps"].copy()}
        for name, shape in self._shapes(saved["mean"].shape[-1], steps).items():
            arrays[name] = np.zeros((*saved["scale"].shape, *shape))
            arrays[name][tuple(map(slice, saved[name].shape))] = saved[name]
        self.chains = Chains(**arrays)

    def bytes_a_model(self, size: float, widest: int, steps: int) -> float:
        numbers = sum(np.prod(shape) for shape in self._shapes(widest, steps).values())
        return super().bytes_a_model(size, widest, steps) + 8.0 * self.chain_count * numbers

    def _shapes(self, widest: int, steps: int) -> dict[str, tuple[int, ...]]:
        window, drifting = min(self.lag or steps, steps), widest if self.dynamics.drift else 0
        return {
            **dict.fromkeys(["mean", "first_mean"], (widest,)),
            **dict.fromkeys(["covariance", "first_covariance"], (widest, widest)),
            **dict.fromkeys(["drift_root", "scatter"], (drifting, drifting)),
            **dict.fromkeys(["response", "weight"], (window,)),
            **dict.fromkeys(["scale", "loss", "luck"], ()),
            "path": (window, widest),
        }

    def advance(self, stream: Stream, step: int, start: int, stop: int) -> None:
        dates = step + 1 - self.first_step
        left = int(self.lag is not None and dates > self.lag)
        steps = slice(step + 1 - min(dates, (self.lag or dates) + 1), step + 1)
        scales = stream.scales[steps].T.copy()
        window = Window(stream.rows[steps], stream.outcomes[steps], scales, left, dates)
        rng = np.random.default_rng([self.seed, self.first_step, step, start])
        options = self.levels, self.dynamics, self.tuning
        advance_chains(rng, self.bank, start, stop, self.chains, window, *options)


def correlation_limits(threshold: float, chains: int, most: int) -> Array:
    """For up to `most` parameters, the largest sample correlation that passes for `threshold`.

    On Fisher's scale a correlation has the sd 1/√(chains − 3). The limit is the threshold or, if
    that is higher, the level that uncorrelated parameters all stay under nine times in ten.
    """
    chance = special.ndtri(0.9 ** (1 / np.maximum(np.arange(most + 1), 1)))
    return np.maximum(threshold, np.tanh(chance / np.sqrt(chains - 3)))


def _offsets(counts: Array) -> Array:
    return np.concatenate([[0], np.cumsum(counts)], dtype=np.int64)


def _in_parts(work: Callable[[int, int], None], edges: list[int], threads: Executor | None) -> None:
    run = threads.map if threads and len(edges) > 2 else map
    list(run(work, edges[:-1], edges[1:]))
