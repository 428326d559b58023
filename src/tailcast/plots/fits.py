"""Pictures of a posterior: fitted quantiles, inclusion probabilities and intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailcast.plots import Axes, style
from tailcast.plots.forecasts import draw_bands
from tailcast.plots.rows import draw_heat_map, height, name_rows

_INCLUSION = "Probability of inclusion"
_MARKERS = "osD^vP"


def plot_fitted_quantiles(
    quantiles: pd.DataFrame,
    observed: pd.Series,
    ax: Axes | None = None,
    *,
    title: str = "Fitted quantiles",
    unit: str | None = None,
) -> Axes:
    """Draw fitted quantiles (time by level) as bands, with the observations as dots."""
    ax = style.axes(ax, size=(9, 4.2))
    quantiles = quantiles.sort_index(axis=1)
    when = style.time_axis(ax, quantiles.index)
    dots = style.times(observed.index), observed.to_numpy()
    ax.plot(*dots, ".", color=style.INK, markersize=3.5, zorder=3, label="Observed")
    draw_bands(ax, when, quantiles.to_numpy(), quantiles.columns.to_numpy())
    ax.margins(x=0.01)
    style.label(ax, title=title, y=unit or style.measure(observed))
    style.legend_below(ax)
    return ax


def plot_inclusion(inclusion: pd.DataFrame | pd.Series, ax: Axes | None = None) -> Axes:
    """Draw inclusion probabilities: a heat map of terms by levels, or bars for a Series."""
    size = (7.5, height(len(inclusion)))
    if isinstance(inclusion, pd.Series):
        ax = style.axes(ax, size=size, grid="x")
        ax.barh(np.arange(len(inclusion)), inclusion.to_numpy(), height=0.65, color=style.BLUE)
        ax.set_xlim(0, 1)
        style.label(ax, title=f"{_INCLUSION} by term", x=_INCLUSION)
    else:
        ax = style.axes(ax, size=size, grid=None)
        draw_heat_map(ax, inclusion, style.SEQUENTIAL, 0, 1)
        style.label(ax, title=f"{_INCLUSION} by term and level", x="Quantile level")
    name_rows(ax, inclusion.index)
    return ax


def plot_intervals(frame: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw a forest plot from a tidy frame with the columns fit, label, mean, lower and upper."""
    labels, fits = pd.Index(frame["label"].unique()), frame["fit"].unique()
    ax = style.axes(ax, size=(7, height(len(labels) * max(1, 0.55 * len(fits)))), grid="x")
    gap = min(0.25, 0.7 / len(fits))
    handles = []
    for i, fit in enumerate(fits):
        own = frame[frame["fit"] == fit]
        rows = labels.get_indexer(own["label"]) + gap * (i - (len(fits) - 1) / 2)
        colour, marker = style.colour(i), _MARKERS[i % len(_MARKERS)]
        ax.hlines(rows, own["lower"], own["upper"], color=colour, linewidth=1.8)
        handles += ax.plot(own["mean"], rows, marker, color=colour, markersize=4.5)
    for row in range(1, len(labels), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=style.tint(style.GREY, 0.08), linewidth=0, zorder=0)
    if frame["lower"].min() < 0 < frame["upper"].max():
        ax.axvline(0, color=style.GREY, linewidth=0.9, zorder=1)
    name_rows(ax, labels)
    style.label(ax, title="Posterior means and intervals")
    # Naming the handles keeps a fit whose name starts with an underscore in the legend.
    ax.legend(
        handles,
        [style.plain(fit) for fit in fits],
        frameon=False,
        fontsize="small",
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    return ax


def plot_risk(
    lines: Sequence[Any], observed: pd.Series, tail: float, ax: Axes | None = None
) -> Axes:
    """Draw the longrise, the median and the shortfall by date, with the observations as dots."""
    ax = style.axes(ax, size=(9, 4.2))
    when, share = style.time_axis(ax, observed.index), style.percent(tail)
    names = f"Longrise (highest {share})", "Median", f"Shortfall (lowest {share})"
    for line, name, colour in zip(
        lines, names, (style.colour(1), style.GREY, style.BLUE), strict=True
    ):
        ax.plot(when, line.to_numpy(), color=colour, linewidth=1.4, label=name)
    ax.plot(when, observed.to_numpy(), ".", color=style.INK, markersize=3.5, label="Observed")
    ax.margins(x=0.01)
    style.label(ax, title="Expected shortfall and longrise", y=style.measure(observed))
    style.legend_below(ax)
    return ax


def plot_coefficient(bands: pd.DataFrame, title: str, ax: Axes | None = None) -> Axes:
    """Draw a coefficient's posterior quantiles, which are by level or by date."""
    ax, by_level = style.axes(ax), bands.index.name == "level"
    where = bands.index.to_numpy() if by_level else style.time_axis(ax, bands.index)
    draw_bands(ax, where, bands.to_numpy(), bands.columns.to_numpy())
    ax.axhline(0, color=style.GREY, linewidth=0.9)
    style.label(ax, title=title, x="Quantile level" if by_level else None, y="Coefficient")
    style.legend_below(ax)
    return ax
