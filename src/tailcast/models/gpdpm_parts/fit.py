"""What a fit of `GPDPM` reports besides what every fit does."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailcast._support.options import check_mass
from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.fits.fit import Fit
from tailcast.inference.kernels import sticks
from tailcast.modelling.normal_model import by_date
from tailcast.models.gpdpm_parts.predictive import ErrorDraws
from tailcast.plots import Axes
from tailcast.plots import nonparametric as figures

_GRID = 401
_TAIL = 0.001


class GPDPMFit(Fit):
    """What `GPDPM.fit` returns: a `Fit` that also describes the mean's shape and the errors.

    In `idata.posterior`, `fitted` is the outcome's mean and `sigma` the errors' sd, both in the
    data's units. `summary` and `diagnose` cover those, the kernel's parameters and `beta`.
    """

    def linearity(self) -> float:
        """Return the posterior mean of ω = 1/(1 + τ²): near 1 if f is linear, near 0 if not.

        Its draws are `idata.posterior["linearity"]`.
        """
        return float(self._linearity().mean())

    def occupied_components(self) -> pd.Series:
        """Return the probability that the errors occupy each number of components.

        Its draws are `idata.posterior["occupied"]`. Normal errors have one component.
        """
        counts = pd.Series(self._draws().get("occupied", [1]), name="components")
        return counts.value_counts(normalize=True).sort_index().rename("probability")

    def fitted_mean(self, prob: float = 0.9) -> pd.DataFrame:
        """Return each outcome's conditional mean by date: `mean`, and a `lower` and `upper` bound.

        Args:
            prob: The posterior probability between the bounds.
        """
        return self._band(self._draws()["fitted"] + self.design.offset_in_sample, prob)

    def volatility(self, prob: float = 0.9) -> pd.DataFrame:
        """Return the errors' sd by date: `mean`, and a `lower` and `upper` bound.

        For a mixture it includes the spread between the components.

        Args:
            prob: The posterior probability between the bounds.
        """
        return self._band(by_date(self._draws()["sigma"]), prob)

    def error_density(self, x: ArrayLike | None = None) -> pd.Series:
        """Return the posterior mean density of the last date's error, which has a mean of zero.

        Args:
            x: Where to evaluate it. By default, an even grid over its central 99.8%.
        """
        draws = self._draws()
        nothing = np.zeros(len(draws["sigma"]))
        law = ErrorDraws.at(draws).plus(nothing, nothing)
        if x is None:
            low, high = law.quantile(np.array([_TAIL, 1 - _TAIL]))
            x = np.linspace(low, high, _GRID)
        points = pd.Index(np.ravel(x), name="error")
        if points.dtype.kind not in "iuf" or not np.isfinite(points).all():
            raise InputError(f"x must hold finite numbers only; got {x!r}.")
        return pd.Series(np.exp(law.logpdf(points.to_numpy(float))), points, name="density")

    def plot_linearity(self, ax: Axes | None = None) -> Axes:
        """Draw the posterior of the index of linearity."""
        return figures.plot_linearity(self._linearity(), ax)

    def plot_occupied_components(self, ax: Axes | None = None) -> Axes:
        """Draw `occupied_components`."""
        return figures.plot_occupied_components(self.occupied_components(), ax)

    def plot_volatility(self, ax: Axes | None = None) -> Axes:
        """Draw the errors' sd over time, with a 90% band."""
        return figures.plot_volatility(self.volatility(0.9), ax, y=self.design.history)

    def plot_error_density(self, ax: Axes | None = None) -> Axes:
        """Draw `error_density`, beside the normal density of the same variance."""
        sd = np.sqrt(np.mean(by_date(self._draws()["sigma"])[:, -1] ** 2))
        return figures.plot_error_density(self.error_density(), sd, ax, y=self.design.history)

    def _linearity(self) -> Array:
        if self.model.mean != "gp-subspace":
            raise InputError(
                f'mean={self.model.mean!r} has no index of linearity. Use mean="gp-subspace".'
            )
        return self._draws()["linearity"]

    def _band(self, draws: Array, prob: float) -> pd.DataFrame:
        tail = (1 - check_mass(prob)) / 2
        lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0)
        dates = self.design.dates.rename("time")
        columns = {"mean": draws.mean(axis=0), "lower": lower, "upper": upper}
        return pd.DataFrame({k: np.broadcast_to(v, len(dates)) for k, v in columns.items()}, dates)


def count_components(draws: Values, design: Design) -> Array:
    """For each draw, how many components the outcomes occupy in one draw of their allocations."""
    rng, seen = np.random.default_rng(0), design.observed
    counts = []
    for fitted, weight, means, sd in zip(
        *(draws[name] for name in ("fitted", "weight", "component_mean", "component_sd")),
        strict=True,
    ):
        # The sd varies by date or by component, so it is the product of a column and a row.
        by_date = np.broadcast_to((sd[0, 0] / sd[:, 0]) ** 2, seen.shape)[seen]
        residual, variances = (design.response - fitted)[seen], sd[0] ** 2 * np.ones_like(means)
        uniform = rng.random(len(residual))
        labels = sticks.allocate(residual, by_date, np.log(weight), means, variances, uniform)
        counts.append(len(np.unique(labels)))
    return np.array(counts)
