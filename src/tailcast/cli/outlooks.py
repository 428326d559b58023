"""The work of `tailcast outlook`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from tailcast.briefing.making import outlook
from tailcast.briefing.many import outlooks
from tailcast.briefing.recommended import recommended_model
from tailcast.briefing.report.tables import QUANTILES, Numbers, ends_a_year
from tailcast.briefing.result import Outlook
from tailcast.cli import terminal
from tailcast.cli.choosing import carrying, choose_models
from tailcast.cli.columns import Columns
from tailcast.cli.options import Knowledge, Reading, Selection, Words
from tailcast.cli.output import Output
from tailcast.cli.preparing import Data, prepare
from tailcast.data.reading import read
from tailcast.data.transforms import to_quarterly
from tailcast.errors import InputError
from tailcast.evaluation.results.history import as_period
from tailcast.saved import load

FILES = ("outlook.png", "outlook.html", "outlook.csv")

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_STATED = re.compile(r"(?:(.+)@)?([^=@]+)=(\?|[-+]?\d*\.?\d+)(?::(.*))?")


@dataclass(frozen=True)
class Job:
    """A run of the command. `options` go to `tailcast.outlook`, and `report` to its method."""

    file: str
    selection: Selection
    reading: Reading
    knowledge: Knowledge
    end: str | None
    folder: Path
    excel: bool
    options: dict[str, Any]
    report: dict[str, Any]

    def run(self, previous: Path | None, interpolate: bool, **record: Any) -> None:
        """Make one outlook, report it, and save it under the name of its origin."""
        saved, chosen = [] if previous is None else _saved(previous.expanduser()), self.selection
        last = _outlook_in(saved[-1]) if saved else None
        if last is not None and chosen.column is None and last.name in self._frame():
            chosen = replace(chosen, column=last.name)
        cut: dict[str, Any] = {"end": self.end, "interpolate": interpolate, "prices": True}
        data = prepare(self.file, chosen, self.reading, **cut)
        output, name = Output(self.folder, FILES, data.source), f"outlook-{data.y.index[-1]}"
        if len(saved) > 1 and saved[-1].stem == name:  # a second run in one month
            last = _outlook_in((saved := saved[:-1])[-1])
        made, target = self._make(data, last), self.report["target"]
        show_headlines(made, target)
        if last is not None:
            terminal.say(f"What changed since the outlook from {last.origin} is in outlook.html.")
        output.figure("outlook.png", [partial(made.plot, target=target)])
        record |= {"previous": last, "progressbar": self.options["progressbar"]}
        output.saved("outlook.html", partial(made.report, **self.report, **record))
        if self.excel:
            output.saved("outlook.xlsx", partial(made.to_excel, target=target))
        if saved and (own := output.folder / f"{name}.nc").exists() and own.samefile(saved[-1]):
            name = f"later-{name}"  # the outlook that it was compared with is never replaced
        output.saved(f"{name}.nc", made.save)
        output.write()

    def run_many(self, n_jobs: int, *, alone: bool) -> None:
        """Make an outlook for each column. `alone` says that an option needs a single one."""
        chosen, source = self.selection, Path(self.file).expanduser()
        if alone or chosen.column or chosen.predictors or self.knowledge != Knowledge():
            raise InputError("--all-columns takes no option that is about one series.")
        output = Output(self.folder, ["economies.html", "economies.csv"], source)
        many = outlooks(self._frame(), kind=chosen.kind, n_jobs=n_jobs, **self.options)
        table = many.table().reset_index()
        terminal.show_table("Year-on-year inflation, in percent", table.round(1).astype(str))
        for place, each in enumerate(many.values() if self.excel else (), 1):
            output.saved(f"economy-{place}.xlsx", each.to_excel)
        page = many.report(output.folder / "economies.html", **self.report)
        output.table("economies.csv", table)
        output.write()
        terminal.say(f"The page is {page}.")

    def _frame(self) -> pd.DataFrame:
        frame = read(self.file, **asdict(self.reading))
        first = self.selection.since and as_period(self.selection.since, frame.index, "start")
        frame = frame.loc[first : self.end and as_period(self.end, frame.index, "end")]
        return to_quarterly(frame) if self.selection.to_quarterly else frame

    def _make(self, data: Data, last: Outlook | None) -> Outlook:
        knows, kept = self.knowledge, last._question.basket if last else None
        options: Any = self.options | {"early": dict(map(_early, knows.early)) or None}
        if parts := knows.parts or tuple(kept.parts if kept else ()):
            options["parts"] = (frame := self._frame())[Columns(frame).find_all(parts)]
        if knows.weights:
            if not parts or len(knows.weights) != options["parts"].shape[1]:
                raise InputError("--weights takes one share for each of --parts, in their order.")
            options["weights"] = dict(zip(options["parts"], knows.weights, strict=True))
        shifts: dict[Any, Any] = defaultdict(dict)
        for each in kept.shifts if kept else ():
            shifts[each.part][str(each.period)] = each.size, each.label
        for part, date, size, label in _stated(knows.shift, "--shift"):
            shifts[part][date] = size, label
        options |= {"kind": data.kind, "as_of": knows.as_of, "shifts": shifts.pop(None, None)}
        made, paths = outlook(data.y, data.X, **options), defaultdict[Any, Any](dict)
        for part, own in shifts.items():
            made = made.shifted(own, part=part)
        for name, date, level, _ in _stated(knows.what_if, "--what-if"):
            paths[name][date] = level
        made = made.what_if(paths, progressbar=False) if paths else made
        for part, date, value, _ in _stated(knows.given, "--given"):
            made = made.given({date: value}, rate=knows.rate, part=part)
        for part, date, value, _ in _stated(knows.median, "--median"):
            made = made.tilted(median={date: value}, rate=knows.rate, part=part)
        return made


def one_model(name: str | None, carry: bool) -> Any:
    """The model of that name, or the recommended one."""
    model, *others = [recommended_model()] if name is None else choose_models([name]).values()
    if others:
        raise InputError("An outlook comes from one --model. Run the command once for each.")
    return carrying(model) if carry else model


def one_target(band: tuple[float, float] | None, point: float | None) -> Any:
    """The range or the point."""
    if band and not (all(map(isfinite, band)) and band[0] < band[1]):
        raise InputError("--target takes a range in percent, lower end first, such as 1 3.")
    if band and point is not None:
        raise InputError("Pass --target or --point-target, not both.")
    return band or point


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
    if not isinstance(found := load(path), Outlook):
        raise InputError(f"--previous takes a saved outlook, and {path} holds none.")
    return found


def show_headlines(made: Outlook, target: Any = None) -> None:
    """Print the coming year-on-year rates and calendar years, with their chances."""
    numbers = Numbers.of(made, target)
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
    if (shares := numbers.more.get("contributions")) is not None:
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
