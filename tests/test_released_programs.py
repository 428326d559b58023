"""Programs, subclasses and pickles from earlier releases keep working."""

import importlib
import pickle
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from posteriors import fit, simulate
from released_subclasses import MODELS

import tailcast as tc
from tailcast._moved import MOVED

Y, X = simulate(40)
PICKLES = Path(__file__).parent / "fits" / "formats" / "release_0_2_0.pickle"


def test_no_public_name_or_argument_is_lost(shared):
    releases = sorted(shared("released").glob("*.json"))
    assert len(releases) >= 2
    command = [sys.executable, shared("released/surface.py"), *releases]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_moved_module_is_its_successor():
    for old, new in MOVED.items():
        assert importlib.import_module(f"tailcast.{old}") is sys.modules[f"tailcast.{new}"]


@pytest.mark.parametrize("first", ["tc.outlook", "import tailcast.outlook.events"])
def test_the_old_outlook_package_imports_and_never_hides_the_function(first):
    code = f"import inspect, tailcast as tc; {first}; from tailcast.outlook.result import Outlook"
    code += "; assert Outlook is tc.Outlook and inspect.isfunction(tc.outlook)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", ["models", "inference", "evaluation"])
def test_the_top_level_links_lead_to_the_source(name):
    link = Path(__file__).parents[1] / name
    # Without the right to make links, git on Windows writes the target into a plain file.
    target = link.readlink() if link.is_symlink() else Path(link.read_text(encoding="utf-8"))
    assert target == Path("src/tailcast", name) and (link.parent / target).is_dir()


def test_pickles_open_and_forecast_as_they_did():
    kept = pickle.loads(PICKLES.read_bytes())
    assert kept["models"][0] == tc.UCQR(shrinkage=tc.priors.Horseshoe())
    for result, expected in kept["fits"]:
        np.testing.assert_allclose(result.forecast().quantile(), expected)
    np.testing.assert_allclose(kept["backtest"].table().to_numpy(float), kept["table"])


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_an_old_subclass_fits_forecasts_and_loads(model, tmp_path):
    result = fit(model, Y, X, draws=300)
    direct = model.forecast(Y, X, random_seed=1, progressbar=False).quantile([0.1, 0.9])
    np.testing.assert_allclose(result.forecast().quantile([0.1, 0.9]), direct, atol=0.5)
    assert len(result.fitted_quantiles()) >= 37
    result.save(tmp_path / "fit.nc")
    loaded = tc.load(tmp_path / "fit.nc", model=model)
    np.testing.assert_allclose(loaded.forecast().quantile(), result.forecast().quantile(), 1e-12)


def test_an_old_subclass_passes_the_joint_test_and_gains_no_field():
    assert tc.check_sampler(MODELS[0], levels=0.5)
    assert "lags" not in {field.name for field in fields(MODELS[0])}
