"""A hook of MkDocs that shows the tables in replications/results, so that none is typed twice.

A line that is nothing but a link to one becomes that table. A link within a sentence becomes a
download. The link's title, such as "2", gives the decimals to show.
"""

import csv
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

RESULTS = Path(__file__).parents[1] / "replications" / "results"
ADDRESS = r"\.\./replications/results/([\w/-]+\.csv)"
TABLE = re.compile(rf'^\[[^]]+\]\((?:\.\./)*{ADDRESS}(?: "(\d)")?\)$', re.MULTILINE)
NUMBER = re.compile(r"-?\d+\.\d+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted(RESULTS.rglob("*.csv")):
        name = f"results/{path.relative_to(RESULTS).as_posix()}"
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = TABLE.sub(lambda found: table(found[1], int(found[2] or 2)), markdown)
    return re.sub(ADDRESS, r"results/\1", markdown)


def table(name: str, decimals: int) -> str:
    with (RESULTS / name).open(encoding="utf-8", newline="") as file:
        heading, *rows = csv.reader(file)
    lines = [heading, ["---"] * len(heading)]
    for row, above in zip(rows, [[""], *rows], strict=False):
        cells = [rounded(cell, decimals) for cell in row]
        lines.append(["", *cells[1:]] if row[0] == above[0] else cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def rounded(cell: str, decimals: int) -> str:
    cell = NUMBER.sub(lambda found: f"{float(found[0]):z.{decimals}f}".replace("-", "−"), cell)
    return cell.replace("*", r"\*")
