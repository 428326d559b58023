"""The package as users get it: built, installed outside the checkout, and run."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def install_and_run_demo(requirement, tmp_path):
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, requirement)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in run(sys.executable, "-c", "import tailcast; print(tailcast)", **outside)
    assert "deflation" in run(site / "bin" / "tailcast", "demo", "--out", "out", **outside).lower()
    assert next((tmp_path / "out").glob("*.png")).read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # builds it from the sdist
    return next(folder.glob("*.whl"))


@pytest.mark.slow
def test_the_wheel_holds_every_source_file(wheel):
    sources = ROOT / "src"
    expected = {
        path.relative_to(sources).as_posix()
        for path in (sources / "tailcast").rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {
        name for name in zipfile.ZipFile(wheel).namelist() if "dist-info" not in name
    } == expected


@pytest.mark.slow
def test_the_demo_runs_from_the_wheel(wheel, tmp_path):
    install_and_run_demo(wheel, tmp_path)


@pytest.mark.exhaustive
@pytest.mark.skipif(not ((ROOT / ".git").exists() and shutil.which("git")), reason="needs a clone")
def test_the_demo_runs_from_a_git_url(tmp_path):
    install_and_run_demo(f"git+{ROOT.as_uri()}", tmp_path)


SMOKE = """
import tailcast as tc
from tailcast.cli import main

y = tc.inflation(tc.datasets.us_macro()["cpi"])[-40:]
fit = tc.UCQR(quantiles=[0.5]).fit(y, draws=20, tune=20, chains=2, cores=1, random_seed=1)
fit.save("fit.nc")
assert tc.load("fit.nc").summary().equals(fit.summary())
tc.backtest({"h": tc.Historical()}, y, start=y.index[-20], store="store", n_jobs=2).save("b.nc")
assert len(tc.load("b.nc").scores)
y.to_frame().to_parquet("y.parquet")
assert len(tc.read("y.parquet")) == 40
assert main(["demo", "--out", "out"]) == 0
"""


@pytest.mark.exhaustive
@pytest.mark.parametrize("versions", ["lowest", "newest"])
def test_the_ends_of_the_range_of_versions_work(wheel, versions, tmp_path):
    """Our lower bounds on this Python; and the latest of all on $TAILCAST_NEWEST_PYTHON."""
    python, pins = sys.executable, []
    if versions == "lowest":
        needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
        pins = [re.sub(r">=([\d.]+).*", r"==\1", need) for need in needs]
    elif not (python := os.environ.get("TAILCAST_NEWEST_PYTHON") or shutil.which("python3.14")):
        pytest.skip("needs python3.14, or TAILCAST_NEWEST_PYTHON")
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": ""}}
    run(python, "-m", "venv", "env", **outside)
    python = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
    install = "-m", "pip", "install", "--quiet", "--no-compile", "--only-binary", ":all:"
    run(python, *install, wheel, *pins, **outside)
    assert "deflation" in run(python, "-c", SMOKE, **outside).lower()


def test_importing_the_package_does_not_wait_for_its_dependencies():
    code = "import sys, tailcast; print({'pymc', 'numba', 'pandas'} & set(sys.modules))"
    assert run(sys.executable, "-c", code).strip() == "set()"
