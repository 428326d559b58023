"""How the report says its numbers and dates."""

import dataclasses
import inspect
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd

from tailcast.data.series import year_length
from tailcast.outlook.report.tables import Numbers
from tailcast.outlook.report.track_record import TrackRecord
from tailcast.plots.style import percent_range, signed

# strftime would follow the locale, and the page is in English.
_MONTHS = "January February March April May June July August September October November December"
_CERTAIN = 1e-4  # a 90% band this narrow is that of a rate which was given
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
    now, then = round(latest, 1), round(focus["median"], 1)
    if focus["quantile_95"] - focus["quantile_05"] < _CERTAIN:
        return (
            f"Inflation was {number(latest)}% in {date(origin)}. This outlook takes it to be "
            f"{number(focus['median'])}% in {date(focus.name)}, and shows what follows from that."
        )
    move = "be at" if then == now else "fall to" if then < now else "rise to"
    return (
        f"Inflation was {number(latest)}% in {date(origin)}. The central forecast is for it to "
        f"{move} {number(focus['median'])}% in {date(focus.name)}, with nine chances in ten of a "
        f"rate between {number(focus['quantile_05'])}% and {number(focus['quantile_95'])}%. The "
        f"chance that it is then within {percent_range(*numbers.target)} is "
        f"{chance(focus['inside'])}. The chance of a higher rate is {chance(focus['above'])}, and "
        f"of a lower one {chance(focus['below'])}."
    )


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
    horizon = min(table.index, key=lambda ahead: abs(ahead - year_length(origins)))
    return (
        f"The model was run again at {len(origins)} dates from {date(origins[0])} to "
        f"{date(origins[-1])}, on the data up to each. Its rival is a random walk, which says that "
        f"inflation will stay where it is. The model missed by less at {wins} of {len(table)} "
        f"horizon{'s' * (len(table) > 1)}. At {horizon} {step(origins[0])}{'s' * (horizon > 1)}, "
        f"its 90% range held {table.loc[horizon, 'coverage_90']:.0%} of the outcomes."
    )


def model(forecaster: Any) -> str:
    """Return a model's name, what its own docstring says of it, and the options that were set."""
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
