"""What is known of a distribution when a model was fitted at one level."""

from dataclasses import dataclass, replace
from typing import NoReturn, Self

import numpy as np

from tailcast._types import Array
from tailcast.errors import InputError


@dataclass(frozen=True, eq=False)
class LoneQuantile:
    """One quantile. Any question that needs more of the distribution is refused."""

    level: float
    value: float

    def quantile(self, levels: Array) -> Array:
        if not np.allclose(levels, self.level, rtol=1e-9, atol=0):
            self._refuse()
        return np.full(len(levels), self.value)

    def affine(self, shift: float, scale: float) -> Self:
        return replace(self, value=shift + scale * self.value)

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(
            f"This forecast has one quantile level, {self.level:g}, which does not make a "
            f"distribution. Ask for quantile({self.level:g}), or fit two or more levels."
        )

    cdf = logpdf = sample = moments = partial_mean = _refuse
