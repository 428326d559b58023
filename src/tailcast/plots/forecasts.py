"""Fan charts and predictive densities."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.plots import Axes, style

FAN_LEVELS = (0.05, 0.15, 0.25, 0.35, 0.5, 0.65, 0.75, 0.85, 0.95)

_MOST_BANDS = 4
_DENSITY_BINS = 300
_SMOOTHING = 0.05  # as a share of the 5–95% range: about the gap between two of 19 quantiles


def plot_fan(
    quantiles: pd.DataFrame,
    history: pd.Series | None,
    *,
    title: str,
    unit: object = None,
    dated: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw forecast quantiles (period by level) as a fan that opens from the end of `history`.

    Markers show which periods were forecast. A lone period is drawn as a bar.
    """
    ax, when = style.dated_axes(ax, quantiles.index, (8, 4.2))
    ax.margins(x=0.05)
    fan = quantiles
    if history is not None:
        past = style.times(history.index)
        ax.plot(past, history.to_numpy(), color=style.INK, linewidth=1.4, label="Observed")
        fan = opened(quantiles, history) if len(when) > 1 and past[-1] < when[0] else quantiles
    draw_bands(ax, fan, marked=list(range(len(fan) - len(when), len(fan))))
    if len(when) == 1 and history is None:
        ax.set_xticks(when, [str(quantiles.index[0])])
    return style.label(ax, title, x=None if dated else "Horizon", y=unit, key="below")


def opened(quantiles: pd.DataFrame, history: pd.Series) -> pd.DataFrame:
    """Return a fan's quantiles, led by the latest value if that is known."""
    latest = history.iloc[-1:].dropna()
    return pd.concat([pd.DataFrame(dict.fromkeys(quantiles, latest)), quantiles])


def draw_bands(ax: Axes, quantiles: pd.DataFrame, marked: list[int] | None = None) -> None:
    """Shade between pairs of the columns, which are levels, and draw any middle one."""
    when, levels = style.times(quantiles.index), quantiles.columns
    pairs = len(levels) // 2
    shown = range(0, pairs, max(1, pairs // _MOST_BANDS))[:_MOST_BANDS]
    for low, strength in zip(shown, np.linspace(0.2, 0.68, len(shown)), strict=True):
        name = f"{100 * levels[low]:g}–{style.percent(levels[-1 - low])}"
        draw_band(ax, quantiles, low, strength, label=name)
    if len(levels) % 2:
        name = "Median" if levels[pairs] == 0.5 else f"{style.percent(levels[pairs])} quantile"
        (line,) = ax.plot(when, quantiles.to_numpy()[:, pairs], color=style.NAVY, linewidth=1.4)
        line.set(label=name, marker="o" if marked else "", markersize=3.5, markevery=marked)


def draw_band(ax: Axes, table: pd.DataFrame, low: int, strength: float, **look: Any) -> None:
    """Shade from the column at `low` to the one as far from the end. A lone row is a bar."""
    when, values = style.times(table.index), table.to_numpy()
    look |= {"color": style.tint(style.BLUE, strength), "linewidth": 12 if len(when) == 1 else 0}
    draw = ax.vlines if len(when) == 1 else ax.fill_between
    draw(when, values[:, low], values[:, -1 - low], **look)


def draw_density(ax: Axes | None, x: Array, density: Array, label: str | None = None) -> Axes:
    """Draw a density as a shaded curve."""
    ax = style.axes(ax, size=(7, 4))
    ax.fill_between(x, density, color=style.tint(style.BLUE, 0.15), linewidth=0)
    ax.plot(x, density, color=style.NAVY, linewidth=1.4, label=label)
    ax.set_xlim(x[0], x[-1])
    return ax


def plot_density(
    cdf: Callable[[Array], Array],
    quantile: Callable[[Array], Array],
    lower: float | None,
    upper: float | None,
    *,
    title: str,
    unit: object = None,
    smooth: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a density, shaded below `lower` and above `upper`, or else in each 5% tail."""
    left, low, median, high, right = quantile(np.array([0.005, 0.05, 0.5, 0.95, 0.995]))
    if lower is None and upper is None:
        lower, upper = low, high
    reach = [left, right, *(bound for bound in (lower, upper) if bound is not None)]
    margin = 0.05 * np.ptp(reach)
    edges = np.linspace(min(reach) - margin, max(reach) + margin, _DENSITY_BINS + 1)
    # Averages over narrow bins keep the area right even where near ties make the density steep.
    x, density = (edges[1:] + edges[:-1]) / 2, np.diff(cdf(edges)) / np.diff(edges)
    if smooth:
        from scipy.ndimage import gaussian_filter1d

        bins = _SMOOTHING * (high - low) / (x[1] - x[0])
        density = gaussian_filter1d(density, bins, mode="nearest")

    ax = draw_density(ax, x, density)
    height = np.interp(median, x, density)
    ax.vlines(median, 0, height, color=style.NAVY, linestyle=":", label=f"Median: {median:z.3g}")
    tails = (lower, x[0], "Below", style.BLUE), (upper, x[-1], "Above", style.VERMILION)
    for bound, end, side, colour in tails:
        if bound is not None:
            below = cdf(np.array([bound], dtype=float))[0]
            name = f"{side} {bound:z.3g}: {below if side == 'Below' else 1 - below:.1%}"
            span = np.linspace(bound, end, _DENSITY_BINS)
            shade = style.tint(colour, 0.75)
            ax.fill_between(span, np.interp(span, x, density), color=shade, linewidth=0, label=name)
    ax.set_ylim(bottom=0)
    height_label = "Density, smoothed" if smooth else "Density"
    return style.label(ax, title, x="Outcome" if unit is None else unit, y=height_label, key="best")
