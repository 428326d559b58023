"""An outlook as an Excel workbook, with a fan chart that the user can restyle."""

import io
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from tailcast._support.writing import write_whole
from tailcast.briefing.readings import Readings
from tailcast.briefing.report import words
from tailcast.briefing.report.tables import described
from tailcast.data.prices import RATE_NAMES
from tailcast.errors import InputError
from tailcast.plots import style

_NOTES_WIDTH = 110  # in letters
_SHADES = ("#D6E8F3", "#ADD2E6", "#7AB6D7", "#7AB6D7", "#ADD2E6", "#D6E8F3")


def write_workbook(outlook: Readings, path: Path, target: tuple[float, float] | None) -> Path:
    """Write the file of `Outlook.to_excel`, and return its path."""
    import xlsxwriter

    file = io.BytesIO()
    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(file, as_text) as book:
        first = book.add_chartsheet("Fan chart")
        for rate, unit in RATE_NAMES.items():
            with suppress(InputError):  # the horizon completes no period of that rate
                table = outlook._quantiles(rate).rename(columns=style.percent)
                table["Mean"] = outlook.rates(rate).mean(axis=1)
                if target and rate in ("year-on-year", "quarters", "calendar-years", "year-ends"):
                    chances = described(outlook, rate, target)
                    for side, name in words.sides(target).items():
                        table[f"Chance: {name}"] = chances[side]
                _sheet(book, rate.replace("-", " ").capitalize(), style.capitalised(unit), table)
        if outlook.weights is not None:
            _sheet(book, "Contributions", "Year-on-year points", outlook.contributions())
        first.set_chart(_fan(book, outlook))
        sheet = book.add_worksheet("Notes")
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, _NOTES_WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
        facts = outlook._title(), words.model(outlook.model), f"Random seed {outlook.random_seed}."
        for row, sentence in enumerate((*facts, *outlook.judgement, *outlook.notes)):
            sheet.write_string(row, 0, sentence)
            sheet.set_row(row, 15 * (1 + len(sentence) // _NOTES_WIDTH))  # LibreOffice would not
    write_whole(path, file.getvalue())
    return path


def _sheet(book: Any, name: str, title: str, table: pd.DataFrame) -> Any:
    """A title, headings, and a row for each period, dated by its first day."""
    sheet, period = book.add_worksheet(name), table.index.freqstr[0]
    heading = book.add_format({"bold": True, "bottom": 1, "align": "right", "text_wrap": True})
    dates = book.add_format({"num_format": "yyyy" if period == "Y" else "mmm yyyy"})
    sheet.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 13}))
    sheet.set_column(0, table.shape[1], 12)
    sheet.freeze_panes(2, 1)
    sheet.fit_to_pages(1, 0)
    sheet.write_string(1, 0, {"M": "Month", "Q": "Quarter from", "Y": "Year"}[period], heading)
    sheet.write_column(2, 0, table.index.to_timestamp().to_pydatetime(), dates)
    for column, (label, values) in enumerate(table.items(), 1):
        numbers = book.add_format({"num_format": "0%" if "Chance: " in label else "0.00"})
        sheet.write_string(1, column, label, heading)
        sheet.write_column(2, column, [None if pd.isna(x) else x for x in values], numbers)
    return sheet


def _fan(book: Any, outlook: Readings) -> Any:
    """The bands are stacked areas on an unseen one, so a sheet holds their widths."""
    # From a January, where the axis then has its ticks.
    past = outlook._known.past_rates("year-on-year").loc[str(outlook.origin.year - 3) :]
    quantiles = outlook._quantiles("year-on-year")
    edges = pd.concat([pd.DataFrame(dict.fromkeys(quantiles, past)), quantiles])
    names, table = [style.percent(level) for level in quantiles], edges.diff(axis=1).fillna(edges)
    table.columns = [names[0], *map(" to ".join, pairwise(names))]
    table = table.assign(Observed=past, Median=edges[0.5].loc[outlook.origin :])
    sheet = _sheet(book, "Chart data", "The fan's lower edge, and its bands' widths", table)
    chart = book.add_chart({"type": "area", "subtype": "stacked"})
    lines = book.add_chart({"type": "line"})
    looks: list[Any] = [{"fill": {"none": True}}, *({"fill": {"color": x}} for x in _SHADES)]
    looks += [{"line": {"color": colour, "width": 2}} for colour in (style.INK, style.BLUE)]
    for column, look in enumerate(looks, 1):
        dates, values = ([sheet.name, 2, each, len(table) + 1, each] for each in (0, column))
        series = {"name": [sheet.name, 1, column], "categories": dates, "values": values}
        (lines if "line" in look else chart).add_series(series | look)
    chart.combine(lines)
    chart.set_title({"name": ["Notes", 0, 0]})  # by reference, so that it is never a formula
    years = {"date_axis": True, "num_format": "yyyy", "major_unit": 1, "major_unit_type": "years"}
    chart.set_x_axis(years | {"label_position": "low"})
    grid = {"major_gridlines": {"visible": True, "line": {"color": style.LIGHT_GREY}}}
    chart.set_y_axis(grid | {"name": "Change on a year earlier, %", "num_format": "0.0"})
    chart.set_legend({"position": "bottom", "delete_series": [0]})
    return chart
