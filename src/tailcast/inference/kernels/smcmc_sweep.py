"""The state of sequential MCMC's chains, and one Gibbs sweep of one chain over its window."""

from typing import NamedTuple

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels import correlated_states as paths
from tailcast.inference.kernels.compiling import inlined, kernel
from tailcast.inference.kernels.mixing import check_loss, gig_half
from tailcast.inference.kernels.moment_filters import Dynamics, inflation


class Chains(NamedTuple):
    """The chains' states, by model and chain. Terms are padded to the largest model's number.

    Attributes:
        mean: The latest state's filtered mean.
        covariance: Its covariance.
        first_mean: The prior mean of the window's first state.
        first_covariance: Its covariance.
        drift_root: A factor of Ω; empty under state forgetting.
        scatter: The cross-products of the increments before the window; empty likewise.
        path: The window's states.
        response: The window's outcomes, less their mixing variables' shift.
        weight: Their precisions.
        scale: σ.
        loss: The discounted check loss before the window.
        luck: The discounted sum of the chain's densities, relative to the mean over chains, less 1.
        sweeps: By model, the number of sweeps at the latest date.
    """

    mean: Array
    covariance: Array
    first_mean: Array
    first_covariance: Array
    drift_root: Array
    scatter: Array
    path: Array
    response: Array
    weight: Array
    scale: Array
    loss: Array
    luck: Array
    sweeps: Array


class Tuning(NamedTuple):
    """The priors of σ and Ω, and the rule that stops the sweeps.

    Attributes:
        scale_prior: The shape and the scale of σ's inverse gamma.
        extra_degrees: Ω's degrees of freedom, less the number of terms.
        model_forgetting: The weights' discount, which also discounts their Monte Carlo error.
        max_sweeps: The most sweeps a date.
        limits: By the number of parameters, the correlation below which the sweeps stop.
    """

    scale_prior: tuple[float, float]
    extra_degrees: float
    model_forgetting: float
    max_sweeps: int
    limits: Array


class Work(NamedTuple):
    """One model's window and scratch space. Matrices are reused from chain to chain."""

    rows: Array
    outcomes: Array
    scales: Array
    level: float
    first_roots: Array
    matrix: Array
    root: Array
    roots: Array
    vector: Array
    smoother: Array


@inlined
def trace_of(matrix: Array, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += matrix[i, i]
    return total


@inlined
def residual_at(work: Work, t: int, state: Array) -> float:
    residual = work.outcomes[t]
    for i in range(work.rows.shape[1]):
        residual -= work.rows[t, i] * state[i]
    return residual


@kernel
def draw_drift(
    rng: np.random.Generator,
    chains: Chains,
    model: int,
    chain: int,
    work: Work,
    dates: int,
    dynamics: Dynamics,
    tuning: Tuning,
) -> None:
    length, size = work.rows.shape
    for i in range(size):
        for j in range(size):
            work.matrix[i, j] = chains.scatter[model, chain, i, j]
        work.matrix[i, i] += dynamics.drift * (tuning.extra_degrees - 1.0)
    paths.add_increments(chains.path[model, chain], 1, length, size, work.matrix)
    degrees = size + tuning.extra_degrees + dates - 1
    paths.draw_inverse_wishart(rng, degrees, work.matrix, size, chains.drift_root[model, chain])


@kernel
def draw_scale(
    rng: np.random.Generator,
    chains: Chains,
    model: int,
    chain: int,
    work: Work,
    count: float,
    dynamics: Dynamics,
    tuning: Tuning,
) -> None:
    """σ with the mixing variables integrated out, so those must be drawn next."""
    loss, path = chains.loss[model, chain], chains.path[model, chain]
    for t in range(len(work.rows)):
        if not np.isnan(work.outcomes[t]):
            count = dynamics.scale_forgetting * count + 1.0
            loss *= dynamics.scale_forgetting
            loss += check_loss(residual_at(work, t, path[t]), work.level)
    shape, scale = tuning.scale_prior
    chains.scale[model, chain] = (scale + loss) / rng.standard_gamma(shape + count)


@kernel
def draw_mixing(
    rng: np.random.Generator, chains: Chains, model: int, chain: int, work: Work, start: int
) -> None:
    spread, path = work.level * (1.0 - work.level), chains.path[model, chain]
    for t in range(start, len(work.rows)):
        response = weight = 0.0
        if not np.isnan(work.outcomes[t]):
            scale = chains.scale[model, chain] if np.isnan(work.scales[t]) else work.scales[t]
            root = abs(residual_at(work, t, path[t])) * spread
            v = gig_half(root, 0.5 / (scale * spread), rng.standard_normal(), rng.random())
            response = work.outcomes[t] - (1.0 - 2.0 * work.level) / spread * v
            weight = spread / (2.0 * scale * v)
        chains.response[model, chain, t], chains.weight[model, chain, t] = response, weight


@kernel
def draw_states(
    rng: np.random.Generator, chains: Chains, model: int, chain: int, work: Work, dynamics: Dynamics
) -> None:
    length, size = work.rows.shape
    mean, covariance = chains.mean[model, chain], chains.covariance[model, chain]
    data = work.rows, chains.response[model, chain], chains.weight[model, chain]
    path, forgetting = (
        chains.path[model, chain],
        1 / inflation(trace_of(covariance, size), dynamics),
    )
    for i in range(size):
        mean[i] = chains.first_mean[model, chain, i]
        for j in range(size):
            covariance[i, j] = chains.first_covariance[model, chain, i, j]
            work.roots[0, i, j] = work.first_roots[chain, i, j]
    if dynamics.drift:
        root = chains.drift_root[model, chain]
        paths.square(root, size, work.matrix)
        prior = work.roots[0], work.matrix, root, mean, covariance
        paths.draw_path(rng, *data, *prior, path, work.smoother)
    else:
        paths.draw_forgetful_path(rng, *data, forgetting, mean, work.roots, path, work.smoother)
        paths.square(work.roots[length - 1], size, covariance)
