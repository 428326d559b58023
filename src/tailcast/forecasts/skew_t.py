"""Azzalini and Capitanio's skew-t, matched to quantiles as by Adrian, Boyarchenko and Giannone."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from tailcast._types import Array
from tailcast.forecasts.distribution import Moments, central_moments, invert_cdf, student_logpdf

MATCHED_LEVELS = np.array([0.05, 0.25, 0.75, 0.95])

_MAX_SHAPE, _MAX_DF = 30.0, 30.0
_NODES, _WEIGHTS = special.roots_sh_legendre(64)


@dataclass(frozen=True, eq=False)
class SkewT:
    """The density 2/ω · t_ν(z) · T_{ν+1}(αz √((ν+1)/(ν+z²))), where z = (x − ξ)/ω.

    ξ is the `location`, ω the `scale`, α the `shape` and ν the `df`.
    """

    location: float
    scale: float
    shape: float
    df: float

    def cdf(self, x: Array) -> Array:
        # The skew-normal's CDF is Φ(z) − 2 T(z, α). Averaging Owen's T over the t's random
        # scale leaves a smooth integral over an angle.
        z, angle = (x - self.location) / self.scale, np.arctan(self.shape)
        radius = np.hypot(1, z[:, None] / (np.sqrt(self.df) * np.cos(angle * _NODES)))
        owen = angle / np.pi * (radius**-self.df @ _WEIGHTS)
        return np.clip(special.stdtr(self.df, z) - owen, 0, 1)

    def logpdf(self, x: Array) -> Array:
        z = (x - self.location) / self.scale
        return student_logpdf(z, self.df) + np.log(2 * self._skewing(z, self.df + 1) / self.scale)

    def quantile(self, levels: Array) -> Array:
        # The quantile lies between those of the two half-t distributions, at α = ∓∞.
        lower, start, upper = self.location + self.scale * special.stdtrit(
            self.df, [levels / 2, levels, (1 + levels) / 2]
        )
        return invert_cdf(self, levels, lower, upper, start)

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        folded, free = np.abs(rng.standard_normal(n)), rng.standard_normal(n)
        skew_normal = (self.shape * folded + free) / np.hypot(1, self.shape)
        return self.location + self.scale * skew_normal / np.sqrt(
            rng.chisquare(self.df, n) / self.df
        )

    def moments(self) -> Moments:
        """Return the moments, with NaN for each of an order that `df` does not exceed."""
        orders = np.arange(1, 5)
        spare = np.where(self.df > orders, self.df - orders, np.nan)
        mean, skew = self._standard_mean(), self.shape**2 / (1 + self.shape**2)
        raw = [
            mean,
            self.df / spare[1],
            mean * (3 - skew) * self.df / spare[2],
            3 * self.df**2 / (spare[1] * spare[3]),
        ]
        return central_moments(raw * self.scale**orders, self.location)

    def partial_mean(self, x: float) -> float:
        if self.df <= 1:
            return np.nan
        z, df = np.array([(x - self.location) / self.scale]), self.df
        edge = (
            2 * (df + z * z) / (df - 1) * np.exp(student_logpdf(z, df)) * self._skewing(z, df - 1)
        )
        share = special.stdtr(df - 1, z * np.hypot(1, self.shape) * np.sqrt(1 - 1 / df))
        standard = self._standard_mean() * share - edge
        return (self.location * self.cdf(np.array([x])) + self.scale * standard)[0]

    def affine(self, shift: float, scale: float) -> Self:
        return replace(self, location=shift + scale * self.location, scale=scale * self.scale)

    def _skewing(self, z: Array, df: float) -> Array:
        return special.stdtr(df, self.shape * np.sqrt(df) * z / np.hypot(np.sqrt(self.df), z))

    def _standard_mean(self) -> float:
        if self.df <= 1:
            return np.nan
        half_t_mean = np.sqrt(self.df / np.pi) / special.poch((self.df - 1) / 2, 0.5)
        return half_t_mean * self.shape / np.hypot(1, self.shape)


def match_skew_t(quantiles: Array) -> SkewT:
    """Return the skew-t nearest, in least squares, to `quantiles` at `MATCHED_LEVELS`."""
    from scipy.optimize import least_squares

    centre, spread = quantiles.mean(), quantiles.std()
    wanted = (quantiles - centre) / spread

    def project(form: Array) -> tuple[SkewT, Array]:
        """Given arctan(shape) and 1/df, the best location and scale are a regression's."""
        standard = SkewT(0.0, 1.0, np.tan(form[0]), 1 / form[1])
        own = standard.quantile(MATCHED_LEVELS)
        scale, shift = np.polyfit(own, wanted, 1)
        return standard.affine(shift, scale), shift + scale * own - wanted

    limit = np.arctan(_MAX_SHAPE)
    best = least_squares(
        lambda form: project(form)[1],
        x0=[0.0, 0.2],
        bounds=([-limit, 1 / _MAX_DF], [limit, 1.0]),
        method="dogbox",
        diff_step=1e-6,
        gtol=1e-12,
    )
    return project(best.x)[0].affine(centre, spread)
