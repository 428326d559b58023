"""The manual's examples give what it says, its pages are fresh, and every public name is in it."""

import inspect
import json
import re
import shlex
import sys
import warnings
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from unittest.mock import create_autospec
from urllib.parse import urlsplit

import matplotlib.pyplot as plt
import pandas as pd
import printed
import pytest
from markdown.extensions.toc import slugify
from markdown_it import MarkdownIt
from scipy import stats

import tailcast as tc
from tailcast.cli.commands import app

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "scripts"))
import api_reference  # noqa: E402
import count_words  # noqa: E402
import refresh_docs  # noqa: E402

PAGES = refresh_docs.PAGES


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    return printed.EXAMPLE.findall(page.read_text(encoding="utf-8"))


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
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_a_pages_examples_give_what_it_says_without_a_warning_of_ours(page):
    text = page.read_text(encoding="utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        quotes = printed.run(text)
    plt.close("all")
    ours = (tc.ConvergenceWarning, tc.DataWarning)
    assert [str(each.message) for each in caught if issubclass(each.category, ours)] == []
    wrong = printed.misquoted(text, quotes)
    assert not wrong, "\n".join(f"It says\n{each.said}\nbut gives\n{each.got}" for each in wrong)


SIMULATION = """```python
import numpy as np

def mean(random_seed):
    return 5 + np.random.default_rng(random_seed).normal(size=10_000).mean()  # an sd of 0.01

mean(random_seed=1)  # {simulated}: about five
print("exactly", 1 / 3)
```

```text
{exact}
```
"""


@pytest.mark.parametrize(
    ("simulated", "exact", "wrong"),
    [
        ("5.015", "exactly 0.33", []),
        ("5.100", "exactly 0.33", ["5.100"]),
        ("5.0", "exactly 0.34", ["exactly 0.34"]),
        ("5.0", "roughly 0.33", ["roughly 0.33"]),
        ("5.0, 5.0", "exactly 0.33", ["5.0, 5.0"]),
    ],
)
def test_a_quoted_result_may_differ_by_its_monte_carlo_error_alone(simulated, exact, wrong):
    text = SIMULATION.format(simulated=simulated, exact=exact)
    assert [each.said.strip() for each in printed.misquoted(text, printed.run(text))] == wrong


def test_the_manuals_commands_are_ones_that_tailcast_takes():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", " ")
    shell = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    commands = re.findall(r"^tailcast (.*)$", shell, re.MULTILINE)
    assert commands
    for command in commands:
        app.parse_args(shlex.split(command, comments=True), exit_on_error=False)


def test_the_manual_stays_short():
    figures, prose = "| a | b |\n|---|---|\n| x | 1 |\n", "| a | b |\n|---|---|\n| x | y z |\n"
    assert count_words.count(f"One [two](a.md)\n\n```sh\ncode\n```\n\n{figures}\n{prose}") == 7
    assert sum(count_words.by_page().values()) < count_words.LIMIT


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_tables_source_and_reference_are_fresh(page):
    fresh = refresh_docs.refreshed(page) == page.read_text(encoding="utf-8")
    assert fresh, f"Run: python scripts/refresh_docs.py {name_of(page)}"


def test_a_block_is_rewritten_and_one_without_an_end_is_refused(tmp_path):
    scores, page = tmp_path / "scores.csv", tmp_path / "page.md"
    scores.write_text("model,0.05\nAR,-0.126\nAR,0.5*\n", encoding="utf-8")
    marker = f"<!-- table {scores} -->\n"
    page.write_text(f"Before\n{marker}stale\n<!-- end -->\nAfter\n", encoding="utf-8")
    table = "| model | 0.05 |\n| --- | --- |\n| AR | −0.13 |\n|  | 0.50\\* |"
    assert refresh_docs.refreshed(page) == f"Before\n{marker}\n{table}\n\n<!-- end -->\nAfter\n"
    page.write_text(f"{marker}Prose to keep\n{marker}<!-- end -->\n", encoding="utf-8")
    with pytest.raises(ValueError, match="lacks its"):
        refresh_docs.refreshed(page)


@cache
def tokens(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells)
    return MarkdownIt("commonmark").enable("table").parse(text)


def anchors(page):
    """The headings' anchors that a repository's viewer and the site spell alike."""
    headings = [
        "".join(child.content for child in inline.children)
        for opening, inline in pairwise(tokens(page))
        if opening.type == "heading_open"
    ]
    in_repository = {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}
    return in_repository & {slugify(each, "-") for each in headings}


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("notebooks/*.ipynb"))], ids=name_of)
def test_links_and_anchors_lead_somewhere(page):
    inline = [child for token in tokens(page) for child in token.children or ()]
    links = [each.attrs.get("href") or each.attrs.get("src") for each in inline]
    for link in [urlsplit(link) for link in links if link]:
        if not link.scheme:
            target = page.parent / link.path if link.path else page
            assert target.exists(), link.geturl()
            assert not link.fragment or link.fragment in anchors(target), link.geturl()


def test_no_formula_or_table_needs_the_site_to_be_read():
    for page in PAGES:
        formulas = [token.content for token in tokens(page) if token.info == "math"]
        assert not any("\\\\" in each for each in formulas), f"{page.name}: use one block a line"
        bare = re.search(r"^\[[^]]+\]\(\S+\.csv.*\)$", page.read_text("utf-8"), re.MULTILINE)
        assert not bare, f"{page.name}: see scripts/refresh_docs.py for how to show a table"


def result(name, index=0):
    return pd.read_csv(ROOT / "replications" / "results" / f"{name}.csv", index_col=index)


def span(shares):
    return f"{100 * shares.min():.0f}–{100 * shares.max():.0f}%"


def euro_area(model):
    return result("calibration/economies", [0, 1]).loc[(model, "EA"), "h = 12"]


def speed_up(peer):
    text = (ROOT / "docs" / "performance.md").read_text(encoding="utf-8")
    return re.search(rf"^\| QuantileRegression \| {peer} \|.*?\(([\d.]+)×\)", text, re.MULTILINE)[1]


def scale_ratio(level):
    """The calibrated scale over the mean check loss, for normal errors."""
    return level * (1 - level) / stats.norm.pdf(stats.norm.ppf(level)) ** 2


# Phrases of the prose, with their figures taken from the source.
QUOTED = {
    "README.md": lambda: [
        f"error was {result('contest/scores').loc['AnchoredQR', 'all']:.3f} of",
        f"others it was {result('contest/untouched').loc['score', 'all']:.3f},",
        f"rate was {result('nowcasts/cleveland').loc['parts and petrol', 'RMSE']:.3f} points",
        f"Fed's {result('nowcasts/cleveland').loc['Cleveland Fed', 'RMSE']:.3f}.",
        f"covered {span(result('contest/coverage').loc['all'])} of",
        f"only {span(result('contest/coverage').loc['2021–23'])} in",
        f"gives {speed_up('MCMCpack')} times",
        f"and {speed_up('nutpie')} times those of nutpie",
    ],
    "docs/calibration.md": lambda: [
        f"`DMA` cover {span(result('averaging/economies')['h = 1'] / 100)}",
        *(f"cover {euro_area(model)}% at h = 12" for model in ("AR", "BMA", "CPS")),
    ],
    "docs/ideas.md": lambda: [f"At level 0.05 an estimated σ is {scale_ratio(0.05):.1f} times"],
    "docs/models/ensemble.md": lambda: [
        f"and {span(1 - result('calibration/scores').loc['Ensemble'].filter(like='12'))} better"
    ],
}


@pytest.mark.parametrize("name", QUOTED)
def test_a_figure_in_the_prose_is_its_sources(name):
    text = " ".join((ROOT / name).read_text(encoding="utf-8").split())
    assert [phrase for phrase in QUOTED[name]() if phrase not in text] == []


def test_the_changelog_starts_with_this_version():
    changelog = (ROOT / "docs" / "changelog.md").read_text(encoding="utf-8")
    assert re.search(r"^## (.*)$", changelog, re.MULTILINE)[1] == tc.__version__


def test_only_the_changelog_and_the_formats_name_an_earlier_release():
    changelog = (ROOT / "docs" / "changelog.md").read_text(encoding="utf-8")
    earlier = re.findall(r"^## (.*)$", changelog, re.MULTILINE)[1:]
    naming = {page.name for page in PAGES for each in earlier if each in page.read_text("utf-8")}
    assert naming - {"saved-files.md"} == {"changelog.md"}


def test_every_public_name_has_a_docstring_and_is_in_the_reference():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    listed = re.findall(r"^### (?:class )?(\S+)$", reference, re.MULTILINE)
    assert sorted(listed) == sorted(api_reference.public_objects())
    for path, value in api_reference.public_objects().items():
        assert value.__doc__, path
        for name, member in inspect.getmembers(value) if inspect.isclass(value) else ():
            ours = callable(member) and str(getattr(member, "__module__", "")).startswith("tail")
            assert name.startswith("_") or not ours or inspect.getdoc(member), f"{path}.{name}"
