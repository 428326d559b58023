"""Metropolis moves that several priors share. Each acts on all problems at once."""

from collections.abc import Callable

import numpy as np

from tailcast._types import Array
from tailcast.inference.updates.shrinkage import Evidence

type LogDensity = Callable[[Array], Array]


def log_half_cauchy(scale: Array | float) -> LogDensity:
    """The log density of log x, up to a constant, where x is half-Cauchy."""
    return lambda log_x: -np.log(np.cosh(log_x - np.log(scale)))


def half_cauchy(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return np.tan(0.5 * np.pi * (1.0 - rng.random(shape)))


def steps(shape: tuple[int, ...], size: float, rng: np.random.Generator) -> Array:
    """Symmetric steps from a fifth of `size` to twice it, so that they need no tuning."""
    uniform = rng.uniform(-1.0, 1.0, shape)
    return np.copysign(0.2 * size * 10 ** np.abs(uniform), uniform)


def walk(x: Array, log_density: LogDensity, size: float, rng: np.random.Generator) -> Array:
    """One random-walk Metropolis step."""
    trial = x + steps(np.shape(x), size, rng)
    gain = log_density(trial) - log_density(x)
    return np.where(gain > -rng.standard_exponential(np.shape(x)), trial, x)


def move_global(
    sd: Array, relative: Array, log_prior: LogDensity, evidence: Evidence, rng: np.random.Generator
) -> Array:
    """Move `sd`, where the variance is sd²·relative, with the shrunk values integrated out."""
    trial = sd * np.exp(steps(sd.shape, 0.7, rng))
    log_ratio = log_prior(np.log(trial)) - log_prior(np.log(sd))
    current, proposed = (each[..., None] ** 2 * relative for each in (sd, trial))
    whole = (0, current.shape[-1])  # each problem's variances are one block
    accepted = evidence.propose(current, proposed, log_ratio[..., None], whole)
    return np.where(accepted[..., 0], trial, sd)


def random_edges(length: int, block: int, rng: np.random.Generator) -> Array:
    """The edges of blocks of one size that start at a random place."""
    inner = np.arange(rng.integers(1, block + 1), length, block)
    return np.concatenate(([0], inner, [length]))
