"""A log variance that follows a random walk or an AR(1)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from tailcast._support.options import check_choice, check_pair, check_positive, warn_of_idle
from tailcast._types import Values
from tailcast.inference.kernels.volatility import Hyperprior
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.inference.updates.volatility import Volatility, starting_variables
from tailcast.priors import moves
from tailcast.priors.paths import autoregress
from tailcast.priors.prior import Prior


@dataclass(frozen=True)
class StochasticVolatility(Prior):
    """A variance that drifts, for a model's errors or its state increments.

        log variance_t = μ + ϕ·(log variance_{t−1} − μ) + N(0, v)

    A random walk has ϕ = 1. An AR(1) starts from its stationary law. The variables are `shocks`,
    `innovation` (v) and, for an AR(1), `mean` (μ) and `persistence` ((ϕ + 1)/2).

    Args:
        process: "random-walk" or "ar1".
        sd: The prior sd of a random walk's first value, or of an AR(1)'s mean.
        persistence: For an AR(1), the (a, b) of the beta prior on (ϕ + 1)/2.
        innovation: The family of v's prior, "inverse-gamma" or "gamma".
        shape: That prior's shape.
        scale: Its scale. A gamma's is the inverse of its rate.
    """

    process: Literal["random-walk", "ar1"] = "random-walk"
    sd: float = 1.0
    persistence: tuple[float, float] = (25.0, 5.0)
    innovation: Literal["inverse-gamma", "gamma"] = "inverse-gamma"
    shape: float = 3.0
    scale: float = 0.3

    def __post_init__(self) -> None:
        check_choice("process", self.process, ("random-walk", "ar1"))
        check_choice("innovation", self.innovation, ("inverse-gamma", "gamma"))
        check_positive(sd=self.sd, shape=self.shape, scale=self.scale)
        object.__setattr__(self, "persistence", check_pair("persistence", self.persistence))
        if self.process == "random-walk":
            warn_of_idle(self, ["persistence"], 'process="random-walk"')

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        gamma = self.innovation == "gamma"
        family, second = (pm.Gamma, 1 / self.scale) if gamma else (pm.InverseGamma, self.scale)
        innovation = family(f"{name}_innovation", self.shape, second, dims=dims[:-1])
        shocks = pm.Normal(f"{name}_shocks", dims=dims)
        steps = pt.sqrt(innovation)[..., None] * shocks
        if self.process == "random-walk":
            steps = pt.set_subtensor(steps[..., 0], self.sd * shocks[..., 0])
            return pt.exp(steps.cumsum(axis=-1))
        mean = pm.Normal(f"{name}_mean", 0, self.sd, dims=dims[:-1])
        persistence = 2 * pm.Beta(f"{name}_persistence", *self.persistence, dims=dims[:-1]) - 1
        steps = pt.set_subtensor(steps[..., 0], steps[..., 0] / pt.sqrt(1 - persistence**2))
        return pt.exp(mean[..., None] + autoregress(steps, persistence, dims[-1]))

    def start(self, sizes: Mapping[str, int]) -> Values:
        shape = tuple(sizes.values())
        return starting_variables(self.hyperprior(), shape) | {"variance": np.ones(shape)}

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        volatility = Volatility(self.hyperprior(), current)
        volatility.update(0.5, 0.5 * evidence.values**2, rng)
        _raise_arches(volatility, evidence, rng)
        variance = np.exp(volatility.path).reshape(volatility.shape)
        return volatility.variables() | {"variance": variance}

    def hyperprior(self) -> Hyperprior:
        """Return the options as the compiled kernels take them."""
        gamma = self.innovation == "gamma"
        innovation = (self.shape, 0, 1 / self.scale) if gamma else (-self.shape, self.scale, 0)
        numbers = map(float, (self.sd, *self.persistence, *innovation))
        return Hyperprior(self.process == "ar1", *numbers)

    def tightened(self) -> Self:
        diffuse = self.shape < 1 if self.innovation == "inverse-gamma" else self.scale > 0.5
        prior = {"shape": 3.0, "scale": 0.1 if self.innovation == "gamma" else 0.3}
        return replace(self, sd=min(self.sd, 1.0), **(prior if diffuse else {}))  # type: ignore[arg-type]


def _raise_arches(volatility: Volatility, evidence: Evidence, rng: np.random.Generator) -> None:
    """Add a smooth arch to each block of the path, with the values integrated out.

    Many small increments pin their variance far more tightly than the data do, so given them the
    path barely moves. An arch is zero at its block's last date, which keeps the blocks apart.
    """
    path, shape = volatility.path, volatility.shape
    dates = shape[-1]
    block = int(4 * (dates / 2) ** rng.random())
    edges = moves.random_edges(dates, block, rng)
    lengths = np.diff(edges)
    # The first and last blocks are parts of longer arches, so the path's ends move too.
    phase = (np.arange(dates) - edges[1]) % block + 1
    size = 0.7 * np.sqrt(volatility.process[:, 2:] * block)
    heights = size * rng.standard_normal((len(path), len(lengths)))
    change = np.repeat(heights, lengths, axis=1) * np.sin(np.pi * phase / block) * (phase < block)
    old, step = volatility.shocks_of(path - volatility.process[:, :1]), volatility.shocks_of(change)
    log_ratio = -np.add.reduceat(step * (old + 0.5 * step), edges[:-1], axis=1)
    current, proposed = np.exp(path).reshape(shape), np.exp(path + change).reshape(shape)
    accepted = evidence.propose(current, proposed, log_ratio.reshape(*shape[:-1], -1), edges)
    path += accepted.reshape(path.shape) * change
