"""The look that every figure shares. Nothing here touches matplotlib's rcParams."""

import re
import warnings
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.measures import unit_of
from tailcast.errors import DataWarning, warn
from tailcast.plots import Axes

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
NAVY = "#003B5C"  # for lines on tints of BLUE
INK, GREY, LIGHT_GREY = "#222222", "#777777", "#E4E4E4"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, YELLOW)
SEQUENTIAL = "Blues"
_MARKERS = "osD^vP"

type Place = Literal["below", "beside", "best", "upper left"]


def colour(position: int) -> str:
    """Return the colour of the series at `position`."""
    return PALETTE[position % len(PALETTE)]


def dots(position: int) -> dict[str, Any]:
    """Return the look of the points of the series at `position`."""
    marker = _MARKERS[position % len(_MARKERS)]
    return {"marker": marker, "color": colour(position), "markersize": 4.5, "linestyle": ""}


def tint(base: str, strength: float) -> tuple[float, float, float]:
    """Return `base` mixed with white: white at a strength of 0, and `base` itself at 1."""
    from matplotlib.colors import to_rgb

    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(base))
    return red, green, blue


def axes(ax: Axes | None, size: tuple[float, float] = (8, 4.2), grid: str | None = "y") -> Axes:
    """Style the user's Axes, or those of a new figure. `grid` is "x", "y", "both" or None."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY)
    ax.set_axisbelow(True)
    ax.grid(False)
    if grid is not None:
        ax.grid(True, axis=grid, color=LIGHT_GREY, linewidth=0.7)  # type: ignore[arg-type]
    return ax


def dated_axes(
    ax: Axes | None, index: pd.Index, size: tuple[float, float] = (9, 4.2)
) -> tuple[Axes, Array]:
    """Return `axes` with ticks that suit `index`, dates or whole numbers, and its `times`."""
    from matplotlib import dates, ticker

    ax = axes(ax, size)
    ax.margins(x=0.01)
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        locator = dates.AutoDateLocator(minticks=4, maxticks=10)
        ax.xaxis_date()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, min_n_ticks=1))
    return ax, times(index)


def inches(ax: Axes) -> float:
    """Return the width of the Axes."""
    return ax.bbox.width / ax.figure.dpi


def plain(text: object) -> str:
    """Return text that matplotlib shows as it is, so that a `$` never starts mathtext."""
    return str(text).replace("$", r"\$")


def entry(text: object) -> str:
    """Return plain text for a legend, which would leave out one that starts with an underscore."""
    return re.sub("^_", " _", plain(text))


def signed(number: str) -> str:
    """Return a formatted number with a true minus sign."""
    return number.replace("-", "−")


def capitalised(text: str) -> str:
    """Return text with a capital first letter, and the rest as it was."""
    return text[:1].upper() + text[1:]


def measure(series: pd.Series | None, average: bool = False) -> str | None:
    """Return an axis label: the series' name, above its rate and unit where those are known.

    `average` says that what is drawn is the mean of that rate over several periods.
    """
    name, unit = getattr(series, "name", None), unit_of(series)
    if unit is not None:
        unit = capitalised(f"average of the {unit}" if average else unit)
    return "\n".join(str(line) for line in (name, unit) if line is not None) or None


def in_units(quantity: str, series: pd.Series | None) -> str:
    """Return an axis label for a quantity in the units of `series`, naming them if known."""
    unit = unit_of(series)
    return quantity if unit is None else f"{quantity}\n({unit})"


def percent_range(low: float, high: float) -> str:
    """Return words such as "1% to 3%", or "2%" for a point."""
    return signed(" to ".join(f"{end:zg}%" for end in dict.fromkeys((low, high))))


def percent(level: float) -> str:
    """Return a level as a percentage: "5%" for 0.05."""
    return f"{100 * level:g}%"


def label(
    ax: Axes, title: object = None, *, x: object = None, y: object = None, key: Place | None = None
) -> Axes:
    """Finish a figure with whichever of a title, axis labels and a legend are given.

    The legend is at `key`, and names what was drawn with a label. Pass those through `entry`.
    """
    from matplotlib.text import Text

    if title is not None:
        ax.set_title(plain(title), loc="left", fontweight="bold", fontsize="medium")
    if x is not None:
        ax.set_xlabel(plain(x))
    if y is not None:
        ax.set_ylabel(plain(y))
    if key is not None:
        for text in ax.legend(frameon=False, fontsize="small", **_placed(ax, key)).get_texts():
            text.set_text(re.sub("^ _", "_", text.get_text()))
    # Text in a script that its font lacks, such as Chinese, falls back on another.
    for text in ax.findobj(Text):
        if rare := frozenset(c for c in text.get_text() if c.isalpha() and c >= "\u0590"):
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *_font_with(rare)])))
    return ax


def _placed(ax: Axes, place: Place) -> dict[str, Any]:
    """Below the x axis a legend hides no data. It has one row there, or two in narrow Axes."""
    from matplotlib.transforms import ScaledTranslation

    if place == "beside":
        return {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    if place != "below":
        return {"loc": place}
    entries = len(ax.get_legend_handles_labels()[1])
    tall = ax.get_xlabel() or any("\n" in tick.get_text() for tick in ax.get_xticklabels())
    drop = ScaledTranslation(0, -0.45 if tall else -0.28, ax.figure.dpi_scale_trans)
    return {
        "ncols": max(1, entries if inches(ax) > entries else (entries + 1) // 2),
        "columnspacing": 1.4,
        "handlelength": 1.5,
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "bbox_transform": ax.transAxes + drop,
    }


@cache
def _font_with(letters: frozenset[str]) -> list[str]:
    from matplotlib.font_manager import fontManager, get_font

    for font in fontManager.ttflist:
        usable = not font.name.startswith(("Last", ".")) and Path(font.fname).exists()
        if usable and all(map(get_font(font.fname).get_char_index, map(ord, letters))):
            return [font.name]
    warn(
        "No installed font has the letters of some names in the chart, so boxes stand for them. "
        "Install one, such as Noto Sans CJK, and clear matplotlib's font cache.",
        DataWarning,
    )
    warnings.filterwarnings("ignore", "Glyph .* missing from")  # one for each letter
    return []


def times(index: pd.Index) -> Array:
    """Return where to draw each row: the first day of a period, or the index as it is."""
    return np.asarray(index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index)
