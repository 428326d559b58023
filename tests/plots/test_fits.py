import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from tailcast.forecasts.levels import LEVELS
from tailcast.plots.fits import plot_fitted_quantiles, plot_inclusion, plot_intervals

TERMS = ["lag1", "US$ to C$_^", "oil"]
INCLUSION = pd.DataFrame(np.random.default_rng(0).uniform(size=(3, 19)), TERMS, LEVELS)


@pytest.fixture
def ax():
    """Axes that must render when the test ends, which they cannot if a `$` starts mathtext."""
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


@pytest.mark.parametrize("index", [pd.period_range("2000-01", periods=30, freq="M"), range(30)])
@pytest.mark.parametrize(("levels", "bands"), [(LEVELS, 4), ((0.1, 0.9), 1), ((0.05,), 0)])
def test_fitted_quantiles(ax, index, levels, bands):
    observed = pd.Series(np.arange(30.0), index, name=TERMS[1])
    quantiles = pd.DataFrame({level: observed + level for level in levels})
    assert plot_fitted_quantiles(quantiles, observed, ax) is ax
    assert len(ax.collections) == bands
    assert len(ax.lines) == 1 + len(levels) % 2
    assert_allclose(ax.lines[0].get_ydata(), observed)


def test_inclusion_by_level_is_a_heat_map_from_zero_to_one(ax):
    mesh = plot_inclusion(INCLUSION, ax).collections[0]
    assert_allclose(mesh.get_array(), INCLUSION)
    assert mesh.get_clim() == (0, 1)
    assert "50%" in [label.get_text() for label in ax.get_xticklabels()]


def test_inclusion_in_a_mean_model_is_bars_from_the_top_down(ax):
    plot_inclusion(INCLUSION[0.5], ax)
    assert_allclose([bar.get_width() for bar in ax.patches], INCLUSION[0.5])
    assert ax.yaxis_inverted()


def test_intervals_line_up_fits_with_different_terms(ax):
    rows = [("_a", TERMS[0], 0, -1, 1), ("_a", TERMS[1], 2, 1, 3), ("b", TERMS[1], 5, 4, 7)]
    plot_intervals(pd.DataFrame(rows, columns=["fit", "label", "mean", "lower", "upper"]), ax)
    assert_allclose(ax.collections[1].get_segments(), [[[4, 1.125], [7, 1.125]]])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_a", "b"]
