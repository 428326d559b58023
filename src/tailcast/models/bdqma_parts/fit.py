"""The fit of an averaging model: results at every date, and the state to go on from."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from math import prod
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from tailcast._support.memory import check_room
from tailcast._support.options import check_count
from tailcast._support.progress import part_of, progress
from tailcast._support.seeds import Seed, root_seed
from tailcast._support.storage import PathLike
from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.data.new_rows import chosen_columns
from tailcast.data.series import time_labels
from tailcast.errors import InputError
from tailcast.fits.fit import Fit
from tailcast.fits.predictive import draw_through, has_distribution, like_observed
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import find_level
from tailcast.models.bdqma_parts import layout, noise
from tailcast.models.bdqma_parts.extending import extended
from tailcast.models.bdqma_parts.passes import quantiles_of, saved_beliefs
from tailcast.models.bdqma_parts.study import Study, thread_pool
from tailcast.plots import Axes
from tailcast.plots import averaging as figures
from tailcast.plots.fits import plot_fitted_quantiles

_MOST_LINES = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AveragingFit(Fit):
    """What `BDQMA.fit` and `DMA.fit` return.

    `idata["averaging"]` holds the results by date, and `idata.posterior` independent draws of the
    last date's averaged coefficients. In `sample_predictive`, the prior is that of the first date's
    coefficients, and each outcome is drawn from the forecast that was made of it. Leave-one-out and
    prior sensitivity need a posterior of all the dates at once, which `fit_declaration` gives.
    """

    _state: Values

    @property
    def occams_window(self) -> bool:
        """Whether there were more than `max_models` subsets, so that a working set was used."""
        return bool(self.idata[layout.RESULTS].attrs["occams_window"])

    def fitted_quantiles(self, *, raw: bool = False) -> pd.DataFrame:
        """Return the forecast that was made of each outcome, dates by levels.

        Args:
            raw: Give each level's own forecast, neither ordered nor widened.
        """
        values = self.idata[layout.RESULTS]["raw_forecast" if raw else "forecast"]
        return self._by_level(values.to_numpy().copy())

    def inclusion(self) -> pd.DataFrame | pd.Series:
        """Return the last date's inclusion probabilities: terms by levels, if it has levels."""
        return self.idata[layout.RESULTS]["inclusion"].isel(time=-1, drop=True).T.to_pandas().copy()

    def inclusion_against_noise(
        self,
        trials: int = 39,
        *,
        terms: Sequence[str] | None = None,
        by_level: bool = False,
        cores: int | None = None,
        random_seed: Seed = None,
        progressbar: bool = True,
    ) -> pd.DataFrame:
        """Tell drivers from noise, which also reaches a high inclusion at some date and level.

        Each trial fits the model again, with noise in place of one predictor. The noise has that
        predictor's values and persistence, and is unrelated to y. With `standardize=False` the
        p-value of a trending predictor is somewhat too small.

        Args:
            trials: How many refits for each predictor. The smallest p-value is 1/(trials + 1).
            terms: The predictors to test. By default, all but those in `always`.
            by_level: Whether BDQMA's levels each get their rows. If not, a figure is that of the
                level where it is highest, for the noise too, so the p-value allows for that choice.
            cores: How many threads share the models. By default, one a core.
            random_seed: Fixes the noise.
            progressbar: Whether to show progress.

        Returns:
            For each predictor, `mean` is its inclusion averaged over the dates, `noise_mean` what
            noise gets in its place, and `p_value` how often noise gets as much. `peak` is its
            highest inclusion, and `noise_passes` how often that of noise is above 0.7.
        """
        check_count(trials, "trials", minimum=1)
        if by_level and not self.model.by_level:
            raise InputError(f"{self._name} models the mean, and has no levels. Drop by_level=.")
        design, found = self._design, self.idata[layout.RESULTS]["inclusion"]
        optional = list(compress(design.terms, self.model.optional(design.terms)))
        if not optional:
            raise InputError("Every term is in every model. Fit with predictors outside always=.")
        terms = _among(optional, optional if terms is None else terms, "optional predictors")
        X, seed, rows = self._predictors(), root_seed(random_seed), {}
        feed = self._study(design.history, X).feed
        with thread_pool(cores) as threads, progress("Noise", show=progressbar) as show:
            for done, term in enumerate(terms):
                rng, paths = np.random.default_rng([seed, optional.index(term)]), []
                for trial in range(trials):
                    # The others stay. Without a true driver's help, noise would earn less.
                    noisy = feed.X.copy()
                    noisy[term] = noise.look_alike(X[term], rng)
                    study = Study(
                        self.model, replace(feed, X=noisy), design, int(self._state["seed"])
                    )
                    tell = part_of(show, done * trials + trial, len(terms) * trials)
                    results, _ = study.results(threads, tell, {})
                    paths.append(results["inclusion"][..., design.terms.index(term)])
                own = found.sel(term=term).to_numpy()
                rows[term] = noise.against_noise(own, np.array(paths), by_level)
        table = pd.concat(rows, names=["term", "level"])
        if by_level:
            return table.rename(dict(enumerate(self._levels)), level="level")
        return table.droplevel("level")

    def one_step_densities(self) -> pd.DataFrame | pd.Series:
        """Return each outcome's log density given the outcomes before it, by date and any level.

        These are not leave-one-out densities, which would use the later outcomes too. BDQMA's are
        of each level's working likelihood. Beyond a horizon of 1 they use outcomes that came after
        the forecast was made.
        """
        densities = self.idata[layout.RESULTS]["log_density"].to_pandas()
        return densities.set_axis(self._design.dates.rename("time")).copy()

    def leading_models(self, level: float | None = None) -> pd.DataFrame:
        """Return the last date's heaviest models: the `weight` and `predictors` of each.

        Args:
            level: For BDQMA, the level. By default, the one nearest the median.
        """
        results, design = self._at(level).isel(time=-1), self._design
        names = np.array(design.terms[1 + design.lags :], dtype=object)
        held = results["leading_terms"].to_numpy()[:, 1 + design.lags :]
        table = results["leading_weight"].to_series().to_frame("weight")
        table["predictors"] = [tuple(names[row]) for row in held]
        return table[table["weight"] > 0]

    def update(
        self, y: Any, X: Any = None, *, cores: int | None = None, progressbar: bool = True
    ) -> Self:
        """Return the fit that all the data would give, by going on from this one, which is kept.

        Args:
            y: The new observations, with or without the earlier ones. An array is taken to follow
                the last date.
            X: The predictors of those dates.
            cores: How many threads share the models. By default, one a core.
            progressbar: Whether to show progress.

        Raises:
            InputError: If there is nothing new, or an earlier value has been revised.
        """
        old, posterior = (self._design.history, self._predictors()), self.idata["posterior"]
        if isinstance(X, pd.DataFrame):
            X = chosen_columns(X, self.model.predictors, self.model.always)
        study = self._study(*extended(*old, y, X))
        earlier = self if study.continues(self._design) else None
        shape = posterior.sizes["chain"], posterior.sizes["draw"]
        return self.of(study, shape, cores, progressbar, earlier)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the forecasts that were made of each date, with the outcomes."""
        title = f"Forecasts at horizon {self.horizon}"
        return plot_fitted_quantiles(self.fitted_quantiles(), self._outcomes(), ax, title=title)

    def plot_inclusion(
        self,
        ax: Axes | None = None,
        *,
        level: float | None = None,
        terms: Sequence[str] | None = None,
    ) -> Axes:
        """Draw inclusion probabilities over time, with two Monte Carlo errors either side.

        Args:
            ax: Where to draw.
            level: For BDQMA, the level. By default, the one nearest the median.
            terms: By default the predictors, or of more than eight those that ever pass 0.7.
        """
        paths = self._paths(("inclusion", "inclusion_mcse"), level, terms)
        return figures.plot_inclusion_paths(*paths, ax)

    def plot_coefficients(
        self,
        ax: Axes | None = None,
        *,
        level: float | None = None,
        terms: Sequence[str] | None = None,
    ) -> Axes:
        """Draw averaged coefficients over time, with one sd either side. See `plot_inclusion`."""
        return figures.plot_coefficient_paths(*self._paths(("beta", "beta_sd"), level, terms), ax)

    def plot_size(self, ax: Axes | None = None) -> Axes:
        """Draw the expected number of predictors over time, for each level."""
        size = self.idata[layout.RESULTS]["expected_size"].to_pandas()
        return figures.plot_sizes(size.set_axis(self._design.dates), ax)

    def adjusted_intervals(self, prob: float = 0.9) -> pd.DataFrame:
        """Refuse: these intervals are for coefficients that do not drift."""
        raise InputError(f"{self._name}'s coefficients drift. Use fit.summary() or `beta_sd`.")

    def save(self, path: PathLike) -> None:
        """Write the fit, with what `update` needs, to a netCDF file that `tailcast.load` reads."""
        idata = self.idata.copy()
        idata[layout.STATE] = layout.state_to_dataset(self._state)
        Fit.save(replace(self, idata=idata), path)

    @classmethod
    def of(
        cls,
        study: Study,
        shape: tuple[int, int],
        cores: int | None,
        progressbar: bool,
        earlier: "AveragingFit | None" = None,
    ) -> Self:
        """Run a study, from the start or from where an `earlier` fit stopped."""
        started, model, design = time.perf_counter(), study.model, study.design
        numbers = prod(shape) * len(model.levels if model.by_level else [0]) * len(design.terms)
        check_room(2 * numbers, f"{shape[0]} chain(s) of {shape[1]:,} draws", "Lower draws.")
        label = type(model).__name__
        with thread_pool(cores) as threads, progress(label, show=progressbar) as show:
            results, run = study.results(threads, show, earlier._state if earlier else {})
        if earlier:
            for name, new in results.items():
                old = earlier.idata[layout.RESULTS][name].to_numpy()
                results[name] = np.concatenate([old.reshape(-1, *new.shape[1:]), new])
        idata = layout.tree(study, results, run.averager, shape)
        idata["sample_stats"].attrs["sampling_time"] = time.perf_counter() - started
        state = run.state() | {"predictors": study.feed.X.to_numpy()}
        state["seed"] = np.asarray(str(study.seed))
        return cls._wrap(model, idata, design, state)

    @classmethod
    def loaded(cls, model: Any, idata: xr.DataTree, design: Design) -> Self:
        """Return the fit that `save` wrote."""
        state = layout.state_from_dataset(idata[layout.STATE].to_dataset())
        return cls._wrap(model, idata.drop_nodes(layout.STATE), design, state)

    @classmethod
    def _wrap(cls, model: Any, idata: xr.DataTree, design: Design, state: Values) -> Self:
        """The observed outcomes include their seasons, since that is what was forecast."""
        seen, outcomes = design.observed, design.response + design.offset_in_sample
        dim = "time" if seen.all() else "observed_time"
        labels = time_labels(design.dates[seen]).rename(dim)
        idata["observed_data"] = xr.Dataset({"y": (dim, outcomes[seen])}, {dim: labels})
        when: dict[str, Any] = {"horizon": design.horizon, "target": design.target}
        return cls(idata=idata, model=model, _design=design, _state=state, **when)

    def _forecast(self, horizons: tuple[int, ...], target: Target) -> Forecast:
        design = self._design
        quantiles = self._quantiles(design.next_row[None]) + design.offset_ahead(horizons, target)
        return self.model.labelled(quantiles, design.history, horizons, target)

    def _quantiles(self, rows: Array) -> Array:
        belief, units = saved_beliefs(self._state)[-1], self._design.units
        predictions = np.array([belief.prediction(row) for row in units.working_rows(rows)])
        sd = np.full(len(rows), self._state["error_sd"])
        return units.response(quantiles_of(self.model, predictions, sd, self.horizon))

    def _with_draws(self, prior_draws: int, rng: np.random.Generator) -> xr.DataTree:
        model, design, idata = self.model, self._design, self.idata.copy()
        beta = idata["posterior"].to_dataset()["beta"]
        shape = (1, prior_draws, *beta.shape[2:])
        # All subsets start equally likely, so each optional term is in half of them.
        included = ~model.optional(design.terms) | (rng.random(shape) < 0.5)
        prior = design.units.coefficients(model.initial_sd * rng.standard_normal(shape) * included)
        coords = {"chain": [0], "draw": range(prior_draws)} | {x: beta[x] for x in beta.dims[2:]}
        idata["prior"] = xr.Dataset({"beta": (beta.dims, prior)}, coords)
        if has_distribution(model):
            made = self.fitted_quantiles().to_numpy()[design.observed]
            each = np.broadcast_to(made, (beta.sizes["draw"], *made.shape))
            drawn = [draw_through(each, model.levels, model.density, rng) for _ in beta["chain"]]
            observed = idata["observed_data"].to_dataset()["y"]
            idata["posterior_predictive"] = like_observed(np.array(drawn), observed)
        return idata

    def _facts(self) -> dict[str, str]:
        models = int(self.idata[layout.RESULTS]["models"].max())
        searched = f"up to {models:,} at a time, in a dynamic Occam's window"
        return super()._facts() | {"models": searched if self.occams_window else f"all {models:,}"}

    def _study(self, y: Any, X: Any) -> Study:
        return self.model.study(y, X, self.horizon, self.target, int(self._state["seed"]))

    def _predictors(self) -> pd.DataFrame:
        design = self._design
        names = list(design.terms[1 + design.lags :])
        return pd.DataFrame(self._state["predictors"], design.history.index, names)

    def _at(self, level: float | None) -> xr.Dataset:
        results = self.idata[layout.RESULTS].to_dataset()
        if not self.model.by_level:
            if level is not None:
                raise InputError(f"{self._name} models the mean, and has no levels. Drop level=.")
            return results.drop_dims("level")
        nearest = min(self._levels, key=lambda each: abs(each - 0.5))
        return results.isel(level=find_level(self._levels, nearest if level is None else level))

    def _paths(
        self, names: tuple[str, str], level: float | None, terms: Sequence[str] | None
    ) -> tuple[pd.DataFrame, pd.DataFrame, float | None]:
        design, results = self._design, self._at(level)
        if terms is None:
            peaks = results["inclusion"].max("time").to_series().iloc[1 + design.lags :]
            if len(peaks) > _MOST_LINES:
                peaks = peaks[peaks >= min(noise.NOTABLE, peaks.max())]
                means = results["inclusion"].mean("time").to_series()[peaks.index]
                peaks = means.nlargest(_MOST_LINES)
            terms = list(peaks.index) or design.terms
        terms = _among(design.terms, terms, "terms")
        centre, width = (results[name].to_pandas().set_axis(design.dates)[terms] for name in names)
        return centre, width, float(results["level"]) if self.model.by_level else None


def _among(known: Sequence[str], terms: Sequence[str], kind: str) -> list[str]:
    terms = [terms] if isinstance(terms, str) else list(terms)
    if (unknown := [term for term in terms if term not in known]) or not terms:
        raise InputError(f"The fit has no {kind} {unknown}. Choose from {list(known)}.")
    return terms
