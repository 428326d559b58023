import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import stats

from tailcast import InputError
from tailcast import evaluation as ev

LEVELS = np.arange(1, 20) / 20


def test_scores_by_hand():
    assert ev.quantile_score([3.0, 0.0], [1.0, 1.0], 0.1) == pytest.approx([0.2, 0.9])
    assert ev.squared_error([3.0, 0.0], 1.0).tolist() == [4.0, 1.0]
    assert ev.absolute_error([3.0, 0.0], [1.0, 1.0]).tolist() == [2.0, 1.0]
    np.testing.assert_array_equal(ev.covered([0, 1, 2, np.nan], 0, 1), [1, 1, 0, np.nan])


@pytest.mark.parametrize(
    ("weight", "weights"),
    [
        ("uniform", 1),
        ("tails", (2 * LEVELS - 1) ** 2),
        ("left", (1 - LEVELS) ** 2),
        ("right", LEVELS**2),
    ],
)
def test_crps_weights(weight, weights):
    quantiles = stats.norm.ppf(LEVELS)
    losses = scoringrules.quantile_score(0.7, quantiles, LEVELS)
    assert ev.crps(0.7, quantiles, weight=weight) == pytest.approx(0.1 * np.sum(weights * losses))


def test_crps_on_a_dense_grid_approaches_the_closed_form():
    actual, levels = np.array([-3.0, 0.2, 1.5]), np.arange(1, 5000) / 5000
    exact = scoringrules.crps_normal(actual, 0.5, 2.0)
    assert ev.crps(actual, stats.norm(0.5, 2).ppf(levels), levels) == pytest.approx(exact, rel=1e-4)


def test_as_many_outcomes_as_levels_are_still_rows():
    actual = np.linspace(-2, 2, 19)
    quantiles = stats.norm.ppf(LEVELS) + np.arange(19)[:, None]
    by_row = [ev.crps(y, row) for y, row in zip(actual, quantiles, strict=True)]
    assert ev.crps(actual, quantiles) == pytest.approx(by_row)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ev.quantile_score([1.0], [1.0], 5), "between 0 and 1"),
        (lambda: ev.quantile_score([1.0], [1.0], np.nan), "between 0 and 1"),
        (lambda: ev.crps(np.zeros(3), np.zeros((19, 3))), "a column for each level"),
        (lambda: ev.crps(0, [0, 1], [0.9, 0.1]), "increasing"),
        (lambda: ev.crps(0, np.zeros(19), weight="centre"), "weight must be"),
        (lambda: ev.squared_error(np.zeros(3), np.zeros((3, 1))), "one shape"),
        (lambda: ev.squared_error(pd.Series([1], [0]), pd.Series([1], [1])), "different indexes"),
        (lambda: ev.squared_error(["a"], [1]), "numbers"),
        (lambda: ev.covered(0, 1, -1), "lower exceeds upper"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
