"""Sweeps that are derived from a whole model."""

import copy
import subprocess
import sys
from dataclasses import dataclass

import cloudpickle
import numpy as np
import plain_models as plain
import pymc as pm
import pytensor.tensor as pt
import pytest
from own_models import Kinked, Trend, TrendAndSlack
from plain_models import GROUP, MODELS, X, Y, built
from posteriors import assert_close, fit, moments, simulate
from scipy import stats

import tailcast as tc
from tailcast.inference.derived import model_sweep
from tailcast.inference.derived.factors import Factor
from tailcast.inference.derived.model_sweep import ModelSweep
from tailcast.inference.step import interpret
from tailcast.modelling.steps import derive
from tailcast.priors import Horseshoe, SpikeAndSlab, StochasticVolatility

QUIETLY = {"cores": 1, "chains": 2, "quiet": True, "compute_convergence_checks": False}
SERIES, PREDICTORS = simulate(40)
QUICK = [plain.pooled_panel, plain.drifting_slopes]


def marked(cases, chosen, *marks):
    """The chosen cases get those marks, and the rest are exhaustive."""
    rest = [pytest.mark.exhaustive]
    return [pytest.param(x, marks=marks if any(x is y for y in chosen) else rest) for x in cases]


@pytest.mark.parametrize("declare", marked(MODELS, QUICK), ids=lambda each: each.__name__)
def test_a_plain_model_passes_the_joint_test(declare):
    check = tc.check_sampler(built(declare), rounds=8 if declare in QUICK else 20)
    assert check.passed, check


@pytest.mark.slow
def test_the_joint_test_fails_a_product_that_is_taken_for_one_block(monkeypatch):
    monkeypatch.setattr(model_sweep, "_groups", lambda graph, names: [names])
    assert not tc.check_sampler(built(plain.a_product), rounds=8)


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
@pytest.mark.parametrize("declare", MODELS, ids=lambda each: each.__name__)
def test_the_factors_are_pymcs_density_and_only_the_unprovable_is_left(declare):
    model, rng = built(declare), np.random.default_rng(0)
    sweep = ModelSweep(model)
    assert list(sweep.left) == (declare.__doc__ or "").split()
    if sweep.graph.mixtures:
        return
    logp, point, gaps = interpret(model.value_vars, model.logp()), {}, []
    for _ in range(3):
        for name, key in sweep.graph.keys.items():
            first = sweep.graph.program.first[sweep.graph.inputs[name]]
            point[key] = first + rng.normal(0, 0.4, first.shape) if first.dtype == float else first
        sweep.read(point)
        gaps.append(
            logp(**point) - sum(np.sum(f.log_density(sweep.slots)) for f in sweep.graph.factors)
        )
    np.testing.assert_allclose(gaps, gaps[0], atol=1e-5)


@pytest.mark.parametrize(
    ("declare", "blocks", "walks"),
    [
        (plain.trend_and_regression, [["trend", "beta"], ["drift"]], ["trend"]),
        (plain.drifting_slopes, [["z", "first", "level"]], ["z"]),
        (plain.a_trend_that_economies_share, [["z"], ["loading"]], ["z"]),
        (plain.walks_in_opposite_directions, [["forward", "backward"]], []),
        (plain.a_local_linear_trend, [["bend", "step"]], ["step"]),
        (plain.a_product, [["a", "c"], ["b"]], []),
        (plain.a_coefficient_in_the_scale, [["a"]], []),
        (plain.a_kink_that_only_rare_values_reach, [["b"]], []),
        (plain.a_bound, [["level"]], []),
    ],
)
def test_blocks_and_walks_are_found(declare, blocks, walks):
    found = ModelSweep(built(declare))._blocks
    assert [[each.name for each in block.members] for block in found] == blocks
    assert [each.name for block in found for each in block.members if each.is_walk] == walks


def test_a_block_is_integrated_out_as_by_a_dense_normal():
    sweep = ModelSweep(built(plain.trend_and_regression))
    block, design, dates, gaps = sweep._blocks[0], np.c_[X, plain.Z], np.arange(len(Y)), []
    for drift, step in [(0.0, 0.5), (0.3, 0.05), (-0.2, 2.0)]:
        point = {"drift": drift, "step_log__": np.log(step), "sigma_log__": 0.0}
        sweep.read(point | {"trend": np.zeros(len(Y)), "beta": np.zeros(2)})
        covariance = 4 + step**2 * np.minimum.outer(dates, dates) + design @ design.T
        dense = stats.multivariate_normal(1 + drift * dates, covariance + np.eye(len(Y))).logpdf(Y)
        gaps.append(dense - block.log_marginal(sweep.slots, [None]).item())
    np.testing.assert_allclose(gaps, -0.5 * len(Y) * np.log(2 * np.pi))


@pytest.mark.parametrize("family", ["laplace", "student"])
def test_an_impossible_parameter_has_no_density(family):
    with np.errstate(all="ignore"):
        for scale, more in [(-1.0, 0.5), (1.0, -0.5)]:
            slots = [np.ones(1), np.zeros(1), np.array(scale), np.array(more)]
            assert not Factor("y", family, (0, 1, 2, 3), (1,)).log_density(slots) > -np.inf


def test_the_steps_say_what_is_left_to_pymc_and_why():
    with pm.Model():
        ordered = pm.Normal("cuts", [0, 1], transform=pm.distributions.transforms.ordered)
        level, slope = pm.Normal("level"), pm.Normal("slope")
        pm.Potential("belief", -(slope**2))
        scale = pt.exp(pm.Normal("volatility", shape=24).cumsum()[::2])
        pm.Normal("y", pm.Deterministic("line", level + slope * X) + ordered[0], scale, observed=Y)
        sweep = derive(pm.modelcontext(None))
    assert sweep.lines == [("Linear block", ["level"])]
    assert sweep.left == {
        "cuts": "it is a normal with a transform",
        "slope": "the potential belief depends on it",
        "volatility": "24 elements move together, and are not linear",
    }


def test_steps_need_a_model_and_its_data_as_they_were():
    with pytest.raises(tc.InputError, match=r"needs a pm\.Model"):
        tc.steps()
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("slope") * pm.Data("x", X), 1, observed=Y)
        steps = tc.steps()
        assert "Linear block  slope" in str(steps)
        pm.set_data({"x": -X})
        with pytest.raises(tc.InputError, match="data changed"):
            pm.sample(5, tune=5, step=steps, **QUIETLY)
    with pytest.raises(tc.InputError, match="Drop y"):
        tc.check_sampler(model, Y)


def test_copies_of_a_step_share_no_state():
    model = built(plain.pooled_panel)
    (step,) = tc.steps(model)
    copies, points = [copy.deepcopy(step), cloudpickle.loads(cloudpickle.dumps(step))], []
    for each in copies:
        each.setup_chain(np.random.default_rng(1), 5, 5)
        points.append(model.initial_point(0))
    for _ in range(5):
        points = [each.step(point)[0] for each, point in zip(copies, points, strict=True)]
    np.testing.assert_equal(*points)


@pytest.mark.slow
def test_a_plain_model_runs_under_spawn(tmp_path):
    code = f"""
import numpy as np, pymc as pm, tailcast as tc
with pm.Model():
    slope = pm.Normal("slope", pm.Normal("mean"), pm.HalfNormal("spread"), shape=3)
    location = slope[{GROUP.tolist()}] * np.array({X.tolist()})
    tc.AsymmetricLaplace("y", location, pm.HalfNormal("sigma"), 0.9, observed={Y.tolist()})
    options = dict(tune=20, step=tc.steps(), chains=2, quiet=True, random_seed=1)
    one, two = pm.sample(20, cores=1, **options), pm.sample(20, cores=2, mp_ctx="spawn", **options)
np.testing.assert_allclose(one.posterior["slope"], two.posterior["slope"])
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@dataclass(frozen=True, kw_only=True)
class Centred(tc.NormalModel):
    def declare(self, data):
        sd = data.prior_sd("beta", SpikeAndSlab().tightened(), ("term",), first=2.0)
        data.observe(pm.Normal("beta", pm.Normal("mean"), sd, dims="term") @ data.X.T)


@dataclass(frozen=True, kw_only=True)
class Drifting(tc.QuantileModel):
    def make_design(self, y, X, horizon, target):
        return self.arrange(y, X, horizon, target, lags=0, keep_gaps=True)

    def declare(self, data):
        dims = ("level", "term", "time")
        sd = data.prior_sd("state", Horseshoe(0.1), dims, first=1.0)
        path = (sd * pm.Normal("z", dims=dims)).cumsum(axis=-1)
        data.observe((path.mT * data.X).sum(axis=-1))


@dataclass(frozen=True, kw_only=True)
class Leaky(tc.NormalModel):
    """Its prior's own update would be wrong, since the sd is in the location too."""

    def declare(self, data):
        sd = data.prior_sd("beta", tc.priors.Lasso(), ("term",), first=1.0)
        data.observe((sd * pm.Normal("z", dims="term")) @ data.X.T + sd[1])


GAPPED = np.where(np.isin(np.arange(14), [4, 5]), np.nan, np.asarray(SERIES)[:14])
DECLARED = [
    (TrendAndSlack(lags=0, scale="constant"), None, ["PriorUpdate", "ConstantSpread"]),
    (Kinked(scale="varying"), None, ["VaryingSpread"]),
    (Centred(), None, ["PriorUpdate", "ConstantSpread"]),
    (Drifting(), GAPPED, ["PriorUpdate"]),
    (Trend(noise=StochasticVolatility()), GAPPED, ["VaryingSpread"]),
    (Leaky(), None, ["ConstantSpread"]),
]


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize(("model", "y", "borrowed"), DECLARED, ids=lambda x: type(x).__name__)
def test_written_updates_are_borrowed_where_they_apply(model, y, borrowed):
    declared = model.build(SERIES if y is None else y, PREDICTORS if y is None else None)
    methods = [method for method, _ in derive(declared, declared.offers()).lines]
    assert [each for each in methods if each.endswith(("Update", "Spread"))] == borrowed


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize("case", marked(DECLARED, DECLARED[:3], pytest.mark.slow))
def test_a_declared_model_passes_the_joint_test(case):
    model, y, _ = case
    predictors = None if y is None else np.random.default_rng(0).standard_normal((14, 1))
    check = tc.check_sampler(model, y, predictors, levels=0.3, rounds=10)
    assert check.passed, check


def test_a_restated_regression_agrees_with_ours_at_every_level():
    class Restated(tc.QuantileModel):
        error_sd = tc.QuantileRegression.error_sd

        def declare(self, data):
            beta = pm.Normal("raw", dims=("level", "term"))
            pm.Deterministic("beta", data.units.coefficients(beta), dims=("level", "term"))
            data.observe(beta @ data.X.T)

    options = {"quantiles": (0.1, 0.5, 0.8)}
    ours, theirs = (
        moments(fit(model, SERIES, PREDICTORS, draws=800).idata.posterior["beta"])
        for model in (Restated(**options), tc.QuantileRegression(intercept_sd=1.0, **options))
    )
    assert_close(ours[0], theirs[0], ours[2], theirs[2])
    assert_close(ours[1], theirs[1], ours[3], theirs[3])


def test_a_random_walk_is_held_at_its_last_date_and_no_other_state_is():
    class Walks(tc.NormalModel):
        def declare(self, data):
            start = pm.Normal.dist()
            slope = pm.GaussianRandomWalk("slope", init_dist=start, dims="time")
            data.observe(pm.Normal("steps", dims="time").cumsum() + slope * data.X[:, 1])

    class Bending(tc.NormalModel):
        def declare(self, data):
            data.observe(pm.Normal("steps", dims="time").cumsum().cumsum())

    design = Walks().make_design(SERIES, None, 1, "point")
    steps, slope = np.random.default_rng(0).standard_normal((2, 3, len(design.dates)))
    draws, rows = {"steps": steps, "slope": slope}, design.rows[:2]
    wanted = steps.sum(axis=1)[:, None] + slope[:, -1:] * design.x[:2, 1]
    np.testing.assert_allclose(Walks().predict(draws, design, rows), design.units.response(wanted))
    with pytest.raises(tc.InputError, match="`predict` method"):
        Bending().predict(draws, design, rows)


def test_an_addition_costs_only_the_steps_that_it_touches():
    model = tc.UCQR(quantiles=[0.5], scale="constant")
    with model.build(SERIES) as declared:
        pm.Potential("belief", -(declared["sigma"] ** 2).sum())
        sweep = derive(declared, declared.offers())
    assert list(sweep.left) == ["noise_spread"]
    assert [method for method, _ in sweep.lines] == ["PriorUpdate", "Simulation smoother"]
    with model.build(SERIES) as declared:
        pm.Normal("survey", declared["state"][0, -4:] + pm.Normal("bias"), 0.5, observed=[2.0] * 4)
        assert "noise_spread" not in derive(declared, declared.offers()).left
