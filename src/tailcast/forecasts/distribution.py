"""What a forecast needs of the distribution at one horizon, and the numerics families share."""

from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy import special

from tailcast._types import Array


class Moments(NamedTuple):
    """The mean, and the second to fourth moments about it."""

    mean: float
    variance: float
    third: float
    fourth: float

    def described(self) -> dict[str, float]:
        """Return the moments as users know them: standardised, from the third on."""
        return {
            "mean": self.mean,
            "variance": self.variance,
            "sd": self.variance**0.5,
            "skewness": self.third / self.variance**1.5,
            "kurtosis": self.fourth / self.variance**2,
        }


class Distribution(Protocol):
    """A continuous distribution on the real line. Methods map a flat array of finite numbers.

    A family is a frozen dataclass of numbers and arrays, which is what lets it be saved.
    """

    def cdf(self, x: Array) -> Array: ...

    def logpdf(self, x: Array) -> Array: ...

    def quantile(self, levels: Array) -> Array: ...

    def sample(self, n: int, rng: np.random.Generator) -> Array: ...

    def moments(self) -> Moments: ...

    def partial_mean(self, x: float) -> float:
        """Return E[Y; Y ≤ x]."""

    def affine(self, shift: float, scale: float) -> Self:
        """Return the distribution of shift + scale · Y, for a positive scale."""


def central_moments(about_centre: Array, centre: float) -> Moments:
    """Convert the first four moments about `centre` to moments about the mean."""
    m1, m2, m3, m4 = about_centre
    return Moments(
        centre + m1,
        m2 - m1**2,
        m3 - 3 * m1 * m2 + 2 * m1**3,
        m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4,
    )


def mixture_moments(weights: Array, parts: tuple[Array | float, ...]) -> Moments:
    """Return the moments of a mixture from the `Moments` fields of its parts."""
    means, variance, third, fourth = parts
    gap = means - weights @ means
    square = gap * gap
    about_mean = (
        variance + square,
        third + gap * (3 * variance + square),
        fourth + 4 * gap * third + square * (6 * variance + square),
    )
    return Moments(*(np.float64(weights @ part) for part in (means, *about_mean)))


def student_logpdf(z: Array, df: float) -> Array:
    """Return the log density of Student's t, which is normal for an infinite `df`."""
    if np.isinf(df):
        return -0.5 * (z * z + np.log(2 * np.pi))
    constant = special.betaln(df / 2, 0.5) + np.log(df) / 2
    return -(df + 1) * np.log(np.hypot(1, z / np.sqrt(df))) - constant


def invert_cdf(
    distribution: Distribution, levels: Array, lower: Array, upper: Array, start: Array
) -> Array:
    """Solve cdf(x) = level between bounds that hold the root.

    Newton's method runs on the normal score of the CDF, which is nearly linear in x. A step that
    leaves the bounds, or fails to halve the last one, gives way to bisection.
    """
    x, lower, upper = np.clip(start, lower, upper), lower.copy(), upper.copy()
    goal, last_step = special.ndtri(levels), upper - lower
    todo = np.arange(len(levels))
    while todo.size:
        here = x[todo]
        score = special.ndtri(np.clip(distribution.cdf(here), 0, 1))
        miss = score - goal[todo]
        low = lower[todo] = np.where(miss < 0, here, lower[todo])
        high = upper[todo] = np.where(miss < 0, upper[todo], here)
        with np.errstate(all="ignore"):
            step = -miss * np.exp(student_logpdf(score, np.inf) - distribution.logpdf(here))
        safe = (low <= here + step) & (here + step <= high) & (abs(step) <= last_step[todo] / 2)
        # A small miss is no reason to trust the step: on a plateau it leaps to another mode.
        moved = np.where(safe, here + step, (low + high) / 2)
        x[todo] = np.where(abs(miss) < 1e-12, here, moved)
        last_step[todo] = abs(x[todo] - here)
        todo = todo[last_step[todo] > 0]
    return x
