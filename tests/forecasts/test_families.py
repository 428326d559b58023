import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, signal, stats

from tailcast.forecasts.densities import distribution_from_quantiles
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.normal_mixture import NormalMixture
from tailcast.forecasts.skew_t import MATCHED_LEVELS, SkewT, match_skew_t

P = np.array(LEVELS)
Z = stats.norm.ppf(P)
DENSITIES = ["interpolate", "interpolate-normal", "kernel", "skew-t"]
quick = settings(derandomize=True, deadline=None, max_examples=100, database=None)


def interpolate(quantiles, density="interpolate"):
    return distribution_from_quantiles(np.sort(quantiles), P, density)


def test_interpolation_returns_its_quantiles_exactly_and_has_a_continuous_density():
    quantiles = np.sort(np.random.default_rng(0).standard_t(3, 19))
    curve = interpolate(quantiles)
    assert_array_equal(curve.quantile(P), quantiles)
    assert_allclose(curve.logpdf(quantiles - 1e-11), curve.logpdf(quantiles + 1e-11), atol=1e-6)


@pytest.mark.parametrize("levels", [LEVELS, [0.1, 0.6], [0.01, 0.05, 0.5]])
def test_normal_tails_recover_a_normal(levels):
    normal = stats.norm(2, 3)
    forecast = Forecast.from_quantiles(normal.ppf(levels), levels, density="interpolate-normal")
    for x in (-40, 0.3, 12):
        assert forecast.logpdf(x)[1] == pytest.approx(normal.logpdf(x))
    assert_allclose(forecast.moments().loc[1], [2, 9, 3, 0, 3], atol=1e-9)


def test_default_tails_are_heavy():
    assert interpolate(Z).logpdf(np.array([-8.0]))[0] > stats.norm.logpdf(-8) + 20


@pytest.mark.parametrize("pair", [0, 1, 9, 17])
@pytest.mark.parametrize("gap", [1e-3, 1e-7, 0])
def test_a_near_tie_disturbs_nothing_outside_its_own_gap(pair, gap):
    quantiles = Z.copy()
    quantiles[pair : pair + 2] = quantiles[pair : pair + 2].mean() + np.array([0, gap])
    x = np.linspace(-8, 8, 4001)
    x = x[(x < quantiles[pair]) | (x > quantiles[pair + 1] + 1e-8)]
    assert np.abs(interpolate(quantiles).logpdf(x) - interpolate(Z).logpdf(x)).max() < 2
    inner = x[np.abs(x) < 2]
    assert np.abs(interpolate(quantiles).logpdf(inner) - interpolate(Z).logpdf(inner)).max() < 0.8


def test_noisy_quantiles_cost_little_more_log_score_than_they_must():
    rng = np.random.default_rng(0)
    x = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    noisy = np.sort(Z + rng.normal(0, 0.05, (200, 19)))
    cost = stats.norm.logpdf(x).mean() - np.mean([interpolate(q).logpdf(x).mean() for q in noisy])
    # Any density through the quantiles gives each gap 5%, so loses the divergence of the gaps.
    true_mass = np.diff(stats.norm.cdf(noisy), prepend=0, append=1)
    unavoidable = stats.entropy(true_mass, np.full(20, 0.05), axis=1).mean()
    assert unavoidable < cost < unavoidable + 0.025


@quick
@given(st.lists(st.sampled_from([0, 1e-12, 1e-4, 0.3, 50]), min_size=19, max_size=19))
def test_any_sorted_quantiles_make_a_distribution(gaps):
    quantiles = 1 + np.cumsum(gaps)
    curve = interpolate(quantiles)
    assert_allclose(curve.quantile(P), quantiles, atol=1e-7 * quantiles.max())
    assert (np.diff(curve.quantile(np.linspace(0.001, 0.999, 300))) >= -1e-12).all()
    assert np.isfinite(curve.logpdf(np.array([-1e6, *quantiles, 1e6]))).all()
    assert np.isfinite(curve.moments()).all() and curve.moments().variance > 0


@pytest.mark.parametrize("density", DENSITIES)
@pytest.mark.parametrize("quantiles", [np.zeros(19), np.full(19, 1e9), np.round(Z), Z > 1.5])
def test_ties_give_a_finite_density(density, quantiles):
    forecast = Forecast.from_quantiles(quantiles, LEVELS, density=density)
    assert all(np.isfinite(forecast.logpdf(x)[1]) for x in np.unique(quantiles))


@pytest.mark.parametrize("density", DENSITIES)
def test_densities_follow_a_change_of_units(density):
    quantiles = stats.gamma.ppf(P, 6)
    small, large = interpolate(quantiles, density), interpolate(1e6 * quantiles + 5, density)
    levels = np.array([0.01, 0.4, 0.99])
    assert_allclose(large.quantile(levels), 1e6 * small.quantile(levels) + 5, rtol=1e-5)


def test_kernel_uses_silvermans_bandwidth():
    bandwidth = 0.9 * min(Z.std(ddof=1), stats.iqr(Z) / 1.34) * 19**-0.2
    x = np.array([-3.0, 0.2])
    expected = stats.gaussian_kde(Z, bandwidth / Z.std(ddof=1)).logpdf(x)
    assert_allclose(interpolate(Z, "kernel").logpdf(x), expected)


@quick
@given(st.integers(0, 10**6), st.integers(1, 6))
def test_mixture_quantiles_are_found_across_gaps_and_spikes(seed, size):
    rng = np.random.default_rng(seed)
    means, sds = rng.normal(0, 30, size), np.exp(rng.normal(0, 3, size))
    mixture = NormalMixture(means, sds, np.full(size, 1 / size))
    assert_allclose(mixture.cdf(mixture.quantile(P)), P, atol=1e-7)


def test_mixture_works_in_logs_and_ignores_weightless_components():
    forecast = Forecast.from_normal_mixture([0, 1, 500], [1, 2, 1], [1, 1, 0])
    assert forecast.logpdf(500)[1] == pytest.approx(stats.norm.logpdf(500, 1, 2) + np.log(0.5))


def test_batch_means_match_the_spread_of_repeated_chains():
    rng = np.random.default_rng(0)
    chains = signal.lfilter([0.6], [1, -0.8], rng.normal(size=(100, 1000)))
    forecast = Forecast.from_normal_mixture(chains, 1, horizons=range(100), mcse="batch-means")
    assert_allclose(forecast.mcse.mean(), forecast.quantile().std(), rtol=0.2)


def test_skew_t_matches_the_sn_package(shared):
    for row in pd.read_csv(shared("reference/eval_skewt.csv")).itertuples():
        skew_t, x = SkewT(row.xi, row.omega, row.alpha, row.nu), np.array([row.quantile])
        assert_allclose(skew_t.quantile(np.array([row.p])), x, rtol=1e-7, atol=1e-8)
        assert_allclose(np.exp(skew_t.logpdf(x)), row.pdf_at_quantile, rtol=1e-9)
        assert_allclose(skew_t.cdf(x), row.cdf_by_quadrature, atol=1e-9)


@pytest.mark.parametrize(("shape", "df"), [(30, 1), (-30, 30), (0.5, 2.5)])
def test_skew_t_cdf_is_the_integral_of_its_density(shape, df):
    skew_t = SkewT(0, 1, shape, df)
    for x in (-2, -0.01, 0.03, 4):
        area = integrate.quad(lambda at: np.exp(skew_t.logpdf(np.float64(at))), 0, x)[0]
        assert np.diff(skew_t.cdf(np.array([0, x])))[0] == pytest.approx(area, abs=1e-9)


@pytest.mark.parametrize(("shape", "df"), [(0, 5), (-2, 4), (3, 12), (1, 1.5), (-0.3, 25)])
def test_the_match_recovers_a_skew_t(shape, df):
    found = match_skew_t(SkewT(2, 1.5, shape, df).quantile(MATCHED_LEVELS))
    assert_allclose(
        [found.location, found.scale, found.shape, found.df], [2, 1.5, shape, df], atol=0.01
    )


def test_skew_t_moments_that_do_not_exist_are_nan():
    assert np.isnan(SkewT(0, 1, 1, 2.5).moments()).tolist() == [False, False, True, True]
    assert np.isnan(SkewT(0, 1, 1, 1).partial_mean(0))
