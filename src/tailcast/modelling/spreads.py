"""The spread of a model's errors: which update goes with which prior."""

from typing import TypeGuard

from tailcast.inference.sweep import NoUpdate
from tailcast.inference.updates.errors import ConstantSpread, Spread, VaryingSpread
from tailcast.priors import InverseGamma, Prior, StochasticVolatility

type SpreadPrior = InverseGamma | StochasticVolatility


def is_constant(prior: Prior) -> TypeGuard[InverseGamma]:
    """Whether it is `InverseGamma`, and not a subclass that declares something else."""
    return isinstance(prior, InverseGamma) and type(prior).variance is InverseGamma.variance


def is_volatility(prior: Prior) -> bool:
    """Likewise for `StochasticVolatility`."""
    return type(prior).variance is StochasticVolatility.variance


def spread_update(prior: Prior, floor: float = 0.0) -> Spread:
    """The update of what `ModelData.spread` declares. Only a drifting spread has a floor."""
    if is_constant(prior):
        return ConstantSpread(prior.shape, prior.scale)
    if is_volatility(prior):
        return VaryingSpread(prior, floor)
    raise NoUpdate(f"{prior!r} declares a noise of its own")
