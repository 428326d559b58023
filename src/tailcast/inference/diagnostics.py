"""Whether draws have converged, by rank-normalised R-hat and bulk effective sample size.

The figures are ArviZ's, by the formulas of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
They are computed here because ArviZ takes one element at a time, and a path has thousands.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft, special

from tailcast._types import Array
from tailcast.errors import ConvergenceWarning, warn

_LARGEST_R_HAT = 1.05
_SMALLEST_ESS = 100
# Among thousands of dates some fail by chance, and only the last one reaches the forecast.
_SHARE_OF_PATH = 0.95
_DATES_WATCHED = 20
_NUMBERS_AT_ONCE = 2**17


def varying(posterior: xr.Dataset) -> xr.Dataset:
    """The posterior without what was plugged in, such as a calibrated scale."""
    fixed = (posterior == posterior.isel(chain=0, draw=0, drop=True)).all()
    names = [name for name in posterior if not fixed[name]]
    return posterior[names] if names else posterior


def diagnose(posterior: xr.Dataset) -> pd.DataFrame:
    """One row for each variable that varies: its worst figures, and a verdict."""
    rows = {name: _judge(draws) for name, draws in varying(posterior).items()}
    columns = ["max_r_hat", "min_ess_bulk", "median_ess_bulk", "share_passing", "converged"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="variable"), columns)


def warn_unless_converged(posterior: xr.Dataset, sample_stats: xr.Dataset) -> None:
    """Judge a spread of dates that ends with the last, and say what to change if they fail."""
    if dates := posterior.sizes.get("time"):
        watched = np.unique(np.linspace(0, dates - 1, _DATES_WATCHED).round().astype(int))
        posterior = posterior.isel(time=watched)
    table = diagnose(posterior)
    problems = [
        f"{row.Index} has an R-hat of up to {row.max_r_hat:.2f}"
        if row.max_r_hat > _LARGEST_R_HAT
        else f"{row.Index} has an effective sample size as low as {row.min_ess_bulk:.0f}"
        for row in table.itertuples()
        if not row.converged
    ]
    remedy = f"Raise draws= (now {posterior.sizes['draw']}) and tune="
    if "diverging" in sample_stats and (count := int(sample_stats["diverging"].sum())):
        problems.append(f"NUTS diverged {count} times")
        remedy += ", or use a prior that has a Gibbs update"
    if problems:
        warn(
            f"The fit has not converged: {'; '.join(problems)}. {remedy}. "
            "`Fit.diagnose` has the details.",
            ConvergenceWarning,
        )


def _judge(draws: xr.DataArray) -> tuple[float, float, float, float, bool]:
    if draws.sizes["draw"] < 8:
        return np.nan, 0.0, 0.0, 0.0, False
    if draws.sizes["chain"] == 1:  # R-hat needs two, so the halves stand in
        half = draws.sizes["draw"] // 2
        values = draws.to_numpy()[0, : 2 * half].reshape(2, half, *draws.shape[2:])
        draws = xr.DataArray(values, dims=draws.dims, name=draws.name)
    r_hat, ess = (xr.DataArray(x, dims=draws.dims[2:]) for x in r_hat_and_ess(draws.to_numpy()))
    passing = ~(r_hat > _LARGEST_R_HAT) & (ess >= _SMALLEST_ESS)
    converged = passing.all()
    if "time" in passing.dims:
        converged = passing.isel(time=-1).all() and passing.mean() >= _SHARE_OF_PATH
    figures = r_hat.max(), ess.min(), ess.median(), passing.mean()
    worst_r_hat, least_ess, median_ess, share = map(float, figures)
    return worst_r_hat, least_ess, median_ess, share, bool(converged)


def r_hat_and_ess(draws: Array) -> tuple[Array, Array]:
    """Both figures for each element of a (chain, draw, ...) array with at least 4 draws."""
    (chains, count), half = draws.shape[:2], draws.shape[1] // 2
    flat = draws.reshape(chains, count, -1)
    figures = np.empty((2, flat.shape[-1]))
    step = max(_NUMBERS_AT_ONCE // (chains * count), 1)
    with np.errstate(invalid="ignore", divide="ignore"):  # an element may never move
        for start in range(0, flat.shape[-1], step):
            block = flat[..., start : start + step]
            split = np.concatenate([block[:, :half], block[:, -half:]], dtype=float)
            split = np.ascontiguousarray(np.moveaxis(split, -1, 0))  # element, half-chain, draw
            bulk, median = _normal_scores(split)
            tail, _ = _normal_scores(np.abs(split - median[:, None, None]))
            found = np.fmax(_r_hat(bulk), _r_hat(tail)), _ess(bulk)
            figures[:, start : start + step] = np.where(np.isnan(block).any((0, 1)), np.nan, found)
    return figures[0].reshape(draws.shape[2:]), figures[1].reshape(draws.shape[2:])


def _normal_scores(split: Array) -> tuple[Array, Array]:
    """Each element's ranks as normal quantiles, with ties sharing their mean rank; its median."""
    values = split.reshape(len(split), -1)
    size, order = values.shape[1], np.argsort(values)
    order += size * np.arange(len(values))[:, None]
    ordered = values.ravel()[order]
    new = np.ones(values.shape, bool)
    new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(new)
    lengths = np.diff(starts, append=values.size)
    ranks = 1 + np.arange(2 * size - 1) / 2
    table = special.ndtri((ranks - 3 / 8) / (size + 1 / 4))
    scores = np.empty(values.size)
    scores[order.ravel()] = np.repeat(table[2 * (starts % size) + lengths - 1], lengths)
    return scores.reshape(split.shape), ordered[:, size // 2 - 1 : size // 2 + 1].mean(axis=1)


def _r_hat(scores: Array) -> Array:
    count = scores.shape[-1]
    between, within = scores.mean(-1).var(-1, ddof=1), scores.var(-1, ddof=1).mean(-1)
    return np.sqrt(between / within + (count - 1) / count)


def _ess(scores: Array) -> Array:
    """By Geyer's initial monotone sequence of sums of two autocorrelations."""
    elements, chains, count = scores.shape
    means, length = scores.mean(-1, keepdims=True), fft.next_fast_len(2 * count, real=True)
    spectrum = fft.rfft(scores - means, length)
    covariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(1), length)[:, :count] / count
    variance = covariance[:, :1] + means.var(1, ddof=1)
    rho = 1 - (covariance[:, :1] * count / (count - 1) - covariance) / variance
    rho[:, 0] = 1
    most = max((count - 3) // 2, 0)
    pairs = rho[:, : 2 * most + 2].reshape(elements, -1, 2).sum(-1)
    kept = np.logical_and.accumulate(pairs[:, :most] > 0, axis=1)
    total = np.sum(np.minimum.accumulate(pairs[:, :most], axis=1), axis=1, where=kept)
    each, stop = np.arange(elements), kept.sum(1)
    even = rho[each, 2 * stop]
    time = 2 * total - 1 + np.where((even > 0) | (pairs[each, stop] >= 0), even, 0)
    size = chains * count
    return np.where(variance[:, 0] > 0, size / np.maximum(time, 1 / np.log10(size)), size)
