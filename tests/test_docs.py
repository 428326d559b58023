"""The examples in the README and the manual run, and every public name is documented."""

import inspect
import re
import shlex
import warnings
from functools import partial
from pathlib import Path
from unittest.mock import create_autospec

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import tailcast as tc
from tailcast.cli.commands import app

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return EXAMPLE.findall(page.read_text(encoding="utf-8"))


@pytest.fixture
def stand_ins(tmp_path, monkeypatch):
    """What the examples need from outside: FRED, a file of vintages and a cluster."""
    import distributed

    monkeypatch.chdir(tmp_path)
    prices = tc.datasets.us_cpi().loc["1980":"1995", ["core", "food"]]
    prices.attrs["transform"] = {"core": 5, "food": 5}
    for name in ("fred", "fred_md", "fred_qd"):
        download = create_autospec(getattr(tc.datasets, name), return_value=prices)
        monkeypatch.setattr(tc.datasets, name, download)

    ends = {"CPI95Q2": "1995-04", "CPI95Q3": "1995-07", "CPI95Q4": "1995-10"}
    vintages = pd.DataFrame({name: prices["core"][:end] for name, end in ends.items()})
    vintages.set_axis(vintages.index.strftime("%Y:%m").rename("DATE")).to_excel("cpiQvMd.xlsx")

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    http = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    cluster = partial(distributed.LocalCluster, **loopback, **http)
    monkeypatch.setattr("dask.distributed.LocalCluster", cluster)


@pytest.mark.slow
@pytest.mark.usefixtures("stand_ins")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: str(page.relative_to(ROOT))
)
def test_a_pages_examples_run_without_a_warning_of_ours(page):
    namespace = {"__name__": "__main__"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for code in examples(page):
            exec(compile(code, page.name, "exec"), namespace)
    plt.close("all")
    ours = (tc.ConvergenceWarning, tc.DataWarning)
    assert [str(each.message) for each in caught if issubclass(each.category, ours)] == []


def test_the_manuals_commands_are_ones_that_tailcast_takes():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", " ")
    shell = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    commands = re.findall(r"^tailcast (.*)$", shell, re.MULTILINE)
    assert commands
    for command in commands:
        app.parse_args(shlex.split(command, comments=True), exit_on_error=False)


def test_the_manual_stays_short():
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in PAGES) < 23_000


def test_links_between_files_lead_somewhere():
    """The site's build checks its own pages, but not the README or the repository's view."""
    for page in [*PAGES, *(ROOT / "notebooks").glob("*.ipynb")]:
        for link in re.findall(r"\]\(([\w./-]+)(?:#[\w.-]+)?\)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


def test_the_changelog_starts_with_this_version():
    changelog = (ROOT / "docs" / "changelog.md").read_text(encoding="utf-8")
    assert re.search(r"^## (.*)$", changelog, re.MULTILINE)[1] == tc.__version__


def public_objects(module=tc, prefix="tailcast"):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_objects(value, f"{prefix}.{name}")
        else:
            yield f"{prefix}.{name}", value


def test_every_public_name_has_a_docstring_and_is_in_the_reference():
    reference = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for path, value in public_objects():
        assert value.__doc__, path
        assert re.search(rf"(^:::|heading:) {re.escape(path)}}}?$", reference, re.MULTILINE), path
        for name, member in inspect.getmembers(value) if inspect.isclass(value) else ():
            ours = callable(member) and str(getattr(member, "__module__", "")).startswith("tail")
            assert name.startswith("_") or not ours or inspect.getdoc(member), f"{path}.{name}"
