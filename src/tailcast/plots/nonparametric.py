"""Pictures of a nonparametric fit: its linearity, its volatility and the shape of its errors."""

import numpy as np
import pandas as pd
from scipy import stats

from tailcast._types import Array
from tailcast.plots import Axes, style

_BINS = 25


def plot_linearity(draws: Array, ax: Axes | None = None) -> Axes:
    """Draw a histogram of ω = 1/(1 + τ²), under the prior that a half-Cauchy τ implies."""
    ax = style.axes(ax, size=(6.5, 3.6))
    share = np.full(len(draws), 1 / len(draws))
    ax.hist(draws, _BINS, range=(0, 1), weights=share, color=style.BLUE, edgecolor="white")
    edges = np.linspace(0, 1, _BINS + 1)
    ax.stairs(
        np.diff(stats.arcsine.cdf(edges)), edges, baseline=None, color=style.INK, label="Prior"
    )
    ax.axvline(draws.mean(), color=style.VERMILION, label=f"Posterior mean: {draws.mean():.2f}")
    ax.set_xlim(0, 1)
    style.label(ax, title="Index of linearity", x="ω, from nonlinear to linear", y="Probability")
    style.legend(ax)
    return ax


def plot_occupied_components(probabilities: pd.Series, ax: Axes | None = None) -> Axes:
    """Draw the probability of each number of components."""
    ax = style.axes(ax, size=(6.5, 3.6))
    ax.bar(probabilities.index, probabilities.to_numpy(), width=0.7, color=style.BLUE)
    most = max(probabilities.index.max(), 4)
    ax.set(xticks=range(1, most + 1), xlim=(0.4, most + 0.6))
    style.label(ax, title="Components that the errors occupy", x="Components", y="Probability")
    return ax


def plot_volatility(band: pd.DataFrame, ax: Axes | None = None, y: pd.Series | None = None) -> Axes:
    """Draw a path's `mean` within its 90% band, from `lower` to `upper`, in the units of `y`."""
    ax = style.axes(ax, size=(8, 3.8))
    when, shade = style.time_axis(ax, band.index), style.tint(style.BLUE, 0.25)
    ax.fill_between(when, band["lower"], band["upper"], color=shade, linewidth=0, label="5–95%")
    ax.plot(when, band["mean"].to_numpy(), color=style.NAVY, linewidth=1.4, label="Posterior mean")
    ax.margins(x=0.01)
    ax.set_ylim(0, 1.08 * band.to_numpy().max())
    style.label(ax, title="Volatility", y=style.in_units("Standard deviation of the errors", y))
    style.legend_below(ax)
    return ax


def plot_error_density(
    density: pd.Series, sd: float, ax: Axes | None = None, y: pd.Series | None = None
) -> Axes:
    """Draw a density, indexed by its points, beside that of N(0, sd²), in the units of `y`."""
    ax = style.axes(ax, size=(7, 4))
    x, height = density.index.to_numpy(), density.to_numpy()
    ax.fill_between(x, height, color=style.tint(style.BLUE, 0.15), linewidth=0)
    ax.plot(x, height, color=style.NAVY, linewidth=1.4, label="Posterior mean")
    normal = stats.norm.pdf(x, scale=sd)
    ax.plot(x, normal, "--", color=style.GREY, linewidth=1.1, label="Normal of the same variance")
    ax.set(xlim=(x[0], x[-1]), ylim=(0, None))
    style.label(
        ax, title="Density of the last date's error", x=style.in_units("Error", y), y="Density"
    )
    style.legend_below(ax)
    return ax
