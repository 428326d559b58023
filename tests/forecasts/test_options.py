import numpy as np
import pytest

from tailcast.errors import InputError
from tailcast.forecasts.horizons import check_horizons
from tailcast.forecasts.levels import LEVELS, check_levels, find_level


def test_levels_are_sorted_unique_and_rounded():
    assert check_levels([0.9, 3 * 0.05, 0.15]) == (0.15, 0.9)
    assert check_levels(np.arange(1, 20) * 0.05) == LEVELS
    assert check_levels(0.5) == (0.5,)


@pytest.mark.parametrize("levels", [0, 1, [0.5, 5], [np.nan], [], "low", None, [[0.1, 0.2]]])
def test_bad_levels_are_refused(levels):
    with pytest.raises(InputError, match="level"):
        check_levels(levels)


def test_a_level_is_found_despite_rounding():
    assert find_level(LEVELS, 3 * 0.05) == 2
    with pytest.raises(InputError, match="not fitted"):
        find_level(LEVELS, 0.01)


def test_horizons_are_sorted_unique_integers():
    assert check_horizons(np.array([4, 1, 4])) == (1, 4)
    assert check_horizons(np.int64(3)) == check_horizons(3.0) == check_horizons(range(3, 4)) == (3,)
    assert check_horizons(0, minimum=0) == (0,)


@pytest.mark.parametrize("horizons", [0, -1, 1.5, True, [np.True_], [], "4", None, np.nan, np.inf])
def test_bad_horizons_are_refused(horizons):
    with pytest.raises(InputError, match="horizon"):
        check_horizons(horizons)
