"""The spread of a model's errors, constant or drifting: how it is declared and updated."""

from typing import Any

from tailcast.inference.noises import ConstantSpread, VaryingSpread
from tailcast.models.priors.inverse_gamma import InverseGamma
from tailcast.models.priors.stochastic_volatility import StochasticVolatility

type SpreadPrior = InverseGamma | StochasticVolatility


def declare_spread(prior: SpreadPrior, dims: tuple[str, ...], floor: float = 0.0) -> Any:
    """Return the spread in working units, and its dims. Only a drifting one has a floor."""
    if isinstance(prior, InverseGamma):
        return prior._declare("noise_spread", dims), dims
    return floor + prior.variance("noise", (*dims, "time")), (*dims, "time")


def spread_update(
    prior: SpreadPrior, problems: tuple[int, ...], dates: int, floor: float = 0.0
) -> ConstantSpread | VaryingSpread:
    if isinstance(prior, InverseGamma):
        return ConstantSpread(problems, prior.shape, prior.scale)
    return VaryingSpread((*problems, dates), prior._hyperprior(), floor)
