"""What can be read from an outlook's paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailcast._support.options import check_choice, check_count
from tailcast._types import Array
from tailcast.briefing import events
from tailcast.briefing.judgement import judged
from tailcast.briefing.question import Question
from tailcast.briefing.statements import Statement
from tailcast.data.parts import OTHER
from tailcast.data.prices import RATE_NAMES, KnownPrices, Rate
from tailcast.data.series import periods_per_year
from tailcast.errors import InputError
from tailcast.forecasts.empirical import forecast_of_draws
from tailcast.forecasts.forecast import Forecast
from tailcast.plots import Axes
from tailcast.plots.outlook import OUTLOOK_LEVELS, plot_outlook


@dataclass(frozen=True, eq=False, repr=False)
class Readings:
    """The attributes and rates of an `Outlook`, which are all that its report needs."""

    _question: Question
    _unjudged: Array
    _statements: tuple[Statement, ...] = ()
    _part: str | None = None  # the part that it shows, if not the total
    _settled: Any = None  # the basket's paths after shifts and judgement, and what they are worth

    def __post_init__(self) -> None:
        if self._settled is None:
            paths = self._question.basket.with_coming_shifts(self._unjudged)
            rows, effective = paths.reshape(-1, paths.shape[-1]), float(paths.shape[-1])
            if self._statements:
                rows, effective = judged(rows, self._statements, self._read, self._question.seed)
            object.__setattr__(self, "_settled", (rows.reshape(paths.shape), effective))

    @property
    def _known(self) -> KnownPrices:
        return self._question.basket.known(self._part)

    @property
    def _paths(self) -> Array:
        return self._question.basket.levels(self._settled[0], self._part)

    @property
    def prices(self) -> pd.Series:
        """The index up to the origin, with its missing periods left missing."""
        return self.filled_prices.mask(self.filled_prices.index.isin(self.interpolated))

    @property
    def filled_prices(self) -> pd.Series:
        """The index as the outlook used it, with its missing periods interpolated."""
        return self._known.index.copy()

    @property
    def interpolated(self) -> pd.PeriodIndex:
        """The periods whose prices were missing."""
        return self._known.filled

    @property
    def name(self) -> str | None:
        """The name of the index."""
        name = self._known.index.name
        return None if name is None else str(name)

    @property
    def kind(self) -> str:
        """What the data were read as, such as "index"."""
        return self._question.kind

    @property
    def origin(self) -> pd.Period:
        """The last period with a price."""
        return self._known.origin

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
        return self._question.predictors()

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
        return (*self._question.notes, *self._question.on_early())

    @property
    def judgement(self) -> tuple[str, ...]:
        """The anchor, what-ifs, shifts, conditions and tilts that were applied, in sentences."""
        said = (
            f"{'Given' if s.kind == 'given' else 'Tilted so'} that {s}." for s in self._statements
        )
        return (*self._question.assumptions(), *said)

    @property
    def effective_draws(self) -> float:
        """How many independent paths these are worth. `given` and `tilted` lower it."""
        return self._settled[1]

    @property
    def paths(self) -> pd.DataFrame:
        """The index itself: future periods by equally weighted draws."""
        periods = pd.period_range(self.origin + 1, periods=self.horizon, name="period")
        return pd.DataFrame(self._paths, periods, copy=True).rename_axis(columns="draw")

    @property
    def weights(self) -> pd.Series | None:
        """Each part's share at the origin, as fractions by name; None without parts."""
        basket = self._question.basket
        return basket.weights.copy() if basket.parts and self._part is None else None

    @property
    def pass_through(self) -> pd.DataFrame | None:
        """The percent that the total and each part rise for 1% on an early price, or None."""
        return self._question.pass_through.copy() if self._question.basket.early else None

    def contributions(self) -> pd.DataFrame:
        """Return each part's points of year-on-year inflation, for four years back and ahead.

        Future ones are means, and add up to the total's mean. What the parts leave is "other".
        """
        if self.weights is None:
            raise InputError("This outlook has no parts. Make it with parts=.")
        basket, year = self._question.basket, self._known.year
        past = min(5 * year, *(len(each.index) for each in basket.parts.values()))

        def levels(part: str | None) -> Array:
            known, ahead = basket.known(part).index, basket.levels(self._settled[0], part)
            return np.vstack([np.tile(known.to_numpy()[-past:, None], ahead.shape[1]), ahead])

        def points(part: str | None) -> Array:
            return 100 * np.mean((levels(part)[year:] - levels(part)[:-year]) / base, axis=1)

        base = levels(None)[:-year]
        periods = pd.period_range(end=self.origin + self.horizon, periods=len(base), name="period")
        table = pd.DataFrame({part: points(part) for part in basket.parts}, periods)
        table *= basket.quantities()[: len(basket.parts)]
        return table.assign(**{OTHER: points(None) - table.sum(axis=1)})

    def rates(self, rate: Rate = "year-on-year") -> pd.DataFrame:
        """Return a rate along each path, periods by draws.

        Args:
            rate: "year-on-year", "quarters", "calendar-years", "year-ends", "month-on-month",
                "quarter-on-quarter" or, for the level itself, "index".

        Raises:
            InputError: If the horizon completes no period of that rate.
        """
        check_choice("rate", rate, tuple(RATE_NAMES))
        rates = self._known.rates(rate, self._paths)
        if rates.empty:
            unit = "quarter" if rate.startswith("quarter") else "year"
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

    def month_on_month(self) -> Forecast:
        """Return the forecast of each month on the one before, neither annualised nor adjusted."""
        return self._forecast("month-on-month")

    def quarter_on_quarter(self) -> Forecast:
        """Return the same for each quarter's average, from the open quarter."""
        return self._forecast("quarter-on-quarter")

    def index(self) -> Forecast:
        """Return the forecast of the index itself."""
        return self._forecast("index")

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

    def _read(self, rows: Array, said: Sequence[Statement]) -> Array:
        basket, paths = self._question.basket, rows.reshape(self._unjudged.shape)
        rates = {
            (rate, part): basket.known(part).rates(rate, basket.levels(paths, part))
            for rate, part in {(each.rate, each.part) for each in said}
        }
        return np.array([rates[each.rate, each.part].loc[each.period] for each in said])

    def _quantiles(self, rate: Rate, levels: tuple[float, ...] = OUTLOOK_LEVELS) -> pd.DataFrame:
        rates = self.rates(rate)
        return pd.DataFrame(np.quantile(rates, levels, axis=1).T, rates.index, list(levels))

    def _fan(
        self, ax: Axes | None, rate: Rate = "year-on-year", history: int | None = None, **look: Any
    ) -> Axes:
        """Draw the fan after four years of `history`, and name the shifts that bear on it."""
        quantiles, past = self._quantiles(rate), self._known.past_rates(rate)
        year = periods_per_year(past.index) or 1
        shown = 4 * year if history is None else check_count(history, "history", minimum=0)
        shifts, part = self._question.basket.shifts, self._part
        own = (each for each in shifts if part is None or each.part in (None, part))
        marks = [(each.period, each.label or "Shift") for each in own]
        look.setdefault("unit", RATE_NAMES[rate])
        return plot_outlook(quantiles, past.tail(shown), marks=marks, ax=ax, **look)

    def _forecast(self, rate: Rate) -> Forecast:
        rates, past = self.rates(rate), self._known.past_rates(rate)
        return forecast_of_draws(
            rates.to_numpy(),
            range(1, len(rates) + 1),
            origin=rates.index[0] - 1,
            history=past if len(past) else None,
            name=self._title(rate),
            joint=True,
        )

    def _title(self, rate: Rate | None = None) -> str:
        subject = "" if self.name is None else f" for {self.name}"
        unit = "" if rate is None else f": {RATE_NAMES[rate]}"
        return f"{self._question.model_name} outlook{subject} from {self.origin}{unit}"
