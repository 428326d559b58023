"""Fills the report's template."""

from functools import partial
from typing import Any

import jinja2
import pandas as pd

from tailcast import __version__
from tailcast.briefing.change import CAUSES
from tailcast.briefing.readings import Readings
from tailcast.briefing.report import words
from tailcast.briefing.report.charts import chart, image
from tailcast.briefing.report.tables import Numbers, ends_a_year
from tailcast.data.series import year_length
from tailcast.plots.outlook import plot_base_effects, plot_outlook, plot_stacked, plot_track_record

_YEARS_SHOWN = 4


def render(outlook: Readings, numbers: Numbers, record: Any, change: Any, shown: Any) -> str:
    """Return the page. `shown` has its `title`, `target_given`, and the name of its `csv`."""
    rates, effects = numbers.year_on_year, numbers.base_effects
    year, shares = year_length(rates.index), numbers.more.get("contributions")
    bars = partial(plot_base_effects, effects["drops_out"], effects["comes_in"])
    stacked = partial(plot_stacked, origin=outlook.origin)
    past = partial(plot_track_record, numbers.observed)
    filled = {*(outlook.interpolated + year), *(outlook.interpolated + year + 1)}
    return template("page").render(
        shown,
        outlook=outlook,
        numbers=numbers,
        record=record,
        change=change,
        step=words.step(outlook.origin),
        focus=rates.iloc[min(year, len(rates)) - 1],
        milestones=_milestones(rates.index, year),
        estimated=[period for period in effects.index if period in filled],
        fan=chart(partial(_fan, outlook, numbers.target), 4.3),
        bars=chart(bars, 3.1),
        moved=change and len(change.revision) and chart(partial(change.plot, title=None), 3.3),
        stacked=shares is not None and chart(partial(stacked, shares), 3.6),
        past=record and chart(partial(past, record.forecasts, record.worst_spell().index), 3.3),
    )


def small_fan(outlook: Readings, target: Any) -> str:
    """Return the fan without a legend or a label, as one of many."""

    def draw(ax: Any) -> None:
        _fan(outlook, None if target is None else Numbers.band(target), ax).set(ylabel="")
        ax.get_legend().remove()

    return image(draw, 2.9, 1.8)


def _fan(outlook: Readings, target: Any, ax: Any) -> Any:
    past = outlook._known.past_rates("year-on-year").iloc[-_YEARS_SHOWN * outlook._known.year :]
    quantiles, marks = outlook._quantiles("year-on-year"), outlook._marks()
    return plot_outlook(quantiles, past, title=None, target=target, marks=marks, ax=ax)


def _milestones(periods: pd.PeriodIndex, year: int) -> list[pd.Period]:
    """The periods that people ask about: the next few, each half year, and the years' ends."""
    return [
        period
        for ahead, period in enumerate(periods, 1)
        if ahead in (1, year // 4, len(periods)) or ahead % (year // 2) == 0 or ends_a_year(period)
    ]


def template(name: str) -> jinja2.Template:
    """Return the template of "page" or of "comparison"."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tailcast.briefing.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = words.bound, words.brief, words.chance, words.date, words.dates, words.number
    environment.filters |= {each.__name__: each for each in filters}
    environment.globals |= {"version": __version__, "words": words, "causes": CAUSES}
    return environment.get_template(f"{name}.html.j2")
