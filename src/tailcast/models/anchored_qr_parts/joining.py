"""From the distributions that `AnchoredQR` fits to paths that are plausible in every period."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from tailcast._types import Array
from tailcast.forecasts import dependence


def joined(
    marginals: Sequence[Callable[[Array], Array]], errors: Array, seasons: Array, year: int
) -> Array:
    """Return (period, draw) paths that move as the normal `errors` do.

    `marginals` are the quantile functions of the sum up to each period of the first year, and then
    of each later year's sum. A later period is its season, noise like the first year's, and a
    smooth share of what its year still needs. So nothing of the first year comes back in it.
    """
    levels = dependence.even_levels(errors[:year].cumsum(axis=0))
    first = dependence.join(marginals[:year], levels, year)
    if len(errors) <= year:
        return first
    late = slice(year // 2, year)
    noise = np.sort(first[late] - np.median(first[late], axis=1, keepdims=True)).mean(axis=0)
    base = seasons[:, None] + dependence.read_table(noise, special.ndtr(errors))
    by_year = (-1, year, errors.shape[1])
    levels = dependence.even_levels(errors[year:].reshape(by_year).sum(axis=1))
    totals = np.array([law(row) for law, row in zip(marginals[year:], levels, strict=True)])
    needed = totals - base[year:].reshape(by_year).sum(axis=1)
    start = (first[late] - base[late]).mean(axis=0)
    # The path from `start` with those totals and the least squared steps: Denton's benchmarking.
    walk = np.tri(len(needed) * year)
    sums = np.kron(np.eye(len(needed)), np.ones(year)) @ walk
    smooth = start + walk @ np.linalg.pinv(sums) @ (needed - year * start)
    return np.vstack([first, base[year:] + smooth])
