"""The spike-and-slab prior of Bayesian model averaging."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm

from tailcast._support.options import check_pair, check_positive
from tailcast._types import Values
from tailcast.errors import InputError
from tailcast.inference.kernels.spike_and_slab import refresh
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors.prior import Prior


@dataclass(frozen=True)
class SpikeAndSlab(Prior):
    """Each term is in the model or all but zero (Korobilis 2017).

        variance = δ² if γ = 1, else c·δ²;   δ² ~ IG(shape, scale);   γ ~ Bernoulli(π)

    Its variables are `slab` (δ²), `included` (γ) and `share` (π).

    Args:
        shape: The shape of the slab's variance.
        scale: Its scale, which is the rate of the gamma prior on its inverse.
        inclusion: The (a, b) of the beta prior on π.
        spike: c, the spike's variance as a share of the slab's.
    """

    shape: float = 2.0
    scale: float = 0.1
    inclusion: tuple[float, float] = (1.0, 1.0)
    spike: float = 1e-5

    def __post_init__(self) -> None:
        check_positive(shape=self.shape, scale=self.scale, spike=self.spike)
        object.__setattr__(self, "inclusion", check_pair("inclusion", self.inclusion))
        if self.spike >= 1:
            raise InputError(f"spike is a share of the slab, so it is below 1; got {self.spike}.")

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        share = pm.Beta(f"{name}_share", *self.inclusion, dims=dims[:-1])
        included = pm.Bernoulli(f"{name}_included", share[..., None], dims=dims)
        slab = pm.InverseGamma(f"{name}_slab", self.shape, self.scale, dims=dims)
        return slab * self._width(included)

    def start(self, sizes: Mapping[str, int]) -> Values:
        shape = tuple(sizes.values())
        slab, included = np.full(shape, self.scale / self.shape), np.ones(shape, dtype=int)
        share = np.full(shape[:-1], 0.5)
        return {"share": share, "included": included, "slab": slab, "variance": slab}

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        included, values = current["included"], evidence.values
        options = tuple(map(float, (self.shape, self.scale, self.spike, *self.inclusion)))
        rows = (-1, values.shape[-1])
        share, drawn = refresh(values.reshape(rows), included.reshape(rows), options, rng.random())
        slab, variance, other, log_ratio = drawn.reshape(4, *values.shape)
        flipped = evidence.propose(variance, other, log_ratio)
        return {
            "share": share.reshape(values.shape[:-1]),
            "included": included ^ flipped,
            "slab": slab,
            "variance": np.where(flipped, other, variance),
        }

    def _width(self, included: Any) -> Any:
        return self.spike + (1 - self.spike) * included

    def tightened(self) -> Self:
        return self if self.shape >= 1 else replace(self, shape=2.0, scale=1.0)
