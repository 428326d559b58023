"""What `tailcast.outlook` returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from tailcast._support.options import check_choice, check_count
from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.forecasts import text
from tailcast.forecasts.arguments import check_bounds
from tailcast.forecasts.empirical import forecast_of_draws
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.prices import RATE_NAMES, Rate
from tailcast.outlook import events
from tailcast.outlook.judgement import Kind, Statement, judged, statements
from tailcast.outlook.question import Question
from tailcast.plots.outlook import OUTLOOK_LEVELS, plot_outlook

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """Joint paths of a price index, read as the rates that offices publish.

    `tailcast.outlook` makes one, and no method changes it. Every rate is a percent change on a
    year earlier, in which the periods that are known count as known.
    """

    _question: Question
    _unjudged: Array
    _statements: tuple[Statement, ...] = ()
    _paths: Array = field(init=False)
    _effective: float = field(init=False)

    def __post_init__(self) -> None:
        paths, effective = self._unjudged, float(self._unjudged.shape[1])
        if self._statements:
            question = self._question
            paths, effective = judged(question.known, paths, self._statements, question.seed)
        object.__setattr__(self, "_paths", paths)
        object.__setattr__(self, "_effective", effective)

    @property
    def prices(self) -> pd.Series:
        """The index up to the origin, with its missing periods left missing."""
        return self.filled_prices.mask(self.filled_prices.index.isin(self.interpolated))

    @property
    def filled_prices(self) -> pd.Series:
        """The index as the outlook used it, with its missing periods interpolated."""
        return self._question.known.index.copy()

    @property
    def interpolated(self) -> pd.PeriodIndex:
        """The periods whose prices were missing."""
        return self._question.known.filled

    @property
    def name(self) -> str | None:
        """The name of the index."""
        name = self._question.known.index.name
        return None if name is None else str(name)

    @property
    def kind(self) -> str:
        """What the data were given as."""
        return self._question.kind

    @property
    def origin(self) -> pd.Period:
        """The last period with a price."""
        return self._question.known.origin

    @property
    def horizon(self) -> int:
        """The number of periods ahead."""
        return self._question.horizon

    @property
    def model(self) -> Any:
        """The model that made the paths."""
        return self._question.model

    @property
    def X(self) -> pd.DataFrame | None:
        """The predictors up to the origin, or None."""
        return None if self._question.X is None else self._question.X.copy()

    @property
    def anchor(self) -> float | None:
        """The rate that the paths head for, in percent a year, or None."""
        return self._question.anchor

    @property
    def random_seed(self) -> int:
        """The seed that repeats this outlook."""
        return self._question.seed

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data, such as filling a missing month, in sentences."""
        return self._question.notes

    @property
    def judgement(self) -> tuple[str, ...]:
        """The anchor, what-ifs, conditions and tilts that were applied, in sentences."""
        said = (
            f"{'Given' if s.kind == 'given' else 'Tilted so'} that {s}." for s in self._statements
        )
        return (*self._question.assumptions(), *said)

    @property
    def effective_draws(self) -> float:
        """How many independent paths these are worth. `given` and `tilted` lower it."""
        return self._effective

    @property
    def paths(self) -> pd.DataFrame:
        """The index itself: future periods by equally weighted draws."""
        periods = pd.period_range(self.origin + 1, periods=self.horizon, name="period")
        return pd.DataFrame(self._paths, periods, copy=True).rename_axis(columns="draw")

    def rates(self, rate: Rate = "year-on-year") -> pd.DataFrame:
        """Return a rate along each path, periods by draws.

        Args:
            rate: "year-on-year", "quarters", "calendar-years" or "year-ends".

        Raises:
            InputError: If the horizon completes no period of that rate.
        """
        check_choice("rate", rate, tuple(RATE_NAMES))
        rates = self._question.known.rates(rate, self._paths)
        if rates.empty:
            unit = "quarter" if rate == "quarters" else "year"
            raise InputError(
                f"The horizon ends in {self.origin + self.horizon}, before the {unit} does. Make "
                "the outlook with a longer horizon."
            )
        return rates.rename_axis(columns="draw")

    def year_on_year(self) -> Forecast:
        """Return the forecast of each period's index on a year earlier, in percent."""
        return self._forecast("year-on-year")

    def quarters(self) -> Forecast:
        """Return the forecast of each quarter's average on a year earlier, from the open one."""
        return self._forecast("quarters")

    def calendar_years(self) -> Forecast:
        """Return the forecast of each year's average on the one before, from the open year."""
        return self._forecast("calendar-years")

    def year_ends(self) -> Forecast:
        """Return the forecast of December on December, or Q4 on Q4, by year."""
        return self._forecast("year-ends")

    def probability(
        self, event: Callable[[pd.DataFrame], Any], rate: Rate = "year-on-year"
    ) -> float:
        """Return the chance of an event, such as `lambda rates: (rates > 4).any()`.

        Args:
            event: Takes the rates, periods by draws, and returns True or False for each draw.
            rate: Which rates it takes, as in `rates`.

        Raises:
            InputError: If the event names a date outside the horizon, or returns something else.
        """
        return events.chance(event, self.rates(rate))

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
            target=None if target is None else _as_range(target),
            label=label,
            others=others,
            notes=notes,
            ax=ax,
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
        # What is said again about the same thing replaces what was said before.
        latest = {replace(s, value=0): s for s in (*self._statements, *new)}
        return replace(self, _statements=tuple(latest.values()))

    def _forecast(self, rate: Rate) -> Forecast:
        rates, past = self.rates(rate), self._question.known.past_rates(rate)
        return forecast_of_draws(
            rates.to_numpy(),
            range(1, len(rates) + 1),
            origin=rates.index[0] - 1,
            history=past if len(past) else None,
            name=f"{self._title()}: {RATE_NAMES[rate]}",
            joint=True,
        )

    def _quantiles(self, rate: Rate, levels: tuple[float, ...] = OUTLOOK_LEVELS) -> pd.DataFrame:
        rates = self.rates(rate)
        return pd.DataFrame(np.quantile(rates, levels, axis=1).T, rates.index, list(levels))

    def _title(self) -> str:
        subject = "" if self.name is None else f" for {self.name}"
        return f"{self._question.model_name} outlook{subject} from {self.origin}"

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


def _as_range(target: Any) -> tuple[float, float]:
    if np.shape(target) != (2,) or None in check_bounds(*target):
        raise InputError(f"target is a range in percent, such as (1, 3); got {target!r}.")
    return float(target[0]), float(target[1])
