"""The spread of a model's errors: which update goes with which prior, and its future."""

import zlib
from typing import TypeGuard

import numpy as np
import xarray as xr

from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.errors import warn
from tailcast.fits.settings import Unavailable
from tailcast.inference.derived.spread import SD_AHEAD, DerivedSpread, noise_sampler
from tailcast.inference.problem import Problem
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
    if floor:
        raise NoUpdate(f"{prior!r} has a floor under it")
    return DerivedSpread(prior)


def add_sd_ahead(idata: xr.DataTree, noise: Prior, design: Design) -> None:
    """Give each draw a future sd of the errors, if `noise` has variables that no date passes on.

    It goes in the posterior, so that a saved fit forecasts without the prior's code.
    """
    posterior = idata["posterior"]
    known = is_constant(noise) or is_volatility(noise) or isinstance(noise, Unavailable)
    if known or SD_AHEAD in posterior:
        return
    try:
        sampler = noise_sampler(noise, Problem.of(design, None))
    except NoUpdate as reason:
        return warn(f"{reason}. So forecasts will hold the errors' variance at its last value.")
    if sampler.redraws:
        draws = {each.name: posterior[each.name].to_numpy() for each in sampler.variables}
        rng = np.random.default_rng(zlib.crc32(posterior["sigma"].to_numpy().tobytes()))
        variances = np.empty((posterior.sizes["chain"], posterior.sizes["draw"]))
        for at in np.ndindex(variances.shape):
            variances[at] = sampler.last_redrawn({k: x[at] for k, x in draws.items()}, rng)
        sd = design.units.scale * np.sqrt(variances)
        posterior[SD_AHEAD] = xr.DataArray(sd, dims=("chain", "draw"))


def variance_of_errors_ahead(draws: Values, last: Array, dates: int = 1) -> Array:
    """The errors' mean variance over so many future dates, as (draw, 1), given the last date's.

    Each draw has one redrawn variance, so it borrows those of its neighbours for the other dates.
    """
    if SD_AHEAD not in draws:
        return last
    redrawn = draws[SD_AHEAD][:, None] ** 2
    return np.mean([np.roll(redrawn, shift, axis=0) for shift in range(max(dates, 1))], axis=0)


def variance_ahead(step: Array, noise: Array | float, horizon: int, target: Target) -> Array:
    """The variance of a random walk plus noise, from that of one step and of one error."""
    if target == "point" or horizon == 0:
        return horizon * step + noise
    return (horizon + 1) * (2 * horizon + 1) / (6 * horizon) * step + noise / horizon
