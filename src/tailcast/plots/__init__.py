"""Figures. They take arrays and frames, return matplotlib Axes, and are reached through methods."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import matplotlib.axes

# An alias is evaluated lazily, so naming this one does not import matplotlib.
type Axes = matplotlib.axes.Axes
