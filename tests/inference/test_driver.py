"""Chains of a model of the mean that run side by side, beside one that runs alone."""

from dataclasses import dataclass

import numpy as np
import pytest

import tailcast as tc
from tailcast.inference.driver import Effort, run_chain, standard_error
from tailcast.inference.kernels.lanes import LANES

Y, X = np.random.default_rng(0).normal(size=(2, 30)).cumsum(axis=1)


def started(model):
    design = model.make_design(Y, X[:, None], 1, "point")
    return model.updates(design).start(design, None)


def draws_of(sweep, count):
    effort = Effort(200, count, count, tolerance=1.0, sweeps=1)
    return run_chain("", sweep, effort, 1.0, np.random.default_rng(1))


@pytest.mark.parametrize("model", [tc.UCSV(), tc.BMA(), tc.CPS()], ids=repr)
def test_chains_side_by_side_have_the_posterior_of_one(model):
    together = draws_of(sweep := started(model), 2400)
    assert sweep.problems == (LANES,)
    alone, rng, reports = started(model), np.random.default_rng(2), []
    alone.sweeps = 1
    for draw in range(-200, 2400):
        alone.advance(rng, tuning=draw < 0)
        reports.append(alone.report())
    for name in together.keys() & {"state", "beta", "sigma"}:
        both = together[name], np.array([report[name] for report in reports[200:]])
        assert both[0].shape == both[1].shape
        for power in (1, 2):
            one, other = (each.reshape(len(each), -1) ** power for each in both)
            error = np.hypot(standard_error(one), standard_error(other))
            assert (abs(one.mean(axis=0) - other.mean(axis=0)) < 4.5 * error).all(), name


@dataclass(frozen=True)
class OneRow(tc.priors.Horseshoe):
    def update(self, current, evidence, rng):
        assert evidence.values.ndim == 1
        return super().update(current, evidence, rng)


@pytest.mark.parametrize("model", [tc.UCSV(shrinkage=OneRow()), tc.UCSVM()], ids=repr)
def test_updates_that_count_on_one_chain_get_one(model):
    assert len(draws_of(sweep := started(model), 10)["sigma"]) == 10
    assert sweep.problems == ()
