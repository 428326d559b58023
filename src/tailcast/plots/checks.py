"""The picture of a sampler's exactness test."""

from collections.abc import Mapping

import numpy as np

from tailcast._types import Array
from tailcast.plots import Axes, style

_NAMED = 3
_GRID = np.linspace(0, 1, 41)


def plot_rank_deviations(
    ranks: Mapping[str, tuple[Array, Array]], failed: int, title: str, ax: Axes | None = None
) -> Axes:
    """Draw the CDF of each quantity's sampled ranks, less that of its reference ranks.

    `ranks` runs from the worst quantity to the best, and the first `failed` of them failed.
    """
    ax = style.axes(ax)
    ax.axhline(0, color=style.INK, linewidth=0.9)
    for i, (name, (sampled, reference)) in enumerate(ranks.items()):
        gap = _cdf(sampled) - _cdf(reference)
        if i < min(failed, _NAMED):
            ax.plot(_GRID, gap, color=style.colour(i + 1), zorder=3, label=style.entry(name))
        else:
            ax.plot(_GRID, gap, color=style.GREY, linewidth=0.7, alpha=0.35)
    reach = max(0.15, *np.abs(ax.get_ylim()))
    ax.set(xlim=(0, 1), ylim=(-reach, reach))
    x, y = "Rank under the declared model", "Sampled CDF − declared CDF"
    return style.label(ax, title, x=x, y=y, key="best" if failed else None)


def _cdf(ranks: Array) -> Array:
    return np.searchsorted(np.sort(ranks, axis=None), _GRID, side="right") / ranks.size
