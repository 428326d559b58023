"""A forecast's quantiles under several priors."""

from typing import Any

import numpy as np
import pandas as pd

from tailcast.plots import Axes, style
from tailcast.plots.rows import height, name_rows

_MARKERS = "osD^vP"


def plot_quantiles_by_prior(
    quantiles: pd.DataFrame, errors: pd.DataFrame, name: object, ax: Axes | None = None
) -> Axes:
    """Draw a row for each horizon and prior. The frames are (horizon, level) by prior."""
    horizons, levels = (quantiles.index.unique(each) for each in ("horizon", "level"))
    priors = quantiles.columns
    ax = style.axes(ax, size=(8, 0.7 + height(len(horizons) * len(priors))), grid="x")
    # Rows by levels, with the priors together within each horizon.
    values, mcse = (
        frame.to_numpy().reshape(len(horizons), len(levels), -1).swapaxes(1, 2)
        for frame in (quantiles, errors)
    )
    values, mcse = values.reshape(-1, len(levels)), mcse.reshape(-1, len(levels))
    rows = np.arange(len(values))
    ax.hlines(rows, values[:, 0], values[:, -1], color=style.GREY, linewidth=0.6)
    for i, level in enumerate(levels):
        look: dict[str, Any] = {"fmt": _MARKERS[i % len(_MARKERS)], "color": style.colour(i)}
        look |= {"label": f"{style.percent(level)} quantile", "markersize": 4.5}
        ax.errorbar(values[:, i], rows, xerr=2 * mcse[:, i], capsize=4, **look)
    shade = style.tint(style.GREY, 0.08)
    for first in rows[len(priors) :: 2 * len(priors)]:
        ax.axhspan(first - 0.5, first + len(priors) - 0.5, color=shade, linewidth=0, zorder=0)
    name_rows(ax, pd.Index([f"{prior}, {h} ahead" for h in horizons for prior in priors]))
    bars = ", ± 2 Monte Carlo errors" if np.isfinite(mcse).any() else ""
    style.label(ax, title=f"Forecast quantiles by prior{bars}", x=name)
    style.legend_below(ax)
    return ax
