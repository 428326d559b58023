"""Fills the report's template."""

from functools import partial
from typing import TYPE_CHECKING

import jinja2
import pandas as pd

from tailcast import __version__
from tailcast.data.series import year_length
from tailcast.outlook.report import words
from tailcast.outlook.report.charts import chart
from tailcast.outlook.report.tables import QUANTILES, Numbers, ends_a_year
from tailcast.outlook.report.track_record import TrackRecord
from tailcast.plots.outlook import plot_base_effects, plot_outlook

if TYPE_CHECKING:
    from tailcast.outlook.readings import Readings

_YEARS_SHOWN = 4


def render(
    outlook: "Readings",
    numbers: Numbers,
    record: TrackRecord | None,
    *,
    title: str,
    target_given: bool,
    csv: str,
) -> str:
    """Return the page. `csv` is the name of the file that holds its numbers."""
    rates, effects, target = numbers.year_on_year, numbers.base_effects, numbers.target
    year = year_length(rates.index)
    focus = rates.iloc[min(year, len(rates)) - 1]
    quantiles = rates[list(QUANTILES.values())].set_axis(list(QUANTILES), axis=1)
    history = numbers.observed.iloc[-_YEARS_SHOWN * year :]
    fan = partial(plot_outlook, quantiles, history, title=None, target=target)
    bars = partial(plot_base_effects, effects["drops_out"], effects["comes_in"])
    filled = {*(outlook.interpolated + year), *(outlook.interpolated + year + 1)}
    return _template().render(
        outlook=outlook,
        numbers=numbers,
        record=record,
        title=title,
        target_given=target_given,
        csv=csv,
        version=__version__,
        words=words,
        step=words.step(outlook.origin),
        focus=focus,
        milestones=_milestones(rates.index, year),
        estimated=[period for period in effects.index if period in filled],
        fan=chart(lambda ax: fan(ax=ax), 4.3),
        bars=chart(bars, 3.1),
    )


def _milestones(periods: pd.PeriodIndex, year: int) -> list[pd.Period]:
    """The periods that people ask about: the next few, each half year, and the years' ends."""
    return [
        period
        for ahead, period in enumerate(periods, 1)
        if ahead in (1, year // 4, len(periods)) or ahead % (year // 2) == 0 or ends_a_year(period)
    ]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tailcast.outlook.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = words.bound, words.brief, words.chance, words.date, words.dates, words.number
    environment.filters |= {each.__name__: each for each in filters}
    return environment.get_template("page.html.j2")
