"""Every combination of model, prior and scale passes the joint test, and planted bugs fail it."""

import itertools

import numpy as np
import pytest
from custom_priors import (
    FromCrossProducts,
    Metropolis,
    NormalGamma,
    ShiftedByOneDate,
    Student,
    WrongShape,
)

import tailcast as tc
from tailcast.priors import (
    DynamicHorseshoe,
    Horseshoe,
    InverseGamma,
    Lasso,
    Normal,
    SpikeAndSlab,
    StochasticVolatility,
    moves,
)

AR1 = StochasticVolatility(process="ar1", innovation="gamma", shape=0.5, scale=2.0)
PRIORS = [
    Normal(),
    SpikeAndSlab(),
    InverseGamma(),
    Horseshoe(),
    DynamicHorseshoe(),
    Lasso(),
    StochasticVolatility(),
    AR1,
]
SCALES = [
    {"scale": "calibrated"},
    {"scale": 0.5},
    {"scale": "constant"},
    {"scale": "varying"},
    {"scale": "varying", "scale_floor": 0.5},
]
NOISES = [InverseGamma(), StochasticVolatility(), AR1]

QUICK = [
    tc.QuantileRegression(scale="constant"),
    tc.QRBMA(),
    tc.UCQR(),
    tc.TVPQR(shrinkage=Horseshoe(), scale="varying", scale_floor=0.5),
    tc.UCSV.paper("clark"),
]
SLOW = [
    tc.QuantileRegression(),
    tc.QuantileRegression(prior=Lasso(), scale="varying"),
    tc.QuantileRegression(prior=Horseshoe(), scale=0.5),
    tc.UCQR(shrinkage=InverseGamma(), scale="constant"),
    tc.TVPQR(),
    tc.AR(),
    tc.BMA(),
    tc.UCSV(),
    tc.UCSVM(),
    tc.CPS.paper(),
]


def every_combination():
    for prior, scale in itertools.product(PRIORS, SCALES):
        yield tc.QuantileRegression(prior=prior, **scale)  # QRBMA is its spike-and-slab case
        yield tc.UCQR(shrinkage=prior, **scale)
        yield tc.TVPQR(shrinkage=prior, **scale)
    for prior, noise in itertools.product(PRIORS, NOISES):
        yield tc.BMA(prior=prior, noise=noise)  # AR is BMA without X
        yield tc.UCSV(shrinkage=prior, noise=noise)
        yield tc.CPS(shrinkage=prior, noise=noise)
        if not isinstance(noise, InverseGamma):
            yield tc.UCSVM(shrinkage=prior, noise=noise)


def cases():
    full = (model for model in every_combination() if model not in QUICK + SLOW)
    marked = (QUICK, ()), (SLOW, pytest.mark.slow), (full, pytest.mark.exhaustive)
    for seed, (model, mark) in enumerate((m, mark) for models, mark in marked for m in models):
        yield pytest.param(model, seed, marks=mark, id=repr(model))


@pytest.mark.parametrize(("model", "seed"), list(cases()))
def test_the_steps_sample_the_declared_posterior(model, seed):
    level = (0.1, 0.5, 0.8)[seed % 3]
    check = tc.check_sampler(model, levels=level, random_seed=seed)
    assert check.passed, check


@pytest.mark.slow
@pytest.mark.parametrize("right", [True, False])
def test_whole_paths_from_the_prior_are_exact_among_many_terms(right, monkeypatch):
    if not right:
        monkeypatch.setattr(
            moves, "half_cauchy", lambda shape, rng: 0.5 * abs(rng.standard_cauchy(shape))
        )
    y, *columns = np.random.default_rng(0).normal(size=(6, 12))
    check = tc.check_sampler(tc.TVPQR(), y, np.transpose(columns), levels=0.3, rounds=12)
    assert check.passed == right, check


def test_gaps_are_passed_over():
    y = np.random.default_rng(0).normal(size=14)
    y[[4, 5, 12]] = np.nan
    assert tc.check_sampler(tc.UCQR(shrinkage=Lasso(), scale="constant"), y, levels=0.3)


@pytest.mark.parametrize(
    "model",
    [
        tc.UCQR(shrinkage=Student()),
        tc.UCQR(shrinkage=Metropolis()),
        pytest.param(tc.QuantileRegression(prior=FromCrossProducts()), marks=pytest.mark.slow),
        pytest.param(tc.QuantileRegression(prior=NormalGamma(2.0)), marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_a_users_correct_prior_passes(model):
    assert tc.check_sampler(model, levels=0.5)


@pytest.mark.parametrize(
    ("prior", "scale", "chains"),
    [
        (WrongShape(), "calibrated", 150),
        (Metropolis(jacobian=False), "calibrated", 150),
        # A shift does no harm where the data say little, so it takes sharp data to show it.
        (ShiftedByOneDate(), 0.1, 400),
    ],
    ids=repr,
)
def test_a_planted_bug_fails(prior, scale, chains):
    check = tc.check_sampler(tc.UCQR(shrinkage=prior, scale=scale), levels=0.5, chains=chains)
    assert not check.passed
    assert "FAILED" in repr(check)
    assert any("state" in text.get_text() for text in check.plot().get_legend().get_texts())


def test_a_model_without_a_sampler_is_refused():
    with pytest.raises(tc.InputError, match="with a sampler"):
        tc.check_sampler(tc.Historical())
