import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from tailcast.errors import InputError
from tailcast.forecasts.forecast import Forecast

QUARTERS = pd.period_range("2010Q1", periods=40, freq="Q")
HISTORY = pd.Series(np.sin(np.arange(40)), QUARTERS, name="US$ to C$_^")


def normal(horizons=(1, 4, 8), history=HISTORY):
    means = np.array(horizons)[:, None]
    return Forecast.from_normal_mixture(means, 2, horizons=horizons, history=history)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_fan_opens_from_the_last_observation():
    ax = normal().plot(Figure().subplots(), history=10)
    observed, median = ax.lines
    assert_allclose(observed.get_ydata(), HISTORY[-10:])
    assert_allclose(median.get_ydata(), [HISTORY.iloc[-1], 1, 4, 8])
    assert pd.Timestamp(median.get_xdata()[-1]) == pd.Timestamp("2021-10-01")
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(11.29, abs=0.01)
    assert legend(ax) == ["Observed", "5–95%", "15–85%", "25–75%", "35–65%", "Median"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("horizons", [(1,), (0,), (1, 4, 8)])
@pytest.mark.parametrize("history", [None, HISTORY, HISTORY.to_numpy(), HISTORY.shift(-1)])
def test_every_kind_of_fan_renders(horizons, history):
    ax = Figure().subplots()
    assert normal(horizons, history).plot(ax) is ax
    ax.figure.draw_without_rendering()
    assert len(ax.collections) == 4


def test_a_lone_quantile_is_drawn_as_a_line():
    ax = Forecast.from_quantiles([[1], [2]], 0.05, horizons=[1, 2]).plot(Figure().subplots())
    assert legend(ax) == ["5% quantile"]


@pytest.mark.parametrize(("smooth", "tolerance"), [(False, 1e-4), (True, 5e-3)])
def test_the_density_and_its_tails(smooth, tolerance):
    ax = normal().plot_density(4, lower=0, upper=6, smooth=smooth, ax=Figure().subplots())
    x, density = ax.lines[0].get_data()
    assert_allclose(density, stats.norm.pdf(x, 4, 2), atol=tolerance)
    assert legend(ax) == ["Median: 4", "Below 0: 2.3%", "Above 6: 15.9%"]
    assert ax.get_title("left").endswith("for 2020Q4")
    ax.figure.draw_without_rendering()


def test_new_figures_leave_the_settings_alone():
    import matplotlib.pyplot as plt

    plt.close(plt.figure())  # the first figure settles the backend, which is a setting
    before = dict(mpl.rcParams)
    for ax in (normal().plot(), normal().plot_density()):
        plt.close(ax.figure)
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("options", [{"horizon": 2}, {"lower": 3, "upper": 1}, {"lower": "0"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        normal().plot_density(**options)
