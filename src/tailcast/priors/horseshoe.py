"""The horseshoe prior."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm

from tailcast._support.options import check_positive
from tailcast._types import Array, Values
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors import moves
from tailcast.priors.prior import Prior


@dataclass(frozen=True)
class Horseshoe(Prior):
    """Most values are near zero, and a few are hardly shrunk (Carvalho, Polson and Scott 2010).

        variance = τ²λ²;   τ ~ half-Cauchy(scale);   λ ~ half-Cauchy(1)

    Its variables are `global` (τ) and `local` (λ).

    Args:
        scale: The scale of τ.
    """

    scale: float = 1.0

    def __post_init__(self) -> None:
        check_positive(scale=self.scale)

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        sd = pm.HalfCauchy(f"{name}_global", self.scale, dims=dims[:-1])
        return (sd[..., None] * pm.HalfCauchy(f"{name}_local", 1.0, dims=dims)) ** 2

    def start(self, sizes: Mapping[str, int]) -> Values:
        shape = tuple(sizes.values())
        return _state(np.full(shape[:-1], 0.1 * self.scale), np.ones(shape))

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        sd, local = current["global"], current["local"]
        log_prior = moves.log_half_cauchy(self.scale)

        # Given the values, by Makalic and Schmidt's (2016) auxiliary variable.
        first, second = rng.standard_exponential((2, *local.shape))
        rate = first / (1 + local**-2) + 0.5 * (evidence.values / sd[..., None]) ** 2
        local = np.sqrt(rate / second)

        # With the values integrated out, which lets a large one appear or go in one step.
        fresh = moves.half_cauchy(local.shape, rng)
        variance, proposed = ((sd[..., None] * each) ** 2 for each in (local, fresh))
        local = np.where(evidence.propose(variance, proposed, 0.0), fresh, local)
        sd = moves.move_global(sd, local**2, log_prior, evidence, rng)
        return _state(sd, local)


def _state(sd: Array, local: Array) -> Values:
    return {"global": sd, "local": local, "variance": (sd[..., None] * local) ** 2}
