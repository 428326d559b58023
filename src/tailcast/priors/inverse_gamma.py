"""One variance for all, under an inverse-gamma prior."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm

from tailcast._support.options import check_positive
from tailcast._types import Array, Values
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors.prior import Prior


@dataclass(frozen=True)
class InverseGamma(Prior):
    """One variance for every term or date, with density ∝ v^(−shape−1)·exp(−scale/v).

    It also serves as the prior of a scale or of an error variance. Its variable is `common`.

    Args:
        shape: The shape. Pfarrhofer's (2022) is the default.
        scale: The scale, likewise.
    """

    shape: float = 0.1
    scale: float = 0.1

    def __post_init__(self) -> None:
        check_positive(shape=self.shape, scale=self.scale)

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        parameters = np.array([self.shape, self.scale], float)
        return pm.InverseGamma(f"{name}_common", *parameters, dims=dims[:-1])[..., None]

    def start(self, sizes: Mapping[str, int]) -> Values:
        *problems, length = sizes.values()
        return _state(np.full(problems, self.scale / (self.shape + 1)), length)

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        *problems, length = evidence.values.shape
        squares = np.einsum("...i,...i", evidence.values, evidence.values)
        gamma = rng.standard_gamma(self.shape + length / 2, problems)
        return _state((self.scale + squares / 2) / gamma, length)

    def tightened(self) -> Self:
        return self if self.shape >= 1 else replace(self, shape=3.0, scale=1.0)


def _state(common: Array, length: int) -> Values:
    return {"common": common, "variance": np.repeat(np.expand_dims(common, -1), length, axis=-1)}
