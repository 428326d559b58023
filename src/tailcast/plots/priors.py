"""A forecast's quantiles under several priors."""

import numpy as np
import pandas as pd

from tailcast.plots import Axes, style
from tailcast.plots.rows import row_axes, stripe


def plot_quantiles_by_prior(
    quantiles: pd.DataFrame, errors: pd.DataFrame, name: object, ax: Axes | None = None
) -> Axes:
    """Draw a row for each horizon and prior. The frames are (horizon, level) by prior."""
    levels, priors = quantiles.index.unique("level"), quantiles.columns
    names = [f"{prior}, {h} ahead" for h in quantiles.index.unique("horizon") for prior in priors]
    ax, rows = row_axes(ax, pd.Index(names), 8, tall=1.5), np.arange(len(names))
    values, mcse = (
        [frame.xs(level, level="level").to_numpy().ravel() for level in levels]
        for frame in (quantiles, errors)
    )
    ax.hlines(rows, values[0], values[-1], color=style.GREY, linewidth=0.6)
    for i, level in enumerate(levels):
        look = {"label": f"{style.percent(level)} quantile", "capsize": 4, **style.dots(i)}
        ax.errorbar(values[i], rows, xerr=2 * mcse[i], **look)
    stripe(ax, len(rows), len(priors))
    bars = ", ± 2 Monte Carlo errors" if np.isfinite(mcse).any() else ""
    return style.label(ax, f"Forecast quantiles by prior{bars}", x=name, key="below")
