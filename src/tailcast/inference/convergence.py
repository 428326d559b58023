"""ArviZ's rank-normalised R-hat and bulk effective sample size, for many elements at once.

ArviZ takes one element at a time, and a path at every level has thousands. The formulas are those
of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
"""

import numpy as np
from scipy import fft, special

from tailcast._types import Array

_NUMBERS_AT_ONCE = 2**17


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
