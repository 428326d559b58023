"""The dynamic horseshoe prior."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from tailcast._support.options import check_pair, check_positive
from tailcast._types import Array, Values
from tailcast.inference.kernels import dynamic_horseshoe as kernels
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors import moves
from tailcast.priors.paths import autoregress
from tailcast.priors.prior import Prior

_LONGEST_BLOCK = 12
# With the shocks held, a small change in ϕ moves the variances far.
_STEP_SIZES = np.array([0.5, 0.1])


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
        limit = kernels.LOG_SD_LIMIT
        return pt.exp(2 * pt.clip(pt.log(sd)[..., None] + path, -limit, limit))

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
        prior = np.empty((*shape[:-1], 3))
        prior[..., 0], prior[..., 1:] = np.log(scale), self.persistence
        process = _Process(current, prior.reshape(-1, 3), evidence, rng)
        process.move_dates(2)
        process.move_dates(int(rng.integers(3, _LONGEST_BLOCK + 1)))
        process.move_parameters()
        return current | process.state()

    def _scale(self, terms: int, dates: int) -> float:
        return self.scale or float(terms * dates) ** -0.5


class _Process:
    """The variances and their parameters, one problem a row.

    No move is made given the increments. Tiny increments and tiny variances hold each other in
    place, so every move that changes a variance integrates them out.
    """

    def __init__(
        self, current: Values, prior: Array, evidence: Evidence, rng: np.random.Generator
    ) -> None:
        self._shape, self._prior = current["local"].shape, prior
        self._evidence, self._rng = evidence, rng
        self._parameters = np.empty((len(prior), 2))
        self._parameters[:, 0] = np.log(current["global"]).ravel()
        self._parameters[:, 1] = special.logit(current["persistence"]).ravel()
        shocks = np.log(current["local"]).reshape(len(prior), -1)
        self._path = kernels.path_from(shocks, self._parameters)

    def state(self) -> Values:
        mean, logit = self._parameters.T.reshape(2, *self._shape[:-1])
        shocks, _, variance = self._path.reshape(3, *self._shape)
        return {
            "global": np.exp(mean),
            "persistence": special.expit(logit),
            "local": np.exp(shocks),
            "variance": variance,
        }

    def move_dates(self, block: int) -> None:
        edges = moves.random_edges(self._shape[-1], block, self._rng)
        uniform = self._rng.random(self._path.shape[1:])
        self._try(*kernels.propose_blocks(self._path, self._parameters, edges, uniform), edges)

    def move_parameters(self) -> None:
        """Move τ and ϕ with the shocks held, and then with the variances held."""
        steps = moves.steps((len(self._prior), 4), 1.0, self._rng)
        trial = self._parameters + steps[:, :2] * _STEP_SIZES
        log_ratio = kernels.log_prior_ratio(self._parameters, trial, self._prior)
        accepted = self._try(
            kernels.path_from(self._path[0], trial), log_ratio, (0, self._shape[-1])
        )
        self._parameters = np.where(accepted[:, :1], trial, self._parameters)
        exponential = self._rng.standard_exponential((len(steps), 2))
        kernels.walk_parameters(
            self._path, self._parameters, self._prior, steps[:, 2:], exponential
        )

    def _try(self, trial: Array, log_ratio: Array, edges: Any) -> Array:
        current, proposed = self._path[2].reshape(self._shape), trial[2].reshape(self._shape)
        log_ratio = log_ratio.reshape(*self._shape[:-1], -1)
        accepted = self._evidence.propose(current, proposed, log_ratio, edges).reshape(
            trial[2].shape
        )
        self._path = np.where(accepted, trial, self._path)
        return accepted


def _move_overall(overall: Array, sd: Array, scale: float, rng: np.random.Generator) -> Array:
    def log_density(log_overall: Array) -> Array:
        terms = moves.log_half_cauchy(sd)(log_overall[..., None])
        return moves.log_half_cauchy(scale)(log_overall) + terms.sum(axis=-1)

    return np.exp(moves.walk(np.log(overall), log_density, 1.5, rng))


def _terms(sizes: Mapping[str, int]) -> int:
    return sizes.get("term", 1) if "time" in sizes else 1
