"""The work of `tailcast outlook`."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from tailcast import saved
from tailcast.briefing.making import outlook
from tailcast.briefing.many import outlooks
from tailcast.briefing.report.tables import QUANTILES, band, ends_a_year, tables_of
from tailcast.briefing.result import Outlook
from tailcast.cli import terminal
from tailcast.cli.choosing import choose_models
from tailcast.cli.columns import Columns
from tailcast.cli.options import Knowledge, OutlookRun, Words
from tailcast.cli.output import Output
from tailcast.cli.preparing import Data, load, prepare
from tailcast.data.reading import read
from tailcast.data.transforms import to_quarterly
from tailcast.errors import InputError

FILES = ("outlook.png", "outlook.html", "outlook.csv")

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_STATED = re.compile(r"(?:(.+)@)?([^=@]+)=(\?|[-+]?\d*\.?\d+)(?::(.*))?")


def run_outlook(file: str, run: OutlookRun) -> None:
    """Make one outlook, report it, and save it under the name of its origin."""
    target, options, chosen = _target(run), _options(run), run.selection
    earlier = [] if run.previous is None else _saved(run.previous.expanduser())
    last, frame = _outlook_in(earlier[-1]) if earlier else None, load(file, run, run.end)
    if last is not None and chosen.column is None and last.name in frame:
        chosen = replace(chosen, column=last.name)
    data = prepare(frame, chosen, interpolate=run.interpolate, prices=True)
    output, name = Output(run.out, FILES, file), f"outlook-{data.y.index[-1]}"
    # On a second run, the folder's latest is this month's own.
    if older := [each for each in earlier if each.stem < name]:
        last = last if older == earlier else _outlook_in((earlier := older)[-1])
    made = _make(data, frame, run, last, options)
    show_headlines(made, target)
    if last is not None:
        terminal.say(f"What changed since the outlook from {last.origin} is in outlook.html.")
    output.figure("outlook.png", [partial(made.plot, target=target)])
    report = partial(made.report, target=target, title=run.title, previous=last, n_jobs=run.jobs)
    report = partial(report, track_record=run.track_record, progressbar=options["progressbar"])
    output.saved("outlook.html", report)
    if run.excel:
        output.saved("outlook.xlsx", partial(made.to_excel, target=target))
    if earlier and (own := output.folder / f"{name}.nc").exists() and own.samefile(earlier[-1]):
        name = f"later-{name}"  # the outlook that it was compared with is never replaced
    output.saved(f"{name}.nc", made.save)
    output.write()


def run_many(file: str, run: OutlookRun) -> None:
    """Make an outlook for each column."""
    target, options, chosen = _target(run), _options(run), run.selection
    single = run.previous, run.track_record, chosen.column, chosen.predictors
    if any(single) or run.knowledge != Knowledge():
        raise InputError("--all-columns takes no option that is about one series.")
    output = Output(run.out, ["economies.html", "economies.csv"], file)
    frame = _as_asked(load(file, run, run.end), run)
    many = outlooks(frame, kind=chosen.kind, n_jobs=run.jobs, **options)
    table = many.table().reset_index()
    terminal.show_table("Year-on-year inflation, in percent", table.round(1).astype(str))
    for place, each in enumerate(many.values() if run.excel else (), 1):
        output.saved(f"economy-{place}.xlsx", partial(each.to_excel, target=target))
    page = many.report(output.folder / "economies.html", target=target, title=run.title)
    output.table("economies.csv", table)
    output.write()
    terminal.say(f"The page is {page}.")


def _make(
    data: Data, frame: pd.DataFrame, run: OutlookRun, last: Outlook | None, options: dict[str, Any]
) -> Outlook:
    knows, kept = run.knowledge, last._question.basket if last else None
    options = options | {"early": dict(map(_early, knows.early)) or None, "as_of": knows.as_of}
    if parts := knows.parts or tuple(kept.parts if kept else ()):
        options["parts"] = _as_asked(frame[Columns(frame).find_all(parts)], run)
    if knows.weights:
        if not parts or len(knows.weights) != options["parts"].shape[1]:
            raise InputError("--weights takes one share for each of --parts, in their order.")
        options["weights"] = dict(zip(options["parts"], knows.weights, strict=True))
    stated = list(_stated(knows.shift, "--shift"))
    carried = [(s.part, str(s.period), s.size, s.label) for s in (kept.shifts if kept else ())]
    shifts = [old for old in carried if all(new[:2] != old[:2] for new in stated)] + stated
    # These spare a second run of the model. Parts, and dates with several shifts, follow.
    first = {date: (size, label) for part, date, size, label in shifts if part is None}
    made = outlook(data.y, data.X, kind=data.kind, shifts=first, **options)
    for part, date, size, label in shifts:
        made = made.shifted({date: size}, label=label, part=part)
    paths = defaultdict[Any, Any](dict)
    for name, date, level, _ in _stated(knows.what_if, "--what-if"):
        paths[name][date] = level
    made = made.what_if(paths, progressbar=False) if paths else made
    for part, date, value, _ in _stated(knows.given, "--given"):
        made = made.given({date: value}, rate=knows.rate, part=part)
    for part, date, value, _ in _stated(knows.median, "--median"):
        made = made.tilted(median={date: value}, rate=knows.rate, part=part)
    return made


def _as_asked(frame: pd.DataFrame, run: OutlookRun) -> pd.DataFrame:
    return to_quarterly(frame, interpolate=run.interpolate) if run.selection.to_quarterly else frame


def _options(run: OutlookRun) -> dict[str, Any]:
    """Those of `tailcast.outlook` that do not depend on the series."""
    model, *others = choose_models([run.model or "AnchoredQR"], run.selection.carry).values()
    if others:
        raise InputError("An outlook comes from one --model. Run the command once for each.")
    options = {"model": model, "horizon": run.horizon, "anchor": run.anchor}
    return options | {"random_seed": run.seed, "progressbar": sys.stderr.isatty()}


def _target(run: OutlookRun) -> Any:
    """The range or the point."""
    if (ends := run.target) and not (all(map(isfinite, ends)) and ends[0] < ends[1]):
        raise InputError("--target takes a range in percent, lower end first, such as 1 3.")
    if ends and run.point_target is not None:
        raise InputError("Pass --target or --point-target, not both.")
    return ends or run.point_target


def _early(word: str) -> tuple[str, pd.Series]:
    """The name and values of FILE or FILE:COLUMN. A colon may also be a drive's or an address's."""
    file, _, column = word.rpartition(":")
    whole = not file or Path(word).expanduser().exists() or "/" in column or "\\" in column
    frame = read(word if whole else file)
    name = Columns(frame).find(None if whole else column)
    return name, frame[name]


def _stated(words: Words, option: str) -> Iterator[tuple[Any, ...]]:
    """Any name, the date, the value and any label of each word."""
    for word in words:
        if not (match := _STATED.fullmatch(word)):
            raise InputError(f"{option} takes DATE=NUMBER, such as 2027-04=0.8; got {word!r}.")
        name, date, value, label = match.groups()
        yield name, date, None if value == "?" else float(value), label


def _saved(previous: Path) -> list[Path]:
    """That file, or a folder's saved outlooks from the earliest."""
    if not (files := sorted(previous.glob("outlook-*.nc")) if previous.is_dir() else [previous]):
        raise InputError(f"{previous} holds no saved outlook. Run once without --previous.")
    return files


def _outlook_in(path: Path) -> Outlook:
    if not isinstance(found := saved.load(path), Outlook):
        raise InputError(f"--previous takes a saved outlook, and {path} holds none.")
    return found


def show_headlines(made: Outlook, target: Any = None) -> None:
    """Print the coming year-on-year rates and calendar years, with their chances."""
    numbers = tables_of(made, ends := band(target))
    rates, year = numbers["year_on_year"], len(numbers["base_effects"])
    shown = [
        ahead in (1, year, len(rates)) or ends_a_year(period) or ahead == year // 2
        for ahead, period in enumerate(rates.index, start=1)
    ]
    terminal.show_table(
        f"{type(made.model).__name__} outlook for year-on-year inflation, in percent "
        f"({numbers['observed'].iloc[-1, 0]:z.1f} in {made.origin})",
        _as_text(rates[shown], ends),
    )
    if len(years := numbers["calendar_years"]):
        title = "Each calendar year's average on the year before, in percent"
        terminal.show_table(title, _as_text(years, ends))
    if (shares := numbers.get("contributions")) is not None:
        points = shares.loc[[made.origin, *rates.index[shown]]].map("{:z.2f}".format)
        terminal.show_table("Each part's contribution, in points", points.reset_index().astype(str))
    terminal.say()
    if target is None:
        terminal.say("The range is only an illustration. `tailcast outlook --target` sets another.")
    for sentence in (*made.judgement, *made.notes):
        terminal.note(sentence)


def _as_text(table: pd.DataFrame, target: tuple[float, float]) -> pd.DataFrame:
    low, high = target
    inside = {"inside": f"{low:g} to {high:g}"} if low < high else {}
    chances = {"below": f"below {low:g}", **inside, "above": f"above {high:g}"}
    return pd.DataFrame(
        {"period": table.index.astype(str)}
        | {f"{level:.0%}": table[QUANTILES[level]].map("{:z.1f}".format) for level in _LEVELS}
        | {f"P({heading})": table[side].map("{:.1%}".format) for side, heading in chances.items()}
    )
