"""The four kinds of error of `GPDPM`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from tailcast.inference.sweep import Errors
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.spreads import spread_update
from tailcast.models.benchmarks.ucsv import KASTNER
from tailcast.models.gpdpm_parts import dirichlet_process
from tailcast.priors import InverseGamma, Prior

# A weight that underflowed to zero would make the gradient of the likelihood undefined.
_SMALLEST_WEIGHT = 1e-300


@dataclass(frozen=True)
class NormalErrors:
    """ε ~ N(0, σ²).

    Attributes:
        usual: The default prior of the variances.
        published: The paper's, if it differs.
    """

    prior: Any
    truncation: int

    usual: ClassVar[Prior] = InverseGamma(0.01, 0.01)
    published: ClassVar[Prior | None] = None

    def declare(self, data: ModelData) -> tuple[Any, Callable[[Any], None]]:
        """Return the errors' mean, and what declares y about its own mean."""
        data.error_variance(self.prior)
        sigma = pm.modelcontext(None)["sigma"]
        return 0.0, lambda fitted: data.likelihood(pm.Normal, (), fitted, sigma)

    def update(self) -> Errors:
        return spread_update(self.prior)


class VolatileErrors(NormalErrors):
    """ε ~ N(0, σ_t²)."""

    # The published N(0, 100) on the mean log variance lets the errors vanish on a short sample.
    usual, published = replace(KASTNER, sd=2.0), KASTNER


class Mixture(NormalErrors):
    """ε ~ Σ w_j·N(μ_j, σ_j²), with the allocations summed out."""

    usual: ClassVar[Prior] = InverseGamma(2.0, 0.1)
    published: ClassVar[Prior | None] = InverseGamma(10.0, 5.0)
    variance_dims: ClassVar[tuple[str, ...]] = ("component",)

    def declare(self, data: ModelData) -> tuple[Any, Callable[[Any], None]]:
        unit, own, components = data.units.scale, self.variance_dims, np.arange(self.truncation)
        pm.modelcontext(None).add_coords({"component": components, "stick": components[:-1]})
        concentration = pm.Gamma("concentration", *dirichlet_process.CONCENTRATION_PRIOR)  # α
        drops = pm.Exponential("breaks", 1.0, dims="stick") / concentration
        left = pt.concatenate([[1.0], pt.exp(-drops.cumsum())])
        weight = left * pt.concatenate([-pt.expm1(-drops), [1.0]]) + _SMALLEST_WEIGHT
        weight = pm.Deterministic("weight", weight, dims="component")

        means = unit * pm.Normal("component_raw", 0.0, dirichlet_process.MEANS_SD, dims="component")
        error_mean = pm.Deterministic("error_mean", weight @ means)
        centred = pm.Deterministic("component_mean", means - error_mean, dims="component")
        variance, dims = data.spread(self.prior, own)
        sd = pm.Deterministic("component_sd", unit * pt.sqrt(variance), dims=dims)
        total = weight @ centred**2 + (weight @ sd**2 if own else sd**2)
        pm.Deterministic("sigma", pt.sqrt(total), dims=() if own else dims)
        family, sds = partial(_mixture, weight), sd[:, None] if own else sd[None]
        return error_mean, lambda mean: data.likelihood(family, (), centred[:, None] + mean, sds)

    def update(self) -> Errors:
        """Allocations, sticks, means and variances, by blocked Gibbs."""
        return dirichlet_process.OwnVariances(self.truncation, self.prior.shape, self.prior.scale)


class VolatileMixture(Mixture):
    """ε ~ Σ w_j·N(μ_j, σ_t²)."""

    usual, published, variance_dims = VolatileErrors.usual, VolatileErrors.published, ()

    def update(self) -> Errors:
        spread: Any = spread_update(self.prior)
        return dirichlet_process.SharedVolatility(self.truncation, spread)


def _mixture(weight: Any, name: str, means: Any, sds: Any, **observed: Any) -> None:
    pm.NormalMixture(name, weight, means.T, sds.T, **observed)
