"""What `tailcast.outlook` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast._support.options import check_choice
from tailcast._support.writing import PathLike, write_together
from tailcast.briefing.change import Change
from tailcast.briefing.notes import without_advice
from tailcast.briefing.readings import Readings
from tailcast.briefing.report.page import WEB, csv_beside, destination, report_files
from tailcast.briefing.report.tables import band
from tailcast.briefing.saving import save_outlook
from tailcast.briefing.statements import Kind, read_shifts, statements
from tailcast.briefing.workbook import write_workbook
from tailcast.data.prices import Rate
from tailcast.errors import InputError
from tailcast.forecasts import text
from tailcast.forecasts.arguments import as_range
from tailcast.plots import Axes
from tailcast.plots.outlook import plot_stacked


@dataclass(frozen=True, eq=False, repr=False)
class Outlook(Readings):
    """Joint paths of a price index, read as the rates that offices publish.

    `tailcast.outlook` makes one, and no method changes it. Every rate is a percent change,
    in which the periods that are known count as known.
    """

    def part(self, name: str) -> Self:
        """Return the outlook of a part, whose paths match the total's draw for draw."""
        self._question.basket.known(name)
        return replace(self, _part=name)

    def given(
        self, rates: Mapping[Any, float], *, rate: Rate = "year-on-year", part: str | None = None
    ) -> Self:
        """Return the outlook if inflation turns out at stated rates, such as {"2027-06": 3.5}.

        A month or a quarter names its rate on a year earlier, and a year its calendar-year rate.

        Args:
            rates: Values by date.
            rate: Which rate they are, such as "month-on-month" or "index".
            part: The part that they are about. The total and the other parts follow.

        Raises:
            InputError: If a date is outside the horizon, or too few paths come near the rates.
        """
        return self._with({"given": rates}, rate, part)

    def tilted(
        self,
        *,
        median: Mapping[Any, float] | None = None,
        mean: Mapping[Any, float] | None = None,
        probability: Mapping[Any, Mapping[tuple[float | None, float | None], float]] | None = None,
        rate: Rate = "year-on-year",
        part: str | None = None,
    ) -> Self:
        """Return the nearest outlook that agrees with a survey or a view.

        Dates, `rate` and `part` are as in `given`. Earlier judgement holds, unless restated.

        Args:
            median: Rates by date, such as {"2027-12": 2.4}.
            mean: Likewise.
            probability: For each date, chances by (lower, upper) range, with None for no bound.
                {"2027-12": {(3, None): 0.2}} is a 20% chance of more than 3%.

        Raises:
            InputError: If a date is outside the horizon, or too few paths support the view.
        """
        views: dict[Kind, Any] = {"median": median, "mean": mean, "probability": probability}
        if not (views := {kind: view for kind, view in views.items() if view is not None}):
            raise InputError("Give a median, a mean or a probability to tilt toward.")
        return self._with(views, rate, part)

    def shifted(
        self, shifts: Mapping[Any, Any], *, label: str | None = None, part: str | None = None
    ) -> Self:
        """Return the outlook with shifts of the price level in percent, such as {"2027-04": 0.8}.

        Nothing before a coming shift moves, unless `given` or `tilted` has fixed a rate that
        includes it. A past one is kept from the model, and its size may be None, for unknown.
        A size of 0 cancels an earlier shift.
        """
        part, basket = self._part if part is None else part, self._question.basket
        new = read_shifts(shifts, basket.known(part), self.horizon, label, part)
        notes = without_advice(self._question.notes, new)
        question = replace(self._question, basket=basket.with_shifts(new), notes=notes)
        same = {*question.basket.past_shifts} == {*basket.past_shifts}
        paths = self._unjudged if same else question.answer(progressbar=False)
        return replace(self, _question=question, _unjudged=paths, _settled=None)

    def what_if(self, latest: Mapping[str, Any], *, progressbar: bool = True) -> Self:
        """Return the outlook with other latest values of predictors, such as {"oil": 30}.

        An early price takes levels from a date on, such as {"petrol": {"2026-11": 4.50}}. The
        result shows what has tended to follow: association, not cause. Draw the two outlooks
        together with `plot(against=)`.

        Raises:
            InputError: If there is no such predictor, or the model makes no use of it.
        """
        question = self._question.supposing(latest)
        paths = question.answer(progressbar=progressbar)
        now = {} if self.X is None else self.X.iloc[-1].to_dict()
        other = any(name not in now or now[name] != value for name, value in latest.items())
        anew = question.assumptions() != self._question.assumptions()
        if other and anew and np.array_equal(paths, self._unjudged):
            raise InputError(
                f"{question.model_name} makes no use of the latest {', '.join(latest)}, so the "
                "outlook is the same. A predictor needs a model such as tailcast.QRBMA(), and an "
                "early price some pass-through."
            )
        return replace(self, _question=question, _unjudged=paths, _settled=None)

    def since(self, previous: "Outlook") -> Change:
        """Return the surprises since an earlier outlook, and the revision split by cause.

        Raises:
            InputError: If `previous` is of another series, or is the later one.
        """
        return Change.between(previous, self)

    def save(self, path: PathLike) -> None:
        """Write it to a netCDF file, which `tailcast.load` reads. The file holds no code."""
        save_outlook(self, path)

    def to_excel(self, path: PathLike, *, target: Any = None) -> Path:
        """Write a workbook with a fan chart and a dated table for each rate; return its path."""
        return write_workbook(
            self, destination(path, ".xlsx"), None if target is None else as_range(target)
        )

    def plot_contributions(self, ax: Axes | None = None) -> Axes:
        """Draw `contributions` as stacked bars, with their sum as a line."""
        return plot_stacked(self.contributions(), ax, origin=self.origin, title=self._title())

    def plot(
        self,
        ax: Axes | None = None,
        *,
        rate: Rate = "year-on-year",
        against: "Outlook | None" = None,
        target: float | tuple[float, float] | None = None,
        history: int | None = None,
    ) -> Axes:
        """Draw a fan chart after the recent history, with the notes under it, and return its Axes.

        Args:
            ax: Where to draw. By default, a new figure.
            rate: Which rate, as in `rates`.
            against: Another outlook, whose median and 5–95% band are drawn as lines.
            target: A rate or a range to mark, such as 2 or (1, 3).
            history: How many past periods to show. By default, four years.
        """
        if not isinstance(against, Outlook | None):
            raise InputError(f"against must be another Outlook, not {type(against).__name__}.")
        rival, notes = None, [*self.judgement, *self.notes]
        label = self._label(against)
        if against is not None:
            name = against._label(self)
            name = f"{name} (2)" if name == label else name
            rival = name, against._quantiles(rate)
            own = [f"{label}: {s}" for s in self.judgement if s not in against.judgement]
            other = [f"{name}: {s}" for s in against.judgement if s not in self.judgement]
            notes = [*own, *other, *(s for s in notes if s in against.judgement), *self.notes]
        look = {"title": self._title(), "label": label, "other": rival, "notes": notes}
        ends = None if target is None else as_range(target)
        return self._fan(ax, rate, history, target=ends, **look)

    def report(
        self,
        path: PathLike,
        *,
        target: float | tuple[float, float] | None = None,
        title: str | None = None,
        previous: "Outlook | None" = None,
        track_record: bool = False,
        n_jobs: int | None = -1,
        progressbar: bool = True,
    ) -> Path:
        """Write one HTML page that needs no network, with its numbers in a CSV; return its path.

        Args:
            path: The page, such as "outlook.html". The CSV gets the same name, ending in ".csv".
            target: A rate or a range in percent. Without one, 1% to 3% serves as an example.
            title: The page's heading.
            previous: An earlier outlook, for a section on what changed.
            track_record: Add a backtest of the model on this series, against a random walk.
            n_jobs: The number of processes for that backtest; -1 is one for each core.
            progressbar: Show that backtest's progress.

        Raises:
            InputError: If an option is not valid, the history is too short for a track record,
                or the CSV would replace a file that is not an earlier report's.
        """
        check_choice("track_record", track_record, (False, True))
        # Both are checked before the slow work.
        csv_beside(page := destination(path, *WEB))
        band(target)
        change = None if previous is None else self.since(previous)
        record = None
        if track_record:  # backtests are slow to import
            from tailcast.briefing.report.track_record import track_record_of

            record = track_record_of(self, n_jobs, progressbar)
        heading = "Inflation outlook" if title is None else str(title)
        write_together(report_files(self, page, target, heading, change, record))
        return page

    def __repr__(self) -> str:
        table = self._table().to_string(index=False)
        return "\n".join([self._title("year-on-year"), table, *self.judgement, *self.notes])

    def _repr_html_(self) -> str:
        notes = "<br>".join(map(escape, (*self.judgement, *self.notes)))
        table = self._table().to_html(index=False)
        title = escape(self._title("year-on-year"))
        return f"<p><b>{title}</b></p>\n{table}\n<p><small>{notes}</small></p>"

    def _with(self, views: dict[Kind, Any], rate: Rate, part: str | None) -> Self:
        part = self._part if part is None else part
        about = rate, part, self._question.basket.known(part), self.horizon
        new = [each for kind, view in views.items() for each in statements(kind, view, *about)]
        kept = [old for old in self._statements if not any(s.replaces(old) for s in new)]
        return replace(self, _statements=(*kept, *new), _settled=None)

    def _label(self, beside: "Outlook | None") -> str:
        """What a legend calls this outlook's median."""
        if beside is None:
            return "Median"
        mine, theirs = ((o.name, o._question.model_name, o.origin) for o in (self, beside))
        if differences := [str(a) for a, b in zip(mine, theirs, strict=True) if a != b]:
            return ", ".join(differences)
        return "Baseline" if set(self.judgement) <= set(beside.judgement) else "Scenario"

    def _table(self) -> pd.DataFrame:
        year = self._known.year
        shown = sorted({1, year // 4, *range(year // 2, self.horizon, year // 2), self.horizon})
        horizons = pd.Index([h for h in shown if h <= self.horizon], name="horizon")
        quantiles = self._quantiles("year-on-year", text.TABLE_LEVELS).iloc[horizons - 1]
        return text.table(quantiles.set_axis(horizons), quantiles.index)
