"""How the report says its numbers and dates."""

import dataclasses
import inspect
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd

from tailcast.briefing.question import Absent
from tailcast.briefing.report.tables import Numbers
from tailcast.briefing.report.track_record import TrackRecord
from tailcast.plots.style import percent_range, signed

# strftime would follow the locale, and the page is in English.
_MONTHS = "January February March April May June July August September October November December"
_CERTAIN = 1e-4  # a 90% band this narrow is that of a rate which was given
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
    names = (_MONTHS.split()[month.month - 1][:letters] for month in months)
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
    return signed(f"{value:zg}%")


def chance(probability: float) -> str:
    """Return a chance in whole percent. Simulated paths cannot show that anything is certain."""
    return "<1%" if probability < 0.005 else ">99%" if probability > 0.995 else f"{probability:.0%}"


def summary(numbers: Numbers, focus: pd.Series) -> str:
    """Return the outlook in plain words. `focus` is the row of the period to speak of."""
    latest, origin = numbers.observed.iloc[-1], numbers.observed.index[-1]
    if focus["quantile_95"] - focus["quantile_05"] < _CERTAIN:
        return (
            f"Inflation was {number(latest)}% in {date(origin)}. This outlook takes it to be "
            f"{number(focus['median'])}% in {date(focus.name)}, and shows what follows from that."
        )
    return (
        f"Inflation was {number(latest)}% in {date(origin)}. The central forecast is for it to "
        f"{_story(latest, numbers.year_on_year['median'].loc[: focus.name])}, with nine chances in "
        f"ten of a rate between {number(focus['quantile_05'])}% and "
        f"{number(focus['quantile_95'])}%. The chance that {against(numbers, focus)}"
    )


def against(numbers: Numbers, row: pd.Series) -> str:
    """Return what follows "The chance that", for each side of the target."""
    named = sides(numbers.target)
    inside = f"it is then {named.get('inside')} is {chance(row['inside'])}. The chance that "
    return (
        f"{inside if 'inside' in named else ''}it is {named['above']} is {chance(row['above'])}, "
        f"and that it is {named['below']}, {chance(row['below'])}."
    )


def sides(target: tuple[float, float]) -> dict[str, str]:
    """Return words for each side of a target. A point has no inside."""
    inside = {"inside": f"within {percent_range(*target)}"} if target[0] < target[1] else {}
    return {"below": f"below {bound(target[0])}", **inside, "above": f"above {bound(target[1])}"}


def _story(latest: float, medians: pd.Series) -> str:
    """The way to the last median, through the peak and the trough that lie beyond both ends."""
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


def base_summary(effects: pd.DataFrame) -> str:
    """Return a sentence on the period in which the rate is expected to move most."""
    period = (effects["comes_in"] - effects["drops_out"]).abs().idxmax()
    out, new = (number(effects.loc[period, name], 2) for name in ("drops_out", "comes_in"))
    return (
        f"The widest gap is in {date(period)}, when a change of {out}% drops out and one of "
        f"{new}% is expected."
    )


def record_summary(record: TrackRecord) -> str:
    """Return what was tested, and how the model did, well or badly."""
    table, origins = record.table, record.origins
    wins = int((table["model_error"] < table["random_walk_error"]).sum())
    horizon, bias = record.horizon, table.loc[record.horizon, "bias"]
    spell = record.worst_spell()
    held = spell["outcome"].between(spell[0.05], spell[0.95])
    return (
        f"The model was run again at {len(origins)} dates from {date(origins[0])} to "
        f"{date(origins[-1])}, on the data up to each. Its rival is a random walk, which says that "
        f"inflation will stay where it is. The model missed by less at {wins} of {len(table)} "
        f"horizon{'s' * (len(table) > 1)}. At {horizon} {step(origins[0])}{'s' * (horizon > 1)}, "
        f"its 90% range held {table.loc[horizon, 'coverage_90']:.0%} of the outcomes, and its "
        f"median was on average {number(abs(bias), 2)} points too {'high' if bias > 0 else 'low'}. "
        f"Its worst spell was from {date(spell.index[0])} to {date(spell.index[-1])}: the range "
        f"held {held.sum()} of {len(held)} outcomes, and the median missed by "
        f"{number((spell[0.5] - spell['outcome']).abs().mean())} points on average."
    )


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
