from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from posteriors import simulate
from scipy import stats

import tailcast as tc
from tailcast.ensemble.recommended import recommended_members, recommended_weights

Y = pd.Series(
    np.random.default_rng(0).normal(size=240), pd.period_range("1960", periods=240, freq="Q")
)


@dataclass(frozen=True)
class Fixed:
    """Always forecasts the same normal."""

    mean: float = 0.0
    sd: float = 1.0

    def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
        means = np.full((len(horizons), 1), self.mean)
        return tc.Forecast.from_normal_mixture(
            means, self.sd, horizons=horizons, target=target, history=y
        )


def forecast(members, y=Y, horizons=1, **options):
    model = tc.Ensemble(members=members, **options)
    return model.forecast(y, horizons=horizons, random_seed=1, progressbar=False)


def test_quantiles_or_densities_are_averaged_with_the_given_weights():
    members = [Fixed(0, 1), Fixed(4, 3)]
    assert forecast(members).quantile(0.9)[1] == pytest.approx(stats.norm(2, 2).ppf(0.9))
    mixed = forecast(members, method="densities", weights=[3, 1])
    assert mixed.cdf(1)[1] == pytest.approx(0.75 * stats.norm.cdf(1) + 0.25 * stats.norm.cdf(-1))


@pytest.mark.parametrize("method", ["quantiles", "densities"])
def test_learned_weights_favour_the_member_that_was_right(method):
    members = {"right": Fixed(), "biased": Fixed(6)}
    means = forecast(members, horizons=[1, 8], weights="learned", method=method).moments()["mean"]
    # Forty outcomes earn a trust of 0.8, and of a third when they overlap eightfold.
    assert means.tolist() == pytest.approx([0.6, 2.0], abs=0.15)


def test_recalibration_widens_what_was_too_narrow():
    result = forecast([Fixed(sd=0.4)], recalibrate=True, memory=200)
    assert result.moments()["sd"][1] == pytest.approx(1, abs=0.15)
    assert result.quantile(0.5)[1] == pytest.approx(0, abs=1e-9)


def test_without_a_past_nothing_is_learned():
    learned = forecast([Fixed(), Fixed(6)], Y[:20], weights="learned", recalibrate=True)
    pd.testing.assert_frame_equal(
        learned.quantile(), forecast([Fixed(), Fixed(6)], Y[:20]).quantile()
    )


@pytest.mark.parametrize("window", [None, 60])
def test_learning_uses_only_outcomes_known_at_the_origin(window):
    model = tc.Ensemble(
        members=[tc.Historical(), Fixed(1)], weights="learned", recalibrate=True, memory=8
    )
    origin = Y.index[100]
    options = {"horizons": [1, 4], "target": "average", "random_seed": 1, "progressbar": False}
    spoilt = Y.where(Y.index <= origin, 50 * Y)
    result = tc.backtest(
        model, spoilt, start=origin - 1, end=origin + 2, window=window, n_jobs=1, **options
    )
    direct = model.forecast(Y[:origin].tail(window or 240), **options)
    pd.testing.assert_frame_equal(result.forecast("Ensemble", origin).quantile(), direct.quantile())


def test_the_recommended_pool_counts_in_years():
    assert recommended_members(12)["recent past"].window == 60
    assert recommended_weights((3, 12, 36), 12)[:, -1].tolist() == [0.25, 1, 1]


@pytest.mark.slow
def test_the_recommended_pool_uses_predictors_and_carries_a_ragged_edge():
    y, X = simulate(60)
    X.iloc[-1] = [12.0, np.nan]
    with pytest.raises(tc.InputError, match="member 'quantiles of the gap'"):
        tc.Ensemble().forecast(y, X, random_seed=1, progressbar=False)
    informed, alone = (
        tc.Ensemble(ragged="carry").forecast(y, each, random_seed=1, progressbar=False)
        for each in (X, None)
    )
    assert informed.quantile(0.5)[1] > alone.quantile(0.5)[1] + 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": []}, "no models"),
        ({"members": [tc.AR]}, "is a class"),
        ({"members": [Fixed()], "weights": [1, 2]}, "one weight for each"),
        ({"members": [Fixed(), Fixed()], "weights": [1, -2]}, "negative"),
        ({"weights": "best"}, "learned"),
        ({"method": "mean"}, "densities"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(tc.InputError, match=message):
        tc.Ensemble(**options)


@pytest.mark.parametrize("options", [{}, {"weights": "learned", "memory": 3}])
def test_members_get_only_the_chosen_predictors(options):
    (y, X), members = simulate(40), [tc.BMA(), Fixed()]
    made = (
        tc.Ensemble(members=members, predictors=chosen, **options).backtest_forecast(
            y, given, horizons=(1,), target="point", random_seed=1
        )
        for chosen, given in ((X.columns[1], X), (None, X.iloc[:, 1:]), (None, X))
    )
    chosen, alone, both = (each.quantile() for each in made)
    assert chosen.equals(alone) and not chosen.equals(both)
