"""The examples in the README and the manual run, and every public name is documented."""

import inspect
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import tailcast as tc

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"(?<!<!-- not run -->\n)^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return EXAMPLE.findall(page.read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: str(page.relative_to(ROOT))
)
def test_a_pages_examples_run_without_a_warning_of_ours(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for code in examples(page):
            exec(compile(code, page.name, "exec"), namespace)
    plt.close("all")
    ours = (tc.ConvergenceWarning, tc.DataWarning)
    assert [str(each.message) for each in caught if issubclass(each.category, ours)] == []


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
