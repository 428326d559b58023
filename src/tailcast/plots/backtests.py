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
    ax, when = style.dated_axes(ax, values.index, (8, 4.2))
    if reference is not None:
        ax.axhline(reference, color=style.GREY, linewidth=0.9)
    spread = (values * np.nan if errors is None else 2 * errors).dropna(axis=1, how="all")
    draw_lines(ax, values, order, values - spread, values + spread, shade=0.25)
    if not spread.empty:
        name = "±2 Monte Carlo errors"
        ax.fill_between(when[:0], [], [], color=style.GREY, alpha=0.25, linewidth=0, label=name)
    return style.label(ax, title, x=dating, y=unit, key="below")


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
    draw_lines(ax, ratios, order, marked=True)
    ticks = ratios.index[::3]
    ax.set_xticks(ticks, [style.percent(level) for level in ticks])
    return style.label(ax, title, x="Quantile level", y="Ratio (lower is better)", key="below")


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
    return style.label(ax, title, x="PIT", y="Density", key="below")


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
    return style.label(ax, title, x="PIT", y="Share at or below", key="upper left")


def draw_lines(
    ax: Axes,
    values: pd.DataFrame,
    order: Sequence[str],
    *band: pd.DataFrame,
    shade: float = 0.15,
    marked: bool = False,
) -> None:
    """Draw each column in the colour of its place in `order`, within any lower and upper `band`."""
    x = style.times(values.index)
    for name, line in values.items():
        position, known = order.index(name), line.notna().to_numpy()
        # No line reaches a value between two missing ones, so it needs a dot.
        dots = marked | (known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False])
        colour, dashes = style.colour(position), _DASHES[position // len(style.PALETTE) % 4]
        (drawn,) = ax.plot(x, line.to_numpy(), dashes, color=colour, label=style.entry(name))
        drawn.set(marker="o" if dots.any() else "", markevery=dots.tolist(), markersize=3.5)
        if band and band[0][name].notna().any():
            ax.fill_between(x, band[0][name], band[1][name], color=colour, alpha=shade, linewidth=0)
