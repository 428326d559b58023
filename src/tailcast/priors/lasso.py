"""The Bayesian lasso."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm

from tailcast._support.options import check_positive
from tailcast._types import Array, Values
from tailcast.inference.kernels.mixing import draw_gig_half
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors import moves
from tailcast.priors.prior import Prior


@dataclass(frozen=True)
class Lasso(Prior):
    """Laplace values, with a standard deviation that is learned (Park and Casella 2008).

        variance = τ²λ;   τ ~ half-Cauchy(scale);   λ ~ Exponential(1)

    Its variables are `global` (τ) and `local` (λ).

    Args:
        scale: The scale of τ.
    """

    scale: float = 1.0

    def __post_init__(self) -> None:
        check_positive(scale=self.scale)

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        sd = pm.HalfCauchy(f"{name}_global", self.scale, dims=dims[:-1])
        return sd[..., None] ** 2 * pm.Exponential(f"{name}_local", 1.0, dims=dims)

    def start(self, sizes: Mapping[str, int]) -> Values:
        shape = tuple(sizes.values())
        return _state(np.full(shape[:-1], 0.1 * self.scale), np.ones(shape))

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        sd, size = current["global"], evidence.values.size
        root = np.abs(evidence.values / sd[..., None]) / np.sqrt(2)
        local = draw_gig_half(root.ravel(), 2.0, rng.standard_normal(size), rng.random(size))
        local = local.reshape(root.shape)
        sd = moves.move_global(sd, local, moves.log_half_cauchy(self.scale), evidence, rng)
        return _state(sd, local)


def _state(sd: Array, local: Array) -> Values:
    return {"global": sd, "local": local, "variance": sd[..., None] ** 2 * local}
