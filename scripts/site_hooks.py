"""What MkDocs adds to the manual: notebooks as pages, the models' source, and typeset formulas.

Each is written so that the Markdown also reads well in the repository, and none needs a network.
"""

import ast
import base64
import re
import textwrap
from pathlib import Path

import nbformat
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
# A line that is nothing but a link, such as [`UCQR.declare`, `UCQR.updates`](../../src/...).
SOURCE = re.compile(r"^\[(`[\w.`, ]+`)\]\((?:\.\./)+(src/[\w/]+\.py)\)$", re.MULTILINE)
FORMULA = re.compile(r"^```math\n(.*?)^```$", re.DOTALL | re.MULTILINE)
NOTEBOOK_LINK = re.compile(r"\]\((?:\.\./(\S*notebooks/))?([\w-]+)\.ipynb")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        for name, content in notebook_files(path).items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = NOTEBOOK_LINK.sub(r"](\1\2.md", markdown)
    markdown = FORMULA.sub(lambda found: typeset(found[1]), markdown)
    return SOURCE.sub(lambda found: listing(found[2], re.findall(r"[\w.]+", found[1])), markdown)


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
    """MathML, which browsers draw without a script. Each line is a formula of its own."""
    # The converter would set a one-letter \mathrm in italics, and \sim as a letter.
    lines = latex.replace(r"\mathrm", r"\text").splitlines()
    mathml = "".join(convert(line.removesuffix("\\\\"), display="block") for line in lines)
    return f'<div class="formula">{mathml.replace("<mi>&#x0007E;</mi>", "<mo>&sim;</mo>")}</div>'


def listing(file: str, names: list[str]) -> str:
    """The source of methods named as `Class.method`. A name that is gone stops the build."""
    text = (ROOT / file).read_text(encoding="utf-8")
    methods = {
        f"{owner.name}.{node.name}": ast.get_source_segment(text, node, padded=True)
        for owner in ast.parse(text).body
        if isinstance(owner, ast.ClassDef)
        for node in owner.body
        if isinstance(node, ast.FunctionDef)
    }
    code = "\n\n".join(textwrap.dedent(methods[name]) for name in names)
    return f'```python title="{file}"\n{code}\n```'
