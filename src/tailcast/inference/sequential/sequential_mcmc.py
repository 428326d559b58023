"""Averages quantile regressions that each learn by sequential MCMC."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from tailcast._types import Array, Values
from tailcast.inference.kernels.smcmc import Window, advance_chains
from tailcast.inference.kernels.smcmc_sweep import Chains, Tuning
from tailcast.inference.sequential.averagers import Averager, Stream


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

    blocks_a_task: ClassVar[int] = 4

    def start(self, members: Sequence[Array], stream: Stream, step: int) -> None:
        super().start(members, stream, step)
        self.bank.seen[:] = 0.0
        widest, models = max(group.sum(axis=1).max() for group in members), len(self.bank.scale)
        shapes = self._shapes(widest, len(stream.outcomes))
        arrays = {name: np.zeros((models, self.chain_count, *shapes[name])) for name in shapes}
        self.chains = chains = Chains(**arrays, sweeps=np.zeros(models))
        chains.covariance[:] = self.dynamics.initial_variance * np.eye(widest)
        chains.first_covariance[:] = chains.covariance
        chains.drift_root[:] = np.sqrt(self.dynamics.drift) * np.eye(chains.scatter.shape[-1])
        chains.scale[:] = self.bank.scale[:, None]

    def extras(self) -> Values:
        sweeps = np.add.reduceat(self.chains.sweeps, self.bank.starts)
        return {"sweeps": sweeps / self.counts}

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
        if self.dynamics.rescaled:  # the window's prior is then in units of the latest scale
            scales[:] = scales[:, -1:]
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
