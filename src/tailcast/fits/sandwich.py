"""Yang, Wang and He's (2016) correction of a quantile regression's posterior covariance."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from tailcast._support.options import check_mass
from tailcast._types import Array
from tailcast.data import pilot
from tailcast.data.design import Design
from tailcast.errors import InputError


def adjusted_intervals(
    posterior: xr.Dataset, design: Design, prob: float, linear: bool, factor: Array | None
) -> pd.DataFrame:
    """Normal intervals with the covariance p(1 − p)/σ² · S(X'X)S, by level and term.

    `factor` is how much larger than `sigma` the likelihood's scale was.
    """
    if not linear or posterior["sigma"].dims != ("chain", "draw", "level"):
        raise InputError(
            "Adjusted intervals are for QuantileRegression and QRBMA, with a scale that does not "
            "vary. Use fit.summary() for this model."
        )
    check_mass(prob)
    levels, beta = posterior["level"].to_numpy(), posterior["beta"].to_numpy()
    beta = beta.reshape(-1, *beta.shape[2:])
    mean, sigma = beta.mean(axis=0), posterior["sigma"].mean(("chain", "draw")).to_numpy()
    covariance = np.einsum("dli,dlj->lij", beta - mean, beta - mean) / (len(beta) - 1)
    root = np.linalg.norm(design.rows @ covariance, axis=1)
    overlap = pilot.overlap(design, levels) if design.horizon > 1 else 1.0
    sigma = sigma if factor is None else factor * sigma
    sd = (np.sqrt(overlap * levels * (1 - levels)) / sigma)[:, None] * root
    reach = special.ndtri((1 + prob) / 2) * sd
    columns = {"mean": mean, "sd": sd, "lower": mean - reach, "upper": mean + reach}
    index = pd.MultiIndex.from_product([levels, design.terms], names=["level", "term"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
