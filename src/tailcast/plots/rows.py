"""Figures with a row for each term: what they share, and the heat map of a forecast's drivers."""

from typing import Any

import numpy as np
import pandas as pd

from tailcast.plots import Axes, style

_MOST_COLUMN_LABELS = 11
_DARK_CELL = 0.6


def plot_drivers(
    coefficients: pd.DataFrame, title: str, ax: Axes | None = None, y: pd.Series | None = None
) -> Axes:
    """Draw signed coefficients, predictors by levels, as a heat map that is white at zero.

    They are in the units of `y`.
    """
    from matplotlib.colors import LinearSegmentedColormap

    ax = row_axes(ax, coefficients.index, 8, grid=None)
    reach = np.abs(coefficients.to_numpy()).max() or 1.0
    signed = LinearSegmentedColormap.from_list("", [style.BLUE, "white", style.VERMILION], 255)
    unit = style.in_units("Effect of a rise of one sd", y)
    draw_heat_map(ax, coefficients, signed, -reach, reach, unit)
    return style.label(ax, title, x="Quantile level")


def draw_heat_map(
    ax: Axes, table: pd.DataFrame, colours: Any, low: float, high: float, unit: str = ""
) -> None:
    """Draw terms by levels, with their values if there is room. The colours are palest at 0."""
    (terms, levels), values = table.shape, table.to_numpy(dtype=float)
    edges = np.arange(levels + 1) - 0.5, np.arange(terms + 1) - 0.5
    mesh = ax.pcolormesh(
        *edges, values, cmap=colours, vmin=low, vmax=high, edgecolors="white", linewidth=0.5
    )
    roomy = levels <= _MOST_COLUMN_LABELS
    if roomy:
        for (row, column), value in np.ndenumerate(values):
            ink = "white" if abs(value) > _DARK_CELL * high else style.INK
            ax.text(column, row, f"{value:z.2f}", color=ink, ha="center", va="center", size="small")
    # A stride of three keeps the median among the usual 19.
    ticks = np.arange(0, levels, 1 if roomy else max(3, levels // 9))
    ax.set_xticks(ticks, [style.percent(level) for level in table.columns[ticks]])
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    bar = ax.figure.colorbar(
        mesh, ax=ax, pad=0.02, fraction=0.04, aspect=max(12, terms), label=unit
    )
    bar.ax.spines[:].set_visible(False)


def row_axes(
    ax: Axes | None, names: pd.Index, width: float, *, grid: str | None = "x", tall: float = 1
) -> Axes:
    """Return Axes with rows named from the top down. Each is `tall` lines of text high."""
    ax = style.axes(ax, size=(width, max(2.4, 1.1 + 0.27 * tall * len(names))), grid=grid)
    ax.set_yticks(np.arange(len(names)), [style.plain(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    return ax


def stripe(ax: Axes, rows: int, together: int = 1) -> None:
    """Shade every other group of rows."""
    shade = style.tint(style.GREY, 0.08)
    for first in range(together, rows, 2 * together):
        ax.axhspan(first - 0.5, first + together - 0.5, color=shade, linewidth=0, zorder=0)
