"""Fits on disk."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from custom_priors import Student
from posteriors import fit, simulate

import tailcast as tc
from tailcast._support.storage import read_tree, tree_bytes, write_tree
from tailcast.data.measures import unit_of

Y, X = simulate(40)
FORMATS = Path(__file__).parent / "formats"
BACKTEST = Path(__file__).parents[1] / "evaluation" / "results" / "backtest_format_1.nc"


def short(model, y=Y, predictors=X, **options):
    return fit(model, y, predictors, draws=10, tune=10, **options)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    result = short(tc.QRBMA(quantiles=[0.1, 0.9], noncrossing=None, averages=(1,), seasonal=True))
    path = tmp_path_factory.mktemp("fits") / "fit.nc"
    result.save(path)
    return result, path


def test_a_fit_loads_in_a_new_process_with_the_same_forecast(saved):
    result, path = saved
    code = f"import tailcast; print(tailcast.load({str(path)!r})"
    code += ".forecast().quantile().values.tolist())"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert json.loads(output.stdout) == result.forecast().quantile().to_numpy().tolist()


def test_a_fit_comes_back_whole(saved):
    result, loaded = saved[0], tc.load(saved[1])
    assert loaded.model == result.model
    xr.testing.assert_equal(loaded.idata, result.idata)
    pd.testing.assert_frame_equal(loaded.fitted_quantiles(), result.fitted_quantiles())
    pd.testing.assert_frame_equal(loaded.predict(X[5:]), result.predict(X[5:]))
    pd.testing.assert_frame_equal(loaded.inclusion(), result.inclusion())


def test_a_fit_without_dates_and_with_a_gap_comes_back(tmp_path):
    y = np.where(np.arange(40) == 7, np.nan, Y)
    result = short(tc.UCSVM(), y, None, horizon=4, target="average")
    result.save(tmp_path / "fit.nc")
    loaded = tc.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.forecast().quantile(), result.forecast().quantile())


def test_a_users_prior_is_not_saved_but_its_fit_forecasts(tmp_path):
    result = short(tc.UCQR(quantiles=[0.1, 0.9], shrinkage=Student()))
    result.save(tmp_path / "fit.nc")
    tc.load(tmp_path / "fit.nc").save(tmp_path / "again.nc")
    loaded = tc.load(tmp_path / "again.nc")
    assert "<saved Student()>" in repr(loaded.model)
    pd.testing.assert_frame_equal(
        loaded.forecast([1, 4]).quantile(), result.forecast([1, 4]).quantile()
    )
    with pytest.raises(tc.InputError, match="does not hold the code"):
        loaded.model.fit(Y)


@pytest.mark.parametrize("name", ["load", "os.system", "Fit"])
def test_a_file_can_name_nothing_but_a_model(saved, tmp_path, name):
    tree, kind, version = read_tree(saved[1])
    attributes = tree["tailcast"].attrs
    attributes["settings"] = attributes["settings"].replace('"QRBMA"', f'"{name}"')
    write_tree(tree, tmp_path / "edited.nc", kind=kind, version=version)
    with pytest.raises(tc.InputError):
        tc.load(tmp_path / "edited.nc")


def test_a_later_format_and_a_cut_file_are_refused(saved, tmp_path):
    write_tree(read_tree(saved[1])[0], tmp_path / "later.nc", kind="fit", version=99)
    (tmp_path / "cut.nc").write_bytes(saved[1].read_bytes()[:2000])
    for name, message in {
        "later.nc": "Upgrade",
        "cut.nc": "truncated",
        "none.nc": "no file",
    }.items():
        with pytest.raises(tc.InputError, match=message):
            tc.load(tmp_path / name)


def test_a_failed_save_leaves_the_old_file(saved, tmp_path):
    path = tmp_path / "fit.nc"
    path.write_bytes(saved[1].read_bytes())
    spoilt = tc.load(path)
    spoilt.idata["posterior"].attrs["note"] = {"netCDF": "refuses a dict"}
    with pytest.raises((TypeError, tc.InputError)):
        spoilt.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert tc.load(path).model == saved[0].model


@pytest.mark.parametrize("path", sorted(FORMATS.glob("*.nc")), ids=lambda path: path.name)
def test_fits_in_released_formats_open_and_forecast_as_they_did(path):
    expected = json.loads((FORMATS / "forecasts.json").read_text())[path.name]
    np.testing.assert_allclose(tc.load(path).forecast().quantile([0.1, 0.9]).iloc[0], expected)


def test_a_fit_from_before_widening_keeps_its_forecast_when_saved_again(tmp_path):
    old = tc.load(FORMATS / "ar_1.nc")
    old.save(tmp_path / "again.nc")
    assert old.model == tc.load(tmp_path / "again.nc").model == tc.AR(widen=False, overlap=False)


def test_damage_anywhere_in_a_file_is_refused(saved, tmp_path):
    content, path = saved[1].read_bytes(), tmp_path / "damaged.nc"
    zeroed = [(start, bytes(4096)) for start in range(0, len(content), 4096)]
    places = [*np.random.default_rng(0).integers(len(content), size=100), -1, -40]
    flipped = [(at % len(content), bytes([content[at] ^ 1])) for at in places]
    for start, junk in zeroed + flipped:
        damaged = (content[:start] + junk + content[start + len(junk) :])[: len(content)]
        if damaged != content:
            path.write_bytes(damaged)
            with pytest.raises(tc.InputError, match="damaged"):
                tc.load(path)


@pytest.mark.parametrize("source", [FORMATS / "ar_2.nc", BACKTEST], ids=["fit", "backtest"])
def test_a_file_that_has_lost_its_seal_is_refused(source, tmp_path):
    tc.load(source).save(path := tmp_path / "saved.nc")
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(tc.InputError, match="checksum is missing"):
        tc.load(path)


def test_other_readers_open_a_file_and_get_a_checksum_with_each_array(saved):
    with xr.open_datatree(saved[1], engine="h5netcdf") as tree:
        assert tree.attrs["format_version"] == 4
        assert all(array.encoding["fletcher32"] for array in tree["posterior"].data_vars.values())
        xr.testing.assert_equal(tree["posterior"]["beta"], saved[0].idata["posterior"]["beta"])


def test_a_loaded_fit_keeps_its_series_unit(tmp_path):
    y = tc.inflation(100 * np.exp(Y.cumsum() / 400))
    short(tc.AR(), y, None).save(tmp_path / "fit.nc")
    assert unit_of(tc.load(tmp_path / "fit.nc").design.history) == unit_of(y) is not None


@pytest.mark.parametrize("source", [FORMATS / "ar_2.nc", BACKTEST], ids=["fit", "backtest"])
def test_a_save_without_room_is_an_oserror_and_changes_nothing(source, tmp_path):
    resource = pytest.importorskip("resource")
    loaded, path = tc.load(source), tmp_path / "saved.nc"
    path.write_bytes(b"earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(OSError, match=r"saved\.nc"):
            loaded.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"earlier"
    loaded.save(path)
    assert type(tc.load(path)) is type(loaded)


def test_a_file_is_hardly_larger_than_its_numbers():
    draws = np.ones((2, 150, 19, 202))
    tree = xr.DataTree(xr.Dataset({"state": (("chain", "draw", "level", "time"), draws)}))
    assert len(tree_bytes(tree, kind="fit", version=3)) < 1.01 * draws.nbytes
