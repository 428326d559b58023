"""Write tables, models' source and the reference into the manual's pages, from their sources.

    python scripts/refresh_docs.py [PAGE ...]

A page asks for a block with one of these lines, and then a line `<!-- end -->`. Whatever stands
between the two is replaced. Paths start at the repository's root.

    <!-- table replications/results/contest/scores.csv -->
    <!-- table replications/results/contest/scores.csv 3 -->    with 3 decimals, not 2
    <!-- source src/tailcast/models/ucqr.py UCQR.declare UCQR.updates -->
    <!-- reference outlook Outlook priors.Normal -->
"""

import argparse
import ast
import csv
import re
import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MARKER = re.compile(r"^<!-- (table|source|reference) (.+?) -->$", re.MULTILINE)
BLOCK = re.compile(rf"{MARKER.pattern}(?s:.*?)^<!-- end -->$", re.MULTILINE)
NUMBER = re.compile(r"-?\d+\.\d+")


def refreshed(page: Path) -> str:
    """The page's text with every block written anew."""
    text = page.read_text(encoding="utf-8")
    if len(MARKER.findall(text)) != len(BLOCK.findall(text)):
        raise ValueError(f"A block in {page} lacks its <!-- end -->.")

    def block(found: re.Match) -> str:
        kind, arguments = found[1], found[2].split()
        if kind == "table":
            content = table(*arguments)
        elif kind == "source":
            content = source(page, *arguments)
        else:
            from api_reference import entry  # imports tailcast, which takes seconds

            content = "\n\n".join(map(entry, arguments))
        if kind != "table":  # Ruff formats code in Markdown too
            content = f"<!-- fmt:off -->\n\n{content}\n\n<!-- fmt:on -->"
        return f"<!-- {kind} {found[2]} -->\n\n{content}\n\n<!-- end -->"

    return BLOCK.sub(block, text)


def refresh(page: Path) -> None:
    text = refreshed(page)
    if text != page.read_text(encoding="utf-8"):
        page.write_text(text, encoding="utf-8", newline="\n")
        print(f"Refreshed {page}")


def table(file: str, decimals: str = "2") -> str:
    with (ROOT / file).open(encoding="utf-8", newline="") as lines:
        heading, *rows = csv.reader(lines)
    shown = [[escaped(cell) for cell in heading], ["---"] * len(heading)]
    for row, above in zip(rows, [[""], *rows], strict=False):
        cells = [escaped(rounded(cell, int(decimals))) for cell in row]
        shown.append(["", *cells[1:]] if row[0] == above[0] else cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in shown)


def rounded(cell: str, decimals: int) -> str:
    return NUMBER.sub(lambda found: f"{float(found[0]):z.{decimals}f}".replace("-", "−"), cell)


def escaped(cell: str) -> str:
    return cell.replace("*", r"\*").replace("|", r"\|")


def source(page: Path, file: str, *names: str) -> str:
    """The code of methods named as `Class.method`, under a link to their file."""
    text = (ROOT / file).read_text(encoding="utf-8")
    methods = {
        f"{owner.name}.{node.name}": ast.get_source_segment(text, node, padded=True)
        for owner in ast.parse(text).body
        if isinstance(owner, ast.ClassDef)
        for node in owner.body
        if isinstance(node, ast.FunctionDef)
    }
    if missing := [name for name in names if name not in methods]:
        raise ValueError(f"{page} shows {', '.join(missing)}, which {file} lacks.")
    code = "\n\n".join(textwrap.dedent(methods[name]) for name in names)
    owners = " and ".join(dict.fromkeys(f"`{name.split('.')[0]}`" for name in names))
    link = (ROOT / file).relative_to(page.resolve().parent, walk_up=True).as_posix()
    # The tests run what is marked "python", and leave "py" alone.
    return f"From {owners} in [`{file}`]({link}):\n\n```py\n{code}\n```"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("pages", type=Path, nargs="*", default=PAGES, help="by default, all")
    for page in parser.parse_args().pages:
        refresh(page)
