"""Pictures of a posterior: fitted quantiles, inclusion probabilities and intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailcast.plots import Axes, style
from tailcast.plots.forecasts import draw_bands
from tailcast.plots.rows import draw_heat_map, row_axes, stripe

_INCLUSION = "Probability of inclusion"


def plot_fitted_quantiles(
    quantiles: pd.DataFrame,
    observed: pd.Series,
    ax: Axes | None = None,
    *,
    title: str = "Fitted quantiles",
    unit: str | None = None,
) -> Axes:
    """Draw fitted quantiles (time by level) as bands, with the observations as dots."""
    ax, _ = style.dated_axes(ax, quantiles.index)
    _draw_observed(ax, observed)
    draw_bands(ax, quantiles.sort_index(axis=1))
    return style.label(ax, title, y=unit or style.measure(observed), key="below")


def plot_inclusion(inclusion: pd.DataFrame | pd.Series, ax: Axes | None = None) -> Axes:
    """Draw inclusion probabilities: a heat map of terms by levels, or bars for a Series."""
    if isinstance(inclusion, pd.Series):
        ax = row_axes(ax, inclusion.index, 7.5)
        ax.barh(np.arange(len(inclusion)), inclusion.to_numpy(), height=0.65, color=style.BLUE)
        ax.set_xlim(0, 1)
        return style.label(ax, f"{_INCLUSION} by term", x=_INCLUSION)
    ax = row_axes(ax, inclusion.index, 7.5, grid=None)
    draw_heat_map(ax, inclusion, style.SEQUENTIAL, 0, 1)
    return style.label(ax, f"{_INCLUSION} by term and level", x="Quantile level")


def plot_intervals(frame: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw a forest plot from a tidy frame with the columns fit, label, mean, lower and upper."""
    labels, fits = pd.Index(frame["label"].unique()), frame["fit"].unique()
    ax = row_axes(ax, labels, 7, tall=max(1, 0.55 * len(fits)))
    gap = min(0.25, 0.7 / len(fits))
    for i, fit in enumerate(fits):
        own = frame[frame["fit"] == fit]
        rows = labels.get_indexer(own["label"]) + gap * (i - (len(fits) - 1) / 2)
        ax.hlines(rows, own["lower"], own["upper"], color=style.colour(i), linewidth=1.8)
        ax.plot(own["mean"], rows, label=style.entry(fit), **style.dots(i))
    stripe(ax, len(labels))
    if frame["lower"].min() < 0 < frame["upper"].max():
        ax.axvline(0, color=style.GREY, linewidth=0.9, zorder=1)
    return style.label(ax, "Posterior means and intervals", key="beside")


def plot_risk(
    lines: Sequence[Any], observed: pd.Series, tail: float, ax: Axes | None = None
) -> Axes:
    """Draw the longrise, the median and the shortfall by date, with the observations as dots."""
    ax, when = style.dated_axes(ax, observed.index)
    share, colours = style.percent(tail), (style.VERMILION, style.GREY, style.BLUE)
    names = f"Longrise (highest {share})", "Median", f"Shortfall (lowest {share})"
    for line, name, colour in zip(lines, names, colours, strict=True):
        ax.plot(when, line.to_numpy(), color=colour, linewidth=1.4, label=name)
    _draw_observed(ax, observed)
    unit = style.measure(observed)
    return style.label(ax, "Expected shortfall and longrise", y=unit, key="below")


def plot_coefficient(bands: pd.DataFrame, title: str, ax: Axes | None = None) -> Axes:
    """Draw a coefficient's posterior quantiles, which are by level or by date."""
    x = "Quantile level" if bands.index.name == "level" else None
    ax = style.axes(ax) if x else style.dated_axes(ax, bands.index, (8, 4.2))[0]
    draw_bands(ax, bands)
    ax.axhline(0, color=style.GREY, linewidth=0.9)
    return style.label(ax, title, x=x, y="Coefficient", key="below")


def _draw_observed(ax: Axes, observed: pd.Series) -> None:
    dots = style.times(observed.index), observed.to_numpy()
    ax.plot(*dots, ".", color=style.INK, markersize=3.5, zorder=3, label="Observed")
