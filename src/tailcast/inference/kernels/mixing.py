"""The latent variables that make the asymmetric Laplace a normal mixture.

y = μ + θv + τ√(σv)·z, with v exponential of mean σ, θ = (1−2p)/(p(1−p)) and τ² = 2/(p(1−p)).
"""

import numpy as np

from tailcast._types import Array
from tailcast.inference.kernels.compiling import inlined, kernel
from tailcast.inference.kernels.elementary import normal, seeded, uniform
from tailcast.inference.kernels.lanes import LANES, scatter


@inlined
def check_loss(residual: float, level: float) -> float:
    return max(level * residual, (level - 1.0) * residual)


@inlined
def gig_half(root: float, precision: float, z: float, share: float) -> float:
    """A draw with density ∝ v^(−½)·exp(−precision·(v + root²/v)/2), which is safe at root = 0."""
    c = z * z / (2.0 * precision)
    v = root + c + np.sqrt(c * (c + 2.0 * root))
    return root * root / v if share * (v + root) < root else v


@kernel
def draw_gig_half(root: Array, precision: float, z: Array, share: Array) -> Array:
    """`gig_half` over flat arrays."""
    draws = np.empty(len(root))
    for i in range(len(root)):
        draws[i] = gig_half(root[i], precision, z[i], share[i])
    return draws


@kernel
def check_losses(y: Array, fitted: Array, present: Array, levels: Array) -> Array:
    """ρ_p of each residual, by level and date; 0 where `present` is 0."""
    losses = np.empty(fitted.shape)
    for b in range(len(levels)):
        for t in range(len(y)):
            losses[b, t] = present[t] * check_loss(y[t] - fitted[b, t], levels[b])
    return losses


@kernel
def gaussian_given_mixing(
    y: Array,
    fitted: Array,
    present: Array,
    levels: Array,
    scale: Array,
    seed: float,
) -> tuple[Array, Array]:
    """Draw v, and return the response and precision of the Gaussian model that it implies.

    `scale` is by level, and by date or with one column.
    """
    stream, work = seeded(seed), np.empty((3, len(y) + LANES))
    normals, uniforms, sigma = work[0], work[1], work[2]
    response, weight = np.empty(fitted.shape), np.empty(fitted.shape)
    for b in range(len(levels)):
        spread = levels[b] * (1.0 - levels[b])
        theta = (1.0 - 2.0 * levels[b]) / spread
        for t in range(0, len(y), LANES):
            scatter(normals, t, 1, normal(stream))
            scatter(uniforms, t, 1, uniform(stream))
        for t in range(len(y)):
            sigma[t] = scale[b, t] if scale.shape[1] > 1 else scale[b, 0]
        for t in range(len(y)):
            root = abs(y[t] - fitted[b, t]) * spread
            v = gig_half(root, 0.5 / (sigma[t] * spread), normals[t], uniforms[t])
            response[b, t] = y[t] - theta * v
            weight[b, t] = present[t] * spread / (2.0 * sigma[t] * v)
    return response, weight
