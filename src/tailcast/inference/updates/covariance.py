"""A Gaussian process's covariance at its training rows, and what Gaussian data imply about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack
from scipy.spatial import distance

from tailcast._types import Array
from tailcast.errors import InputError

# White noise of this share of the variance keeps a nearly singular covariance positive definite.
NUGGET = 1e-6

type Correlation = Callable[[Array], Array]


def distances(rows: Array, others: Array) -> Array:
    """The root mean square difference between each of `rows` and each of `others`."""
    return distance.cdist(rows, others) / np.sqrt(rows.shape[1])


def pair_distances(rows: Array) -> Array:
    """A triangle of `distances(rows, rows)`, packed as LAPACK has it."""
    return distances(rows, rows)[np.triu_indices(len(rows))]


def solve(factor: Array, right: Array) -> Array:
    """factor⁻¹·right, for a lower triangular factor and a matrix."""
    if right.shape[1] <= 2:  # the routine for matrices first copies the whole factor
        return np.array([blas.dtrsv(factor, column, lower=True) for column in right.T]).T
    return blas.dtrsm(1.0, factor, right, lower=True)


@dataclass(frozen=True, eq=False)
class Covariance:
    """K = amplitude·(correlation(√decay·distance) + NUGGET·I).

    Attributes:
        pairs: The covariances of the training rows, in the order of `pair_distances`.
    """

    correlation: Correlation
    amplitude: float
    decay: float
    pairs: Array

    @classmethod
    def at(cls, correlation: Correlation, amplitude: float, decay: float, apart: Array) -> Self:
        """The covariance of rows whose `pair_distances` are `apart`."""
        return cls(correlation, amplitude, decay, amplitude * correlation(np.sqrt(decay) * apart))

    @property
    def variance(self) -> float:
        return self.amplitude * (1 + NUGGET)

    def factor(self, noise: Array) -> Array:
        """The lower Cholesky factor of K + diag(noise)."""
        lower, _ = lapack.dtpttr(len(noise), self.pairs, uplo="L")
        np.fill_diagonal(lower, self.variance + noise)
        factor, failed = lapack.dpotrf(lower, lower=True, clean=False, overwrite_a=True)
        if failed:
            raise InputError(
                "The kernel's correlations are not positive definite on these rows. Use a "
                "function that is a valid correlation in any number of dimensions."
            )
        return factor

    def predict(self, factor: Array, target: Array, to_new: Array) -> tuple[Array, Array]:
        """The mean and variance of f at new rows, given target = f + noise at the training rows.

        Args:
            factor: `factor(noise)`.
            target: What was seen at each training row.
            to_new: The `distances` from the training rows to the new ones.
        """
        across = self.amplitude * self.correlation(np.sqrt(self.decay) * to_new)
        whitened = solve(factor, np.column_stack([target, across]))
        explained = np.einsum("tn,tn->n", whitened[:, 1:], whitened[:, 1:])
        return whitened[:, 0] @ whitened[:, 1:], self.variance - explained


class Conditioned:
    """f ~ N(0, K), seen in two ways, with f and the coefficients c and γ integrated out:

        response = f + c + N(0, 1/weight),    0 = f − Q·γ + N(0, τ²),

    where c has a normal prior and γ a flat one. The second equation is the subspace prior, and
    `pull` is 1/τ², or 0 without it. Given c and γ the two pool into one sight of f with a diagonal
    variance, so K is never inverted and one Cholesky factor serves.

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
        self._factor = covariance.factor(self._noise)

        # Each column multiplies one of (γ, c − its prior mean, 1).
        width, share = basis.shape[1], (weight * self._noise)[:, None]
        data = [response] if level is None else [-np.ones(len(response)), response - level[0]]
        gaps = np.column_stack([-basis, *data])
        self._pooled = share * gaps
        self._pooled[:, :width] += basis
        whitened = solve(self._factor, self._pooled)
        gram = whitened.T @ whitened
        if pull:
            gram += gaps.T @ (pull * share * gaps)
        if level is not None:
            gram[width, width] += level[1]
        gram[-1, -1] += 1.0  # adds a constant to the log evidence, and keeps a perfect fit definite
        self._root = np.linalg.cholesky(gram)

        pivots = self._root.diagonal()
        log_determinant = np.log(self._factor.diagonal() ** 2 / self._noise).sum()
        self.log_evidence = -0.5 * (log_determinant + pivots[-1] ** 2) - np.log(pivots[:-1]).sum()

    def draw_coefficients(self, rng: np.random.Generator) -> float:
        """Draw c and γ, on which `draw` and `predict` then condition, and return c."""
        free = len(self._root) - 1
        right = np.append(rng.standard_normal(free), self._root[-1, -1])
        coefficients = blas.dtrsv(self._root.T, right)
        self._target = self._pooled @ coefficients
        return 0.0 if self._level is None else self._level[0] + coefficients[-2]

    def draw(self, prior_factor: Array, rng: np.random.Generator) -> Array:
        """Draw f, by correcting a draw from N(0, K) (Matheron's rule)."""
        normal = rng.standard_normal((2, len(self._noise)))
        seen = self._target - np.sqrt(self._noise) * normal[0]
        gap = seen - blas.dtrmv(prior_factor, normal[1], lower=True)
        gap = blas.dtrsv(self._factor, gap, lower=True)
        return seen - self._noise * blas.dtrsv(self._factor, gap, lower=True, trans=1)

    def predict(self, to_new: Array) -> tuple[Array, Array]:
        """The mean and variance of f at new rows, with f at the training rows integrated out."""
        return self.covariance.predict(self._factor, self._target, to_new)
