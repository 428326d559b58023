"""The tests by hand, in degenerate cases, and by their size and power in simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailcast import InputError
from tailcast import evaluation as ev


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def assert_size(pvalues, size=0.1):
    error = np.sqrt(size * (1 - size) / len(pvalues))
    assert np.mean(np.less(pvalues, size)) == pytest.approx(size, abs=3 * error)


def overlapping_normals(rng, n, horizon):
    return np.convolve(rng.normal(size=n + horizon - 1), np.full(horizon, horizon**-0.5), "valid")


def test_the_textbook_diebold_mariano_by_hand(rng):
    first, second = rng.exponential(size=(2, 40))
    d = first - second - np.mean(first - second)
    variance = (d @ d + 2 * (2 / 3 * d[1:] @ d[:-1] + 1 / 3 * d[2:] @ d[:-2])) / 40**2
    statistic = np.mean(first - second) / np.sqrt(variance) * np.sqrt((41 - 6 + 6 / 40) / 40)
    result = ev.diebold_mariano(first, second, horizon=3, lags=2)
    assert result == pytest.approx((statistic, 2 * stats.t(39).sf(abs(statistic))))
    small = ev.diebold_mariano(first * 1e-6, second * 1e-6, horizon=3, lags=2)
    assert small == pytest.approx(result)


def test_the_default_diebold_mariano_by_hand(rng):
    first, second = rng.exponential(size=(2, 40))
    assert ev.diebold_mariano(first, second) == pytest.approx(stats.ttest_rel(first, second)[:2])
    cosines = np.sqrt(2 / 40) * np.cos(np.pi * np.outer([1, 2, 3, 4], np.arange(40) + 0.5) / 40)
    statistic = np.mean(first - second) / np.sqrt(np.mean((cosines @ (first - second)) ** 2) / 40)
    expected = pytest.approx((statistic, 2 * stats.t(4).sf(abs(statistic))))
    assert ev.diebold_mariano(first, second, horizon=3) == expected
    assert ev.diebold_mariano(first * 1e-6, second * 1e-6, horizon=3) == expected


def share_rejected(rng, horizon, samples, worse=1.0):
    """How often absolute errors that overlap are told apart at 10%, in 167 periods."""
    errors = (
        np.abs([overlapping_normals(rng, 167, horizon) for _ in "ab"]) for _ in range(samples)
    )
    tests = (ev.diebold_mariano(worse * own, other, horizon=horizon) for own, other in errors)
    return np.mean([test.pvalue < 0.1 for test in tests])


@pytest.mark.parametrize("horizon", [4, 12])
def test_diebold_mariano_keeps_its_size_where_errors_overlap(rng, horizon):
    # The standard error is 0.5 points, and Bartlett weights on h - 1 lags reject 15 to 17%.
    assert 0.08 < share_rejected(rng, horizon, 4000) <= 0.12


def test_diebold_mariano_finds_a_worse_forecast_where_errors_overlap(rng):
    assert share_rejected(rng, 4, 200, worse=1.5) > 0.8


def test_diebold_mariano_in_degenerate_cases(rng):
    loss = rng.exponential(size=30)
    assert ev.diebold_mariano(loss, loss) == (0, 1)
    assert ev.diebold_mariano(np.zeros(5), np.zeros(5)) == (0, 1)
    assert ev.diebold_mariano(loss, loss + 1) == (-np.inf, 0)
    alternating = ev.diebold_mariano(loss + np.tile([1.1, -1], 15), loss, horizon=2)
    assert 0 < alternating.statistic < np.inf
    assert 0 < alternating.pvalue < 1


def test_confidence_set_drops_the_poor_model_and_copes_with_twins(rng):
    good, poor = rng.exponential(size=(2, 150)) + np.array([[0], [1]])
    losses = pd.DataFrame({"poor": poor, "good": good, "twin": good})
    found = ev.model_confidence_set(losses, replications=200)
    assert found["included"].to_dict() == {"poor": False, "good": True, "twin": True}
    assert ev.model_confidence_set(losses[["good", "twin"]])["pvalue"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("test", "wrong"),
    [
        (ev.kolmogorov_smirnov, lambda rng: rng.normal(0.5, size=200)),
        (ev.anderson_darling, lambda rng: rng.normal(0, 1.5, size=200)),
        (ev.doornik_hansen, lambda rng: rng.exponential(size=200) - 1),
        (ev.berkowitz, lambda rng: overlapping_normals(rng, 200, 2)),
        (ev.ljung_box, lambda rng: overlapping_normals(rng, 200, 2)),
        (
            lambda pit: ev.ljung_box(pit, moment=2),
            lambda rng: rng.normal(0, np.repeat([0.3, 1.5], 100)),
        ),
        (lambda pit: ev.rossi_sekhposyan(pit).kappa, lambda rng: rng.normal(0.5, size=200)),
        (lambda pit: ev.rossi_sekhposyan(pit).cvm, lambda rng: rng.normal(0.5, size=200)),
    ],
)
def test_size_and_power_of_pit_tests(test, wrong, rng):
    assert_size([test(pit).pvalue for pit in rng.random((400, 150))])
    assert test(stats.norm.cdf(wrong(rng))).pvalue < 0.001


def test_pits_of_zero_and_one_reject_without_overflow(rng):
    pit = np.r_[0, 1, rng.random(40)]
    for test in (ev.doornik_hansen, ev.berkowitz):
        assert test(pit).pvalue < 0.001
    assert np.isfinite(ev.anderson_darling(pit).statistic)


def test_one_step_critical_values_agree_with_the_bootstrap(rng):
    pit = rng.random(1000)
    published = ev.rossi_sekhposyan(pit)
    assert published.kappa.statistic == pytest.approx(
        np.sqrt(1000) * ev.kolmogorov_smirnov(pit).statistic, abs=0.04
    )
    drawn = ev.rossi_sekhposyan(pit, block_length=1, replications=4000)
    np.testing.assert_allclose(drawn.critical_values, published.critical_values, rtol=0.1)


def test_the_bootstrap_mends_most_of_the_excess_size_of_overlapping_forecasts(rng):
    pits = [stats.norm.cdf(overlapping_normals(rng, 216, 4)) for _ in range(200)]
    naive = [ev.kolmogorov_smirnov(pit).pvalue for pit in pits]
    robust = [ev.rossi_sekhposyan(pit, horizon=4, replications=199).kappa.pvalue for pit in pits]
    assert np.mean(np.less(naive, 0.05)) > 0.2
    assert 0.02 < np.mean(np.less(robust, 0.05)) < 0.13


@pytest.mark.parametrize("test", [ev.kupiec, ev.christoffersen, ev.engle_manganelli])
def test_tests_of_one_quantile(test, rng):
    means = rng.normal(size=400)
    quantile = means + stats.norm.ppf(0.25)
    assert_size([test(y, quantile, 0.25).pvalue for y in means + rng.normal(size=(400, 400))])
    for shift in (100, -100):  # no hits, then nothing but hits
        statistic, pvalue = test(means + shift, quantile, 0.25)
        assert np.isfinite(statistic)
        assert pvalue < 1e-6


def test_clustered_hits_at_the_right_rate():
    given = np.repeat([-1, 1], [10, 90]), np.zeros(100), 0.1
    assert ev.kupiec(*given).statistic == pytest.approx(0, abs=1e-9)
    assert ev.christoffersen(*given).pvalue < 1e-6
    assert ev.engle_manganelli(*given).pvalue < 1e-6
    assert ev.kupiec(np.ones(20), np.zeros(20), 0.05).statistic == pytest.approx(-40 * np.log(0.95))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ev.diebold_mariano([1, 2, np.nan], [1, 2, 3]), "1 missing"),
        (lambda: ev.diebold_mariano([1, 2, 3], [1, 2]), "equally long"),
        (lambda: ev.diebold_mariano([1, 2], [2, 1], horizon=4), "at least 5"),
        (lambda: ev.diebold_mariano([1, 2], [2, 1], alternative="two.sided"), "alternative"),
        (lambda: ev.kolmogorov_smirnov([0.5, 1.2]), "between 0 and 1"),
        (lambda: ev.berkowitz(np.full(10, 0.5)), "do not vary"),
        (lambda: ev.kupiec([1, 2], [1, 2], [0.1, 0.9]), "one level"),
        (lambda: ev.model_confidence_set(np.ones((9, 1))), "two models"),
        (lambda: ev.rossi_sekhposyan(np.linspace(0, 1, 9), block_length=5), "at most half"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
