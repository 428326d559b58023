"""A fit is small and puts off its log densities, yet reads as if it held everything."""

import copy
import inspect
import pickle
from dataclasses import dataclass

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from posteriors import fit, simulate
from scipy import stats

import tailcast as tc
from tailcast.inference import batches, log_densities
from tailcast.inference.diagnostics import r_hat_and_ess
from tailcast.modelling import recording

Y, X = simulate(100)
GAPPY = Y.mask(Y.index == Y.index[20])
MODEL = tc.UCQR(quantiles=[0.1, 0.3, 0.5, 0.7, 0.9])
SHORT = {"draws": 50, "tune": 0}
QUANTILE_MODELS = [
    kind
    for kind in (getattr(tc, name) for name in tc.__all__)
    if hasattr(kind, "log_likelihood_from") and not inspect.isabstract(kind)
]


@dataclass(frozen=True)
class OwnHorseshoe(tc.priors.Horseshoe):
    pass


@pytest.fixture(scope="module", autouse=True)
def _short_paths_count_as_long():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recording, "_FEWEST_SINGLES", 10_000)
        yield


@pytest.fixture(scope="module")
def trend():
    return fit(MODEL, GAPPY, **SHORT)


def test_a_fit_takes_half_the_room_of_its_variables(trend, tmp_path):
    trend.save(tmp_path / "fit.nc")
    loaded, room = tc.load(tmp_path / "fit.nc"), 0.56 * trend.idata.nbytes
    assert (tmp_path / "fit.nc").stat().st_size < room + 100_000
    for each in trend, loaded:
        assert len(pickle.dumps(each)) < room
    for each in loaded, pickle.loads(pickle.dumps(trend)), copy.deepcopy(trend):
        xr.testing.assert_equal(each.idata, trend.idata)
        assert {x.dtype for x in each.idata["posterior"].data_vars.values()} == {np.dtype(float)}


def test_rounded_and_deferred_variables_agree_with_the_declaration(trend):
    declared, posterior = MODEL.build(GAPPY), trend.idata["posterior"].to_dataset()
    raw = posterior["state_raw"].to_numpy()
    np.testing.assert_array_equal(raw, raw.astype("float32"))
    values = {rv: posterior[rv.name][1, 49].to_numpy() for rv in declared.free_RVs}
    state = declared["state"].eval(values, mode="FAST_COMPILE", on_unused_input="ignore")
    np.testing.assert_allclose(posterior["state"][1, 49], state, rtol=1e-12)
    expected = log_densities.log_likelihood(declared, posterior)["y"]
    np.testing.assert_allclose(trend.idata["log_likelihood"]["y"], expected, rtol=1e-10)
    local = stats.halfcauchy.logpdf(posterior["state_local"]).sum(-1)
    np.testing.assert_allclose(trend.idata["log_prior"]["state_local"], local)


def test_the_draws_are_those_of_pymcs_own_trace():
    model = tc.QRBMA(quantiles=[0.1, 0.5])
    with model.build(Y, X) as declared:
        options = {"draws": 300, "tune": 5, "chains": 2, "cores": 1, "random_seed": 1}
        theirs = pm.sample(
            step=model.steps(declared), quiet=True, compute_convergence_checks=False, **options
        )
    ours = fit(model, Y, X, **options).idata["posterior"].to_dataset()
    xr.testing.assert_allclose(ours, theirs["posterior"].to_dataset(), rtol=1e-12)
    assert ours.dtypes == theirs["posterior"].to_dataset().dtypes


def test_xarray_and_pymc_take_the_deferred_variables(trend, tmp_path):
    trend.idata.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    with xr.open_datatree(tmp_path / "plain.nc", engine="h5netcdf") as plain:
        xr.testing.assert_equal(plain, trend.idata)
    options = {"model": MODEL.build(GAPPY), "compile_kwargs": {"mode": "FAST_COMPILE"}}
    some = trend.idata.isel(draw=[0, 7])
    again = pm.compute_deterministics(some["posterior"].to_dataset(), progressbar=False, **options)
    np.testing.assert_allclose(again["state"], some["posterior"]["state"])


@pytest.mark.filterwarnings("ignore:Estimated shape")
def test_no_density_is_computed_until_it_is_read(monkeypatch):
    calls, evaluate = [], log_densities._evaluate
    monkeypatch.setattr(log_densities, "_evaluate", lambda *x: calls.append(1) or evaluate(*x))
    result = fit(tc.AR(), Y, **SHORT)
    result.forecast(), result.summary(), result.diagnose(), repr(result)
    assert not calls
    assert az.loo(result.idata).elpd == az.loo(result.idata).elpd
    assert len(calls) == 1


def test_a_fit_has_its_densities_without_its_priors_code(tmp_path):
    result = fit(tc.UCQR(quantiles=[0.2, 0.5], shrinkage=OwnHorseshoe()), Y, **SHORT)
    result.save(tmp_path / "fit.nc")
    loaded = tc.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.idata, result.idata)
    assert b"OwnHorseshoe" not in pickle.dumps(result.idata)
    with pytest.raises(tc.InputError, match=r"load\(path, model="):
        loaded.sample_predictive()


def test_what_a_user_has_changed_is_saved_as_it_stands(trend, tmp_path):
    changed = copy.deepcopy(trend)
    changed.idata["posterior"]["state_raw"][0, 0, 0, 0] = 0.1
    changed.idata["log_likelihood"]["y"] = changed.idata["log_likelihood"]["y"] + 1
    changed.save(tmp_path / "fit.nc")
    xr.testing.assert_equal(tc.load(tmp_path / "fit.nc").idata, changed.idata)
    assert changed.idata["posterior"]["state_raw"][0, 0, 0, 0] == 0.1
    assert trend.idata["posterior"]["state_raw"][0, 0, 0, 0] != 0.1


def test_values_beyond_single_precision_stay_whole():
    values = np.array([1e-300, 0.1, 1e300])
    assert recording._rounded(values).tolist() == [1e-300, float(np.float32(0.1)), 1e300]


def test_a_graph_that_cannot_be_batched_is_taken_draw_by_draw(monkeypatch):
    monkeypatch.setattr(batches, "vectorize_graph", None)
    x = pm.Normal.dist(shape=3)
    (sums,) = batches.OverDraws([x], [x.sum()]).everywhere([np.arange(900.0).reshape(300, 3)])
    np.testing.assert_array_equal(sums, 3 + 9 * np.arange(300))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shape", [(2, 4), (2, 5), (3, 6), (2, 9), (4, 101)])
def test_r_hat_and_ess_are_arvizs(shape):
    draws = np.random.default_rng(1).normal(size=(*shape, 8, 6))
    draws[..., 0] = draws[..., 0].cumsum(axis=1)
    draws[..., 1] = np.diff(draws[..., 1], axis=1, prepend=0)
    draws[..., 2], draws[..., 0, 3], draws[0, 0, 1, 3] = draws[..., 2] > 0, 1.0, np.nan
    labelled = xr.DataArray(draws, dims=("chain", "draw", "a", "b"), name="x")
    np.testing.assert_allclose(r_hat_and_ess(draws), [az.rhat(labelled), az.ess(labelled)])


def test_diagnose_gives_arvizs_figures(trend):
    state, row = trend.idata["posterior"]["state"], trend.diagnose().loc["state"]
    assert row["max_r_hat"] == pytest.approx(az.rhat(state).max().item())
    assert row["median_ess_bulk"] == pytest.approx(az.ess(state).median().item())


@pytest.mark.slow
@pytest.mark.parametrize("scale", ["calibrated", "varying"])
@pytest.mark.parametrize("kind", QUANTILE_MODELS)
def test_every_built_in_likelihood_is_the_declared_one(kind, scale):
    scaled = "scale" in inspect.signature(kind).parameters
    model = kind(quantiles=[0.2, 0.6], **{"scale": scale} if scaled else {})
    sample = getattr(model, "fit_declaration", model.fit)
    with pytest.warns(tc.ConvergenceWarning):
        result = sample(Y, draws=4, tune=0, chains=1, random_seed=1, progressbar=False)
    expected = log_densities.log_likelihood(model.build(Y), result.idata["posterior"].to_dataset())
    np.testing.assert_allclose(result.idata["log_likelihood"]["y"], expected["y"], rtol=1e-8)
