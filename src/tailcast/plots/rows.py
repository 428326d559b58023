"""What the figures with a row for each term share."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailcast.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colorbar import Colorbar
    from matplotlib.colors import Colormap

_MOST_COLUMN_LABELS = 11
_DARK_CELL = 0.6


def draw_heat_map(
    ax: "Axes", table: pd.DataFrame, colours: "Colormap | str", low: float, high: float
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


def name_rows(ax: "Axes", names: pd.Index) -> None:
    """Label rows from the top down."""
    ax.set_yticks(np.arange(len(names)), [style.plain(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def height(rows: float) -> float:
    """The inches that a figure needs."""
    return max(2.4, 1.1 + 0.27 * rows)
