"""The errors' scale and the likelihood, as the models of the mean and of quantiles declare them."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from scipy import stats

from tailcast._types import Array
from tailcast.models.asymmetric_laplace import AsymmetricLaplace
from tailcast.models.declaration import Declaration
from tailcast.models.options import check_choice, check_positive
from tailcast.models.spreads import SpreadPrior, declare_spread


def declare_normal_noise(model: Declaration, prior: SpreadPrior) -> tuple[Any, Any]:
    """Declare `sigma`. Return it by date in the data's units, and its square in working units."""
    variance, dims = declare_spread(prior, ())
    sigma = pm.Deterministic("sigma", model.design.units.scale * pt.sqrt(variance), dims=dims)
    return pt.atleast_1d(sigma), variance


def observe_quantiles(
    model: Declaration, location: Any, scale: Any, dims: tuple[str, ...], levels: Array
) -> None:
    """Declare `sigma` and `y`, from a scale in working units that has `dims`."""
    sigma = pm.Deterministic("sigma", model.design.units.scale * scale, dims=dims)
    sigma = sigma if "time" in dims else sigma[:, None]
    model.observe(AsymmetricLaplace, ("level",), location, sigma, levels[:, None])


def density_at_quantiles(levels: Array) -> Array:
    """The standard normal's density at each quantile, which is also its mean check loss there."""
    return stats.norm.pdf(stats.norm.ppf(levels))


def calibrated_scale(levels: Array, sd: Array | float) -> Array:
    """The asymmetric Laplace's σ that gives the posterior the right spread for N(0, sd²) errors."""
    return sd * levels * (1 - levels) / density_at_quantiles(levels)


def check_scale(scale: Any) -> None:
    """Refuse a quantile model's `scale` unless it is a known word or a positive number."""
    if isinstance(scale, str):
        check_choice("scale, if not a number,", scale, ("calibrated", "constant", "varying"))
    else:
        check_positive(scale=scale)
