"""Tests that probability integral transforms (PITs) are independent and uniform.

Most of their nulls hold for one-step forecasts. Further ahead even a perfect forecast has
correlated PITs, and they reject too often: there, use Rossi and Sekhposyan's (2019).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from tailcast._support.options import check_count
from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.evaluation.samples import Significance, as_samples, chi_square

_GRID = np.linspace(0, 1, 1001)
_SIZES = (0.01, 0.05, 0.10)
_ONE_STEP_CRITICAL_VALUES = {"kappa": (1.61, 1.34, 1.21), "cvm": (0.74, 0.46, 0.35)}
# On a grid of step δ, a Brownian path's maximum falls short by about 0.5826 √δ. Kolmogorov's
# quantiles less this shortfall are the published critical values.
_GRID_SHORTFALL = 0.5826 * np.sqrt(_GRID[1])
# A PIT of exactly 0 or 1 has no normal score, so it counts as the most extreme one that has.
_EDGE = float(np.finfo(float).eps)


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


def kolmogorov_smirnov(pit: ArrayLike) -> Significance:
    """Test that one-step PITs are uniform, by their CDF's largest gap. The p-value is exact."""
    result = stats.ks_1samp(as_pit(pit, 2), stats.uniform.cdf, method="exact")
    return Significance(float(result.statistic), float(result.pvalue))


def anderson_darling(pit: ArrayLike) -> Significance:
    """Test that one-step PITs are uniform, with more weight on the tails.

    The p-value is the finite-sample approximation of Marsaglia and Marsaglia (2004), which
    does not fall below 0.0006 / n.
    """
    ordered = np.sort(as_pit(pit, 2)).clip(_EDGE, 1 - _EDGE)
    n = len(ordered)
    logs = np.log(ordered) + np.log1p(-ordered[::-1])
    statistic = float(-n - np.mean(np.arange(1, 2 * n, 2) * logs))
    limit = _anderson_darling_limit(statistic)
    pvalue = 1 - limit - _anderson_darling_correction(limit, n)
    return Significance(statistic, float(np.clip(pvalue, 0, 1)))


def doornik_hansen(pit: ArrayLike) -> Significance:
    """Test that Φ⁻¹ of one-step PITs has a normal's skewness and kurtosis.

    Its mean and variance are not tested: `berkowitz` does that.
    """
    scores = _normal_scores(pit, 8)
    n = float(len(scores))
    skewness, kurtosis = stats.skew(scores), stats.kurtosis(scores, fisher=False)

    beta = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega = np.sqrt(2 * (beta - 1)) - 1
    scaled = skewness * np.sqrt((omega - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    skewness_score = np.arcsinh(scaled) / np.sqrt(np.log(omega) / 2)

    factor = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    shape = factor * ((n - 2) * (n**2 + 27 * n - 70) + skewness**2 * (n - 7) * (n**2 + 2 * n - 5))
    gamma = factor * (n**3 + 37 * n**2 + 11 * n - 313) * (kurtosis - 1 - skewness**2)
    kurtosis_score = (np.cbrt(gamma / (2 * shape)) - 1 + 1 / (9 * shape)) * np.sqrt(9 * shape)
    return chi_square(skewness_score**2 + kurtosis_score**2, 2)


def berkowitz(pit: ArrayLike) -> Significance:
    """Test that Φ⁻¹ of one-step PITs is independent N(0, 1), against a Gaussian AR(1).

    The statistic is the ratio of exact likelihoods, with three degrees of freedom.
    """
    scores = _normal_scores(pit, 4)
    best = optimize.minimize_scalar(
        lambda rho: -_profile_likelihood(scores, rho),
        bounds=(-1, 1),
        method="bounded",
        options={"xatol": 1e-10},
    )
    return chi_square(2 * (-best.fun - stats.norm.logpdf(scores).sum()), 3)


def ljung_box(pit: ArrayLike, *, lags: int = 4, moment: int = 1) -> Significance:
    """Test that one-step PITs are serially uncorrelated.

    Args:
        pit: The PITs, in time order.
        lags: The number of autocorrelations.
        moment: The power of the centred PITs: 1 for their mean, 2 for their variance.
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox

    lags = check_count(lags, "lags")
    values = as_pit(pit, lags + 2)
    powers = _varying((values - values.mean()) ** check_count(moment, "moment"))
    return chi_square(acorr_ljungbox(powers, lags=[lags])["lb_stat"].item(), lags)


def as_pit(pit: ArrayLike, minimum: int) -> Array:
    """Check a series of at least `minimum` PITs."""
    (values,) = as_samples(minimum, pit=pit)
    if values.min() < 0 or values.max() > 1:
        raise InputError(
            f"PITs lie between 0 and 1, but these run from {values.min():.3g} to "
            f"{values.max():.3g}. Pass the forecasts' CDFs at the outcomes."
        )
    return values


def _normal_scores(pit: ArrayLike, minimum: int) -> Array:
    return _varying(stats.norm.ppf(as_pit(pit, minimum).clip(_EDGE, 1 - _EDGE)))


def _varying(values: Array) -> Array:
    if np.ptp(values) == 0:
        raise InputError("The PITs do not vary, so this test is undefined. Check the forecasts.")
    return values


def _profile_likelihood(scores: Array, rho: float) -> float:
    """A stationary AR(1)'s log likelihood at the best mean and variance for `rho`."""
    n, root = len(scores), np.sqrt(1 - rho**2)
    whitened = np.r_[root * scores[0], scores[1:] - rho * scores[:-1]]
    constant = np.r_[root, np.full(n - 1, 1 - rho)]
    residual = whitened - constant * (constant @ whitened) / (constant @ constant)
    return np.log(root) - n / 2 * (np.log(2 * np.pi * np.mean(residual**2)) + 1)


def _anderson_darling_limit(z: float) -> float:
    if z < 2:
        series = polyval(z, [2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691])
        return np.exp(-1.2337141 / z) / np.sqrt(z) * series
    exponent = polyval(z, [1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146])
    return np.exp(-np.exp(exponent))


def _anderson_darling_correction(limit: float, n: int) -> float:
    if limit > 0.8:
        return polyval(limit, [-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844]) / n
    knot = 0.01265 + 0.1757 / n
    if limit < knot:
        t = limit / knot
        return np.sqrt(t) * (1 - t) * (49 * t - 102) * polyval(1 / n, [0, 6e-5, 0.00078, 0.0037])
    t = (limit - knot) / (0.8 - knot)
    shape = polyval(t, [-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864])
    return float(shape * polyval(1 / n, [0, 0.04213, 0.01365]))
