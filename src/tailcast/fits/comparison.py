"""Several fits side by side: by leave-one-out density, and in a forest plot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailcast._support.options import check_mass
from tailcast.data.series import time_labels
from tailcast.errors import InputError
from tailcast.fits.fit import Fit
from tailcast.forecasts.levels import check_level
from tailcast.plots import Axes
from tailcast.plots.fits import plot_intervals

_MOST_ROWS = 60


def compare(fits: Mapping[str, Fit], level: float | None = None) -> pd.DataFrame:
    """Rank fits of the same outcomes by leave-one-out log density, as `az.compare` does.

    Fits whose lags leave them different dates are compared on those that they share. This judges
    the fit in sample, under the working likelihood and its scale: to judge forecasts, backtest.

    Args:
        fits: Two or more fits, by name.
        level: One quantile level. By default, each that all the fits have.

    Returns:
        ArviZ's table, indexed by fit; by level and fit if it covers several levels.

    Raises:
        InputError: If the fits differ in their data or target, or mix quantiles and means, or
            one is a pass of BDQMA or DMA over the dates, which has no leave-one-out density.
    """
    _check_fits(fits, fewest=2)
    for name, fit in fits.items():
        if "log_likelihood" not in fit.idata:
            raise InputError(
                f"{name!r} has no log_likelihood. BDQMA and DMA learn date by date, so they have "
                "one-step densities (fit.one_step_densities()), and those are not leave-one-out. "
                "Compare what model.fit_declaration returns, or use tailcast.backtest."
            )
    dates = _shared_dates(fits)
    by_level = {name: "level" in fit.idata["posterior"].dims for name, fit in fits.items()}
    if len(set(by_level.values())) > 1:
        raise InputError(
            "Some fits model quantiles and others the mean, so their likelihoods measure different "
            "things. Compare their forecasts with tailcast.backtest."
        )
    if not any(by_level.values()) and level is None:
        return _rank({name: fit.idata for name, fit in fits.items()}, dates)
    levels = _shared_levels(fits) if level is None else [check_level(level)]
    tables = {p: _rank({name: fit.at(p) for name, fit in fits.items()}, dates) for p in levels}
    return tables[levels[0]] if len(levels) == 1 else pd.concat(tables, names=["level"])


def plot_forest(
    fits: Mapping[str, Fit],
    var_name: str | None = None,
    *,
    level: float | None = None,
    prob: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw the posterior means and intervals of several fits.

    Args:
        fits: The fits, by name.
        var_name: The variable: by default `beta`, or else `state`. A path shows its last date.
        level: One quantile level. By default the lowest, middle and highest that all fits have.
        prob: The mass of each equal-tailed interval.
        ax: Where to draw.
    """
    _check_fits(fits, fewest=1)
    check_mass(prob)
    if level is None:
        shared = _shared_levels(fits)
        levels = sorted({shared[i] for i in (0, len(shared) // 2, -1)})
    else:
        levels = [check_level(level)]
    rows = [
        (name, label, draws.mean(), *np.quantile(draws, [(1 - prob) / 2, (1 + prob) / 2]))
        for name, fit in fits.items()
        for label, draws in _scalars(fit, var_name, levels)
    ]
    frame = pd.DataFrame(rows, columns=["fit", "label", "mean", "lower", "upper"])
    if frame["label"].nunique() > _MOST_ROWS:
        raise InputError(f"That is over {_MOST_ROWS} rows. Choose one level with level=.")
    return plot_intervals(frame, ax)


def _scalars(fit: Fit, var_name: str | None, levels: list[float]) -> list[tuple[str, Any]]:
    name = var_name or ("beta" if "beta" in fit.idata["posterior"] else "state")
    draws = fit._posterior(name)[name].isel(time=-1, missing_dims="ignore")
    by_level: dict[str, Any] = {"": draws}
    if "level" in draws.dims:
        by_level = {f", {100 * p:g}%": fit.at(p)["posterior"][name] for p in levels}
    terms = draws["term"].values.tolist() if "term" in draws.dims else [name]
    return [
        (f"{term}{suffix}", each.isel(time=-1, term=i, missing_dims="ignore").to_numpy())
        for i, term in enumerate(terms)
        for suffix, each in by_level.items()
    ]


def _rank(trees: dict[str, xr.DataTree], dates: pd.Index) -> pd.DataFrame:
    import arviz as az  # which is slow to import

    for name, tree in trees.items():
        likelihood = tree["log_likelihood"]["y"]
        likelihood = likelihood.rename({likelihood.dims[-1]: "date"}).sel(date=time_labels(dates))
        groups = {"posterior": tree["posterior"], "log_likelihood": likelihood.to_dataset()}
        trees[name] = xr.DataTree.from_dict(groups)
    return pd.DataFrame(az.compare(trees, round_to="none")).rename_axis("fit")


def _check_fits(fits: Any, fewest: int) -> None:
    if not isinstance(fits, Mapping) or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError('Give a dict of fits by name, such as {"a": model.fit(y), "b": ...}.')
    if len(fits) < fewest:
        raise InputError(f"Give at least {fewest} fits; got {len(fits)}.")


def _shared_dates(fits: Mapping[str, Fit]) -> pd.Index:
    (first_name, first), *others = fits.items()
    outcomes = first._outcomes().dropna()
    for name, fit in others:
        if not fit._design.history.equals(first._design.history):
            raise InputError(
                f"{first_name!r} and {name!r} were fitted to different data, so their densities "
                "cannot be compared. Fit both to the same y."
            )
        ours, theirs = outcomes.align(fit._outcomes().dropna(), join="inner")
        if ours.empty or not np.allclose(ours, theirs, rtol=1e-9, atol=1e-9 * ours.std()):
            raise InputError(
                f"{first_name!r} and {name!r} have different outcomes. Fit both with the same "
                "horizon and target."
            )
        outcomes = ours
    return outcomes.index


def _shared_levels(fits: Mapping[str, Fit]) -> list[float]:
    if shared := set.intersection(*(set(fit._levels) for fit in fits.values())):
        return sorted(shared)
    raise InputError("The fits have no quantile level in common. Fit them with one `quantiles`.")
