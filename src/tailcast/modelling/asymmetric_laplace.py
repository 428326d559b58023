"""The asymmetric Laplace distribution, in the parameters of quantile regression."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import exponential, normal
from pytensor.tensor.random.utils import normalize_size_param
from scipy import special

from tailcast._types import Array
from tailcast.errors import InputError

_DOMAIN = "sigma > 0, 0 < level < 1"


class _AsymmetricLaplaceRV(SymbolicRandomVariable):
    name = "tailcast_asymmetric_laplace"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("AsymmetricLaplace", "\\operatorname{AsymmetricLaplace}")

    @classmethod
    def rv_op(cls, mu: Any, sigma: Any, level: Any, *, size: Any = None, rng: Any = None) -> Any:
        """The graph of a draw, for PyMC."""
        mu, sigma, level = map(pt.as_tensor, (mu, sigma, level))
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(mu, sigma, level, ndims_params=cls.ndims_params)
        later, mixing = exponential(sigma, size=size, rng=rng, return_next_rng=True)
        given = _given_mixing(mu, sigma, level, mixing)
        later, draws = normal(*given, size=size, rng=later, return_next_rng=True)
        inputs = [rng, size, mu, sigma, level]
        return cls(inputs=inputs, outputs=[later, draws])(*inputs)


class AsymmetricLaplace(Continuous):
    """A PyMC distribution whose `level` quantile is `mu`.

        f(y) = p(1 − p)/σ · exp(−ρ_p((y − μ)/σ)),   ρ_p(u) = u·(p − 1[u < 0])

    It has `logp`, `logcdf` and `icdf`, and draws through its normal-exponential mixture.

    Args:
        mu: The location, μ.
        sigma: The scale, σ > 0.
        level: The quantile level p, strictly between 0 and 1.
    """

    rv_type = _AsymmetricLaplaceRV
    rv_op = _AsymmetricLaplaceRV.rv_op

    @classmethod
    def dist(cls, mu: Any = 0.0, sigma: Any = 1.0, level: Any = 0.5, **kwargs: Any) -> Any:
        """The distribution, outside any model."""
        return super().dist(_parameters(mu, sigma, level), **kwargs)

    def support_point(rv: Any, size: Any, mu: Any, sigma: Any, level: Any) -> Any:
        """The mean, where samplers start."""
        mean = _given_mixing(mu, sigma, level, sigma)[0]
        return mean if rv_size_is_none(size) else pt.full(size, mean)

    def logp(value: Any, mu: Any, sigma: Any, level: Any) -> Any:
        """The log density."""
        u = (value - mu) / sigma
        result = pt.log(level * (1 - level) / sigma) - u * (level - (u < 0))
        return check_parameters(result, sigma > 0, level > 0, level < 1, msg=_DOMAIN)

    def logcdf(value: Any, mu: Any, sigma: Any, level: Any) -> Any:
        """The log of the distribution function."""
        u = (value - mu) / sigma
        upper = pt.log1p(-(1 - level) * pt.exp(-level * pt.maximum(u, 0)))
        result = pt.switch(u < 0, pt.log(level) + (1 - level) * u, upper)
        return check_parameters(result, sigma > 0, level > 0, level < 1, msg=_DOMAIN)

    def icdf(value: Any, mu: Any, sigma: Any, level: Any) -> Any:
        """The quantile function."""
        lower = pt.log(value / level) / (1 - level)
        upper = (pt.log1p(-level) - pt.log1p(-value)) / level
        result = check_icdf_value(mu + sigma * pt.switch(value < level, lower, upper), value)
        return check_icdf_parameters(result, sigma > 0, level > 0, level < 1, msg=_DOMAIN)


def asymmetric_laplace_mixture(
    name: str,
    mu: Any = 0.0,
    sigma: Any = 1.0,
    level: Any = 0.5,
    *,
    observed: Any = None,
    dims: str | tuple[str, ...] | None = None,
    shape: int | tuple[int, ...] | None = None,
) -> Any:
    """Declare the asymmetric Laplace with its latent variables in the model.

        v ~ Exponential(mean σ);   y ~ N(μ + θv, τ²σv)
        θ = (1 − 2p)/(p(1 − p));   τ² = 2/(p(1 − p))

    Args:
        name: The name of y. That of v is f"{name}_mixing".
        mu: The location, μ.
        sigma: The scale, σ > 0.
        level: The quantile level p, strictly between 0 and 1.
        observed: The data, if y is observed.
        dims: The dims of y and v.
        shape: Their shape, if neither `dims`, `observed` nor the parameters give it.

    Returns:
        The variable y.
    """
    where = {"observed": observed, "dims": dims, "shape": shape}
    return mixture_with(f"{name}_mixing", name, mu, sigma, level, **where)


def mixture_with(
    latent: str, name: str, *parameters: Any, observed: Any, dims: Any, shape: Any = None
) -> Any:
    """`asymmetric_laplace_mixture`, with `latent` as the name of v."""
    mu, sigma, level = _parameters(*parameters)
    if shape is None and observed is not None:
        shape = observed.shape if hasattr(observed, "shape") else np.shape(observed)
    mean = pt.broadcast_arrays(sigma, mu, level)[0]
    mixing = pm.Exponential(latent, scale=mean, dims=dims, shape=shape)
    y = pm.Normal(name, *_given_mixing(mu, sigma, level, mixing), observed=observed, dims=dims)
    y.tag.mixture = mixing, mu, sigma, level  # so that derived steps can integrate v out
    return y


def density_at_quantiles(levels: Array) -> Array:
    """The standard normal's density at each quantile, which is also its mean check loss there."""
    return np.exp(-(special.ndtri(levels) ** 2) / 2) / np.sqrt(2 * np.pi)


def calibrated_scale(levels: Array, sd: Array | float) -> Array:
    """The σ that gives the posterior the right spread for N(0, sd²) errors."""
    return sd * levels * (1 - levels) / density_at_quantiles(levels)


def _given_mixing(mu: Any, sigma: Any, level: Any, mixing: Any) -> tuple[Any, Any]:
    """The mean and sd of y given v."""
    spread = level * (1 - level)
    return mu + (1 - 2 * level) / spread * mixing, pt.sqrt(2 * sigma * mixing / spread)


def _parameters(mu: Any, sigma: Any, level: Any) -> list[Any]:
    mu, sigma, level = (
        pt.as_tensor(each).astype("float64") for each in map(_wide, (mu, sigma, level))
    )
    if isinstance(level, pt.TensorConstant) and not np.all((level.data > 0) & (level.data < 1)):
        raise InputError(f"level must lie strictly between 0 and 1; got {level.data}.")
    return [mu, sigma, level]


def _wide(value: Any) -> Any:
    """Plain numbers as doubles: PyTensor would compute with 0.25 in single precision."""
    return value if isinstance(value, pt.Variable) else np.asarray(value, dtype=float)
