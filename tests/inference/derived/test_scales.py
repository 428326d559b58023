"""The compiled rounds apply where they should, and are exact by themselves."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from plain_models import DATES, X, Y, Z, built, scale

import tailcast as tc
from tailcast.inference.derived import scales
from tailcast.inference.derived.model_sweep import ModelSweep


def walk(name="z", **options):
    return pm.Normal(name, **{"shape": DATES} | options).cumsum(axis=-1)


def a_trend_and_a_slope():
    location = pm.Normal("start", 1, 2) + pm.HalfNormal("step") * walk() + pm.Normal("slope") * X
    tc.AsymmetricLaplace("y", location, pm.HalfNormal("sigma"), 0.85, observed=Y)


def two_walks_and_a_shrunk_slope():
    trend = pm.GaussianRandomWalk(
        "trend", 0.2, scale("step"), init_dist=pm.Normal.dist(1, 2), shape=DATES
    )
    slope = pm.Normal("slope", 0.5, pm.Exponential("spread", 1))
    location = trend + walk(sigma=scale("drift")) * Z + slope * X
    pm.Laplace("y", location, scale() * np.linspace(0.5, 2, DATES), observed=Y)


def two_series_whose_steps_follow_the_errors():
    sigma = scale()
    trends = walk(sigma=sigma * pm.Gamma("ratio", 2, 4), shape=(2, DATES))
    pm.Normal("y", trends, sigma, observed=[Y, Z])


def a_variance_with_a_floor():
    pm.Normal("y", (0.1 + scale("step")) * walk(), 1.0, observed=Y)


def a_cap_that_only_rare_values_reach():
    pm.Normal("y", pt.minimum(scale("step"), 1e9) * walk(), 1.0, observed=Y)


def a_laplace_scale_in_the_steps():
    sigma = scale()
    tc.AsymmetricLaplace("y", sigma * walk(), sigma, 0.3, observed=Y)


def a_scale_in_the_mean_of_zeros():
    pm.Normal("y", scale("step") * (1 + walk()), 1.0, observed=0 * Y)


def a_scale_of_a_scale():
    pm.Normal("y", pm.HalfNormal("step", scale("wide")) * walk(), 1.0, observed=Y)


FIT = [a_trend_and_a_slope, two_walks_and_a_shrunk_slope, two_series_whose_steps_follow_the_errors]
UNFIT = [
    a_variance_with_a_floor,
    a_cap_that_only_rare_values_reach,
    a_laplace_scale_in_the_steps,
    a_scale_in_the_mean_of_zeros,
    a_scale_of_a_scale,
]


@pytest.mark.parametrize("declare", FIT + UNFIT, ids=lambda each: each.__name__)
def test_rounds_run_only_where_the_variables_multiply(declare):
    assert (ModelSweep(built(declare))._rounds is not None) == (declare in FIT)


@pytest.fixture
def rounds_alone(monkeypatch):
    def draw(self, sweep, rng):
        self.slots = self._rounds.move(self.slots, rng, False)

    monkeypatch.setattr(ModelSweep, "draw", draw)


@pytest.mark.slow
@pytest.mark.parametrize("declare", FIT, ids=lambda each: each.__name__)
def test_the_rounds_alone_pass_the_joint_test(declare, rounds_alone):
    check = tc.check_sampler(built(declare))
    assert check.passed, check


@pytest.mark.slow
@pytest.mark.parametrize("judged", [True, False])
def test_a_wrong_table_is_harmless_only_because_the_result_is_judged(
    judged, rounds_alone, monkeypatch
):
    monkeypatch.setattr(scales, "Scaling", _tilted(scales.Scaling))
    if not judged:
        monkeypatch.setattr(scales.ScaleRounds, "_error", lambda *given: 0.0)
    assert tc.check_sampler(built(a_trend_and_a_slope)).passed == judged


def _tilted(make):
    return lambda *given: make(*given[:-1], given[-1] + 0.7 * scales._GRID)
