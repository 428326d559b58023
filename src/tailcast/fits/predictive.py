"""Prior and predictive draws, beside the posterior, in the tree that ArviZ's checks take."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from scipy import special

from tailcast._support.quiet import only_warnings_logged
from tailcast._types import Array
from tailcast.data.design import Design
from tailcast.errors import InputError, warn
from tailcast.forecasts.interpolated import HEAVY_TAILS
from tailcast.inference.log_densities import log_prior
from tailcast.inference.step import INTERPRETED

_SAMPLE = ("chain", "draw")
_TAIL_WINDOW = 0.1  # the probability, inward from an outermost quantile, that sets its tail's scale


def with_draws(
    idata: xr.DataTree, model: Any, design: Design, prior_draws: int, rng: np.random.Generator
) -> xr.DataTree:
    """`idata`, with `prior`, `prior_predictive` and `posterior_predictive`."""
    groups = {name: node.to_dataset() for name, node in idata.children.items()}
    declared = _declaration(model, design, groups)
    options = {"model": declared, "random_seed": rng, "compile_kwargs": {"mode": INTERPRETED}}
    names = [each.name for each in (*declared.free_RVs, *declared.deterministics)]
    # A vague prior overflows now and then, which is its true message.
    with only_warnings_logged(), np.errstate(all="ignore"):
        wanted = names if model.by_level else [*names, "y"]
        prior = pm.sample_prior_predictive(prior_draws, var_names=wanted, **options)
        groups["prior"] = prior["prior"].to_dataset()
        if model.by_level:
            groups |= _across_levels(groups, model, design, rng)
        else:
            groups["prior_predictive"] = prior["prior_predictive"].to_dataset()
            drawn = pm.sample_posterior_predictive(
                groups["posterior"].compute(), var_names=["y"], progressbar=False, **options
            )
            groups["posterior_predictive"] = drawn["posterior_predictive"].to_dataset()
    # ArviZ's sensitivity functions have a dim of that name themselves.
    renamed = {k: x.rename(component="cluster") for k, x in groups.items() if "component" in x.dims}
    return xr.DataTree.from_dict(groups | renamed)


def draw_through(quantiles: Array, levels: Array, density: str, rng: np.random.Generator) -> Array:
    """One draw for each row of quantiles, on the last axis, from a distribution through them.

    Its quantile function is linear in Student's t score between the sorted quantiles, and beyond
    them goes on at their slope over the outermost tenth.
    """
    df = np.inf if density == "interpolate-normal" else HEAVY_TAILS
    knots, ordered, last = special.stdtrit(df, levels), np.sort(quantiles), len(levels) - 1
    shape = ordered.shape[:-1]
    score = rng.standard_normal(shape) if np.isinf(df) else rng.standard_t(df, shape)
    start = np.clip(np.searchsorted(knots, score) - 1, 0, last - 1)
    lower = min(np.searchsorted(levels, levels[0] + _TAIL_WINDOW - 1e-9), last)
    upper = max(np.searchsorted(levels, levels[-1] - _TAIL_WINDOW + 1e-9) - 1, 0)
    end = np.where(score < knots[0], lower, start + 1)
    start = np.where(score > knots[-1], upper, start)
    left, right = (np.take_along_axis(ordered, x[..., None], -1)[..., 0] for x in (start, end))
    return left + (right - left) * (score - knots[start]) / (knots[end] - knots[start])


def has_distribution(model: Any) -> bool:
    """Whether the model's levels are enough to draw outcomes from. If not, say so."""
    if len(model.levels) == 1:
        warn("One quantile level is no distribution, so there are no predictive draws. Fit more.")
    return len(model.levels) > 1


def like_observed(values: Array, observed: xr.DataArray) -> xr.Dataset:
    """The group of (chain, draw, date) `values`."""
    coords = {dim: np.arange(size) for dim, size in zip(_SAMPLE, values.shape, strict=False)}
    return xr.Dataset({"y": ((*_SAMPLE, *observed.dims), values)}, coords | {**observed.coords})


def _across_levels(
    groups: dict[str, xr.Dataset], model: Any, design: Design, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """The groups of one outcome a date. A level's working likelihood does not describe the data."""
    observed = groups["observed_data"].isel(level=0, drop=True)
    found = {"observed_data": observed}
    if "log_likelihood" in groups:  # an outcome that is left out is left out of every level
        found["log_likelihood"] = groups["log_likelihood"].sum("level", skipna=False)
    density = getattr(model, "density", "interpolate")
    for name in ("prior", "posterior") if has_distribution(model) else ():
        outcomes = []
        for chain in range(groups[name].sizes["chain"]):
            fitted = model.fitted(model.draws_from(groups[name].isel(chain=[chain])), design)
            quantiles = fitted[..., design.observed].swapaxes(1, 2)
            outcomes.append(draw_through(quantiles, model.levels, density, rng))
        group = like_observed(np.array(outcomes), observed["y"])
        found[f"{name}_predictive"] = group.assign_coords({x: groups[name][x] for x in _SAMPLE})
    return found


def _declaration(model: Any, design: Design, groups: dict[str, xr.Dataset]) -> pm.Model:
    """The PyMC model, if it is the one that was fitted. A file holds no code of the user's."""
    remedy = "Give the model that was fitted to tailcast.load(path, model=...), or fit again."
    try:
        declared = model._independent().declared_on(design)
    except InputError as error:
        raise InputError(f"Prior draws need all the code of {model!r}. {remedy}") from error
    if "log_prior" not in groups:
        return declared
    first = {dim: slice(1) for dim in _SAMPLE}
    saved = groups["log_prior"].isel(first)
    if {rv.name for rv in declared.free_RVs} == set(saved):
        found = log_prior(declared, groups["posterior"].isel(first))
        if all(np.allclose(x, saved[name], equal_nan=True) for name, x in found.items()):
            return declared
    raise InputError(f"{model!r} declares other priors than this fit was sampled with. {remedy}")
