"""Pictures of a dynamic model average over time: inclusion, coefficients and size."""

import numpy as np
import pandas as pd

from tailcast.plots import Axes, style
from tailcast.plots.backtests import draw_lines

_SIZE = (9, 4.4)
_MOST_LEVELS = 7


def plot_inclusion_paths(
    inclusion: pd.DataFrame, mcse: pd.DataFrame, level: float | None, ax: Axes | None = None
) -> Axes:
    """Draw inclusion probabilities (time by term), with two standard errors either side."""
    bounds = (inclusion - 2 * mcse).clip(lower=0), (inclusion + 2 * mcse).clip(upper=1)
    ax, _ = style.dated_axes(ax, inclusion.index, _SIZE)
    draw_lines(ax, inclusion, list(inclusion), *bounds)
    ax.set_ylim(-0.02, 1.02)
    title = _titled("Probability of inclusion", level)
    return style.label(ax, title, y="Probability", key="beside")


def plot_coefficient_paths(
    mean: pd.DataFrame, sd: pd.DataFrame, level: float | None, ax: Axes | None = None
) -> Axes:
    """Draw averaged coefficients (time by term), with one sd either side."""
    ax, _ = style.dated_axes(ax, mean.index, _SIZE)
    draw_lines(ax, mean, list(mean), mean - sd, mean + sd)
    ax.axhline(0, color=style.GREY, linewidth=0.9, zorder=1)
    # The first dates are all but the prior, whose width would flatten everything else.
    later = slice(len(mean) // 5, None)
    low = min((mean - sd).iloc[later].min(axis=None), 0)
    high = max((mean + sd).iloc[later].max(axis=None), 0)
    if high > low:
        ax.set_ylim(low - 0.15 * (high - low), high + 0.15 * (high - low))
    title = _titled("Averaged coefficients, ± 1 sd", level)
    return style.label(ax, title, y="Coefficient", key="beside")


def plot_sizes(size: pd.DataFrame | pd.Series, ax: Axes | None = None) -> Axes:
    """Draw the expected number of predictors: time by level, of which up to seven are shown."""
    ax, when = style.dated_axes(ax, size.index, _SIZE)
    if isinstance(size, pd.Series):
        ax.plot(when, size.to_numpy(), color=style.BLUE)
    else:
        shown = np.unique(np.linspace(0, size.shape[1] - 1, _MOST_LEVELS).round().astype(int))
        for level, values in size.iloc[:, shown].items():
            ax.plot(when, values.to_numpy(), color=_colour_of(level), label=style.percent(level))
        style.label(ax, key="below")
    ax.set_ylim(bottom=0)
    return style.label(ax, "Expected number of predictors", y="Predictors")


def _colour_of(level: float) -> str | tuple[float, float, float]:
    """Blue below the median and vermilion above it, stronger towards the tails."""
    if level == 0.5:
        return style.INK
    return style.tint(style.BLUE if level < 0.5 else style.VERMILION, 0.2 + 1.6 * abs(level - 0.5))


def _titled(title: str, level: float | None) -> str:
    return title if level is None else f"{title}, at the {style.percent(level)} quantile"
