"""The declaration and its steps inside PyMC: users' priors, additions, workers and seeds."""

import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytest
from custom_priors import NormalGamma, Student
from posteriors import assert_close, fit, moments, simulate

import tailcast as tc
from tailcast.inference.step import INTERPRETED, GibbsStep
from tailcast.priors import Horseshoe, InverseGamma, Normal, Prior

Y, X = simulate(40)
QUIETLY = {"cores": 1, "chains": 2, "quiet": True, "compute_convergence_checks": False}
QUIETLY |= {"random_seed": 1}


def run_python(code, tmp_path, **environment):
    """Run code that, like a notebook's, has no file from which a worker could import it."""
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize(
    "model",
    [tc.QRBMA(), tc.TVPQR(scale="varying"), tc.UCSVM(), tc.UCSV.paper("clark")],
    ids=lambda model: type(model).__name__,
)
def test_every_free_variable_has_one_step_and_the_prior_predictive_works(model):
    declared = model.build(Y, X)
    stepped = [var.name for step in model.steps(declared) for var in step.vars]
    assert sorted(stepped) == sorted(var.name for var in declared.value_vars)
    assert (
        pm.draw(declared["y"], mode=INTERPRETED).shape
        == declared.rvs_to_values[declared["y"]].data.shape
    )


def test_pm_sample_takes_the_steps_and_respects_the_log_transform():
    # An intercept pinned at zero leaves the scale a known inverse-gamma posterior.
    options = {"scale": "constant", "scale_prior": InverseGamma(3, 2), "standardize": False}
    model = tc.QuantileRegression(quantiles=[0.2], lags=0, intercept_sd=1e-9, **options)
    with model.build(Y, horizon=0) as declared:
        idata = pm.sample(1000, tune=10, step=model.steps(declared), **QUIETLY)
    mean, _, error, _ = moments(idata.posterior["sigma"])
    assert_close(mean, (2 + (Y * (0.2 - (Y < 0))).sum()) / (3 + 40 - 1), error)


def test_one_seed_gives_the_same_draws_on_one_core_or_two():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    one, two = (
        fit(tc.QRBMA(quantiles=[0.1, 0.5]), Y, X, draws=20, cores=cores).idata.posterior["beta"]
        for cores in (1, 2)
    )
    np.testing.assert_array_equal(one, two)
    assert not np.allclose(one[0], one[1])
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.slow
def test_a_notebooks_prior_runs_under_spawn(tmp_path):
    code = """
from dataclasses import dataclass
import pymc as pm, tailcast as tc

@dataclass(frozen=True)
class NormalGamma(tc.priors.Prior):
    shape: float = 0.3

    def variance(self, name, dims):
        return pm.Gamma(f"{name}_variance", self.shape, self.shape, dims=dims)

model = tc.UCQR(quantiles=[0.5], shrinkage=NormalGamma())
with model.build(tc.inflation(tc.datasets.us_macro()["cpi"])[:30]) as declared:
    step = model.steps(declared)
    idata = pm.sample(20, tune=20, step=step, chains=2, cores=2, mp_ctx="spawn", quiet=True)
print(float(idata.posterior["state_variance"].std()) > 0)
"""
    assert run_python(code, tmp_path).stdout.strip().endswith("True")


@pytest.mark.slow
def test_the_package_runs_where_numba_cannot_cache(tmp_path):
    code = """
from numba.core import caching
caching.CacheImpl._locator_classes = []  # what Numba finds when no folder is writable
import tailcast as tc
print(tc.AR().forecast(tc.inflation(tc.datasets.us_macro()["cpi"])))
"""
    done = run_python(code, tmp_path)
    assert "2009Q4" in done.stdout
    assert "compiling" in done.stderr


@pytest.mark.slow
def test_a_prior_without_an_update_agrees_with_the_same_prior_with_one():
    @dataclass(frozen=True)
    class DeclaredOnly(Student):
        def variance(self, name, dims):  # redefining it sets aside the inherited update
            return super().variance(name, dims)

    models = [tc.QuantileRegression(quantiles=[0.3], prior=p) for p in (DeclaredOnly(), Student())]
    kinds = [type(step) for step in models[0].steps(models[0].build(Y, X))]
    assert kinds == [GibbsStep]
    ours, theirs = (
        moments(fit(m, Y, X, draws=1000).idata.posterior["beta_variance"] ** -1) for m in models
    )
    assert_close(ours[0], theirs[0], ours[2], theirs[2])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning")
def test_the_five_line_prior_forecasts():
    model = tc.QuantileRegression(quantiles=[0.1, 0.5, 0.9], prior=NormalGamma())
    ours, usual = (
        each.forecast(Y, X, random_seed=1, progressbar=False).quantile(0.5)[1]
        for each in (model, tc.QuantileRegression(quantiles=[0.1, 0.5, 0.9]))
    )
    assert ours == pytest.approx(usual, abs=0.4)


@pytest.mark.slow
def test_a_potential_hands_the_variables_to_pymc_and_is_obeyed():
    model = tc.AR(lags=1)
    with model.build(Y) as declared:
        pm.Potential("belief", -0.5 * ((declared["beta"][1] + 0.5) / 0.02) ** 2)
        with pytest.warns(UserWarning, match=r"\['belief'\] were added"):
            steps = model.steps(declared)
        idata = pm.sample(200, tune=300, step=steps, **QUIETLY)
    assert idata.posterior["beta"][..., 1].mean() == pytest.approx(-0.5, abs=0.05)


@pytest.mark.slow
def test_an_unrelated_addition_is_sampled_beside_the_gibbs_step():
    model = tc.AR()
    with model.build(Y) as declared:
        pm.Deterministic("total", declared["beta"].sum())
        pm.Normal("extra", 3, 1)
        steps = model.steps(declared)
        idata = pm.sample(300, tune=200, step=steps, **QUIETLY)
    assert [type(step) for step in steps] == [GibbsStep, pm.NUTS]
    mean, _, error, _ = moments(idata.posterior["extra"])
    assert_close(mean, 3, error)


def test_steps_refuse_a_model_that_is_not_theirs_or_has_changed():
    model, declared = tc.AR(), tc.AR().build(Y)
    with pytest.raises(tc.InputError, match=r"was built by AR\(\)"):
        tc.AR(lags=1).steps(declared)
    with pytest.raises(tc.InputError, match="a copy"):
        model.steps(declared.copy())
    with declared:
        steps = model.steps(declared)
        pm.Potential("late", -declared["beta"][1])
        with pytest.raises(tc.InputError, match="after its steps were made"):
            pm.sample(5, tune=5, step=steps, **QUIETLY)


def prior_with(variance, update=None):
    return type("Mine", (Prior,), {"variance": variance} | ({"update": update} if update else {}))()


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (prior_with(lambda _, name, dims: pm.HalfNormal(f"{name}_all")), "once for each level"),
        (
            prior_with(lambda _, name, dims: pm.HalfNormal("v", dims=dims[-1])),
            "once for each level",
        ),
        (prior_with(lambda _, name, dims: pm.HalfNormal("v", dims=dims[:-1])), r"\[\.\.\., None\]"),
        (prior_with(lambda _, name, dims: None), "returned nothing"),
        (prior_with(lambda _, name, dims: pm.HalfNormal("v", dims=dims), Normal.update), "Rename"),
        (prior_with(Student.variance, lambda *_: {}), "must return a dict with the keys"),
        (prior_with(Student.variance, lambda *_: {"variance": np.ones(5)}), "is declared with"),
        (
            prior_with(
                lambda _, name, dims: pm.HalfNormal(f"{name}_sd", dims=dims) ** 2,
                lambda _, current, *rest: {"sd": 2 * current["sd"], "variance": 2 * current["sd"]},
            ),
            "Make them agree",
        ),
    ],
)
def test_a_faulty_prior_is_explained(prior, message):
    model = tc.QuantileRegression(quantiles=[0.1, 0.5], prior=prior)
    with pytest.raises(tc.InputError, match=message):
        model.steps(model.build(Y, X))


def test_the_prior_does_not_shrink_the_intercept():
    model = tc.BMA(prior=Horseshoe(1e-9), standardize=False)
    assert fit(model, Y + 20, draws=50).idata.posterior["beta"][..., 0].mean() > 5
