"""What can be read from an outlook's paths."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tailcast._support.options import check_choice
from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.forecasts.empirical import forecast_of_draws
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.prices import RATE_NAMES, Rate
from tailcast.outlook import events
from tailcast.outlook.judgement import Statement, judged
from tailcast.outlook.question import Question


@dataclass(frozen=True, eq=False, repr=False)
class Readings:
    """The attributes and rates of an `Outlook`, which are all that its report needs."""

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
        """What the data were read as, such as "index"."""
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
        # A rate that was given is then that very number, whichever way it is compared.
        return (rates.round(10) if self._statements else rates).rename_axis(columns="draw")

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

    def _title(self) -> str:
        subject = "" if self.name is None else f" for {self.name}"
        return f"{self._question.model_name} outlook{subject} from {self.origin}"
