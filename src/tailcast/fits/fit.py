"""A posterior, with everything needed to read it and to forecast from it."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailcast._support.interrupts import interruptible
from tailcast._support.memory import check_room
from tailcast._support.options import check_choice, check_count
from tailcast._support.seeds import Seed, root_seed
from tailcast._support.storage import PathLike
from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.data.measures import unit_of, with_unit
from tailcast.data.new_rows import new_rows
from tailcast.errors import InputError
from tailcast.fits import compact, predictive, sandwich, saving
from tailcast.fits.distributions import Distributions
from tailcast.fits.inclusion import indicators
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.horizons import check_horizons, check_target
from tailcast.forecasts.levels import LEVELS, find_level
from tailcast.inference import diagnostics
from tailcast.plots import Axes
from tailcast.plots import fits as figures
from tailcast.priors import ByTerm, SpikeAndSlab


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """What `model.fit` returns.

    Attributes:
        idata: The draws, as the DataTree that ArviZ takes. `beta`, `state` and `sigma` of the
            built-in models are in the data's units, and other variables in those of the priors.
        model: The model that was fitted.
        horizon: The horizon that was asked for.
        target: "point" or "average".
    """

    idata: xr.DataTree
    model: Any
    horizon: int
    target: Target
    _design: Design

    def __post_init__(self) -> None:
        object.__setattr__(self, "idata", compact.unpacked(self.idata, self.model, self._design))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if getattr(self.model, "overlap", None) is True and "overlap" not in vars(self.model):
            # It was pickled before the option existed, so its draws did not allow for overlap.
            vars(self)["model"] = self.model._independent()

    @property
    def design(self) -> Design:
        """The data, as the model arranged them."""
        return self._design

    def at(self, level: float) -> xr.DataTree:
        """Return one level's draws, which is what `az.loo` and trace plots take."""
        if "level" not in self.idata["posterior"].dims:
            raise InputError(f"{self._name} models the mean, and has no levels. Use fit.idata.")
        position = find_level(self._levels, level)
        return self.idata.map_over_datasets(
            lambda group: group.isel(level=position, missing_dims="ignore", drop=True)
        )

    def sample_predictive(self, prior_draws: int = 500, *, random_seed: Seed = None) -> xr.DataTree:
        """Return `idata` with prior and predictive draws, for ArviZ's checks. The fit is unchanged.

        The new groups are `prior`, `prior_predictive` and `posterior_predictive`. A quantile model
        has one outcome a date here, drawn from the distribution through all its levels' quantiles,
        and `log_likelihood` is summed over the levels. GPDPM's dim `component` is named `cluster`.

        Args:
            prior_draws: How many draws to take from the prior. Each of the posterior's is used.
            random_seed: Fixes the draws.
        """
        check_count(prior_draws, "prior_draws", minimum=1)
        posterior = self.idata["posterior"]
        each = posterior.nbytes // (8 * posterior.sizes["chain"] * posterior.sizes["draw"])
        check_room(2 * int(prior_draws) * each, f"{prior_draws:,} draws", "Lower prior_draws.")
        with interruptible():
            return self._with_draws(prior_draws, np.random.default_rng(root_seed(random_seed)))

    def summary(self, var_names: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Return ArviZ's summary of `beta`, and of `state` and `sigma` at the last date.

        Args:
            var_names: Variables of `idata.posterior` to summarise in full instead.
        """
        import arviz as az  # which is slow to import

        dates = self._design.dates.astype(str)
        if var_names is not None:
            draws = self._posterior(var_names)
            draws = draws.assign_coords(time=dates) if "time" in draws.dims else draws
            return az.summary(draws, round_to="none")
        draws = diagnostics.varying(self._headline())
        table = az.summary(draws.isel(time=-1, missing_dims="ignore", drop=True), round_to="none")
        paths = [name for name in draws if "time" in draws[name].dims]
        return table.rename(lambda row: row + f" at {dates[-1]}" * (row.split("[")[0] in paths))

    def diagnose(self) -> pd.DataFrame:
        """Return the worst R-hat and effective sample size of `beta`, `state` and `sigma`.

        An element passes with an R-hat of at most 1.05 and a bulk ESS of at least 100. A variable
        has converged if all its elements pass; a path, if its last date and 95% of it do.
        """
        return diagnostics.diagnose(self._headline())

    def warn_unless_converged(self) -> None:
        """Give a `ConvergenceWarning` if the draws fail a quick version of `diagnose`."""
        diagnostics.warn_unless_converged(self._headline(), self.idata["sample_stats"].to_dataset())

    def fitted_quantiles(self, *, raw: bool = False) -> pd.DataFrame:
        """Return the quantiles of each outcome in the sample, dates by levels.

        Args:
            raw: Give each level's posterior mean as it is, with no adjustment for crossing.
        """
        model, design = self.model, self._design
        if raw and hasattr(model, "noncrossing"):
            object.__setattr__(model := copy(model), "noncrossing", None)
        values = model.quantiles_from(self._draws(), design, None, self.horizon, self.target)
        return self._by_level(values + design.offset_in_sample[:, None])

    def inclusion(self) -> pd.DataFrame | pd.Series:
        """Return each term's probability of being in the model, by level if there are levels.

        A term that no indicator decides has 1 or, under a prior of your own, no figure.
        """
        posterior, terms = self.idata["posterior"].to_dataset(), self._design.terms
        if not (names := indicators(posterior)):
            raise InputError(
                f"{self.model!r} does not select terms. Use QRBMA, BMA or prior=SpikeAndSlab()."
            )
        means = posterior[names].mean(("chain", "draw"))
        ours = type(getattr(self.model, "prior", None)) in (ByTerm, SpikeAndSlab)
        inclusion = xr.full_like(means[names[0]], 1.0 if ours else np.nan).drop_attrs()
        for name in names:
            decides = posterior[name].attrs.get("decides", 1)
            inclusion[...] = np.where(decides, means[name], inclusion)
        # These are in the model, whatever their unused indicators say.
        inclusion[..., [terms.index(x) for x in (terms[0], *self.model._always)]] = 1.0
        return inclusion.T.rename("inclusion").to_pandas()

    def distributions(self) -> Distributions:
        """Return each outcome's distribution in the sample, through `fitted_quantiles`."""
        table = self.fitted_quantiles().dropna()
        density: Any = getattr(self.model, "density", "interpolate-normal")
        each = Forecast.from_quantiles(
            np.sort(table), self._levels, horizons=range(len(table)), density=density
        )
        return Distributions(each, self._outcomes().reindex(table.index))

    def adjusted_intervals(self, prob: float = 0.9) -> pd.DataFrame:
        """Return Yang, Wang and He's (2016) intervals for a static quantile regression.

        The asymmetric Laplace is a working likelihood, so with an estimated or arbitrary scale the
        posterior's spread is wrong. This corrects its covariance S to p(1 − p)/σ² · S(X'X)S,
        and widens that where outcomes overlap, whatever the model's `overlap` is.

        Args:
            prob: The intervals' coverage.

        Returns:
            `mean`, `sd`, `lower` and `upper`, by level and term.
        """
        posterior = self.idata["posterior"].to_dataset()
        plain = self.model.linear and not self._design.scale_term
        factor = self.model._overlap(self._design)
        return sandwich.adjusted_intervals(posterior, self._design, prob, plain, factor)

    def forecast(
        self, horizons: int | Iterable[int] | None = None, *, target: Target | None = None
    ) -> Forecast:
        """Forecast from the end of the data.

        Args:
            horizons: By default the fit's own. Only a model without lags or predictors, such as
                UCQR or UCSV, can forecast others.
            target: Likewise.
        """
        ahead = check_horizons(self.horizon if horizons is None else horizons, minimum=0)
        target = self.target if target is None else check_target(target)
        if self.model.per_horizon and (ahead, target) != ((self.horizon,), self.target):
            raise InputError(
                f"This {self._name} was fitted for horizon={self.horizon} and "
                f"target={self.target!r}. For others use model.forecast, which refits."
            )
        return self._forecast(ahead, target)

    def predict(self, X_new: Any) -> pd.DataFrame:
        """Return the outcome's quantiles for each row of predictors, rows by levels.

        Args:
            X_new: A frame with the columns of X, or an array in their order. Lags come from
                columns named `lag1`, `lag2`, ... if it has them; or else from y at each row's date;
                or, for rows without dates, from the end of y. The first dates, for which y
                has no lags, are left out. Drifting coefficients take their last values.
        """
        if not self.model.per_horizon:
            raise InputError(f"{self._name} has no predictors. Use fit.forecast().")
        index, rows, offset = new_rows(self._design, X_new)
        return self._by_level(self._quantiles(rows) + offset[:, None], index)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fitted quantiles over time, with the outcomes."""
        return figures.plot_fitted_quantiles(self.fitted_quantiles(), self._outcomes(), ax)

    def plot_inclusion(self, ax: Axes | None = None) -> Axes:
        """Draw `inclusion`, by term and level."""
        return figures.plot_inclusion(self.inclusion(), ax)

    def plot_coefficient(
        self, term: str, ax: Axes | None = None, *, level: float | None = None
    ) -> Axes:
        """Draw a coefficient's median and bands: across levels or, if it drifts, across dates.

        Args:
            term: Its name.
            ax: Where to draw. By default, a new figure.
            level: The level of a drifting one. By default, the nearest to the median.
        """
        posterior, terms = self.idata["posterior"], self._design.terms
        draws = next((posterior[x] for x in ("beta", "state") if x in posterior), None)
        if draws is None or "term" not in draws.dims or draws.ndim < 4 or draws.sizes["draw"] < 2:
            raise InputError(
                f"{self._name} has no draws of coefficients by level or date. See fit.summary(), "
                "or plot_coefficients for BDQMA and DMA."
            )
        check_choice("term", term, terms)
        draws, title = draws.sel(term=term), f"Coefficient of {term}"
        if {"level", "time"} <= set(draws.dims):
            levels = np.array(self._levels)
            at = np.abs(levels - 0.5).argmin() if level is None else find_level(self._levels, level)
            draws, title = draws.isel(level=at), f"{title} at level {levels[at]:g}"
        elif level is not None:
            raise InputError("level= is for a quantile model's drifting coefficients. Drop it.")
        bands = draws.quantile([0.05, 0.16, 0.5, 0.84, 0.95], ("chain", "draw")).to_pandas().T
        bands = bands.set_axis(self._design.dates) if "time" in draws.dims else bands
        return figures.plot_coefficient(bands, title, ax)

    def save(self, path: PathLike) -> None:
        """Write the fit to a netCDF file that `tailcast.load` reads."""
        saving.save_fit(self, path)

    def __repr__(self) -> str:
        facts = "".join(f"\n  {key:<10}{value}" for key, value in self._facts().items())
        return f"Fit of {self.model!r}{facts}"

    def _repr_html_(self) -> str:
        table = pd.Series(self._facts()).to_frame().to_html(header=False, border=0)
        return f"<p><b>Fit of {escape(repr(self.model))}</b></p>{table}"

    def _facts(self) -> dict[str, str]:
        design, posterior = self._design, self.idata["posterior"]
        adjusted = ", seasonally adjusted" if design.seasonal.size else ""
        span = f"{design.dates[0]} to {design.dates[-1]}"
        facts = {
            "data": f"{design.observed.sum()} outcomes, {span}{adjusted}",
            "forecast": f"horizon {self.horizon}, {self.target}",
        }
        if len(design.terms) > 1:
            more = f", ... ({len(design.terms)} in all)" if len(design.terms) > 8 else ""
            facts["terms"] = ", ".join(design.terms[:8]) + more
        if "level" in posterior.dims:
            levels = self._levels
            several = f"{len(levels)}, from {levels[0]:g} to {levels[-1]:g}"
            facts["levels"] = several if len(levels) > 5 else ", ".join(map(str, levels))
        chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
        return facts | {"draws": f"{chains} × {draws}"}

    @property
    def _name(self) -> str:
        return type(self.model).__name__

    @property
    def _levels(self) -> tuple[float, ...]:
        return getattr(self.model, "quantiles", LEVELS)

    def _by_level(self, values: Any, index: pd.Index | None = None) -> pd.DataFrame:
        index = self._design.dates.rename("time") if index is None else index
        return pd.DataFrame(values, index, pd.Index(self._levels, name="level"))

    def _outcomes(self) -> pd.Series:
        design = self._design
        values = design.response + design.offset_in_sample
        if (unit := unit_of(design.history)) and design.target == "average" and design.horizon > 1:
            unit = f"average of the {unit}"
        return with_unit(pd.Series(values, design.dates, name=design.history.name), unit)

    def _with_draws(self, prior_draws: int, rng: np.random.Generator) -> xr.DataTree:
        return predictive.with_draws(self.idata, self.model, self._design, prior_draws, rng)

    def _forecast(self, horizons: tuple[int, ...], target: Target) -> Forecast:
        return self.model.forecast_from(self._draws(), self._design, horizons, target)

    def _quantiles(self, rows: Array) -> Array:
        model, design = self.model, self._design
        return model.quantiles_from(self._draws(), design, rows, self.horizon, self.target)

    def _draws(self) -> Values:
        return self.model.draws_from(self.idata["posterior"].to_dataset())

    def _headline(self) -> xr.Dataset:
        names = [*map(str, self.idata["posterior"].data_vars)]
        return self._posterior([name for name in self.model.headline or names if name in names])

    def _posterior(self, var_names: str | Sequence[str]) -> xr.Dataset:
        posterior, names = self.idata["posterior"].to_dataset(), np.atleast_1d(var_names).tolist()
        if unknown := [name for name in names if name not in posterior]:
            raise InputError(f"{self._name} has no variable {unknown}. It has {list(posterior)}.")
        return posterior[names]
