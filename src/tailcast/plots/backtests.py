"""Pictures of a backtest: paths over time, scores by level, and PITs.

A model's colour is that of its place in `order`, so it is the same in every figure.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.plots import Axes, style

_DASHES = ("-", "--", ":", "-.")


def plot_paths(
    values: pd.DataFrame,
    errors: pd.DataFrame | None = None,
    *,
    order: Sequence[str],
    title: str,
    unit: str | None = None,
    dating: str | None = None,
    reference: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a line for each model (time by model), in a band of two `errors` where known."""
    ax = style.axes(ax)
    when = style.time_axis(ax, values.index)
    if reference is not None:
        ax.axhline(reference, color=style.GREY, linewidth=0.9)
    shaded = False
    for name, path in values.items():
        colour = _draw_model(ax, when, path, order)
        if errors is not None and errors[name].notna().any():
            band = path - 2 * errors[name], path + 2 * errors[name]
            ax.fill_between(when, *band, color=colour, alpha=0.25, linewidth=0)
            shaded = True
    if shaded:
        name = "±2 Monte Carlo errors"
        ax.fill_between(when[:0], [], [], color=style.GREY, alpha=0.25, linewidth=0, label=name)
    ax.margins(x=0.01)
    style.label(ax, title=title, x=dating, y=unit)
    style.legend_below(ax)
    return ax


def as_chances(ax: Axes) -> Axes:
    """Mark the y axis in percent, and keep it between 0 and 1."""
    from matplotlib.ticker import PercentFormatter

    ax.set_ylim(0, min(ax.get_ylim()[1], 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def plot_by_level(
    ratios: pd.DataFrame, *, order: Sequence[str], title: str, ax: Axes | None = None
) -> Axes:
    """Draw each model's relative score (level by model)."""
    ax = style.axes(ax, size=(7, 4.2))
    ax.axhline(1, color=style.GREY, linewidth=0.9)
    for _, ratio in ratios.items():
        _draw_model(ax, ratios.index.to_numpy(), ratio, order, marker="o")
    ticks = ratios.index[::3]
    ax.set_xticks(ticks, [style.percent(level) for level in ticks])
    style.label(ax, title=title, x="Quantile level", y="Ratio (lower is better)")
    style.legend_below(ax)
    return ax


def plot_pit_histogram(
    pits: Array, *, bins: int, independent: bool, title: str, ax: Axes | None = None
) -> Axes:
    """Draw the PITs' density. The binomial band holds only if they are `independent`."""
    from scipy.stats import binom

    ax = style.axes(ax, size=(6, 4.2))
    shade = style.tint(style.BLUE, 0.75)
    ax.hist(pits, bins, range=(0, 1), density=True, color=shade, edgecolor="white")
    ax.axhline(1, color=style.INK, linewidth=1.1, label="Calibrated")
    if independent:
        band = np.array(binom.interval(0.95, len(pits), 1 / bins)) * bins / len(pits)
        ax.hlines(band, 0, 1, color=style.INK, linewidth=0.9, linestyle="--", label="95% range")
    ax.set_xlim(0, 1)
    style.label(ax, title=title, x="PIT", y="Density")
    style.legend_below(ax)
    return ax


def plot_pit_cdf(pits: Array, reach: float, *, title: str, ax: Axes | None = None) -> Axes:
    """Draw the PITs' empirical CDF, and a band that extends `reach` either side of the diagonal."""
    ax = style.axes(ax, size=(5, 5), grid="both")
    ends = np.array([0.0, 1.0])
    shade, name = style.tint(style.BLUE, 0.2), "95% Rossi-Sekhposyan band"
    ax.fill_between(ends, ends - reach, ends + reach, color=shade, linewidth=0, label=name)
    ax.plot(ends, ends, color=style.GREY, linewidth=0.9, label="Calibrated")
    shares = np.r_[np.arange(len(pits) + 1) / len(pits), 1]
    ax.step(np.r_[0, np.sort(pits), 1], shares, where="post", color=style.NAVY, label="Observed")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    style.label(ax, title=title, x="PIT", y="Share at or below")
    style.legend(ax, location="upper left")
    return ax


def _draw_model(
    ax: Axes, x: Array, values: pd.Series, order: Sequence[str], marker: str | None = None
) -> str:
    """Draw the line of the model that `values` is named after, and return its colour."""
    position = order.index(values.name)
    colour, known = style.colour(position), values.notna().to_numpy()
    alone = known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]  # no line reaches these
    ax.plot(
        x,
        values.to_numpy(),
        color=colour,
        linestyle=_DASHES[position // len(style.PALETTE) % len(_DASHES)],
        linewidth=1.5,
        marker=marker or ("o" if alone.any() else None),
        markevery=None if marker else alone.tolist(),
        markersize=3.5,
        label=style.entry(values.name),
    )
    return colour
