"""The normal prior."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from tailcast._support.options import check_positive
from tailcast._types import Values
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors.prior import Prior


@dataclass(frozen=True)
class Normal(Prior):
    """N(0, sd²), with nothing to learn.

    Args:
        sd: The standard deviation.
    """

    sd: float = 1.0

    def __post_init__(self) -> None:
        check_positive(sd=self.sd)

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        return pt.constant(float(self.sd) ** 2, dtype="float64")

    def start(self, sizes: Mapping[str, int]) -> Values:
        return {"variance": np.full(tuple(sizes.values()), float(self.sd) ** 2)}

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        return current
