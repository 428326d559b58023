"""How the report says its numbers and dates."""

import dataclasses
import inspect
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd

from tailcast.briefing.question import Absent
from tailcast.plots.style import percent_range, signed

_TURN = 0.2  # in points: a smaller rise or dip on the way is not worth a clause
_MOST_DATES = 12
_LONGEST_OPTION = 200


def step(period: pd.Period) -> str:
    """Return "month" or "quarter"."""
    return "month" if period.freqstr.startswith("M") else "quarter"


def date(period: pd.Period, letters: int | None = None) -> str:
    """Return words such as "August 2026" or "2026 Q3"."""
    if period.freqstr == "Q-DEC":
        return f"{period.year} Q{period.quarter}"
    # A fiscal year's quarter is named by its months, since its number would mislead.
    months = sorted({period.asfreq("M", "start"), period.asfreq("M", "end")})
    names = (month.start_time.month_name()[:letters] for month in months)  # in any locale
    return f"{'–'.join(names)} {months[-1].year}"


def brief(period: pd.Period) -> str:
    """Return words such as "Aug 2026"."""
    return date(period, 3)


def dates(periods: Sequence[pd.Period]) -> str:
    """Return a list of periods in words. Of a long list, it names the latest."""
    names = [date(period) for period in periods[-_MOST_DATES:]]
    if earlier := len(periods) - len(names):
        names.append(f"{earlier} earlier {step(periods[0])}{'s' * (earlier > 1)}")
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def number(value: float, decimals: int = 1) -> str:
    """Return a rounded number."""
    return signed(f"{value:z,.{decimals}f}")


def bound(value: float) -> str:
    """Return an end of the range, in percent."""
    return percent_range(value, value)


def chance(probability: float) -> str:
    """Return a chance in whole percent. Simulated paths cannot show that anything is certain."""
    return "<1%" if probability < 0.005 else ">99%" if probability > 0.995 else f"{probability:.0%}"


def sides(target: tuple[float, float]) -> dict[str, str]:
    """Return words for each side of a target. A point has no inside."""
    inside = {"inside": f"within {percent_range(*target)}"} if target[0] < target[1] else {}
    return {"below": f"below {bound(target[0])}", **inside, "above": f"above {bound(target[1])}"}


def story(latest: float, medians: pd.Series) -> str:
    """Return the way to the last median, through any peak and trough beyond both ends."""
    last = medians.iloc[-1]
    turns = {
        medians.idxmax(): medians.max() - max(latest, last),
        medians.idxmin(): min(latest, last) - medians.min(),
    }
    stops = sorted(period for period, beyond in turns.items() if beyond >= _TURN)
    legs, before = [], round(latest, 1)
    for period in (*stops, medians.index[-1]):
        then = round(medians[period], 1)
        move = "be at" if then == before else "fall to" if then < before else "rise to"
        legs.append(f"{move} {number(medians[period])}% in {date(period)}")
        before = then
    return ", then ".join(legs)


def model(forecaster: Any) -> str:
    """Return a model's name, what its own docstring says of it, and the options that were set."""
    if isinstance(forecaster, Absent):
        return forecaster.words
    kind = type(forecaster)
    about = " ".join(inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0].split())
    # A dataclass without a docstring is given its signature as one.
    about = "" if about.startswith(f"{kind.__name__}(") else about.replace("`", "")
    return " ".join(filter(None, [f"{kind.__name__}.", about, _options(forecaster)]))


def _options(forecaster: Any) -> str:
    fields = dataclasses.fields(forecaster) if dataclasses.is_dataclass(forecaster) else ()
    shown = {field: repr(getattr(forecaster, field.name)) for field in fields if field.repr}
    chosen = [
        f"{field.name}={textwrap.shorten(value, _LONGEST_OPTION, placeholder=' …')}"
        for field, value in shown.items()
        if value
        != repr(field.default_factory() if callable(field.default_factory) else field.default)
    ]
    return f"Options: {', '.join(chosen)}." if chosen else ""
