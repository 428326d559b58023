"""What `tailcast.outlook` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from tailcast._support.options import check_count
from tailcast._support.storage import PathLike
from tailcast.errors import InputError
from tailcast.forecasts import text
from tailcast.forecasts.arguments import as_range
from tailcast.forecasts.prices import RATE_NAMES, Rate
from tailcast.outlook.judgement import Kind, statements
from tailcast.outlook.readings import Readings
from tailcast.outlook.report.writing import write_report
from tailcast.plots.outlook import OUTLOOK_LEVELS, plot_outlook

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Outlook(Readings):
    """Joint paths of a price index, read as the rates that offices publish.

    `tailcast.outlook` makes one, and no method changes it. Every rate is a percent change on a
    year earlier, in which the periods that are known count as known.
    """

    def given(self, rates: Mapping[Any, float]) -> Self:
        """Return the outlook if inflation turns out at stated rates, such as {"2027-06": 3.5}.

        A month or a quarter names its rate on a year earlier, and a year its calendar-year rate.

        Raises:
            InputError: If a date is outside the horizon, or too few paths come near the rates.
        """
        return self._with({"given": rates})

    def tilted(
        self,
        *,
        median: Mapping[Any, float] | None = None,
        mean: Mapping[Any, float] | None = None,
        probability: Mapping[Any, Mapping[tuple[float | None, float | None], float]] | None = None,
    ) -> Self:
        """Return the nearest outlook, in relative entropy, that agrees with a survey or a view.

        Dates are read as in `given`. Earlier judgement still holds, unless this restates it.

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
        return self._with(views)

    def what_if(self, latest: Mapping[str, float], *, progressbar: bool = True) -> Self:
        """Return the outlook with other latest values of predictors, such as {"oil": 30}.

        It shows what has tended to follow such values: association, not cause. Draw the two
        outlooks together with `plot(against=)`.

        Raises:
            InputError: If there is no such predictor, or the model makes no use of it.
        """
        question = self._question.with_latest(latest)
        paths = question.answer(progressbar=progressbar)
        if np.array_equal(paths, self._unjudged) and not question.X.equals(self._question.X):
            raise InputError(
                f"{question.model_name} makes no use of the latest {', '.join(latest)}, so the "
                "outlook is the same. Use a model that takes predictors, such as tailcast.QRBMA()."
            )
        return replace(self, _question=question, _unjudged=paths)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        rate: Rate = "year-on-year",
        against: "Outlook | None" = None,
        target: tuple[float, float] | None = None,
        history: int | None = None,
    ) -> "Axes":
        """Draw a fan chart after the recent history, with the notes under it, and return its Axes.

        Args:
            ax: Where to draw. By default, a new figure.
            rate: Which rate, as in `rates`.
            against: Another outlook, whose median and 5–95% band are drawn as lines.
            target: A range to mark, such as (1, 3).
            history: How many past periods to show. By default, four years.
        """
        if not isinstance(against, Outlook | None):
            raise InputError(f"against must be another Outlook, not {type(against).__name__}.")
        quantiles, past = self._quantiles(rate), self._question.known.past_rates(rate)
        year = {"M": 12, "Q": 4}.get(past.index.freqstr[0], 1)
        shown = 4 * year if history is None else check_count(history, "history", minimum=0)
        others, notes = {}, [*self.judgement, *self.notes]
        label = self._label(against)
        if against is not None:
            name = against._label(self)
            name = f"{name} (2)" if name == label else name
            others[name] = against._quantiles(rate)
            own = [f"{label}: {s}" for s in self.judgement if s not in against.judgement]
            other = [f"{name}: {s}" for s in against.judgement if s not in self.judgement]
            notes = [*own, *other, *(s for s in notes if s in against.judgement), *self.notes]
        return plot_outlook(
            quantiles,
            past.iloc[max(len(past) - shown, 0) :],
            title=self._title(),
            unit=RATE_NAMES[rate],
            target=None if target is None else as_range(target),
            label=label,
            others=others,
            notes=notes,
            ax=ax,
        )

    def report(
        self,
        path: PathLike,
        *,
        target: tuple[float, float] | None = None,
        title: str | None = None,
        track_record: bool = False,
        n_jobs: int | None = -1,
        progressbar: bool = True,
    ) -> Path:
        """Write one HTML page that needs no network, with its numbers in a CSV; return its path.

        Args:
            path: The page, such as "outlook.html". The CSV gets the same name, ending in ".csv".
            target: A target range in percent. Without one, the page takes 1% to 3% as an example.
            title: The page's heading.
            track_record: Add a backtest of the model on this series, against a random walk.
            n_jobs: The number of processes for that backtest; -1 is one for each core.
            progressbar: Show that backtest's progress.

        Raises:
            InputError: If an option is not valid, the history is too short for a track record,
                or the CSV would replace a file that is not an earlier report's.
        """
        return write_report(
            self,
            path,
            target=target,
            title=title,
            track_record=track_record,
            n_jobs=n_jobs,
            progressbar=progressbar,
        )

    def __repr__(self) -> str:
        table = self._table().to_string(index=False)
        return "\n".join([self._heading(), table, *self.judgement, *self.notes])

    def _repr_html_(self) -> str:
        notes = "<br>".join(map(escape, (*self.judgement, *self.notes)))
        table = self._table().to_html(index=False)
        return f"<p><b>{escape(self._heading())}</b></p>\n{table}\n<p><small>{notes}</small></p>"

    def _with(self, views: dict[Kind, Any]) -> Self:
        known = self._question.known
        new = [
            s for kind, view in views.items() for s in statements(kind, view, known, self._paths)
        ]
        kept = [old for old in self._statements if not any(s.replaces(old) for s in new)]
        return replace(self, _statements=(*kept, *new))

    def _quantiles(self, rate: Rate, levels: tuple[float, ...] = OUTLOOK_LEVELS) -> pd.DataFrame:
        rates = self.rates(rate)
        return pd.DataFrame(np.quantile(rates, levels, axis=1).T, rates.index, list(levels))

    def _heading(self) -> str:
        return f"{self._title()}: {RATE_NAMES['year-on-year']}"

    def _label(self, beside: "Outlook | None") -> str:
        """What a legend calls this outlook's median."""
        if beside is None:
            return "Median"
        mine, theirs = ((o.name, o._question.model_name, o.origin) for o in (self, beside))
        if differences := [str(a) for a, b in zip(mine, theirs, strict=True) if a != b]:
            return ", ".join(differences)
        return "Baseline" if set(self.judgement) <= set(beside.judgement) else "Scenario"

    def _table(self) -> pd.DataFrame:
        year = self._question.known.year
        shown = sorted({1, year // 4, *range(year // 2, self.horizon, year // 2), self.horizon})
        horizons = pd.Index([h for h in shown if h <= self.horizon], name="horizon")
        quantiles = self._quantiles("year-on-year", text.TABLE_LEVELS).iloc[horizons - 1]
        return text.table(quantiles.set_axis(horizons), quantiles.index)
