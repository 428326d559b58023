"""The prior of `AnchoredQR`'s coefficients, which depends on the size of the series' errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors.prior import Prior


@dataclass(frozen=True, eq=False)
class Centred(Prior):
    """N(mean, sd²), with the mean by level and term, and the sd by term."""

    mean: Array
    sd: Array

    def expectation(self, name: str, dims: tuple[str, ...]) -> Array:
        return self.mean

    def variance(self, name: str, dims: tuple[str, ...]) -> Array:
        return self.sd**2

    def start(self, sizes: Mapping[str, int]) -> Values:
        return {"variance": np.broadcast_to(self.sd**2, self.mean.shape)}

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        return current
