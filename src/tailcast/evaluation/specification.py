"""Rossi and Sekhposyan's (2019) test of a forecast density, at any horizon."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import special, stats

from tailcast._support.options import check_count
from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.evaluation.samples import Significance
from tailcast.evaluation.uniformity import as_pit

_GRID = np.linspace(0, 1, 1001)
_SIZES = (0.01, 0.05, 0.10)
_ONE_STEP_CRITICAL_VALUES = {"kappa": (1.61, 1.34, 1.21), "cvm": (0.74, 0.46, 0.35)}
# On a grid of step δ, a Brownian path's maximum falls short by about 0.5826 √δ. Kolmogorov's
# quantiles less this shortfall are the published critical values.
_GRID_SHORTFALL = 0.5826 * np.sqrt(_GRID[1])


@dataclass(frozen=True)
class RossiSekhposyan:
    """The outcome of `rossi_sekhposyan`.

    Attributes:
        kappa: The Kolmogorov-Smirnov form, max |Ψ|.
        cvm: The Cramér-von Mises form, the mean of Ψ².
        critical_values: Both statistics' critical values, for sizes 0.01, 0.05 and 0.10.
    """

    kappa: Significance
    cvm: Significance
    critical_values: pd.DataFrame


def rossi_sekhposyan(
    pit: ArrayLike,
    *,
    horizon: int = 1,
    block_length: int | None = None,
    replications: int = 2000,
    random_seed: int | None = 0,
) -> RossiSekhposyan:
    """Test that PITs are uniform, allowing for the overlap of multi-step forecasts.

    Both statistics measure Ψ(r) = P^(−½) Σ_t (1[PIT_t ≤ r] − r) on r = 0, 0.001, ..., 1.

    Args:
        pit: The P PITs, in time order.
        horizon: Beyond 1, critical values come from a block multiplier bootstrap.
        block_length: The bootstrap's block length, floor(P^(1/3)) by default. Where the horizon
            exceeds it, the test rejects too often: set it to the horizon or more.
        replications: The number of bootstrap samples.
        random_seed: Seeds the bootstrap.
    """
    values = as_pit(pit, 8)
    below = values[:, None] <= _GRID
    kappa, cvm = _statistics((below - _GRID).sum(axis=0) / np.sqrt(len(values)))
    if check_count(horizon, "horizon") == 1 and block_length is None:
        critical = pd.DataFrame(_ONE_STEP_CRITICAL_VALUES, index=_SIZES)
        kappa_pvalue = special.kolmogorov(kappa + _GRID_SHORTFALL)
        cvm_pvalue = stats.cramervonmises(values, "uniform").pvalue
    else:
        paths = _bootstrap(below, block_length, replications, np.random.default_rng(random_seed))
        null = pd.DataFrame(dict(zip(("kappa", "cvm"), _statistics(paths), strict=True)))
        critical = null.quantile([1 - size for size in _SIZES]).set_axis(_SIZES)
        kappa_pvalue, cvm_pvalue = (1 + (null >= [kappa, cvm]).sum()) / (1 + len(null))
    return RossiSekhposyan(
        kappa=Significance(float(kappa), float(kappa_pvalue)),
        cvm=Significance(float(cvm), float(cvm_pvalue)),
        critical_values=critical.rename_axis("size"),
    )


def _statistics(paths: Array) -> tuple[Array, Array]:
    return np.abs(paths).max(axis=-1), np.mean(paths**2, axis=-1)


def _bootstrap(
    below: Array, block_length: int | None, replications: int, rng: np.random.Generator
) -> Array:
    """Draw Ψ under the null: sums over overlapping blocks, with N(0, 1/ℓ) weights."""
    n = len(below)
    length = int(np.cbrt(n)) if block_length is None else check_count(block_length, "block_length")
    if length > n // 2:
        raise InputError(f"block_length must be at most half of the {n} PITs, not {length}.")
    # Centred on the sample's own CDF, so that a wrong forecast does not widen its own band.
    blocks = sliding_window_view(below - below.mean(axis=0), length, axis=0).sum(axis=-1)
    weights = rng.normal(size=(check_count(replications, "replications"), len(blocks)))
    return weights @ blocks / np.sqrt(n * length)
