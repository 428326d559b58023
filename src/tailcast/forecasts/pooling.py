"""One forecast from several: an average of their quantiles, or of their densities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from tailcast._support.options import check_choice
from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.forecasts.arguments import as_weights
from tailcast.forecasts.densities import distribution_from_quantiles
from tailcast.forecasts.distribution import Distribution, Moments, invert_cdf, mixture_moments
from tailcast.forecasts.editing import check_alike
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS, WIDE_LEVELS

_GRID = np.array(WIDE_LEVELS)


def pool(
    forecasts: Sequence[Forecast],
    weights: ArrayLike | None = None,
    *,
    method: Literal["quantiles", "densities"] = "quantiles",
    name: str | None = None,
) -> Forecast:
    """Average forecasts that share their origin, target and horizons.

    Args:
        forecasts: The members. The first gives the history.
        weights: One for each member, or a (horizon, member) array. They are scaled to sum to
            one, and are equal by default.
        method: "quantiles" averages the quantiles at 27 levels from 0.001 to 0.999, and
            interpolates them. "densities" is the exact mixture.
        name: A label for the pool.

    Raises:
        InputError: If the forecasts do not match, or the weights or the method are not valid.
    """
    first = check_alike(forecasts)
    if any(forecast.horizons != first.horizons for forecast in forecasts):
        found = [list(forecast.horizons) for forecast in forecasts]
        raise InputError(f"The forecasts differ in horizons: {found}. Give them all the same.")
    check_choice("method", method, ("quantiles", "densities"))
    shares = as_weights(weights, (len(first.horizons), len(forecasts)))
    members = zip(*(forecast._distributions for forecast in forecasts), strict=True)
    pooled = tuple(combined(*row, method) for row in zip(members, shares, strict=True))
    return replace(first, name=name, _distributions=pooled, _levels=LEVELS, _mcse=None)


def combined(members: Sequence[Distribution], shares: Array, method: str) -> Distribution:
    """Return the pool of one horizon, given shares that sum to one."""
    members, shares = tuple(compress(members, shares)), shares[shares > 0]
    if len(members) == 1:
        return members[0]
    if method == "densities":
        return LinearPool(members, shares)
    average = shares @ [member.quantile(_GRID) for member in members]
    return distribution_from_quantiles(average, _GRID, "interpolate")


@dataclass(frozen=True, eq=False)
class LinearPool:
    """Σ weights[k] · members[k], with positive weights that sum to one."""

    members: tuple[Distribution, ...]
    weights: Array

    def cdf(self, x: Array) -> Array:
        return np.minimum(self.weights @ [member.cdf(x) for member in self.members], 1)

    def logpdf(self, x: Array) -> Array:
        logs = np.array([member.logpdf(x) for member in self.members])
        return np.logaddexp.reduce(logs + np.log(self.weights)[:, None], axis=0)

    def quantile(self, levels: Array) -> Array:
        own = np.array([member.quantile(levels) for member in self.members])
        return invert_cdf(self, levels, own.min(axis=0), own.max(axis=0), self.weights @ own)

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        counts = zip(self.members, rng.multinomial(n, self.weights), strict=True)
        return rng.permutation(np.concatenate([each.sample(count, rng) for each, count in counts]))

    def moments(self) -> Moments:
        parts = np.array([member.moments() for member in self.members]).T
        return mixture_moments(self.weights, tuple(parts))

    def partial_mean(self, x: float) -> float:
        return self.weights @ np.array([member.partial_mean(x) for member in self.members])

    def affine(self, shift: float, scale: float) -> Self:
        return replace(self, members=tuple(each.affine(shift, scale) for each in self.members))
