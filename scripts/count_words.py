"""Count the words of prose in the README and the manual, page by page.

Left out are code, formulas, tables of figures, the reference, the changelog and the notebooks.
A table in which most cells hold words is prose.
"""

import re

from markdown_it import MarkdownIt
from refresh_docs import BLOCK, PAGES, ROOT

LIMIT = 22_000
NOT_PROSE = {"reference.md", "changelog.md"}
TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)


def count(markdown: str) -> int:
    markdown = TABLE.sub(lambda found: "" if holds_figures(found[0]) else found[0], markdown)
    tokens = MarkdownIt("commonmark").enable("table").parse(BLOCK.sub("", markdown))
    text = " ".join(
        "".join(" " if child.type == "softbreak" else child.content for child in token.children)
        for token in tokens
        if token.children
    )
    return sum(any(map(str.isalnum, word)) for word in text.split())


def holds_figures(table: str) -> bool:
    """Whether most cells, beyond the headings and the first column, start with a number."""
    cells = [cell for row in table.splitlines()[2:] for cell in row.split("|")[2:] if cell.strip()]
    return 2 * sum(bool(re.match(r"[\s*−-]*\d", cell)) for cell in cells) > len(cells)


def by_page() -> dict[str, int]:
    return {
        page.relative_to(ROOT).as_posix(): count(page.read_text(encoding="utf-8"))
        for page in PAGES
        if page.name not in NOT_PROSE
    }


if __name__ == "__main__":
    counts = by_page()
    for name, words in counts.items():
        print(f"{words:6,}  {name}")
    print(f"{sum(counts.values()):6,}  in all, of {LIMIT:,} allowed")
