"""What ArviZ's checks need of a pass over the dates: its outcomes, forecasts and first prior."""

from typing import Any

import numpy as np
import xarray as xr

from tailcast.data.design import Design
from tailcast.data.series import time_labels
from tailcast.fits.predictive import draw_through, has_distribution, like_observed
from tailcast.models.bdqma_parts.layout import RESULTS


def observed_data(design: Design) -> xr.Dataset:
    """The outcomes as they were given, seasons included, since that is what was forecast."""
    seen = design.observed
    dim, outcomes = "time" if seen.all() else "observed_time", design.response
    labels = time_labels(design.dates[seen]).rename(dim)
    return xr.Dataset({"y": (dim, (outcomes + design.offset_in_sample)[seen])}, {dim: labels})


def with_draws(
    idata: xr.DataTree, model: Any, design: Design, prior_draws: int, rng: np.random.Generator
) -> xr.DataTree:
    """`idata`, with the first date's `prior`, and draws from the forecast made of each outcome."""
    idata, beta = idata.copy(), idata["posterior"].to_dataset()["beta"]
    shape = (1, prior_draws, *beta.shape[2:])
    # All subsets start equally likely, so each optional term is in half of them.
    included = ~model.optional(design.terms) | (rng.random(shape) < 0.5)
    working = model.initial_sd * rng.standard_normal(shape) * included
    coords = {"chain": [0], "draw": np.arange(prior_draws)} | {x: beta[x] for x in beta.dims[2:]}
    idata["prior"] = xr.Dataset({"beta": (beta.dims, design.units.coefficients(working))}, coords)
    if has_distribution(model):
        made = idata[RESULTS]["forecast"].to_numpy()[design.observed]
        repeated = np.broadcast_to(made, (beta.sizes["draw"], *made.shape))
        drawn = [draw_through(repeated, model.levels, model.density, rng) for _ in beta["chain"]]
        observed = idata["observed_data"].to_dataset()["y"]
        idata["posterior_predictive"] = like_observed(np.array(drawn), observed)
    return idata
