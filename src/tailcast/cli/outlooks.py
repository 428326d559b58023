"""The work of `tailcast outlook`."""

import sys
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from tailcast.cli import terminal
from tailcast.cli.choosing import carrying, choose_models
from tailcast.cli.output import Output
from tailcast.cli.preparing import Data
from tailcast.errors import InputError
from tailcast.outlook.making import outlook
from tailcast.outlook.recommended import recommended_model
from tailcast.outlook.report.tables import QUANTILES, Numbers, ends_a_year
from tailcast.outlook.result import Outlook

FILES = ("outlook.png", "outlook.html", "outlook.csv")

_ILLUSTRATION = (1.0, 3.0)
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def run_outlook(
    data: Data, name: str | None, folder: Path, *, options: dict[str, Any], report: dict[str, Any]
) -> None:
    """Make an outlook and report it. `options` go to `tailcast.outlook`, `report` to its method."""
    if (band := report["target"]) and not (all(map(isfinite, band)) and band[0] < band[1]):
        raise InputError("--target takes a range in percent, lower end first, such as 1 3.")
    output = Output(folder, FILES, data.source)
    model, *others = [recommended_model()] if name is None else choose_models([name]).values()
    if others:
        raise InputError("An outlook comes from one --model. Run the command once for each.")
    show = sys.stderr.isatty()
    model = carrying(model) if data.carry else model
    made = outlook(data.y, data.X, model=model, kind=data.kind, progressbar=show, **options)
    show_headlines(made, band)
    output.figure("outlook.png", [partial(made.plot, target=band)])
    output.saved("outlook.html", partial(made.report, progressbar=show, **report))
    output.write()


def show_headlines(made: Outlook, target: tuple[float, float] | None = None) -> None:
    """Print the coming year-on-year rates and calendar years, with their chances."""
    numbers = Numbers.of(made, target or _ILLUSTRATION)
    rates, year = numbers.year_on_year, len(numbers.base_effects)
    shown = [
        ahead in (1, year, len(rates)) or ends_a_year(period) or ahead == year // 2
        for ahead, period in enumerate(rates.index, start=1)
    ]
    terminal.show_table(
        f"{type(made.model).__name__} outlook for year-on-year inflation, in percent "
        f"({numbers.observed.iloc[-1]:z.1f} in {made.origin})",
        _as_text(rates[shown], numbers.target),
    )
    if len(years := numbers.calendar_years):
        title = "Each calendar year's average on the year before, in percent"
        terminal.show_table(title, _as_text(years, numbers.target))
    terminal.say()
    if target is None:
        terminal.say("The range is only an illustration. `tailcast outlook --target` sets another.")
    for sentence in (*made.judgement, *made.notes):
        terminal.note(sentence)


def _as_text(table: pd.DataFrame, target: tuple[float, float]) -> pd.DataFrame:
    low, high = target
    chances = {
        "below": f"below {low:g}",
        "inside": f"{low:g} to {high:g}",
        "above": f"above {high:g}",
    }
    return pd.DataFrame(
        {"period": table.index.astype(str)}
        | {f"{level:.0%}": table[QUANTILES[level]].map("{:z.1f}".format) for level in _LEVELS}
        | {f"P({heading})": table[side].map("{:.1%}".format) for side, heading in chances.items()}
    )
