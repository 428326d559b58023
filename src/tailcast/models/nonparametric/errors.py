"""The errors of `GPDPM`: how each kind is declared and updated."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from tailcast._types import Array
from tailcast.data.design import Design
from tailcast.errors import ConvergenceWarning, warn
from tailcast.inference import mixtures, stretching
from tailcast.models.declaration import Declaration
from tailcast.models.likelihoods import (
    declare_normal_noise,
)
from tailcast.models.priors.inverse_gamma import InverseGamma
from tailcast.models.spreads import SpreadPrior, declare_spread

# A weight that underflowed to zero would make the gradient of the likelihood undefined.
_SMALLEST_WEIGHT = 1e-300
_TOLERATED_USE = 0.01


@dataclass(frozen=True)
class NormalLaw:
    """N(0, σ_t²)."""

    prior: SpreadPrior

    def declare(self, model: Declaration) -> Any:
        """Declare the errors' variables, and return their mean in the data's units."""
        declare_normal_noise(model, self.prior)
        return 0.0

    def observe(self, model: Declaration, fitted: Any) -> None:
        model.observe(pm.Normal, (), fitted, pt.atleast_1d(model["sigma"]))

    def update(self, design: Design) -> mixtures.Errors:
        if isinstance(prior := self.prior, InverseGamma):
            constant = stretching.ConstantVariance((), prior.shape, prior.scale)
            return stretching.NormalErrors(design, constant)
        drifting = stretching.DriftingVariance(design.y.shape, prior._hyperprior())
        return stretching.NormalErrors(design, drifting)


@dataclass(frozen=True)
class MixtureLaw:
    """Σ w_j·N(μ_j, σ_j²) under an `InverseGamma`, and Σ w_j·N(μ_j, σ_t²) under a volatility."""

    prior: SpreadPrior
    truncation: int

    def declare(self, model: Declaration) -> Any:
        """Declare the errors' variables, and return their mean in the data's units."""
        unit, own = model.design.units.scale, isinstance(self.prior, InverseGamma)
        model.add_coord("component", np.arange(self.truncation))
        model.add_coord("stick", np.arange(self.truncation - 1))
        concentration = pm.Gamma("concentration", *mixtures.CONCENTRATION_PRIOR)
        drops = pm.Exponential("breaks", 1.0, dims="stick") / concentration
        left = pt.concatenate([[1.0], pt.exp(-drops.cumsum())])
        weight = left * pt.concatenate([-pt.expm1(-drops), [1.0]]) + _SMALLEST_WEIGHT
        pm.Deterministic("weight", weight, dims="component")

        means = unit * pm.Normal("component_raw", 0.0, mixtures.MEANS_SD, dims="component")
        error_mean = pm.Deterministic("error_mean", weight @ means)
        centred = pm.Deterministic("component_mean", means - error_mean, dims="component")
        variance, dims = declare_spread(self.prior, ("component",) if own else ())
        sd = pm.Deterministic("component_sd", unit * pt.sqrt(variance), dims=dims)
        total = weight @ centred**2 + (weight @ sd**2 if own else sd**2)
        pm.Deterministic("sigma", pt.sqrt(total), dims=() if own else dims)
        return error_mean

    def observe(self, model: Declaration, fitted: Any) -> None:
        """The likelihood is the marginal mixture: the allocations are summed out."""

        def mixture(name: str, means: Any, sds: Any, observed: Array, dims: Any) -> None:
            pm.NormalMixture(name, model["weight"], means.T, sds.T, observed=observed, dims=dims)

        sd = model["component_sd"]
        sds = sd[:, None] if isinstance(self.prior, InverseGamma) else sd[None]
        model.observe(mixture, (), model["component_mean"][:, None] + fitted, sds)

    def update(self, design: Design) -> mixtures.Errors:
        if isinstance(prior := self.prior, InverseGamma):
            return mixtures.OwnVariances(design, self.truncation, prior.shape, prior.scale)
        drifting = stretching.DriftingVariance(design.y.shape, prior._hyperprior())
        return mixtures.SharedVolatility(design, self.truncation, drifting)


def warn_if_truncated(weights: Array, outcomes: int) -> None:
    """Warn if draws of the weights, (draw, component), often put an outcome in the last one."""
    if (use := np.mean(1 - (1 - weights[:, -1]) ** outcomes)) > _TOLERATED_USE:
        warn(
            f"The last of the mixture's {weights.shape[1]} components is in use in about "
            f"{use:.0%} of draws, so the truncation limits the errors' shape. Raise truncation=.",
            ConvergenceWarning,
        )
