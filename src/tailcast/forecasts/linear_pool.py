"""A weighted average of the densities of any distributions."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailcast._types import Array
from tailcast.forecasts.distribution import Distribution, Moments, invert_cdf, mixture_moments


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
