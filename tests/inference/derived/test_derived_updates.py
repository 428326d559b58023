"""A prior with `variance` alone: its derived update is exact, and serves wherever a prior does."""

import re
from dataclasses import dataclass
from pathlib import Path

import custom_priors as own
import numpy as np
import pymc as pm
import pytest
from posteriors import assert_close, fit, moments, simulate
from scipy import stats

import tailcast as tc
from tailcast.inference.derived import dependence, graph
from tailcast.inference.derived.likelihoods import of_paths
from tailcast.inference.derived.sampler import DerivedSampler
from tailcast.inference.kernels import regression
from tailcast.inference.step import INTERPRETED

pytestmark = [
    pytest.mark.filterwarnings("error:No update can be derived"),
    pytest.mark.filterwarnings("ignore::tailcast.errors.ConvergenceWarning"),
]
Y, X = simulate(40)
SLOW, EXHAUSTIVE = pytest.mark.slow, pytest.mark.exhaustive
LEVELS = [0.1, 0.5, 0.9]


def gallery():
    page = (Path(__file__).parents[3] / "docs" / "priors.md").read_text(encoding="utf-8")
    exec(re.search(r"## Your own.*?```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    return {name: kind() for name, kind in names.items() if isinstance(kind, type)}


GALLERY, OF_TERMS = gallery(), ("Minnesota", "GroupedHorseshoe")
KINDS = [each for each in vars(own).values() if isinstance(each, own.Declared)]
KINDS = [each for each in KINDS if each not in (own.across_terms, own.underivable)]
PLACES = {
    "regression": lambda prior: tc.QuantileRegression(prior=prior),
    "path": lambda prior: tc.UCQR(shrinkage=prior),
    "paths": lambda prior: tc.TVPQR(shrinkage=prior),
    "noise": lambda prior: tc.AR(noise=prior),
    "in-mean": lambda prior: tc.UCSVM(noise=prior),
    "mixture": lambda prior: tc.GPDPM(noise=prior),
    "components": lambda prior: tc.GPDPM(mean="linear", errors="sv", components=1, prior=prior),
}
CHOSEN = {
    ("R2D2", "regression"): (),
    ("RegularisedHorseshoe", "path"): (),
    ("point_mass", "regression"): (),
    ("log_random_walk", "noise"): (),
    ("NormalGamma", "regression"): SLOW,
    ("Minnesota", "regression"): SLOW,
    ("GroupedHorseshoe", "regression"): SLOW,
    ("TripleGamma", "path"): SLOW,
    ("DirichletLaplace", "path"): SLOW,
    ("bounded", "regression"): SLOW,
    ("real_and_unnamed", "path"): SLOW,
    ("categories", "noise"): SLOW,
    ("moving_average", "path"): SLOW,
    ("across_terms", "paths"): SLOW,
    ("named_as_the_variance", "regression"): SLOW,
    ("student", "in-mean"): EXHAUSTIVE,
    ("student", "mixture"): EXHAUSTIVE,
    ("dirichlet", "components"): EXHAUSTIVE,
}


def cases():
    names = [*(x for x in GALLERY if x not in OF_TERMS), *map(repr, KINDS)]
    rest = {(name, place): EXHAUSTIVE for name in names for place in list(PLACES)[:4]}
    rest.pop(("point_mass", "noise"))  # an error's variance cannot be zero
    for (name, place), mark in (rest | CHOSEN).items():
        yield pytest.param(name, place, marks=mark)


def check(model):
    return tc.check_sampler(model, levels=0.3, chains=80, rounds=12)


def test_the_manual_has_the_whole_gallery():
    assert set(GALLERY) == {name for name, _ in CHOSEN if name[0].isupper()}


@pytest.mark.parametrize(("name", "place"), list(cases()))
def test_a_derived_update_samples_the_declared_posterior(name, place):
    result = check(PLACES[place](GALLERY.get(name) or getattr(own, name)))
    assert result.passed, result


@pytest.mark.filterwarnings("ignore::tailcast.ConvergenceWarning")
@pytest.mark.parametrize("name", OF_TERMS)
def test_a_fit_under_a_prior_of_terms_saves_and_loads(name, tmp_path):
    options = {"draws": 10, "tune": 10, "chains": 1, "progressbar": False}
    fit = tc.AR(prior=GALLERY[name]).fit(np.random.default_rng(0).normal(size=30), **options)
    fit.save(tmp_path / "fit.nc")
    assert tc.load(tmp_path / "fit.nc").forecast().quantile().equals(fit.forecast().quantile())


def test_a_coupled_prior_that_is_treated_as_local_fails(monkeypatch):
    find = dependence.Spans.__init__

    def by_shape(self, program, source, outputs):
        find(self, program, source, outputs)
        shape = program.first[source].shape
        places = np.arange(np.prod(shape), dtype=float).reshape(shape)
        self.first = [places if each.shape == shape else each for each in self.first]
        self.last = [places if each.shape == shape else each for each in self.last]

    monkeypatch.setattr(dependence.Spans, "__init__", by_shape)
    assert not tc.check_sampler(tc.AR(noise=own.log_random_walk)).passed


def sampler(prior, dates=20, dims=("level", "time")):
    coords = {"level": LEVELS, "term": ["a", "b"], "time": range(dates)}
    return DerivedSampler(prior, "state", dims, coords, integrates=True)


@pytest.mark.parametrize(
    ("prior", "widths"),
    [
        (own.horseshoe, [1, 1]),
        (own.categories, [1, 1]),
        (own.moving_average, [2]),
        (own.log_random_walk, [1, 20]),
        (own.correlated, [20]),
        (own.rarely_coupled, [20]),
    ],
    ids=repr,
)
def test_coupling_is_read_from_the_graph_and_levels_stay_apart(prior, widths):
    state = sampler(prior).state
    layouts = [state.layout(i) for i in range(len(widths))]
    assert [(each.width, each.rows) for each in layouts] == [(width, 3) for width in widths]


@pytest.mark.parametrize("prior", [own.change_point, own.bounded, own.categories], ids=repr)
def test_the_log_density_is_pymcs_to_the_last_digits(prior):
    state, rng = sampler(prior).state, np.random.default_rng(0)
    state.set({i: state.shaken(i, rng) for i in range(len(state.graph.variables))})
    with pm.Model(coords={"level": LEVELS, "time": range(20)}) as model:
        prior.variance("state", ("level", "time"))
    point = {each.key: x for each, x in zip(state.graph.variables, state.slots, strict=False)}
    found = sum(state.slots[term].sum() for term in state.terms)
    assert found == pytest.approx(model.compile_logp(mode=INTERPRETED)(point), rel=1e-10)


@pytest.mark.parametrize("place", ["regression", "noise"])
@pytest.mark.parametrize(
    "variable",
    [
        lambda name, dims, _: pm.Censored(name, pm.Normal.dist(), lower=0.1, upper=2, dims=dims),
        lambda name, dims, _: pm.Mixture(
            name, [0.5, 0.5], [pm.DiracDelta.dist(0.01), pm.Exponential.dist(1)], dims=dims
        ),
    ],
    ids=["censored", "mixture"],
)
@pytest.mark.filterwarnings("ignore:No safe default transform")
def test_a_point_mass_that_no_step_would_visit_is_refused(variable, place):
    with pytest.raises(tc.InputError, match=r"has a point mass.*Bernoulli"):
        PLACES[place](own.Declared(variable)).forecast(Y, progressbar=False)


def test_levels_that_a_matrix_product_mixes_are_not_taken_to_be_apart():
    @own.Declared
    def mixed(name, dims, _):
        return np.tril(np.ones((3, 3))) @ pm.Exponential(name, 1.0, dims=dims)

    assert sampler(mixed).state.layout(0).rows == 1


def test_one_graph_serves_every_length_unless_the_prior_reads_it():
    short, long = (sampler(own.log_random_walk, dates).state for dates in (15, 30))
    assert short.graph is long.graph
    assert (short.variance.shape, long.variance.shape) == ((3, 15), (3, 30))
    assert sampler(own.dirichlet, 15).state.graph is not sampler(own.dirichlet, 30).state.graph


def test_a_prior_that_changes_is_derived_anew():
    shape = [2.0]
    prior = own.Declared(lambda name, dims, _: pm.Gamma(name, shape[0], 1.0, dims=dims))
    before = sampler(prior).state.variance
    shape[0] = 5.0
    np.testing.assert_allclose(sampler(prior).state.variance / before, 2.5)


def test_step_sizes_change_in_the_warm_up_alone():
    model, rng = tc.UCQR(quantiles=LEVELS, shrinkage=own.horseshoe), np.random.default_rng(0)
    design = model.make_design(Y, None, 1, "point")
    sweep = model.updates(design).start(design, model.levels)
    moves = sweep.find(tc.gibbs.PriorUpdate)._derived._moves

    def sizes(tuning):
        sweep.advance(rng, tuning)
        return np.concatenate([s.sizes.ravel() for m in moves for _, s in m._turns.values()])

    untuned, again, tuned = sizes(False), sizes(False), sizes(True)
    np.testing.assert_array_equal(untuned, again)
    assert (tuned != untuned).all()


def test_the_marginal_likelihoods_match_a_dense_normal():
    rng = np.random.default_rng(0)
    columns, y, weight = rng.normal(size=(3, 8)), rng.normal(size=8), rng.gamma(2, size=8)

    def dense(covariance):
        return stats.multivariate_normal.logpdf(y, cov=covariance + np.diag(1 / weight))

    variances, earlier = rng.gamma(1, size=(2, 3, 8)), np.minimum.outer(range(8), range(8))
    found = of_paths(columns, *np.stack([[y] * 2, [weight] * 2]), variances)
    by_term = columns[:, :, None] * columns[:, None] * variances.cumsum(axis=-1)[..., earlier]
    first, second = map(dense, by_term.sum(axis=1))
    assert found[1] - found[0] == pytest.approx(second - first)

    old, new = np.array([[1.0, 1e-150, 2.0]]), np.array([[0.5, 3.0, 1e-150]])
    gain = dense(columns.T * new @ columns) - dense(columns.T * old @ columns)
    products = (columns * weight @ columns.T)[None], (columns * weight @ y)[None]
    for margin in (-1e-8, 1e-8):
        given = old, new, np.zeros(3, dtype=int), np.array([[gain + margin]])
        assert regression.accept_groups(*products, *given).item() == (margin < 0)


def test_a_variance_of_zero_is_left_and_reached():
    """A chain that never switched a term on or off would pass the joint test."""
    model = tc.BMA(prior=own.point_mass, lags=0)
    noise = np.random.default_rng(1).normal(size=(40, 2))
    drawn = fit(model, noise[:, 0] + 0.3 * noise[:, 1], noise[:, 1:], horizon=0, draws=100)
    included = drawn.idata.posterior["beta_included"][..., 1].to_numpy()
    assert (np.diff(included) != 0).mean() > 0.1


@pytest.mark.parametrize("prior", [own.horseshoe, own.WithoutStart()], ids=repr)
def test_a_backtest_needs_no_pymc_and_derives_once(prior, monkeypatch):
    monkeypatch.setattr(pm, "sample", None)
    monkeypatch.setattr(graph, "_known", known := [])
    models = {"own": tc.UCQR(quantiles=LEVELS, shrinkage=prior)}
    tc.backtest(
        models, Y, start=Y.index[37], horizons=[1], n_jobs=1, random_seed=1, progressbar=False
    )
    assert len(known) == 1


@SLOW
def test_the_five_line_horseshoe_agrees_with_the_built_in_one():
    models = [
        tc.QuantileRegression(quantiles=[0.3], prior=prior)
        for prior in (own.horseshoe, tc.priors.Horseshoe())
    ]
    ours, theirs = (
        moments(np.log(fit(m, Y, X, draws=1000).idata.posterior["beta_global"])) for m in models
    )
    assert_close(ours[0], theirs[0], ours[2], theirs[2])


@dataclass(frozen=True)
class StudentErrors(tc.priors.Prior):
    def variance(self, name, dims):
        return pm.InverseGamma(f"{name}_variance", 2.0, 2.0, dims=dims)


def test_a_forecast_redraws_independent_variances_also_from_a_saved_fit(tmp_path):
    y = np.append(np.random.default_rng(0).standard_t(4, 150), 40.0)  # it ends in an outlier
    model = tc.AR(lags=0, noise=StudentErrors(), standardize=False)
    drawn = fit(model, y, draws=400)
    drawn.save(tmp_path / "fit.nc")
    loaded, direct = (
        tc.load(tmp_path / "fit.nc"),
        model.forecast(y, random_seed=1, progressbar=False),
    )
    for forecast in (drawn.forecast(), direct):
        low, high = forecast.quantile([0.025, 0.975]).to_numpy().ravel()
        assert (high - low) / 2 == pytest.approx(stats.t.ppf(0.975, 4), rel=0.08)
    np.testing.assert_array_equal(loaded.forecast().quantile(0.9), drawn.forecast().quantile(0.9))


def test_a_forecast_holds_a_variance_that_drifts():
    assert not sampler(own.log_random_walk, dims=("time",)).redraws
    assert not sampler(own.moving_average, dims=("time",)).redraws


@SLOW
@pytest.mark.filterwarnings("default:No update can be derived")
def test_pymc_takes_over_where_nothing_can_be_derived_and_says_why():
    model = tc.AR(prior=own.underivable)
    with pytest.warns(UserWarning, match="beta_counts is discrete and multivariate"):
        steps = model.steps(model.build(Y))
    assert list(steps.left) == ["beta_counts"]


@EXHAUSTIVE
@pytest.mark.filterwarnings("default:No update can be derived")
def test_pymcs_own_steps_can_be_checked():
    @own.Declared
    def reads_the_model(name, dims, _):
        variance = pm.Gamma(f"{name}_spread", 2.0, 2.0, dims=dims)
        doubled = pm.Bernoulli(f"{name}_doubled", 0.3, dims=dims)
        return variance * (1 + doubled) + 0 * pm.modelcontext(None).design.units.scale

    with pytest.warns(UserWarning, match="No update can be derived.*will sample beta_doubled"):
        assert check(tc.AR(prior=reads_the_model)).passed
