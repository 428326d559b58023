import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from toy_models import Toy, run, series

import tailcast as tc

PLOTS = [name for name in dir(tc.BacktestResult) if name.startswith("plot")]


@pytest.fixture(scope="module")
def result():
    models = {"_toy $": Toy(noise=0.3), "historical": tc.Historical()}
    return run(models, start="1998Q1", horizons=[1, 4]).add("survey", series(), horizon=1)


@pytest.fixture(autouse=True)
def close_figures():
    plt.close("all")  # those that other modules left open
    yield
    plt.close("all")


def line(ax, label):
    return next(each for each in ax.lines if label in each.get_label()).get_ydata()


@pytest.mark.parametrize("name", PLOTS)
def test_each_plot_draws_on_the_users_axes_and_leaves_the_settings_alone(result, name):
    figure, ax = plt.subplots()
    settings = dict(plt.rcParams)
    options = {"upper": 0} if name == "plot_probability" else {}
    assert getattr(result, name)(horizon=4, ax=ax, **options) is ax
    figure.canvas.draw()
    assert "horizon 4" in ax.get_title("left") and ax.get_legend().get_texts()
    assert dict(plt.rcParams) == settings and len(plt.get_fignums()) == 1


def test_plots_show_the_numbers_of_the_scores(result):
    scores = result.scores.query("horizon == 1").set_index(["model", "period"])
    own, base = scores.loc["_toy $"], scores.loc["historical"]
    gain = (own["log_score"] - base["log_score"]).cumsum()
    assert_allclose(line(result.plot_log_scores("historical"), "toy"), gain)
    ratio = own["quantile_score_95"].mean() / base["quantile_score_95"].mean()
    assert line(result.plot_quantile_scores("historical"), "toy")[-1] == pytest.approx(ratio)
    ax = result.plot()
    assert_allclose([line(ax, "Observed"), line(ax, "Median")], own[["actual", "median"]].T)
    heights = [bar.get_height() for bar in result.plot_pit(bins=5).patches]
    assert_allclose(heights, np.histogram(own["pit"], 5, (0, 1), density=True)[0])
    band = result.plot_pit_cdf().collections[0].get_paths()[0].vertices
    assert band[:, 1].min() == pytest.approx(-1.34 / np.sqrt(len(own)))
    ax = result.plot_probability(upper=0)
    assert_allclose(line(ax, "toy"), result.probability(upper=0)["probability"])
    assert [text.get_text().strip() for text in ax.get_legend().get_texts()] == [
        r"_toy \$",
        "historical",
        "±2 Monte Carlo errors",
    ]


def test_point_forecasts_are_drawn_as_a_line(result):
    assert_allclose(line(result.plot("survey"), "Median"), series()[result.origins])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.plot("survey", horizon=4), "no forecast at horizon 4"),
        (lambda r: r.plot_pit("survey"), "has a pit"),
        (lambda r: r.plot_moment("mode"), "moment must be"),
        (lambda r: r.plot_moment(models="survey"), "has a sd"),
        (lambda r: r.select("historical").plot_log_scores(), "another model"),
    ],
)
def test_what_cannot_be_drawn_is_explained(result, call, message):
    with pytest.raises(tc.InputError, match=message):
        call(result)
