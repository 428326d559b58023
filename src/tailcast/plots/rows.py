"""Figures with a row for each term: what they share, and the heat map of a forecast's drivers."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailcast.plots import Axes, style

if TYPE_CHECKING:
    from matplotlib.colorbar import Colorbar
    from matplotlib.colors import Colormap

_MOST_COLUMN_LABELS = 11
_DARK_CELL = 0.6


def plot_drivers(
    coefficients: pd.DataFrame, title: str, ax: Axes | None = None, y: pd.Series | None = None
) -> Axes:
    """Draw signed coefficients, predictors by levels, as a heat map that is white at zero.

    They are in the units of `y`.
    """
    from matplotlib.colors import LinearSegmentedColormap

    ax = style.axes(ax, size=(8, height(len(coefficients))), grid=None)
    reach = np.abs(coefficients.to_numpy()).max() or 1.0
    signed = LinearSegmentedColormap.from_list(
        "signed", [style.BLUE, "white", style.VERMILION], 255
    )
    bar = draw_heat_map(ax, coefficients, signed, -reach, reach)
    bar.set_label(style.in_units("Effect of a rise of one sd", y))
    name_rows(ax, coefficients.index)
    style.label(ax, title=title, x="Quantile level")
    return ax


def draw_heat_map(
    ax: Axes, table: pd.DataFrame, colours: "Colormap | str", low: float, high: float
) -> "Colorbar":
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
    bar = ax.figure.colorbar(mesh, ax=ax, pad=0.02, fraction=0.04, aspect=max(12, terms))
    bar.ax.spines[:].set_visible(False)
    return bar


def name_rows(ax: Axes, names: pd.Index) -> None:
    """Label rows from the top down."""
    ax.set_yticks(np.arange(len(names)), [style.plain(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def height(rows: float) -> float:
    """The inches that a figure needs."""
    return max(2.4, 1.1 + 0.27 * rows)
