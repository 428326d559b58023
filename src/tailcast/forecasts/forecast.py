"""The predictive distribution that every model returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from tailcast._support.memory import check_room
from tailcast._support.options import check_count
from tailcast._support.seeds import root_seed
from tailcast._types import Array, Target
from tailcast.errors import InputError
from tailcast.forecasts import arguments, dependence, text
from tailcast.forecasts.densities import Density, check_density, distribution_from_quantiles
from tailcast.forecasts.distribution import Distribution
from tailcast.forecasts.horizons import as_horizons, check_target, find_horizon
from tailcast.forecasts.levels import LEVELS, as_levels, check_level
from tailcast.forecasts.normal_mixture import NormalMixture
from tailcast.plots import Axes
from tailcast.plots import forecasts as figures
from tailcast.plots.style import measure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast:
    """One predictive distribution for each horizon. Every method describes that same distribution.

    Models return forecasts. To make your own, use `from_quantiles` or `from_normal_mixture`.

    Attributes:
        horizons: The periods ahead, in increasing order.
        origin: The last period that the forecast used: a `pd.Period`, an integer or None.
        target: "point" for the value h periods ahead, "average" for the mean of the next h.
        name: The model that made it, or None. An outlook's also names the rate and its unit.
    """

    horizons: tuple[int, ...]
    origin: arguments.Origin
    target: Target
    name: str | None
    _distributions: tuple[Distribution, ...]
    _levels: tuple[float, ...]
    _mcse: Array | None
    _history: pd.Series | None
    # Of the horizons' normal scores. Pickles from before this field find its default on the class.
    _correlation: Array | None = None

    @classmethod
    def from_quantiles(
        cls,
        quantiles: ArrayLike,
        levels: ArrayLike,
        *,
        horizons: int | Iterable[int] = (1,),
        origin: arguments.Origin = None,
        target: Target = "point",
        density: Density = "interpolate",
        history: pd.Series | None = None,
        name: str | None = None,
        mcse: ArrayLike | None = None,
    ) -> Self:
        """Make a forecast from quantiles. Any that cross are sorted.

        Args:
            quantiles: A (horizon, level) array.
            levels: The level of each column. With only one, only that quantile can be asked for.
            horizons: The horizon of each row.
            origin: The last period used. By default, the end of `history`.
            target: "point" or "average".
            density: "interpolate" passes through the quantiles and has Student-t tails, and
                "interpolate-normal" has normal tails. "kernel" (Gaussian, with Silverman's
                bandwidth) and "skew-t" smooth the quantiles, so do not return them exactly.
            history: The series that is forecast, for the fan chart.
            name: A label for the model.
            mcse: Monte Carlo standard errors, shaped like `quantiles`.

        Raises:
            InputError: If the shapes disagree, or a value is not finite or not a valid option.
        """
        ahead, grid, density = as_horizons(horizons, 0), as_levels(levels), check_density(density)
        rows = arguments.sorting_order(ahead, "horizons")
        columns = arguments.sorting_order(grid, "levels")
        shape, grid = (len(rows), len(columns)), grid[columns]
        values = arguments.as_rows(quantiles, "quantiles", shape, "level")
        values = np.sort(arguments.check_finite(values, "quantiles")[rows])
        if mcse is not None:
            mcse = arguments.as_rows(mcse, "mcse", shape, "level")[np.ix_(rows, columns)]
        laws = tuple(distribution_from_quantiles(row, grid, density) for row in values)
        made = {"_distributions": laws, "_levels": tuple(grid.tolist()), "_mcse": mcse}
        return cls._placed(ahead, origin, target, history, name=name, **made)

    @classmethod
    def from_normal_mixture(
        cls,
        means: ArrayLike,
        sds: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        horizons: int | Iterable[int] = (1,),
        origin: arguments.Origin = None,
        target: Target = "point",
        history: pd.Series | None = None,
        name: str | None = None,
        mcse: Literal["batch-means"] | None = None,
    ) -> Self:
        """Make a forecast from a mixture of normals, such as one for each posterior draw.

        Args:
            means: A (horizon, component) array.
            sds: Positive standard deviations that broadcast to `means`.
            weights: Weights that broadcast to `means`, scaled to sum to one. Equal by default.
            horizons: The horizon of each row.
            origin: The last period used. By default, the end of `history`.
            target: "point" or "average".
            history: The series that is forecast, for the fan chart.
            name: A label for the model.
            mcse: "batch-means" estimates the quantiles' Monte Carlo standard errors. The
                components must then be in the order in which they were drawn, chain by chain.

        Raises:
            InputError: If the shapes disagree, or a value is not finite or not a valid option.
        """
        ahead = as_horizons(horizons, 0)
        centres = arguments.as_rows(means, "means", (len(ahead), None), "component")
        arguments.check_finite(centres, "means")
        spreads = arguments.spread_over(sds, "sds", centres.shape)
        if (spreads <= 0).any():
            raise InputError("sds holds zero or negative values. Give positive ones only.")
        if not isinstance(mcse, str | None) or mcse not in (None, "batch-means"):
            raise InputError(f'For a mixture, mcse must be "batch-means" or None; got {mcse!r}.')
        shares = arguments.as_weights(weights, centres.shape)
        mixtures = tuple(
            NormalMixture(*(part[row, shares[row] > 0] for part in (centres, spreads, shares)))
            for row in arguments.sorting_order(ahead, "horizons")
        )
        errors = np.array([m.quantile_mcse(np.array(LEVELS)) for m in mixtures]) if mcse else None
        made = {"_distributions": mixtures, "_levels": LEVELS, "_mcse": errors}
        return cls._placed(ahead, origin, target, history, name=name, **made)

    @classmethod
    def _placed(cls, ahead: list[int], start: Any, target: str, past: Any, **fields: Any) -> Self:
        fields["origin"], fields["_history"] = arguments.place_in_time(start, past)
        return cls(horizons=tuple(sorted(ahead)), target=check_target(target), **fields)

    @property
    def periods(self) -> pd.Index:
        """The period that each horizon reaches. Without an origin, they count from zero."""
        origin = 0 if self.origin is None else self.origin
        return pd.Index([origin + horizon for horizon in self.horizons], name="period")

    @property
    def mcse(self) -> pd.DataFrame | None:
        """Monte Carlo standard errors of the quantiles, horizons by levels, or None if unknown."""
        return None if self._mcse is None else self._by_level(self._mcse, self._levels)

    def quantile(self, levels: ArrayLike | None = None) -> pd.DataFrame | pd.Series:
        """Return quantiles: horizons by levels for a list, and a Series by horizon for a number.

        Args:
            levels: Between 0 and 1. By default those fitted, or else 0.05, 0.10, ..., 0.95.
        """
        grid = as_levels(self._levels if levels is None else levels)
        values = np.array([each.quantile(grid) for each in self._distributions])
        if levels is not None and np.ndim(levels) == 0:
            return self._by_horizon(values[:, 0], float(grid[0]))
        return self._by_level(values, grid)

    def cdf(self, x: ArrayLike) -> pd.Series:
        """Return the chance of an outcome at or below `x`: one number, or one for each horizon."""
        return self._by_horizon(self._cdf(arguments.per_horizon(x, "x", self.horizons)), "cdf")

    def logpdf(self, x: ArrayLike) -> pd.Series:
        """Return the log density at `x`: one number, or one for each horizon."""
        points = arguments.per_horizon(x, "x", self.horizons)
        values = [
            each.logpdf(np.array([at]))[0] if np.isfinite(at) else -abs(at)
            for each, at in zip(self._distributions, points, strict=True)
        ]
        return self._by_horizon(values, "logpdf")

    def probability(
        self, lower: ArrayLike | None = None, upper: ArrayLike | None = None
    ) -> pd.Series:
        """Return the chance of an outcome between `lower` and `upper`, by horizon.

        Each bound is one number, one for each horizon, or None for no bound.

        Raises:
            InputError: If `lower` is above `upper`.
        """
        low = arguments.per_horizon(-np.inf if lower is None else lower, "lower", self.horizons)
        high = arguments.per_horizon(np.inf if upper is None else upper, "upper", self.horizons)
        if (low > high).any():
            raise InputError(
                "lower is above upper. Swap them; for the chance of falling outside a range, "
                "take 1 - probability(lower, upper)."
            )
        return self._by_horizon(np.maximum(self._cdf(high) - self._cdf(low), 0), "probability")

    def sample(self, n: int, random_seed: int | np.random.Generator | None = None) -> pd.DataFrame:
        """Return `n` draws, horizons by draws. Horizons are independent: for paths, see `paths`."""
        self._check_draws(n)
        rng = np.random.default_rng(random_seed)
        return self._by_draw([each.sample(n, rng) for each in self._distributions])

    def paths(
        self,
        n: int,
        random_seed: int | np.random.Generator | None = None,
        *,
        history: pd.Series | None = None,
        correlation: ArrayLike | None = None,
        scores: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Return `n` joint draws, horizons by draws. Each row has that horizon's distribution.

        A normal copula joins the horizons. Unless the forecast carries its own correlation, as an
        outlook's does, that comes from how surprises have persisted in the history.

        Args:
            n: The number of paths.
            random_seed: Fixes them.
            history: The series that is forecast, in place of the forecast's own.
            correlation: A matrix with a row for each horizon, in place of an estimate.
            scores: The copula's independent standard normals, horizons by draws. Correlate them
                with another forecast's to correlate the two series.

        Raises:
            InputError: If the horizons are not 1 to H, or there is no history to learn from.
        """
        self._check_draws(n)
        if self.horizons != tuple(range(1, len(self.horizons) + 1)):
            raise InputError(
                f"A path needs every horizon from 1 on, but this forecast has "
                f"{list(self.horizons)}. Forecast horizons=range(1, {self.horizons[-1] + 1})."
            )
        rng = np.random.default_rng(root_seed(random_seed))
        scores = dependence.normal_scores(scores, len(self.horizons), n, rng)
        levels = special.ndtr(dependence.correlated(self._joined_by(history, correlation), scores))
        tables = dependence.tables(self._distributions, n, rng)
        return self._by_draw(list(map(dependence.read_table, tables, levels)))

    def moments(self) -> pd.DataFrame:
        """Return the `mean`, `variance`, `sd`, `skewness` and `kurtosis` (3 if normal) by horizon.

        A moment that does not exist, as for a skew-t with few degrees of freedom, is NaN.
        """
        rows = [each.moments().described() for each in self._distributions]
        return pd.DataFrame(rows, index=self._index())

    def shortfall(self, level: float = 0.05) -> pd.Series:
        """Return the expected shortfall by horizon: the mean below the quantile at `level`."""
        return self._by_horizon(self._partial_means(level) / level, "shortfall")

    def longrise(self, level: float = 0.95) -> pd.Series:
        """Return the expected longrise by horizon: the mean of the upper tail.

        Args:
            level: The tail's quantile level or its probability: 0.95 and 0.05 both give the mean
                of the highest 5% of outcomes.
        """
        tail = min(check_level(level), 1 - level)
        means = np.array([each.moments().mean for each in self._distributions])
        return self._by_horizon((means - self._partial_means(1 - tail)) / tail, "longrise")

    def plot(self, ax: Axes | None = None, *, history: int | None = None) -> Axes:
        """Draw a fan chart after the recent history, and return its Axes.

        Args:
            ax: Where to draw. By default, a new figure.
            history: How many past periods to show. By default, four times the longest horizon
                and at least 24.
        """
        shown = max(24, 4 * self.horizons[-1]) if history is None else history
        check_count(shown, "history", minimum=0)
        levels = self._levels if len(self._levels) == 1 else figures.FAN_LEVELS
        return figures.plot_fan(
            self.quantile(levels).set_axis(self.periods),
            None if self._history is None or shown == 0 else self._history.iloc[-shown:],
            title=self._title(),
            unit=measure(self._history, self.target == "average"),
            dated=self.origin is not None,
            ax=ax,
        )

    def plot_density(
        self,
        horizon: int | None = None,
        *,
        lower: float | None = None,
        upper: float | None = None,
        smooth: bool = False,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw one horizon's density with its tails shaded, and return its Axes.

        Args:
            horizon: By default, the first.
            lower: Shade outcomes below this. With neither bound, each 5% tail is shaded.
            upper: Shade outcomes above this.
            smooth: Iron out the ripples that unevenly spaced quantiles leave in the curve. The
                chances in the legend stay exact.
            ax: Where to draw. By default, a new figure.
        """
        row = 0 if horizon is None else find_horizon(self.horizons, horizon)
        distribution = self._distributions[row]
        when = f"horizon {self.horizons[row]}" if self.origin is None else self.periods[row]
        return figures.plot_density(
            distribution.cdf,
            distribution.quantile,
            *arguments.check_bounds(lower, upper),
            title=f"{self._title()}, for {when}",
            smooth=smooth,
            unit=measure(self._history, self.target == "average"),
            ax=ax,
        )

    def __repr__(self) -> str:
        return f"{self._title()}\n{self._table().to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p><b>{escape(self._title())}</b></p>\n{self._table().to_html(index=False)}"

    def _title(self) -> str:
        series = None if self._history is None else self._history.name
        return text.title(self.name, series, self.target, self.origin)

    def _table(self) -> pd.DataFrame:
        levels = self._levels if len(self._levels) <= len(text.TABLE_LEVELS) else text.TABLE_LEVELS
        return text.table(self.quantile(levels), None if self.origin is None else self.periods)

    def _joined_by(self, history: pd.Series | None, correlation: ArrayLike | None) -> Array:
        if correlation is not None:
            return dependence.check_correlation(correlation, len(self.horizons))
        if history is None and self._correlation is not None:
            return self._correlation
        if len(self.horizons) == 1:
            return np.ones((1, 1))
        past = self._history
        if history is not None:
            _, past = arguments.place_in_time(self.origin, history)
        if past is None:
            raise InputError(
                "This forecast has no history from which to learn how its horizons move together. "
                "Pass history=, the series up to its origin, or correlation=."
            )
        return dependence.estimate_correlation(past, len(self.horizons), self.target)

    def _cdf(self, points: Array) -> Array:
        chances = np.clip(points, 0, 1)  # which is right for infinite and missing points
        for row in np.flatnonzero(np.isfinite(points)):
            chances[row] = self._distributions[row].cdf(points[[row]])[0]
        return chances

    def _partial_means(self, level: float) -> Array:
        grid = np.array([check_level(level)])
        return np.array([d.partial_mean(d.quantile(grid)[0]) for d in self._distributions])

    def _index(self) -> pd.Index:
        return pd.Index(np.array(self.horizons), name="horizon")

    def _by_horizon(self, values: ArrayLike, name: str | float) -> pd.Series:
        return pd.Series(values, index=self._index(), name=name)

    def _check_draws(self, n: int) -> None:
        check_room(2 * check_count(n, "n") * len(self.horizons), f"{n:,} draws", "Lower n.")

    def _by_draw(self, rows: list[Array]) -> pd.DataFrame:
        return pd.DataFrame(np.array(rows), index=self._index()).rename_axis(columns="draw")

    def _by_level(self, values: Array, levels: ArrayLike) -> pd.DataFrame:
        return pd.DataFrame(values, index=self._index(), columns=pd.Index(levels, name="level"))
