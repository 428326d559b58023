"""A smooth distribution that passes exactly through given quantiles.

The CDF is G(T(x)). G is Student's t or the normal, and the score T is an increasing
rational-quadratic spline (Gregory and Delbourgo) that takes each quantile to G⁻¹(level) and goes
on as a straight line beyond the outermost. T has a continuous slope and a closed-form inverse, so
the density is continuous, the quantile function is exact, and the tails are those of G.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import Self

import numpy as np
from scipy import special

from tailcast._types import Array
from tailcast.forecasts.distribution import Moments, central_moments, student_logpdf

HEAVY_TAILS = 5.0  # the fewest whole degrees of freedom that leave four moments finite

_TAIL_WINDOW = 0.1  # the probability, inward from an outermost quantile, that sets its tail's scale
_TAIL_FLOOR = 0.25  # a tail's least scale, as a share of the whole distribution's
_NODES, _WEIGHTS = special.roots_sh_legendre(32)


@dataclass(frozen=True, eq=False)
class Interpolated:
    """The distribution with strictly increasing `quantiles` at `levels`, and t tails of `df`."""

    levels: Array
    quantiles: Array
    df: float

    def cdf(self, x: Array) -> Array:
        return special.stdtr(self.df, self._score(x)[0])

    def logpdf(self, x: Array) -> Array:
        score, slope = self._score(x)
        return student_logpdf(score, self.df) + np.log(slope)

    def quantile(self, levels: Array) -> Array:
        score = special.stdtrit(self.df, levels)
        piece, rise, beyond = _locate(self._scores, score)
        secant, left, right = self._secants[piece], self._slopes[piece], self._slopes[piece + 1]
        # The root in [0, 1] of the spline's quadratic, in a form that is exact at both ends.
        tilt = left * (1 - rise) - right * rise
        root = np.sqrt(tilt**2 + 4 * secant**2 * rise * (1 - rise))
        run = 2 * secant * rise / (2 * secant * rise + tilt + root)
        inside = (1 - run) * self.quantiles[piece] + run * self.quantiles[piece + 1]
        return inside + beyond / np.where(beyond < 0, left, right)

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        return self.quantile(rng.uniform(np.finfo(float).eps, 1, n))

    def moments(self) -> Moments:
        centre = float(np.median(self.quantiles))
        return central_moments(self._partial_moments(np.inf, centre)[1:], centre)

    def partial_mean(self, x: float) -> float:
        return self._partial_moments(x, centre=0.0)[1]

    def affine(self, shift: float, scale: float) -> Self:
        return replace(self, quantiles=separate_ties(shift + scale * self.quantiles))

    @cached_property
    def _scores(self) -> Array:
        return special.stdtrit(self.df, self.levels)

    @cached_property
    def _secants(self) -> Array:
        return np.diff(self._scores) / np.diff(self.quantiles)

    @cached_property
    def _slopes(self) -> Array:
        """The slope of the score at each quantile.

        None exceeds twice the secant on either side. So the density stays under twice a gap's
        average and has no hole in its middle, and a narrow gap does not disturb its neighbours.
        """
        x, z, p = self.quantiles, self._scores, self.levels
        across = (z[2:] - z[:-2]) / (x[2:] - x[:-2])
        inner = np.minimum(across, 2 * np.minimum(self._secants[:-1], self._secants[1:]))
        lower, upper = _tail_slope(x, z, p), _tail_slope(-x[::-1], -z[::-1], 1 - p[::-1])
        return np.concatenate([[lower], inner, [upper]])

    def _spline(self, piece: Array, run: Array) -> tuple[Array, Array]:
        """Return the score and its slope a share `run` of the way along each piece."""
        secant, left, right = self._secants[piece], self._slopes[piece], self._slopes[piece + 1]
        start, middle, end = (1 - run) ** 2, run * (1 - run), run**2
        divisor = secant * (start + end) + (left + right) * middle
        rise = (secant * end + left * middle) / divisor
        slope = (secant / divisor) ** 2 * (left * start + 2 * secant * middle + right * end)
        return (1 - rise) * self._scores[piece] + rise * self._scores[piece + 1], slope

    def _score(self, x: Array) -> tuple[Array, Array]:
        piece, run, beyond = _locate(self.quantiles, x)
        score, slope = self._spline(piece, run)
        return score + slope * beyond, slope

    def _partial_moments(self, x: float, centre: float) -> Array:
        """Return E[(Y − centre)^k; Y ≤ x] for k = 0..4: tails in closed form, the rest by Gauss."""
        knots, widths = self.quantiles - centre, np.diff(self.quantiles)
        covered = np.clip((x - self.quantiles[:-1]) / widths, 0, 1)[:, None]
        score, slope = self._spline(np.arange(len(widths))[:, None], covered * _NODES)
        mass = np.exp(student_logpdf(score, self.df)) * slope * widths[:, None] * covered * _WEIGHTS
        points = knots[:-1, None] + widths[:, None] * covered * _NODES
        total = mass.ravel() @ np.vander(points.ravel(), 5, increasing=True)

        z, slopes = self._scores, self._slopes
        end = np.inf if np.isinf(x) else self._score(np.array([x]))[0][0]
        lower = _student_partial_moments(min(end, z[0]), self.df)
        upper = _student_partial_moments(max(end, z[-1]), self.df)
        upper -= _student_partial_moments(z[-1], self.df)
        for edge, of_score in ((0, lower), (-1, upper)):
            scale = 1 / slopes[edge]
            shift = knots[edge] - scale * z[edge]
            total += [
                sum(comb(k, j) * shift ** (k - j) * scale**j * of_score[j] for j in range(k + 1))
                for k in range(5)
            ]
        return total


def separate_ties(quantiles: Array) -> Array:
    """Move sorted quantiles up by a billionth of their range where that is needed to part them.

    The middle half limits that range, so that one vast quantile in a tail cannot move the rest.
    """
    quarter, whole = len(quantiles) // 4, np.ptp(quantiles) or np.abs(quantiles).max() or 1.0
    middle = np.abs(quantiles[quarter : len(quantiles) - quarter]).max()
    spread = min(whole, 1e3 * middle or whole)
    gaps = np.maximum(1e-9 * spread, 16 * np.spacing(np.abs(quantiles[:-1])))
    if (np.diff(quantiles) >= gaps / 2).all():
        return quantiles
    parted = quantiles.astype(float)
    for i, gap in enumerate(gaps, start=1):
        parted[i] = max(parted[i], parted[i - 1] + gap)
    return parted


def _locate(knots: Array, values: Array) -> tuple[Array, Array, Array]:
    """Return each value's piece, its share of the way along it, and its overshoot of the ends."""
    inside = np.clip(values, knots[0], knots[-1])
    piece = np.minimum(np.searchsorted(knots, inside, side="right"), len(knots) - 1) - 1
    return piece, (inside - knots[piece]) / (knots[piece + 1] - knots[piece]), values - inside


def _tail_slope(x: Array, z: Array, levels: Array) -> float:
    """Return the score's slope in the lower tail: the flattest of the secants from the end.

    The last gap alone is noisy, and a tail that is too thin costs far more than one too wide.
    """
    secants = (z[1:] - z[0]) / (x[1:] - x[0])
    window = np.searchsorted(levels, levels[0] + _TAIL_WINDOW - 1e-9)
    return min(secants[:window].min(), secants[-1] / _TAIL_FLOOR)


def _student_partial_moments(z: float, df: float) -> Array:
    """Return E[Z^k; Z ≤ z] for k = 0..4, by the recursion that integration by parts gives."""
    moments = np.zeros(5)
    moments[0] = special.stdtr(df, z)
    edges = np.zeros(4)
    if np.isfinite(z):
        edges = z ** np.arange(4) * (1 + z * z / df) * np.exp(student_logpdf(np.array(z), df))
    for k, edge in enumerate(edges, start=1):
        moments[k] = ((k - 1) * moments[k - 2] - edge) / (1 - k / df)
    return moments
