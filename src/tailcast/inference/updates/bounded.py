"""A coefficient whose normal prior has bounds.

It is declared as a variable that takes the place of the coefficient's prior mean, with no variance
about it. So every other update conditions on it, and needs to know nothing of bounds.
"""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from scipy import special

from tailcast._types import Array
from tailcast.inference.kernels.regression import draw_coefficients


class Bounded(NamedTuple):
    """Which term it is, and its prior in working units."""

    term: int
    mean: float
    sd: float
    lower: float
    upper: float

    def name(self, prior: str) -> str:
        return f"{prior}_bounded_{self.term}"

    def declare(self, prior: str, dims: tuple[str, ...]) -> Any:
        lower, upper = (x if np.isfinite(x) else None for x in (self.lower, self.upper))
        options = {"lower": lower, "upper": upper, "dims": dims}
        return pm.TruncatedNormal(self.name(prior), self.mean, self.sd, **options)

    def draw(self, gram: Array, moment: Array, variance: Array, now: Array, share: Array) -> Array:
        """Its posterior's quantile at `share`, with the unbounded coefficients integrated out."""
        column = gram[:, self.term].copy()
        through = draw_coefficients(gram, column, variance, np.zeros(column.shape))
        seen = np.maximum(column[:, self.term] - (through * column).sum(axis=1), 0.0)
        score = moment[:, self.term] - (through * moment).sum(axis=1) + seen * now
        sd = (seen + self.sd**-2) ** -0.5
        return self.quantile((score + self.mean / self.sd**2) * sd**2, sd, share)

    def quantile(self, mean: Any, sd: Any, share: Any) -> Array:
        """That of a normal within the bounds, worked in the lower tail, which keeps its digits."""
        sd = np.where(self.lower > mean, -sd, sd)
        low, high = (special.log_ndtr((x - mean) / sd) for x in (self.lower, self.upper))
        z = special.ndtri_exp(np.logaddexp(low + np.log1p(-share), high + np.log(share)))
        inside = np.nextafter([self.lower, self.upper], [np.inf, -np.inf])
        return np.clip(mean + sd * z, *inside)
