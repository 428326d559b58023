"""Moments and probabilities of a model's forecasts over time, with their Monte Carlo errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.evaluation.results.history import realised
from tailcast.evaluation.results.record import Record, is_whole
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


def moment_path(record: Record, model: str, horizon: int) -> pd.DataFrame:
    """The moments by origin."""
    return _path(record, model, horizon, lambda d: list(d.moments().described().values()), MOMENTS)


def probability_path(
    record: Record, model: str, horizon: int, lower: float | None, upper: float | None
) -> pd.DataFrame:
    """The chance of an outcome from `lower` to `upper`, by origin."""
    if check_bounds(lower, upper) == (None, None):
        raise InputError("Give lower, upper or both: upper=0 is the chance of a negative outcome.")
    bounds = np.array([-np.inf if lower is None else lower, np.inf if upper is None else upper])
    finite = np.isfinite(bounds)

    def summary(distribution: Distribution) -> list[float]:
        below = np.array([0.0, 1.0])
        below[finite] = distribution.cdf(bounds[finite])
        return [max(below[1] - below[0], 0.0)]

    return _path(record, model, horizon, summary, ("probability",))


def distributions(record: Record, model: str, horizon: int) -> Distributions:
    """The forecasts of one horizon, by the date of their outcomes."""
    made = {at: x for at, x in sorted(record.forecasts(model).items()) if horizon in x.horizons}
    if not made:
        raise InputError(f"{model!r} has no forecast at horizon {horizon}. See `failures`.")
    each = tuple(x._distributions[x.horizons.index(horizon)] for x in made.values())
    origins, first = pd.Index(list(made)), next(iter(made.values()))
    known = realised(record.outcomes, origins, (horizon,), record.target)[:, 0]
    outcomes = pd.Series(known, origins + horizon, name=record.outcomes.name)
    outcomes.attrs = record.outcomes.attrs
    return Distributions(
        replace(first, horizons=tuple(range(len(each))), _distributions=each), outcomes
    )


def _path(
    record: Record, model: str, horizon: int, summary: Summary, names: tuple[str, ...]
) -> pd.DataFrame:
    values = np.full((len(record.origins), 2, len(names)), np.nan)
    for origin, forecast in record.forecasts(model).items():
        if horizon not in forecast.horizons or not is_whole(forecast):
            continue
        row, position = record.origins.get_loc(origin), forecast.horizons.index(horizon)
        distribution = forecast._distributions[position]
        values[row, 0] = summary(distribution)
        if forecast._mcse is not None and np.isfinite(mcse := forecast._mcse[position]).all():
            values[row, 1] = _error(summary, distribution, np.array(forecast._levels), mcse)
    columns = [*names, *(f"{name}_mcse" for name in names)]
    path = pd.DataFrame(values.reshape(len(values), -1), index=record.origins, columns=columns)
    path.insert(0, "period", record.origins + horizon)
    return path


def _error(summary: Summary, distribution: Distribution, levels: Array, mcse: Array) -> Array:
    density: Density = "interpolate"
    if isinstance(distribution, NormalMixture):
        # A kernel density is a mixture too, but its components are the quantiles, not draws.
        if len(distribution.means) == len(levels) and np.ptp(distribution.sds) == 0:
            return _propagated_error(summary, distribution.means, levels, mcse, "kernel")
        return _jackknife_error(summary, distribution)
    if isinstance(distribution, SkewT):
        density, levels, mcse = "skew-t", MATCHED_LEVELS, np.interp(MATCHED_LEVELS, levels, mcse)
    elif isinstance(distribution, Interpolated) and np.isinf(distribution.df):
        density = "interpolate-normal"
    return _propagated_error(summary, distribution.quantile(levels), levels, mcse, density)


def _jackknife_error(summary: Summary, mixture: NormalMixture) -> Array:
    """From leaving out each batch of consecutive draws. A batch alone is too small for a moment."""
    draws, count = len(mixture.means), min(_BATCHES, len(mixture.means))
    batch = np.arange(draws) * count // draws
    values = []
    for kept in batch != np.arange(count)[:, None]:
        weights = mixture.weights[kept] / mixture.weights[kept].sum()
        values.append(summary(NormalMixture(mixture.means[kept], mixture.sds[kept], weights)))
    return np.sqrt(count - 1) * np.std(values, axis=0)


def _propagated_error(
    summary: Summary, quantiles: Array, levels: Array, mcse: Array, density: Density
) -> Array:
    """By the delta method. Each level has its own chain, so their errors are independent.

    The differences are central, because the tails of a density have kinks in the quantiles.
    """
    up, down = (
        [summary(distribution_from_quantiles(np.sort(row), levels, density)) for row in rows]
        for rows in (quantiles + np.diag(mcse), quantiles - np.diag(mcse))
    )
    return np.linalg.norm(np.subtract(up, down), axis=0) / 2
