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
        assert re.search(rf"^::: {re.escape(path)}$", reference, re.MULTILINE), path
        for name, member in inspect.getmembers(value) if inspect.isclass(value) else ():
            ours = callable(member) and str(getattr(member, "__module__", "")).startswith("tail")
            assert name.startswith("_") or not ours or inspect.getdoc(member), f"{path}.{name}"
