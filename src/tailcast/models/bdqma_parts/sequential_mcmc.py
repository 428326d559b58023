"""Averages quantile regressions that each learn by sequential MCMC."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from tailcast._types import Array, Values
from tailcast.inference.kernels.lanes import LANES
from tailcast.inference.kernels.smcmc import Chains, Tuning, Window, advance_chains
from tailcast.models.bdqma_parts.averagers import Averager, Stream


@dataclass(kw_only=True, eq=False)
class SequentialSampler(Averager):
    """Quantile regressions, each by sequential MCMC.

    Attributes:
        lag: How many of the latest states are redrawn; None for all.
        tuning: The priors and the stopping rule.
        seed: With the step and the task, it names a stream of random numbers.
    """

    lag: int | None
    tuning: Tuning
    seed: int

    blocks_a_task: ClassVar[int] = 4

    def start(self, members: Sequence[Array], stream: Stream, step: int) -> None:
        super().start(members, stream, step)
        self.bank.seen[:] = 0.0
        widest, models = max(group.sum(axis=1).max() for group in members), len(self.bank.scale)
        shapes = self._shapes(widest, len(stream.outcomes))
        prior = {
            **dict.fromkeys(
                ["covariance", "first_covariance"], self.dynamics.initial_variance * np.eye(widest)
            ),
            "drift_root": np.sqrt(self.dynamics.drift) * np.eye(shapes["scatter"][0]),
            "scale": self.bank.scale[:, None],
        }
        arrays = {
            name: self._packed(np.broadcast_to(prior.get(name, 0.0), (models, 1, *shape)), shape)
            for name, shape in shapes.items()
        }
        self.chains = Chains(**arrays, sweeps=np.zeros(models))

    def extras(self) -> Values:
        sweeps = np.add.reduceat(self.chains.sweeps, self.bank.starts)
        return {"sweeps": sweeps / self.counts}

    def state(self) -> Values:
        """The chains' arrays are by model and chain."""
        state = super().state() | {"chain_sweeps": self.chains.sweeps}
        for name, packed in list(self.chains._asdict().items())[:-1]:
            models, shape = len(self.bank.scale), packed.shape[1:-1]
            by_chain = np.moveaxis(packed, -1, 1).reshape(models, self._filled, *shape)
            state[f"chain_{name}"] = by_chain[:, : self.tuning.chains]
        return state

    def restore(self, state: Values, steps: int) -> None:
        super().restore(state, steps)
        shapes = self._shapes(state["chain_mean"].shape[-1], steps)
        arrays = {name: self._packed(state[f"chain_{name}"], shapes[name]) for name in shapes}
        self.chains = Chains(**arrays, sweeps=state["chain_sweeps"].copy())

    @property
    def _filled(self) -> int:
        return -(-self.tuning.chains // LANES) * LANES

    def _packed(self, array: Array, shape: tuple[int, ...]) -> Array:
        """The last chain fills the lanes. Without a fixed lag the window grows to `shape`."""
        packed = np.zeros((len(array), self._filled // LANES, *shape, LANES))
        for chain in range(self._filled):
            place: Any = (slice(None), chain // LANES, *map(slice, array.shape[2:]), chain % LANES)
            packed[place] = array[:, min(chain, array.shape[1] - 1)]
        return packed.reshape(len(array) * packed.shape[1], *shape, LANES)

    def bytes_a_model(self, size: float, widest: int, steps: int) -> float:
        numbers = sum(np.prod(shape) for shape in self._shapes(widest, steps).values())
        return super().bytes_a_model(size, widest, steps) + 8.0 * self._filled * numbers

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
        window = Window(
            stream.rows[steps], stream.outcomes[steps], scales, self.levels, left, dates
        )
        rng = np.random.default_rng([self.seed, self.first_step, step, start])
        advance_chains(rng, self.bank, start, stop, self.chains, window, self.tuning)


def correlation_limits(threshold: float, chains: int, most: int) -> Array:
    """For up to `most` parameters, the largest sample correlation that passes for `threshold`.

    On Fisher's scale a correlation has the sd 1/√(chains − 3). The limit is the threshold or, if
    that is higher, the level that uncorrelated parameters all stay under nine times in ten.
    """
    chance = special.ndtri(0.9 ** (1 / np.maximum(np.arange(most + 1), 1)))
    return np.maximum(threshold, np.tanh(chance / np.sqrt(chains - 3)))
