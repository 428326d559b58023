"""Plain PyMC models, among them traps for a careless derivation.

Each function declares one, and its docstring lists the variables that must be left to PyMC.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import tailcast as tc

DATES = 12
X, Z, Y = np.random.default_rng(0).standard_normal((3, DATES))
GROUP = np.array([0, 2, 1, 0, 0, 2, 1, 0, 2, 0, 1, 0])
GAPPED = np.where(np.isin(np.arange(DATES), [0, 4, 5]), np.nan, Y)


def scale(name="sigma", **options):
    return pm.LogNormal(name, -0.5, 0.3, **options)


def pooled_panel():
    mean, spread = pm.Normal("mean"), pm.HalfNormal("spread")
    slope, level = pm.Normal("slope", mean, spread, shape=3), pm.Normal("level", 1, 2, shape=3)
    sigma = scale(shape=3)
    tc.AsymmetricLaplace("y", level[GROUP] + slope[GROUP] * X, sigma[GROUP], 0.8, observed=Y)


def non_centred_panel():
    slope = pm.Normal("mean") + pm.HalfNormal("spread") * pm.Normal("z", shape=4)
    pm.StudentT("y", nu=pm.Gamma("nu", 8, 2), mu=slope[GROUP] * X, sigma=scale(), observed=Y)


def trend_and_regression():
    trend = pm.GaussianRandomWalk(
        "trend",
        pm.Normal("drift", 0, 0.3),
        scale("step"),
        init_dist=pm.Normal.dist(1, 2),
        shape=DATES,
    )
    pm.Normal("y", trend + pt.dot(np.c_[X, Z], pm.Normal("beta", shape=2)), scale(), observed=Y)


def drifting_slopes():
    steps = pt.concatenate(
        [pm.Normal("first", shape=(1, 2)), scale("step") * pm.Normal("z", shape=(DATES - 1, 2))]
    )
    location = (steps.cumsum(axis=0) * np.c_[X, Z]).sum(axis=1) + pm.Normal("level")
    pm.AsymmetricLaplace("y", mu=location, b=1 / scale(), q=0.3, observed=Y)


def a_trend_that_economies_share():
    trend = scale("step") * pm.Normal("z", 0.2, 1, shape=6).cumsum()
    dates = np.array([4, 0, 0, 1, 3, 3, 1, 4, 0, 3, 4, 1])  # out of order, and two are never seen
    pm.Normal("y", pm.Normal("loading", 1, 0.5, shape=3)[GROUP] * trend[dates], 0.7, observed=Y)


def walks_in_opposite_directions():
    forward, backward = (pm.Normal(name, shape=DATES).cumsum() for name in ("forward", "backward"))
    pm.Normal("y", forward + X * backward[::-1], scale(), observed=Y)


def a_local_linear_trend():
    slope = (0.3 * pm.Normal("bend", shape=DATES)).cumsum()
    pm.Normal("y", (slope + pm.Normal("step", shape=DATES)).cumsum(), scale(), observed=Y)


def a_product():
    location = pm.Normal("a", 0.5) * pm.Normal("b", 1) * X + pm.Normal("c")
    tc.AsymmetricLaplace("y", location, 0.4, 0.3, observed=Y)


def a_square():
    a = pm.Normal("a")
    pm.Normal("y", a * a * X + pm.Normal("b") / pt.exp(0.3 * a), 1.0, observed=Y)


def a_coefficient_in_the_scale():
    a, b = pm.Normal("a"), pm.Normal("b")
    tc.AsymmetricLaplace("y", a + b * X, pt.exp(0.5 * b), 0.7, observed=Y)


def a_parent_in_the_location():
    mean = pm.Normal("mean")
    pm.Normal("y", mean + pm.Normal("slope", mean, pt.exp(0.3 * Z[:3]))[GROUP] * X, 1, observed=Y)


def a_bound():
    slope = pm.TruncatedNormal("slope", 0.2, 1, upper=0)
    tc.AsymmetricLaplace("y", pm.Normal("level") + slope * X, 0.5, 0.2, observed=Y)


def a_kink_that_only_rare_values_reach():
    a = pm.Normal("a")
    pm.Normal("y", pt.switch(a > 1.5, 0, a) * X + pt.where(X > 0, pm.Normal("b"), 1), 1, observed=Y)


def two_likelihoods():
    beta = pm.Normal("beta", shape=2)
    first = tc.AsymmetricLaplace("y", beta[0] + beta[1] * X, scale(), 0.8, observed=Y)
    pm.Normal("survey", beta[1] + 0.3 * first[:4], scale("noise"), observed=Z[:4])


def two_levels_in_one_problem():
    location = pm.Normal("level", shape=(2, 1)) + pm.Normal("slope") * X
    tc.AsymmetricLaplace("y", location, 0.5, np.array([[0.2], [0.7]]), observed=[Y, Y])


def missing_outcomes():
    location = pm.Normal("steps", 0, 0.5, shape=DATES).cumsum() + pm.Normal("slope") * X
    tc.AsymmetricLaplace("y", location, scale(), 0.3, observed=GAPPED)


def missing_predictors():
    x = pm.Normal("x", pm.Normal("centre"), 1, observed=GAPPED)
    pm.Normal("y", pm.Normal("slope") * x, scale(), observed=Y)


def the_mixture_form():
    location = pm.Normal("level") + pm.Normal("slope") * X
    tc.asymmetric_laplace_mixture("y", location, scale(), 0.25, observed=Y)


def a_likelihood_of_counts():
    """slope"""
    slope = pm.Normal("slope", 0, 0.5)
    pm.Normal("y", pm.Normal("level") + slope * X, scale(), observed=Y)
    pm.Poisson("count", pt.exp(slope * Z), observed=GROUP)


def a_switch():
    """included"""
    slope = pm.Bernoulli("included", 0.5) * pm.Normal("slope")
    pm.Laplace("y", pm.Normal("level") + slope * X, 1.0, observed=Y)


MODELS = [
    each
    for name, each in vars().copy().items()
    if getattr(each, "__module__", "") == __name__ and name != "scale"
]


def built(declare):
    with pm.Model() as model:
        declare()
    return model
