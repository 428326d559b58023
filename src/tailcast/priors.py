"""Priors on coefficients and on state increments. Subclass `Prior` to add your own."""

from tailcast.inference.shrinkage import Evidence
from tailcast.models.priors.dynamic_horseshoe import DynamicHorseshoe
from tailcast.models.priors.horseshoe import Horseshoe
from tailcast.models.priors.inverse_gamma import InverseGamma
from tailcast.models.priors.lasso import Lasso
from tailcast.models.priors.normal import Normal
from tailcast.models.priors.prior import Prior
from tailcast.models.priors.spike_and_slab import SpikeAndSlab
from tailcast.models.priors.stochastic_volatility import StochasticVolatility

__all__ = [
    "DynamicHorseshoe",
    "Evidence",
    "Horseshoe",
    "InverseGamma",
    "Lasso",
    "Normal",
    "Prior",
    "SpikeAndSlab",
    "StochasticVolatility",
]
