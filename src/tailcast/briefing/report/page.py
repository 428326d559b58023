"""Checks where a report may go, and makes its page and its CSV."""

import base64
import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from tailcast import __version__
from tailcast._support.writing import PathLike, csv_bytes
from tailcast.briefing.change import CAUSES
from tailcast.briefing.readings import Readings
from tailcast.briefing.report import words
from tailcast.briefing.report.tables import COLUMNS, band, ends_a_year, tables_of, tidy
from tailcast.data.measures import YEAR_ON_YEAR
from tailcast.errors import InputError
from tailcast.plots.outlook import plot_base_effects, plot_stacked, plot_track_record

WEB = (".html", ".htm")


def destination(path: PathLike, *suffixes: str) -> Path:
    """Check the name of a file that is to be written."""
    file = Path(path).expanduser()
    if file.suffix.lower() not in suffixes:
        raise InputError(f"The file's name must end in {suffixes[0]}; got {file}.")
    if not file.parent.is_dir():
        raise InputError(f"Cannot write {file}: the folder {file.parent} does not exist.")
    return file


def csv_beside(page: Path) -> Path:
    """Return the CSV's path. The user never named it, and the prices may well have come from it."""
    if (csv := page.with_suffix(".csv")).is_file():
        with csv.open(encoding="utf-8-sig", errors="replace") as file:
            if file.readline().strip() != ",".join(COLUMNS):
                raise InputError(
                    f"The report's numbers would replace {csv}, which is not a report's CSV. "
                    "Give the report another name."
                )
    return csv


def report_files(
    outlook: Readings, page: Path, target: Any, title: str, change: Any = None, record: Any = None
) -> dict[Path, bytes]:
    """Return the page and its CSV, with any `Change` and `TrackRecord`."""
    csv, numbers, year = csv_beside(page), tables_of(outlook, band(target)), outlook._known.year
    charts = {
        "fan": partial(outlook._fan, title=None, target=band(target), unit=YEAR_ON_YEAR),
        "bars": partial(plot_base_effects, numbers["base_effects"]),
    }
    if change is not None:
        numbers |= {"surprise": change.surprise, "revision": change.revision}
        charts["moved"] = partial(change.plot, title=None)
    if "contributions" in numbers:
        charts["parts"] = partial(plot_stacked, numbers["contributions"], origin=outlook.origin)
    if record is not None:
        numbers["track_record"], past = record.table, outlook._known.past_rates("year-on-year")
        charts["past"] = partial(plot_track_record, past, record.forecasts, record.spell.index)
    # The periods that people ask about: the next few, each half year, and the years' ends.
    asked = {1, year // 4, *range(0, outlook.horizon, year // 2), outlook.horizon}
    periods = enumerate(numbers["year_on_year"].index, 1)
    html = template("page").render(
        outlook=outlook,
        numbers=numbers,
        charts=charts,
        record=record,
        change=change,
        title=title,
        target=band(target),
        target_given=target is not None,
        csv=csv.name,
        milestones=[period for ahead, period in periods if ahead in asked or ends_a_year(period)],
        estimated=(outlook.interpolated + year).union(outlook.interpolated + year + 1),
    )
    table = csv_bytes(tidy(numbers, outlook.name or ""), index=False, float_format="%.6f")
    return {csv: table, page: html.encode()}


def small_fan(outlook: Readings, target: Any) -> str:
    """Return the fan without a legend or a label, as one of many."""

    def draw(ax: Any) -> None:
        outlook._fan(ax, title=None, target=None if target is None else band(target))
        ax.set_ylabel("")
        ax.get_legend().remove()

    return image(draw, 2.9, 1.8)


def image(draw: Callable[..., object], width: float, height: float) -> str:
    """Return an SVG of a size in inches, as a data address. As an image, nothing in it can act."""
    from matplotlib import style
    from matplotlib.figure import Figure

    file = io.BytesIO()
    # The user's own style must not reach the page, and the same outlook gives the same bytes.
    with style.context(["default", {"svg.hashsalt": "tailcast"}]):
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(figure.subplots())
        figure.savefig(file, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"


def template(name: str) -> jinja2.Template:
    """Return the template of "page" or of "comparison"."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tailcast.briefing.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = words.bound, words.brief, words.chance, words.date, words.dates, words.number, image
    environment.filters |= {each.__name__: each for each in filters}
    environment.globals |= {"version": __version__, "words": words, "causes": CAUSES}
    return environment.get_template(f"{name}.html.j2")
