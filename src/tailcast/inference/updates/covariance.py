"""A Gaussian process's covariance at its training rows, and what Gaussian data imply about it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from math import isqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.spatial import distance

from tailcast._types import Array
from tailcast.errors import InputError

# White noise of this share of the variance keeps a nearly singular covariance positive definite.
NUGGET = 1e-6
_INDEFINITE = (
    "The kernel's correlations are not positive definite on these rows. Use a function that is a "
    "valid correlation in any number of dimensions."
)

type Correlation = Callable[[Array], Array]


def distances(rows: Array, others: Array) -> Array:
    """The root mean square difference between each of `rows` and each of `others`."""
    return distance.cdist(rows, others) / np.sqrt(rows.shape[1])


def pair_distances(rows: Array) -> Array:
    """A triangle of `distances(rows, rows)`, packed as LAPACK has it."""
    return distances(rows, rows)[np.triu_indices(len(rows))]


class Inverse(NamedTuple):
    """Of K + diag(noise): the product of its inverse with a matrix, and its log determinant."""

    times: Callable[[Array], Array]
    log_determinant: float


@dataclass(frozen=True, eq=False)
class Covariance:
    """K = amplitude·(correlation(√decay·distance) + NUGGET·I).

    Attributes:
        apart: The `pair_distances` of the training rows.
    """

    correlation: Correlation
    amplitude: float
    decay: float
    apart: Array

    @property
    def variance(self) -> float:
        return self.amplitude * (1 + NUGGET)

    @cached_property
    def factor(self) -> Array:
        """K's lower Cholesky factor."""
        return self._factor_with(0.0)

    def inverse(self, noise: Array) -> Inverse:
        factor = self._factor_with(noise)
        return Inverse(partial(_solve, factor), 2 * np.log(factor.diagonal()).sum())

    def sample(self, rng: np.random.Generator) -> Array:
        """A draw from N(0, K)."""
        return blas.dtrmv(self.factor, rng.standard_normal(len(self.factor)), lower=True)

    def predict(self, inverse: Inverse, target: Array, to_new: Array) -> tuple[Array, Array]:
        """The mean and variance of f at new rows, given target = f + noise at the training rows.

        Args:
            inverse: `inverse(noise)`.
            target: What was seen at each training row.
            to_new: The `distances` from the training rows to the new ones.
        """
        across = self.amplitude * self.correlation(np.sqrt(self.decay) * to_new)
        gains = inverse.times(across)
        return target @ gains, self.variance - (gains * across).sum(axis=0)

    @cached_property
    def _pairs(self) -> Array:
        return self.amplitude * self.correlation(np.sqrt(self.decay) * self.apart)

    def _lower_triangle(self) -> Array:
        """That of K, without the nugget."""
        return lapack.dtpttr(isqrt(2 * len(self.apart)), self._pairs, uplo="L")[0]

    def _factor_with(self, noise: Array | float) -> Array:
        lower = self._lower_triangle()
        lower.ravel("F")[:: len(lower) + 1] = self.variance + noise
        return _cholesky(lower)


class LowRank(Covariance):
    """K as L·L' plus its nugget, for a smooth kernel on few predictors, whose L has few columns.

    L is a pivoted Cholesky factor, which stops once no entry of K is out by 1% of the nugget.
    """

    @cached_property
    def loadings(self) -> Array:
        """L."""
        tolerance = 0.01 * NUGGET * self.amplitude
        factor, order, rank, _ = lapack.dpstrf(self._lower_triangle(), tolerance, True, True)
        loadings = factor[:, :rank][np.argsort(order)]
        if np.einsum("tr,tr->t", loadings, loadings).max() > self.variance:
            raise InputError(_INDEFINITE)
        return loadings

    def inverse(self, noise: Array) -> Inverse:
        """By Woodbury's identity."""
        sd = np.sqrt(noise + self.amplitude * NUGGET)[:, None]
        scaled = self.loadings / sd
        inner = blas.dsyrk(1.0, scaled.T, lower=True)
        inner.ravel("F")[:: len(inner) + 1] += 1.0
        factor = _cholesky(inner)

        def times(right: Array) -> Array:
            right = right / sd
            return (right - scaled @ _solve(factor, scaled.T @ right)) / sd

        return Inverse(times, 2 * (np.log(factor.diagonal()).sum() + np.log(sd).sum()))

    def sample(self, rng: np.random.Generator) -> Array:
        smooth, white = (rng.standard_normal(count) for count in self.loadings.shape[::-1])
        return self.loadings @ smooth + np.sqrt(self.amplitude * NUGGET) * white


def _cholesky(lower: Array) -> Array:
    factor, failed = lapack.dpotrf(lower, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise InputError(_INDEFINITE)
    return factor


def _solve(factor: Array, right: Array) -> Array:
    """(factor·factor')⁻¹·right, for a lower triangular factor and a matrix."""
    if right.shape[1] > 2:  # this routine first copies the whole factor
        return lapack.dpotrs(factor, right, lower=True)[0]
    halfway = (blas.dtrsv(factor, column, lower=True) for column in right.T)
    return np.array([blas.dtrsv(factor, each, lower=True, trans=1) for each in halfway]).T


class Conditioned:
    """f ~ N(0, K), seen in two ways, with f and the coefficients c and γ integrated out:

        response = f + c + N(0, 1/weight),    0 = f − Q·γ + N(0, τ²),

    where c has a normal prior and γ a flat one. The second equation is the subspace prior, and
    `pull` is 1/τ², or 0 without it. Given c and γ the two pool into one sight of f with a diagonal
    variance, so K is never inverted and one factorisation serves.

    Args:
        covariance: K.
        response: The data.
        weight: Their precisions. With none above zero, this is the prior's normalising constant.
        basis: Q, with orthonormal columns.
        pull: 1/τ².
        level: The mean and precision of c, or None to leave it out.

    Attributes:
        log_evidence: The log of the integral, but for factors of `weight` or `pull` alone.
    """

    def __init__(
        self,
        covariance: Covariance,
        response: Array,
        weight: Array,
        basis: Array,
        pull: float,
        level: tuple[float, float] | None = None,
    ) -> None:
        self.covariance, self._level = covariance, level
        self._noise = 1 / (weight + pull)
        self._inverse = covariance.inverse(self._noise)

        # Each column multiplies one of (γ, c − its prior mean, 1).
        width, share = basis.shape[1], (weight * self._noise)[:, None]
        data = [response] if level is None else [-np.ones(len(response)), response - level[0]]
        gaps = np.array([*-basis.T, *data]).T
        self._pooled = share * gaps
        self._pooled[:, :width] += basis
        gram = self._pooled.T @ self._inverse.times(self._pooled)
        if pull:
            gram += gaps.T @ (pull * share * gaps)
        if level is not None:
            gram[width, width] += level[1]
        gram[-1, -1] += 1.0  # adds a constant to the log evidence, and keeps a perfect fit definite
        self._root, lost = lapack.dpotrf(gram, lower=True)

        pivots = np.abs(self._root.diagonal())
        log_determinant = self._inverse.log_determinant - np.log(self._noise).sum()
        self.log_evidence = -0.5 * (log_determinant + pivots[-1] ** 2) - np.log(pivots[:-1]).sum()
        if lost:  # to rounding, at a proposal whose errors all but vanish
            self.log_evidence = -np.inf

    def draw_coefficients(self, rng: np.random.Generator) -> float:
        """Draw c and γ, on which `draw` and `predict` then condition, and return c."""
        right = rng.standard_normal(len(self._root))
        right[-1] = self._root[-1, -1]
        coefficients = blas.dtrsv(self._root, right, lower=True, trans=1)
        self._target = self._pooled @ coefficients
        return 0.0 if self._level is None else self._level[0] + coefficients[-2]

    def draw(self, rng: np.random.Generator) -> Array:
        """Draw f, by correcting a draw from N(0, K) (Matheron's rule)."""
        seen = self._target - np.sqrt(self._noise) * rng.standard_normal(len(self._noise))
        gap = seen - self.covariance.sample(rng)
        return seen - self._noise * self._inverse.times(gap[:, None])[:, 0]

    def predict(self, to_new: Array) -> tuple[Array, Array]:
        """The mean and variance of f at new rows, with f at the training rows integrated out."""
        return self.covariance.predict(self._inverse, self._target, to_new)
