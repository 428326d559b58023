"""Priors on coefficients and on state increments. Subclass `Prior` to add your own."""

from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors.by_term import ByTerm
from tailcast.priors.dynamic_horseshoe import DynamicHorseshoe
from tailcast.priors.horseshoe import Horseshoe
from tailcast.priors.inverse_gamma import InverseGamma
from tailcast.priors.lasso import Lasso
from tailcast.priors.normal import Normal
from tailcast.priors.prior import Prior
from tailcast.priors.spike_and_slab import SpikeAndSlab
from tailcast.priors.stochastic_volatility import StochasticVolatility

__all__ = [
    "ByTerm",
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
