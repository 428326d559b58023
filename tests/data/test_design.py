"""How outcomes are paired with rows, and the plug-ins found from them."""

import numpy as np
import pandas as pd
import pytest

import tailcast as tc
from tailcast.data import pilot
from tailcast.data.design import make_design
from tailcast.data.seasonality import seasonal_factors
from tailcast.modelling import widening

INDEX = pd.period_range("2000Q1", periods=20, freq="Q")
Y = pd.Series(np.arange(20.0) ** 2 - 50, INDEX)
X = pd.DataFrame({"x": -np.arange(20.0)}, INDEX)


def test_an_outcome_is_paired_with_what_was_known_a_horizon_earlier():
    design = make_design(Y, X[::-1], horizon=3, lags=2, averages=(1,))
    assert design.terms == ("intercept", "lag1", "lag2", "mean4", "x")
    row = design.dates.get_loc("2002Q1")
    assert design.response[row] == Y["2002Q1"]
    known = [1, Y["2001Q2"], Y["2001Q1"], Y["2000Q3":"2001Q2"].mean(), X["x"]["2001Q2"]]
    assert design.rows[row].tolist() == known
    assert design.next_row.tolist() == [1, *Y.iloc[[-1, -2]], Y[-4:].mean(), -19]


def test_an_average_covers_the_periods_after_the_row():
    design = make_design(Y, horizon=3, target="average")
    assert design.response[design.dates.get_loc("2002Q1")] == pytest.approx(
        Y["2001Q3":"2002Q1"].mean()
    )


def test_working_coefficients_give_the_same_line_in_the_datas_units():
    design = make_design(Y, X, horizon=1, lags=1)
    working = np.array([0.3, -1.2, 0.7])
    line = design.units.response(design.x @ working)
    np.testing.assert_allclose(design.rows @ design.units.coefficients(working), line)


def test_a_price_level_draws_a_warning():
    with pytest.warns(tc.DataWarning, match="price level"):
        make_design(Y + 100, horizon=1)


@pytest.mark.parametrize("frequency", ["Q", "M"])
def test_seasons_are_found_where_they_are_and_not_elsewhere(frequency):
    rng, index = np.random.default_rng(0), pd.period_range("2000-01", periods=120, freq=frequency)
    noises = [
        pd.Series(rng.normal(size=120) + 0.3 * rng.normal(size=120).cumsum(), index)
        for _ in range(50)
    ]
    assert not any(seasonal_factors(noise, "auto").size for noise in noises)
    year = 4 if frequency == "Q" else 12
    pattern = 3 * np.cos(2 * np.pi * np.arange(120 + year) / year)
    factors = seasonal_factors(noises[0] + pattern[:120], "auto")
    assert np.sqrt(np.mean((factors - pattern) ** 2)) < 0.6


@pytest.mark.parametrize("columns", [0, 3, 60])
def test_the_pilot_recovers_the_errors_sd(columns):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, columns))
    y = x[:, :3].sum(axis=1) + 2 * rng.normal(size=300)
    design = make_design(y, x if columns else None, horizon=0, standardize=False)
    assert pilot.static_sd(design) == pytest.approx(2, rel=0.12)
    assert pilot.drifting_sd(design) == pytest.approx(2, rel=0.12)


def test_errors_of_white_noise_do_not_grow_and_those_of_its_average_shrink():
    noise = np.random.default_rng(0).normal(size=3000)
    assert widening.error_growth(noise, (1, 9), "point") == pytest.approx([1, 1], abs=0.03)
    assert widening.error_growth(noise, (1, 9), "average") == pytest.approx([1, 0.37], abs=0.04)
