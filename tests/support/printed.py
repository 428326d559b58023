"""Run a page's examples, and compare what they give with what the page says that they give.

A page quotes a result in two ways: a `text` block straight after a `python` block, which holds its
output or the first lines of it, and a comment that starts with numbers, such as `# 0.44` or
`# 0.84, 0.44: this year, and next`.

A seed's draws differ between processors and releases. So where a figure differs, the page is run
again with other seeds, which measures that figure's own Monte Carlo error.
"""

import ast
import io
import re
from contextlib import redirect_stdout
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
COMMENT = re.compile(rf"  # ({NUMBER}(?:, {NUMBER})*)(?::|$)")
STANDARD_ERRORS = 4
RUNS = (4, 10)  # the second number only if the first leaves a doubt


@dataclass
class Quote:
    said: str
    got: str


def run(markdown, offset=0, wanted=None):
    """Each quoted result. A rerun adds `offset` to the seeds, and stops after `wanted` quotes."""
    namespace, quotes = {"__name__": "__main__"}, []
    for code, output in EXAMPLE.findall(markdown):
        statements, printed = reseeded(code, offset).body, io.StringIO()
        for statement in statements:
            source = ast.unparse(statement)
            comment = COMMENT.search(code.splitlines()[statement.end_lineno - 1])
            is_shown = output and statement is statements[-1]
            only_draws = isinstance(statement, ast.Expr) and "plot" in source
            if offset and only_draws and not (comment or is_shown):
                continue
            with redirect_stdout(printed if "print(" in source else io.StringIO()):
                value = execute(statement, namespace)
            if comment and isinstance(statement, ast.Expr):
                quotes.append(Quote(comment[1], ", ".join(map(str, np.ravel(value).astype(float)))))
            if is_shown and value is not None:
                printed.write(repr(value))
        if output:
            lines = printed.getvalue().splitlines()[: len(output.splitlines())]
            quotes.append(Quote(output, "\n".join(lines)))
        if wanted and len(quotes) >= wanted:
            break
    return quotes


def reseeded(code, offset):
    tree = ast.parse(code)
    for node in ast.walk(tree):
        is_seed = isinstance(node, ast.keyword) and node.arg == "random_seed"
        if is_seed and isinstance(getattr(node.value, "value", None), int):
            node.value.value += offset
    return tree


def execute(statement, namespace):
    if isinstance(statement, ast.Expr):
        return eval(compile(ast.Expression(statement.value), "<example>", "eval"), namespace)
    return exec(compile(ast.Module([statement], []), "<example>", "exec"), namespace)


def misquoted(markdown, quotes):
    """Those of a first run's `quotes` that Monte Carlo error does not explain."""
    runs = [quotes]
    doubts = [place for place, quote in enumerate(quotes) if not agrees([quote])]
    for count in RUNS:
        while doubts and len(runs) < count:
            runs.append(run(markdown, offset=len(runs), wanted=doubts[-1] + 1))
        doubts = [place for place in doubts if not agrees([each[place] for each in runs])]
    return [quotes[place] for place in doubts]


def agrees(repeats):
    """Whether the words are the same, and the numbers within rounding and the repeats' spread."""
    said = repeats[0].said
    alike = [each.got for each in repeats if words(each.got) == words(said)]
    if not alike:
        return False
    quoted = [Decimal(number) for number in re.findall(NUMBER, said)]
    rounding = np.array([0.5001 * 10.0 ** number.as_tuple().exponent for number in quoted])
    got = np.array([re.findall(NUMBER, each) for each in alike], dtype=float)
    error = got.std(axis=0, ddof=1) * np.sqrt(1 + 1 / len(got)) if len(got) > 1 else 0
    gap = np.abs(np.array(quoted, dtype=float) - got.mean(axis=0))
    return bool((gap <= rounding + STANDARD_ERRORS * error).all())


def words(text):
    return re.sub(NUMBER, " 0 ", text).split()
