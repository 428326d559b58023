import numpy as np
import pymc as pm
import pytest
from scipy import stats

import tailcast as tc
from tailcast.inference.step import INTERPRETED

MU, SIGMA = 0.7, 1.8
POINTS = np.array([-30.0, -1.0, 0.7, 2.0, 40.0])

levels = pytest.mark.parametrize("level", [0.05, 0.5, 0.8])


def scipy_twin(level):
    spread = np.sqrt(level * (1 - level))
    return stats.laplace_asymmetric(np.sqrt(level / (1 - level)), MU, SIGMA / spread)


def evaluate(function, level, at):
    return function(tc.AsymmetricLaplace.dist(MU, SIGMA, level), at).eval(mode=INTERPRETED)


@levels
def test_the_density_is_the_check_loss(level):
    loss = (POINTS - MU) * (level - (POINTS < MU))
    expected = np.log(level * (1 - level) / SIGMA) - loss / SIGMA
    np.testing.assert_allclose(evaluate(pm.logp, level, POINTS), expected)


@levels
def test_the_cdf_and_its_inverse_match_scipys(level):
    shares = np.array([1e-9, 0.03, level, 0.99])
    np.testing.assert_allclose(evaluate(pm.logcdf, level, POINTS), scipy_twin(level).logcdf(POINTS))
    np.testing.assert_allclose(evaluate(pm.icdf, level, shares), scipy_twin(level).ppf(shares))


@levels
def test_draws_and_the_explicit_mixture_follow_it(level):
    with pm.Model() as model:
        marginal = tc.AsymmetricLaplace("marginal", mu=MU, sigma=SIGMA, level=level, shape=4000)
        mixture = tc.asymmetric_laplace_mixture("mixture", MU, SIGMA, level, shape=4000)
    assert "mixture_mixing" in model.named_vars
    for draws in pm.draw([marginal, mixture], random_seed=1, mode=INTERPRETED):
        assert stats.kstest(draws, scipy_twin(level).cdf).pvalue > 0.001


def test_the_mixture_has_a_latent_variable_for_each_observation():
    with pm.Model() as model:
        tc.asymmetric_laplace_mixture("y", level=0.1, observed=POINTS)
    assert model["y_mixing"].shape.eval(mode=INTERPRETED).tolist() == [5]


@pytest.mark.parametrize("level", [0, 1, 5, np.nan, [0.5, 1.5]])
def test_a_level_outside_the_unit_interval_is_refused(level):
    with pytest.raises(tc.InputError, match="between 0 and 1"):
        tc.AsymmetricLaplace.dist(level=level)
