"""Moments and probabilities of a model's forecasts over time, with their Monte Carlo errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.evaluation.results.history import realised
from tailcast.evaluation.results.record import is_whole
from tailcast.evaluation.results.scoring import Scored
from tailcast.fits.distributions import Distributions
from tailcast.forecasts.arguments import check_bounds
from tailcast.forecasts.densities import Density, distribution_from_quantiles
from tailcast.forecasts.distribution import Distribution
from tailcast.forecasts.interpolated import Interpolated
from tailcast.forecasts.normal_mixture import NormalMixture
from tailcast.forecasts.skew_t import MATCHED_LEVELS, SkewT

type Summary = Callable[[Distribution], list[float]]

MOMENTS = ("mean", "variance", "sd", "skewness", "kurtosis")
_BATCHES = 20


class Paths(Scored):
    """The methods of `BacktestResult` that follow one model from origin to origin."""

    def distributions(
        self, model: str | None = None, *, horizon: int | None = None
    ) -> Distributions:
        """Return a model's forecasts at one horizon, by the date of their outcomes."""
        record, (model, horizon) = self._record, self._choose(model, horizon)
        if not (made := list(record.at(model, horizon))):
            raise InputError(f"{model!r} has no forecast at horizon {horizon}. See `failures`.")
        origins = record.origins[[row for row, _, _ in made]].rename(None)
        known = realised(record.outcomes, origins, (horizon,), record.target)[:, 0]
        outcomes = pd.Series(known, origins + horizon, name=record.outcomes.name)
        outcomes.attrs = record.outcomes.attrs
        each = tuple(forecast._distributions[position] for _, forecast, position in made)
        dated = replace(made[0][1], horizons=tuple(range(len(each))), _distributions=each)
        return Distributions(dated, outcomes)

    def moments(self, model: str | None = None, *, horizon: int | None = None) -> pd.DataFrame:
        """Return a model's predictive moments by origin, with their Monte Carlo errors."""
        return self._path(model, horizon, lambda x: [*x.moments().described().values()], MOMENTS)

    def probability(
        self,
        lower: float | None = None,
        upper: float | None = None,
        *,
        model: str | None = None,
        horizon: int | None = None,
    ) -> pd.DataFrame:
        """Return the chance of an outcome within bounds by origin, with its Monte Carlo error."""
        if check_bounds(lower, upper) == (None, None):
            raise InputError(
                "Give lower, upper or both: upper=0 is the chance of a negative outcome."
            )
        bounds = np.array([-np.inf if lower is None else lower, np.inf if upper is None else upper])

        def summary(distribution: Distribution) -> list[float]:
            below, finite = np.array([0.0, 1.0]), np.isfinite(bounds)
            below[finite] = distribution.cdf(bounds[finite])
            return [max(below[1] - below[0], 0.0)]

        return self._path(model, horizon, summary, ("probability",))

    def _path(
        self, model: str | None, horizon: int | None, summary: Summary, names: tuple[str, ...]
    ) -> pd.DataFrame:
        origins, (model, horizon) = self._record.origins, self._choose(model, horizon)
        values = np.full((len(origins), 2, len(names)), np.nan)
        for row, made, position in self._record.at(model, horizon):
            if is_whole(made):
                values[row, 0] = summary(law := made._distributions[position])
                if made._mcse is not None and np.isfinite(mcse := made._mcse[position]).all():
                    values[row, 1] = _error(summary, law, np.array(made._levels), mcse)
        columns = [*names, *(f"{name}_mcse" for name in names)]
        path = pd.DataFrame(values.reshape(len(values), -1), origins, columns)
        path.insert(0, "period", origins + horizon)
        return path


def _error(summary: Summary, law: Distribution, levels: Array, mcse: Array) -> Array:
    """By the delta method. Each level has its own chain, so their errors are independent.

    The differences are central, because the tails of a density have kinks in the quantiles.
    """
    density: Density = "interpolate"
    if isinstance(law, NormalMixture):
        # A kernel density is a mixture too, but its components are the quantiles, not draws.
        if len(law.means) != len(levels) or np.ptp(law.sds):
            return _jackknife_error(summary, law)
        density = "kernel"
    elif isinstance(law, SkewT):
        density, levels, mcse = "skew-t", MATCHED_LEVELS, np.interp(MATCHED_LEVELS, levels, mcse)
    elif isinstance(law, Interpolated) and np.isinf(law.df):
        density = "interpolate-normal"
    quantiles = law.means if isinstance(law, NormalMixture) else law.quantile(levels)
    up, down = (
        [summary(distribution_from_quantiles(np.sort(row), levels, density)) for row in rows]
        for rows in (quantiles + np.diag(mcse), quantiles - np.diag(mcse))
    )
    return np.linalg.norm(np.subtract(up, down), axis=0) / 2


def _jackknife_error(summary: Summary, mixture: NormalMixture) -> Array:
    """From leaving out each batch of consecutive draws. A batch alone is too small for a moment."""
    draws, count = len(mixture.means), min(_BATCHES, len(mixture.means))
    batch = np.arange(draws) * count // draws
    values = []
    for kept in batch != np.arange(count)[:, None]:
        weights = mixture.weights[kept] / mixture.weights[kept].sum()
        values.append(summary(NormalMixture(mixture.means[kept], mixture.sds[kept], weights)))
    return np.sqrt(count - 1) * np.std(values, axis=0)
