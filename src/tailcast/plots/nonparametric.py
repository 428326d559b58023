"""Pictures of a nonparametric fit: its linearity, its volatility and the shape of its errors."""

import numpy as np
import pandas as pd
from scipy import stats

from tailcast._types import Array
from tailcast.plots import Axes, style
from tailcast.plots.forecasts import draw_band, draw_density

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
    scale = "ω, from nonlinear to linear"
    return style.label(ax, "Index of linearity", x=scale, y="Probability", key="best")


def plot_occupied_components(probabilities: pd.Series, ax: Axes | None = None) -> Axes:
    """Draw the probability of each number of components."""
    ax = style.axes(ax, size=(6.5, 3.6))
    ax.bar(probabilities.index, probabilities.to_numpy(), width=0.7, color=style.BLUE)
    most = max(probabilities.index.max(), 4)
    ax.set(xticks=range(1, most + 1), xlim=(0.4, most + 0.6))
    return style.label(ax, "Components that the errors occupy", x="Components", y="Probability")


def plot_volatility(band: pd.DataFrame, ax: Axes | None = None, y: pd.Series | None = None) -> Axes:
    """Draw a path's `mean` within its 90% band, from `lower` to `upper`, in the units of `y`."""
    ax, when = style.dated_axes(ax, band.index, (8, 3.8))
    draw_band(ax, band[["lower", "upper"]], 0, 0.25, label="5–95%")
    ax.plot(when, band["mean"].to_numpy(), color=style.NAVY, linewidth=1.4, label="Posterior mean")
    ax.set_ylim(0, 1.08 * band.to_numpy().max())
    unit = style.in_units("Standard deviation of the errors", y)
    return style.label(ax, "Volatility", y=unit, key="below")


def plot_error_density(
    density: pd.Series, sd: float, ax: Axes | None = None, y: pd.Series | None = None
) -> Axes:
    """Draw a density, indexed by its points, beside that of N(0, sd²), in the units of `y`."""
    x, unit = density.index.to_numpy(), style.in_units("Error", y)
    ax = draw_density(ax, x, density.to_numpy(), "Posterior mean")
    normal = stats.norm.pdf(x, scale=sd)
    ax.plot(x, normal, "--", color=style.GREY, linewidth=1.1, label="Normal of the same variance")
    ax.set_ylim(bottom=0)
    return style.label(ax, "Density of the last date's error", x=unit, y="Density", key="below")
