"""The fan chart of an outlook, and the charts that go with it in a report."""

import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.measures import YEAR_ON_YEAR
from tailcast.plots import Axes, style
from tailcast.plots.forecasts import draw_band, opened

OUTLOOK_LEVELS = (0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95)

_SHADES = (0.16, 0.32, 0.52)
_STACKED = (*(each for each in style.PALETTE if each != style.INK), style.GREY)
_ORIGIN: dict[str, Any] = {"color": style.GREY, "linewidth": 0.7, "linestyle": (0, (1, 2))}
_TARGET: dict[str, Any] = {"color": style.INK, "linewidth": 0.8, "linestyle": (0, (5, 3))}
_NARROW = 5.0  # inches
_LETTERS_AN_INCH = 18


def plot_outlook(
    quantiles: pd.DataFrame,
    history: pd.Series,
    *,
    title: str | None,
    target: tuple[float, float] | None = None,
    other: tuple[str, pd.DataFrame] | None = None,
    label: str = "Median",
    unit: str = YEAR_ON_YEAR,
    notes: Sequence[str] = (),
    marks: Sequence[tuple[pd.Period, str]] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw year-on-year inflation as a fan that opens from the end of `history`.

    Args:
        quantiles: Periods by `OUTLOOK_LEVELS`.
        history: The past rates to show. It may be empty.
        title: The heading.
        target: A range to mark, whose ends may be one.
        other: A name and more quantiles, drawn as their median and the edges of their 90% band.
        label: What the legend calls the median of `quantiles`.
        unit: The rate and its unit.
        notes: Sentences to print under the legend.
        marks: Dates to name, where they are in view.
        ax: Where to draw.
    """
    fan = opened(quantiles, history)
    ax, when = style.dated_axes(ax, fan.index, (8.6, 4.6))
    if len(past := style.times(history.index)):
        ax.plot(past, history.to_numpy(), color=style.INK, linewidth=1.8, label="Observed")
        ax.axvline(past[-1], zorder=1, **_ORIGIN)
        _mark(ax, past[-1], history.iloc[-1], style.INK)
    ax.plot(when, fan[0.5], color=style.NAVY, linewidth=1.8, label=style.entry(label), zorder=3)
    for low, strength in reversed(list(enumerate(_SHADES))):
        # Narrow bands come first in the legend, and lie on top in the picture.
        name = f"{1 - 2 * OUTLOOK_LEVELS[low]:.0%} chance"
        draw_band(ax, fan, low, strength, label=name, zorder=1 + low / 10)
    if other is not None:
        rates, line = opened(other[1], history), partial(ax.plot, color=style.VERMILION, zorder=4)
        line(style.times(rates.index), rates[0.5], linewidth=1.8, label=style.entry(other[0]))
        edges = line(style.times(rates.index), rates[[0.05, 0.95]], ":", linewidth=1.1)
        edges[0].set_label("Its 90% band")
    if target is not None:
        ax.axhline(target[0], label=style.percent_range(*target), **_TARGET)
        ax.axhline(target[1], **_TARGET)
    # A faint grid over the bands lets a reader take values off the fan.
    ax.set_axisbelow("line")
    ax.grid(axis="y", color=style.INK, alpha=0.11)
    ax.margins(x=0, y=0.07)
    first = past[0] if len(past) else when[0]
    for period, name in (mark for mark in marks if first <= mark[0].start_time <= when[-1]):
        date: Any = period.start_time
        ax.axvline(date, color=style.VERMILION, linewidth=0.8)
        place: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "ha": "right", "va": "top"}
        name = style.plain(textwrap.shorten(name, 30, placeholder="…"))
        ax.text(date, 0.99, name, rotation=90, color=style.VERMILION, fontsize="small", **place)
    _label_the_end(ax, when[-1], fan.to_numpy()[-1], "%" if "%" in unit else "")
    _finish(ax, quantiles.index, title, unit)
    if notes:
        _write_under_the_legend(ax, notes)
    return ax


def _write_under_the_legend(ax: Axes, notes: Sequence[str]) -> None:
    letters = int(_LETTERS_AN_INCH * style.inches(ax))
    ax.annotate(
        style.plain("\n".join(textwrap.fill(note, letters) for note in notes)),
        (0, 0),
        xycoords=("axes fraction", ax.get_legend()),  # type: ignore[arg-type]
        xytext=(0, -4),
        textcoords="offset points",
        va="top",
        fontsize=7.5,
        color=style.GREY,
    )


def _mark(ax: Axes, when: object, value: float, colour: str) -> None:
    dot = {"markersize": 6, "markeredgecolor": "white", "zorder": 5, "clip_on": False}
    ax.plot([when], [value], "o", color=colour, **dot)  # type: ignore[arg-type]


def _label_the_end(ax: Axes, when: object, quantiles: Array, unit: str) -> None:
    """Write the last median and the ends of its 90% band beside the fan, where they have room."""
    low, median, high = quantiles[[0, 3, -1]]
    room = 0.055 * np.ptp(ax.get_ylim())
    _mark(ax, when, median, style.NAVY)
    for value, central in ((low, False), (high, False), (median, True)):
        if central or abs(value - median) > room:
            ax.annotate(
                style.signed(f"{value:z,.1f}{unit}"),
                (when, value),
                xytext=(7, 0),
                textcoords="offset points",
                va="center",
                color=style.NAVY if central else style.BLUE,
                fontsize="medium" if central else "small",
                fontweight="bold" if central else "normal",
                annotation_clip=False,
            )


def plot_base_effects(effects: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the change that `drops_out` of the year-on-year rate, and the one that `comes_in`."""
    ax = style.axes(ax, size=(8.6, 3.2))
    places = np.arange(len(effects))
    shade = style.tint(style.GREY, 0.5)
    ax.bar(places, effects["drops_out"], 0.62, color=shade, label="Drops out (known)")
    (dots,) = ax.plot(places, effects["comes_in"], "o", color=style.NAVY, markeredgecolor="white")
    dots.set(markersize=8, label="Comes in (median forecast)")
    ax.use_sticky_edges = False
    ax.margins(x=0.02, y=0.1)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    monthly = effects.index.freqstr.startswith("M")
    names = effects.index.strftime("Q%q" if effects.index.freqstr == "Q-DEC" else "%b")
    names = names.str[0] if monthly and style.inches(ax) < _NARROW else names
    years = effects.index.asfreq("M").year
    ticks = [
        f"{name}\n{year}" if i == 0 or year != years[i - 1] else name
        for i, (name, year) in enumerate(zip(names, years, strict=True))
    ]
    ax.set_xticks(places, ticks)
    step = "month" if monthly else "quarter"
    return _finish(ax, None, None, f"change on the {step} before, %")


def plot_track_record(
    outcomes: pd.Series, forecasts: pd.DataFrame, spell: pd.PeriodIndex, ax: Axes | None = None
) -> Axes:
    """Draw past forecasts' quantiles 0.05, 0.5 and 0.95 against outcomes, and shade a spell."""
    ax, when = style.dated_axes(ax, forecasts.index, (8.6, 3.4))
    ax.margins(x=0.05)
    outcomes = outcomes.loc[forecasts.index[0] :]
    ax.plot(style.times(outcomes.index), outcomes.to_numpy(), color=style.INK, label="Outcome")
    ax.plot(when, forecasts[0.5], "o", color=style.NAVY, markersize=3.5, label="Median")
    look = {
        "color": style.tint(style.BLUE, 0.4),
        "linewidth": 3 if style.inches(ax) < _NARROW else 5,
    }
    ax.vlines(when, forecasts[0.05], forecasts[0.95], label="90% range", zorder=1, **look)  # type: ignore[arg-type]
    first, last = style.times(pd.PeriodIndex([spell[0] - 1, spell[-1] + 1]))
    ax.axvspan(first, last, color=style.tint(style.ORANGE, 0.18), zorder=0, label="Worst spell")
    return _finish(ax, forecasts.index, None, YEAR_ON_YEAR)


def plot_stacked(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    origin: pd.Period | None = None,
    title: str | None = None,
) -> Axes:
    """Draw columns of percentage points as stacked bars, paler after `origin`, and their sum."""
    ax, when = style.dated_axes(ax, table.index, (8.6, 3.8))
    days = 0.85 * (table.index[0].end_time - table.index[0].start_time).days
    above = below = np.zeros(len(table))
    for position, (name, column) in enumerate(table.items()):
        if (values := column.to_numpy()).any():
            look = {"color": _STACKED[position % len(_STACKED)], "label": style.entry(name)}
            ax.bar(when, values, days, np.where(values < 0, below, above), **look)  # type: ignore[arg-type]
            above, below = above + values.clip(0), below + values.clip(max=0)
    if origin is not None:
        start: Any = origin.start_time + pd.Timedelta(days=0.6 * days)
        end = when[-1] + np.timedelta64(int(days), "D")
        ax.axvspan(start, end, color="white", alpha=0.35, linewidth=0)
        ax.axvline(start, **_ORIGIN)
    ax.plot(when, table.sum(axis=1).to_numpy(), ".-", color=style.INK, markersize=3, label="Total")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.use_sticky_edges = False
    return _finish(ax, table.index, title, "percentage points")


def _finish(ax: Axes, periods: pd.Index | None, title: str | None, unit: str) -> Axes:
    """Add the labels and the legend, and leave the grid to do the work of the y axis."""
    from matplotlib import dates

    years = np.ptp(ax.get_xlim()) / 365
    if periods is not None and (years >= 3 or periods.freqstr.startswith("Y")):
        apart = int(np.ceil(years / min(2 * style.inches(ax), 12.1)))
        ax.xaxis.set_major_locator(dates.YearLocator(apart))
        ax.xaxis.set_major_formatter(dates.DateFormatter("%Y"))
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    return style.label(ax, title, y=style.capitalised(unit), key="below")
