"""Whether draws have converged, by rank-normalised R-hat and effective sample sizes."""

import numpy as np
import pandas as pd
import xarray as xr

from tailcast.errors import ConvergenceWarning, warn
from tailcast.inference.convergence import r_hat_and_ess

_LARGEST_R_HAT = 1.05
_SMALLEST_ESS = 100
# Among thousands of dates some fail by chance, and only the last one reaches the forecast.
_SHARE_OF_PATH = 0.95
_DATES_WATCHED = 20


def varying(posterior: xr.Dataset) -> xr.Dataset:
    """The posterior without what was plugged in, such as a calibrated scale."""
    fixed = (posterior == posterior.isel(chain=0, draw=0, drop=True)).all()
    names = [name for name in posterior if not fixed[name]]
    return posterior[names] if names else posterior


def diagnose(posterior: xr.Dataset) -> pd.DataFrame:
    """One row for each variable that varies: its worst figures, and a verdict."""
    rows = {name: _judge(draws) for name, draws in varying(posterior).items()}
    columns = ["max_r_hat", "min_ess_bulk", "median_ess_bulk", "share_passing", "converged"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="variable"), columns)


def warn_unless_converged(posterior: xr.Dataset, sample_stats: xr.Dataset) -> None:
    """Judge a spread of dates that ends with the last, and say what to change if they fail."""
    if dates := posterior.sizes.get("time"):
        watched = np.unique(np.linspace(0, dates - 1, _DATES_WATCHED).round().astype(int))
        posterior = posterior.isel(time=watched)
    table = diagnose(posterior)
    problems = [
        f"{row.Index} has an R-hat of up to {row.max_r_hat:.2f}"
        if row.max_r_hat > _LARGEST_R_HAT
        else f"{row.Index} has an effective sample size as low as {row.min_ess_bulk:.0f}"
        for row in table.itertuples()
        if not row.converged
    ]
    remedy = f"Raise draws= (now {posterior.sizes['draw']}) and tune="
    if "diverging" in sample_stats and (count := int(sample_stats["diverging"].sum())):
        problems.append(f"NUTS diverged {count} times")
        remedy += ", or use a prior that has a Gibbs update"
    if problems:
        warn(
            f"The fit has not converged: {'; '.join(problems)}. {remedy}. "
            "`Fit.diagnose` has the details.",
            ConvergenceWarning,
        )


def _judge(draws: xr.DataArray) -> tuple[float, float, float, float, bool]:
    if draws.sizes["draw"] < 8:
        return np.nan, 0.0, 0.0, 0.0, False
    if draws.sizes["chain"] == 1:  # R-hat needs two, so the halves stand in
        half = draws.sizes["draw"] // 2
        values = draws.to_numpy()[0, : 2 * half].reshape(2, half, *draws.shape[2:])
        draws = xr.DataArray(values, dims=draws.dims, name=draws.name)
    r_hat, ess = (xr.DataArray(x, dims=draws.dims[2:]) for x in r_hat_and_ess(draws.to_numpy()))
    passing = ~(r_hat > _LARGEST_R_HAT) & (ess >= _SMALLEST_ESS)
    converged = passing.all()
    if "time" in passing.dims:
        converged = passing.isel(time=-1).all() and passing.mean() >= _SHARE_OF_PATH
    figures = r_hat.max(), ess.min(), ess.median(), passing.mean()
    worst_r_hat, least_ess, median_ess, share = map(float, figures)
    return worst_r_hat, least_ess, median_ess, share, bool(converged)
