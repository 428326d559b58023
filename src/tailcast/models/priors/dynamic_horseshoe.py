"""The dynamic horseshoe prior."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from tailcast._types import Array, Values
from tailcast.inference.kernels import autoregression
from tailcast.inference.shrinkage import Evidence
from tailcast.models.options import check_pair, check_positive
from tailcast.models.priors import moves
from tailcast.models.priors.paths import autoregress
from tailcast.models.priors.prior import Prior

# Keeps a variance and its inverse within floating point. It is part of the declared model.
_LOG_VARIANCE_LIMIT = 250.0
_LONGEST_BLOCK = 12


@dataclass(frozen=True)
class DynamicHorseshoe(Prior):
    """A horseshoe whose calm and turbulent dates cluster (Kowal, Matteson and Ruppert 2019).

        log variance_t = log τ² + h_t;   h_t = ϕ·h_{t−1} + log λ_t²;   λ_t ~ half-Cauchy(1)

    log λ² is the paper's Z(½, ½). With one term τ ~ half-Cauchy(scale). With several, each has
    τ ~ half-Cauchy(τ₀), and τ₀ ~ half-Cauchy(scale). Its variables are `global` (τ), `overall`
    (τ₀), `persistence` ((ϕ + 1)/2) and `local` (λ).

    Args:
        persistence: The (a, b) of the beta prior on (ϕ + 1)/2.
        scale: By default 1/√(dates × terms).
    """

    persistence: tuple[float, float] = (10.0, 2.0)
    scale: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "persistence", check_pair("persistence", self.persistence))
        if self.scale is not None:
            check_positive(scale=self.scale)

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        sizes = {dim: len(pm.modelcontext(None).coords[dim]) for dim in dims}
        scale: Any = self._scale(_terms(sizes), sizes[dims[-1]])
        if _terms(sizes) > 1:
            scale = pm.HalfCauchy(f"{name}_overall", scale, dims=dims[:-2])[..., None]
        sd = pm.HalfCauchy(f"{name}_global", scale, dims=dims[:-1])
        persistence = pm.Beta(f"{name}_persistence", *self.persistence, dims=dims[:-1])
        local = pm.HalfCauchy(f"{name}_local", 1.0, dims=dims)
        path = autoregress(pt.log(local), 2 * persistence - 1, dims[-1])
        return _variance(pt.log(sd)[..., None] + path, pt)

    def start(self, sizes: Mapping[str, int]) -> Values:
        shape = tuple(sizes.values())
        scale = self._scale(_terms(sizes), shape[-1])
        return {
            "global": np.full(shape[:-1], scale),
            "persistence": np.full(shape[:-1], self.persistence[0] / sum(self.persistence)),
            "local": np.ones(shape),
            "variance": np.full(shape, scale**2),
        } | ({"overall": np.full(shape[:-2], scale)} if _terms(sizes) > 1 else {})

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        shape = current["local"].shape
        scale: Any = self._scale(shape[-2] if "overall" in current else 1, shape[-1])
        if "overall" in current:
            current["overall"] = _move_overall(current["overall"], current["global"], scale, rng)
            scale = current["overall"][..., None]
        process = _Process(current, moves.log_half_cauchy(scale), self.persistence)
        process.move_dates(2, evidence, rng)
        process.move_dates(int(rng.integers(3, _LONGEST_BLOCK + 1)), evidence, rng)
        process.move_parameters_given_shocks(evidence, rng)
        process.move_parameters_given_path(rng)
        return current | process.state()

    def _scale(self, terms: int, dates: int) -> float:
        return self.scale or float(terms * dates) ** -0.5


class _Process:
    """The log sd of each increment: mean + path, where the path's shocks are log λ.

    No move is made given the increments. Tiny increments and tiny variances hold each other in
    place, so every move that changes a variance integrates them out.
    """

    def __init__(
        self, current: Values, log_prior: moves.LogDensity, persistence: tuple[float, float]
    ) -> None:
        self.mean, self.logit = np.log(current["global"]), special.logit(current["persistence"])
        self.shocks, self.variance = np.log(current["local"]), current["variance"]
        self.log_sd = self.mean[..., None] + _along(autoregression.path_of, self.shocks, self.logit)
        self._mean_prior, self._beta = log_prior, persistence

    def state(self) -> Values:
        return {
            "global": np.exp(self.mean),
            "persistence": special.expit(self.logit),
            "local": np.exp(self.shocks),
            "variance": self.variance,
        }

    def move_dates(self, block: int, evidence: Evidence, rng: np.random.Generator) -> None:
        """Propose each block's shocks from the prior, bar its last, which rejoins the path."""
        shape = self.shocks.shape
        edges = moves.random_edges(shape[-1], block, rng)
        fresh = np.log(moves.half_cauchy(shape, rng))
        old, fresh = (each.reshape(-1, shape[-1]) for each in (self.shocks, fresh))
        bridged = autoregression.bridge(old, fresh, _persistence(self.logit), edges)
        change, shocks = (each.reshape(shape) for each in bridged)
        joins = edges[1:] - 1
        log_ratio = np.log(np.cosh(self.shocks[..., joins]) / np.cosh(shocks[..., joins]))
        log_ratio[..., -1] = 0.0
        log_sd = self.log_sd + change
        variance = _variance(log_sd, np)
        accepted = evidence.propose(self.variance, variance, log_ratio, edges)
        self.shocks = np.where(accepted, shocks, self.shocks)
        self._take(accepted, log_sd, variance)

    def move_parameters_given_shocks(self, evidence: Evidence, rng: np.random.Generator) -> None:
        mean = self.mean + moves.steps(self.mean.shape, 0.5, rng)
        logit = self.logit + moves.steps(self.mean.shape, 0.1, rng)
        log_sd = mean[..., None] + _along(autoregression.path_of, self.shocks, logit)
        variance = _variance(log_sd, np)
        log_ratio = self._log_prior(mean, logit) - self._log_prior(self.mean, self.logit)
        accepted = moves.propose_whole(evidence, self.variance, variance, log_ratio)
        self.mean = np.where(accepted, mean, self.mean)
        self.logit = np.where(accepted, logit, self.logit)
        self._take(accepted[..., None], log_sd, variance)

    def move_parameters_given_path(self, rng: np.random.Generator) -> None:
        def shocks(mean: Array, logit: Array) -> Array:
            return _along(autoregression.shocks_of, self.log_sd - mean[..., None], logit)

        def log_density(mean: Array, logit: Array) -> Array:
            return self._log_prior(mean, logit) - np.log(np.cosh(shocks(mean, logit))).sum(axis=-1)

        self.mean = moves.walk(self.mean, lambda mean: log_density(mean, self.logit), 1.0, rng)
        self.logit = moves.walk(self.logit, lambda logit: log_density(self.mean, logit), 0.5, rng)
        self.shocks = shocks(self.mean, self.logit)

    def _log_prior(self, mean: Array, logit: Array) -> Array:
        a, b = self._beta
        return self._mean_prior(mean) + a * logit - (a + b) * np.logaddexp(0, logit)

    def _take(self, accepted: Array, log_sd: Array, variance: Array) -> None:
        self.log_sd = np.where(accepted, log_sd, self.log_sd)
        self.variance = np.where(accepted, variance, self.variance)


def _move_overall(overall: Array, sd: Array, scale: float, rng: np.random.Generator) -> Array:
    def log_density(log_overall: Array) -> Array:
        terms = moves.log_half_cauchy(sd)(log_overall[..., None])
        return moves.log_half_cauchy(scale)(log_overall) + terms.sum(axis=-1)

    return np.exp(moves.walk(np.log(overall), log_density, 1.5, rng))


def _terms(sizes: Mapping[str, int]) -> int:
    return sizes.get("term", 1) if "time" in sizes else 1


def _variance(log_sd: Any, math: Any) -> Any:
    return math.exp(math.clip(2 * log_sd, -_LOG_VARIANCE_LIMIT, _LOG_VARIANCE_LIMIT))


def _persistence(logit: Array) -> Array:
    return np.tanh(np.ravel(logit) / 2)


def _along(kernel: Any, values: Array, logit: Array) -> Array:
    return kernel(values.reshape(-1, values.shape[-1]), _persistence(logit)).reshape(values.shape)
