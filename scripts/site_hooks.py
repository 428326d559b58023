"""What MkDocs adds to the manual: notebooks as pages, tables to download, and typeset formulas.

Each is written so that the Markdown also reads well in the repository, and none needs a network.
"""

import base64
import re
from pathlib import Path

import nbformat
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "replications" / "results"
SOURCE_LINK = re.compile(r"\[([^]]+)\]\((?:\.\./)+src/[\w/]+\.py\)")
FORMULA = re.compile(r"^```math\n(.*?)^```$", re.DOTALL | re.MULTILINE)
NOTEBOOK_LINK = re.compile(r"\]\((?:\.\./(\S*notebooks/))?([\w-]+)\.ipynb")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        for name, content in notebook_files(path).items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
    for path in sorted(RESULTS.rglob("*.csv")):
        name = f"results/{path.relative_to(RESULTS).as_posix()}"
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = NOTEBOOK_LINK.sub(r"](\1\2.md", markdown)
    markdown = FORMULA.sub(lambda found: typeset(found[1]), markdown)
    markdown = markdown.replace("../replications/results/", "results/")
    return SOURCE_LINK.sub(r"\1", markdown)  # the site has no copy of the source


def notebook_files(path: Path) -> dict[str, str | bytes]:
    """A notebook's page, its figures and the notebook itself, by file name."""
    files: dict[str, str | bytes] = {path.name: path.read_bytes()}
    parts = []
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source.replace("](../docs/", "](../"))
            continue
        parts.append(f"```python\n{cell.source}\n```")
        for output in cell.outputs:
            data = output.get("data", {})
            if "image/png" in data:
                name = f"{path.stem}-{len(files)}.png"
                files[name] = base64.b64decode(data["image/png"])
                parts.append(f"![The figure that the code above draws]({name})")
            elif "text/html" in data:
                parts.append(f'<div class="output">\n{data["text/html"]}\n</div>')
            else:
                text = output.get("text") or data["text/plain"]
                parts.append(f"```text\n{text.rstrip()}\n```")
    parts.append(f'<a href="{path.name}" download>Download this notebook</a>')
    return files | {f"{path.stem}.md": "\n\n".join(parts)}


def typeset(latex: str) -> str:
    """MathML, which browsers draw without a script."""
    # The converter would set a one-letter \mathrm in italics, and \sim as a letter.
    mathml = convert(latex.replace(r"\mathrm", r"\text").strip(), display="block")
    return f'<div class="formula">{mathml.replace("<mi>&#x0007E;</mi>", "<mo>&sim;</mo>")}</div>'
