"""The lasso summary finds what was planted in a backtest's quantiles."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from toy_models import run, series

import tailcast as tc
from tailcast.evaluation import lasso_summary

pytest.importorskip("sklearn")

Y = series(100)
X = pd.DataFrame(
    np.random.default_rng(1).uniform(size=(100, 3)), Y.index, ["level", "risk", "idle"]
)
LEVELS = [0.1, 0.5, 0.9]


class Planted:
    """N(2·level, (1 + risk)²) from the origin's row."""

    def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
        level, risk, _ = X.iloc[-1]
        return tc.Forecast.from_normal_mixture([[2 * level]], 1 + risk, horizons=horizons)


@pytest.fixture(scope="module")
def result():
    return run({"planted": Planted()}, Y, X, start="2000Q1")


def test_each_level_gets_its_own_drivers_in_sds_of_the_predictors(result):
    summary = lasso_summary(result, X * [1, 1000, 1], levels=LEVELS)
    sd = X.loc[result.origins].std(ddof=0)
    assert_allclose(summary.coefficients.loc["level"], 2 * sd["level"], rtol=0.03)
    assert_allclose(
        summary.coefficients.loc["risk"], stats.norm.ppf(LEVELS) * sd["risk"], atol=0.02
    )
    assert not summary.coefficients.loc["idle"].any() and (summary.r_squared > 0.99).all()
    assert "idle" not in repr(summary) and "risk" in summary._repr_html_()


def test_the_plot_ranks_the_predictors_and_is_white_at_zero(result):
    ax = lasso_summary(result, X.iloc[:, ::-1].assign(flat=1.0), levels=LEVELS).plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["level", "risk"]
    assert_allclose(ax.collections[0].to_rgba(0.0), 1)
    plt.close(ax.figure)


def test_origins_that_lack_a_predictor_are_named_or_refused(result):
    with pytest.warns(tc.DataWarning, match=r"4 origins lack a value of \['late'\]"):
        lasso_summary(result, X.assign(late=X["idle"]["2001Q1":]), levels=0.5)
    with pytest.raises(tc.InputError, match=r"Drop \['late'\]"):
        lasso_summary(result, X.assign(late=X["idle"]["2014Q1":]))


@pytest.mark.parametrize(
    "options", [{"model": "x"}, {"horizon": 2}, {"levels": 0.33}, {"folds": 1}]
)
def test_bad_choices_are_refused(result, options):
    with pytest.raises(tc.InputError):
        lasso_summary(result, X, **options)
