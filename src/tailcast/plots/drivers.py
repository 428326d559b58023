"""A picture of what drives a model's forecast quantiles."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailcast.plots import style
from tailcast.plots.rows import draw_heat_map, height, name_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_drivers(
    coefficients: pd.DataFrame, title: str, ax: "Axes | None" = None, y: pd.Series | None = None
) -> "Axes":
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
