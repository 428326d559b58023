"""The dynamic horseshoe prior."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from tailcast._support.options import check_pair, check_positive
from tailcast._types import Array, Values
from tailcast.inference.kernels import dynamic_horseshoe as kernels
from tailcast.inference.updates.shrinkage import Evidence, PackedEvidence
from tailcast.priors import moves
from tailcast.priors.paths import autoregress
from tailcast.priors.prior import Prior

_LONGEST_BLOCK = 12
# Of more than a few terms, most hardly drift. The data then only cap their variances, and often
# accept a whole path from the prior, which small steps would take hundreds of sweeps to reach.
FEW_TERMS, _AFRESH = 5, 0.75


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
        log_sd = pt.maximum(pt.log(sd)[..., None] + path, -kernels.LOG_SD_LIMIT)
        return pt.exp(2 * pt.minimum(log_sd, kernels.LOG_SD_LIMIT))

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
        parameters = np.empty((*shape[:-1], 3))
        parameters[..., 0], parameters[..., 1] = current["global"], current["persistence"]
        parameters[..., 2] = scale
        many = "overall" in current and shape[-2] > FEW_TERMS
        # A beta with a shape below 1 can round to its bound.
        afresh = many and min(self.persistence) >= 1 and rng.random() < _AFRESH
        packed = PackedEvidence(evidence)
        return current | self._move(current["local"], parameters, afresh, packed, rng)

    def _move(
        self,
        local: Array,
        parameters: Array,
        afresh: bool,
        evidence: PackedEvidence,
        rng: np.random.Generator,
    ) -> Values:
        """Move blocks of dates; then τ and ϕ with the shocks held, and with the variances held.

        No move is made given the increments. Tiny increments and tiny variances hold each other in
        place, so every move that changes a variance integrates them out. With `afresh`, a term's
        shocks, τ and ϕ are all proposed from the prior, in place of the second move.
        """
        dates, (a, b) = local.shape[-1], map(float, self.persistence)
        shocks, parameters = evidence.pack(local), evidence.pack(parameters)
        variance = kernels.to_logs(shocks, parameters)
        block = 3 + int((_LONGEST_BLOCK - 2) * rng.random())
        edges = _edges(dates, block, 1 + int(block * rng.random()))
        trial, proposed, slack = kernels.propose_blocks(
            shocks, variance, parameters, edges, rng.random()
        )
        kernels.keep(shocks, trial, edges, evidence.propose(variance, proposed, slack, edges))
        whole = _edges(dates, dates, dates)
        if afresh:
            trial, shape = parameters.copy(), parameters[:, :, 0].shape
            trial[:, :, 0] = trial[:, :, 2] + np.log(moves.half_cauchy(shape, rng))
            trial[:, :, 1] = special.logit(rng.beta(a, b, shape))
            new, proposed, slack = kernels.propose_blocks(
                shocks, variance, trial, whole, rng.random()
            )
            kernels.keep(
                shocks, new, whole, accepted := evidence.propose(variance, proposed, slack, whole)
            )
        else:
            trial, proposed, slack = kernels.propose_parameters(
                shocks, parameters, a, b, rng.random()
            )
            accepted = evidence.propose(variance, proposed, slack, whole)
        kernels.keep(parameters, trial, _edges(3, 3, 3), accepted)
        kernels.walk_parameters(shocks, parameters, a, b, rng.random())
        parameters = evidence.unpack(parameters)
        return {
            "global": parameters[..., 0],
            "persistence": parameters[..., 1],
            "local": evidence.unpack(shocks),
            "variance": evidence.unpack(variance),
        }

    def _scale(self, terms: int, dates: int) -> float:
        return self.scale or float(terms * dates) ** -0.5


@lru_cache(maxsize=256)
def _edges(length: int, block: int, first: int) -> Array:
    """The edges of blocks of one size, after one of the length `first`."""
    return np.concatenate(([0], np.arange(first, length, block), [length]))


def _move_overall(overall: Array, sd: Array, scale: float, rng: np.random.Generator) -> Array:
    def log_density(log_overall: Array) -> Array:
        terms = moves.log_half_cauchy(sd)(log_overall[..., None])
        return moves.log_half_cauchy(scale)(log_overall) + terms.sum(axis=-1)

    return np.exp(moves.walk(np.log(overall), log_density, 1.5, rng))


def _terms(sizes: Mapping[str, int]) -> int:
    return sizes.get("term", 1) if "time" in sizes else 1
