"""What a backtest tells its user: progress, and each kind of trouble once."""

import builtins
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

import pandas as pd
from rich import progress as bars
from rich.console import Console

from tailcast import errors
from tailcast.errors import warn
from tailcast.evaluation.results.record import Notice, Record

_CATEGORIES = {
    name: value
    for name, value in (vars(builtins) | vars(errors)).items()
    if isinstance(value, type) and issubclass(value, Warning)
}
# Messages of one kind begin alike, apart from their numbers.
_KIND_LENGTH = 40


def as_notice(warning: Warning) -> Notice:
    """Describe a warning by the nearest category that every process knows."""
    known = next(base for base in type(warning).__mro__ if base in _CATEGORIES.values())
    return Notice(known.__name__, str(warning))


@contextmanager
def progress(left: int, stored: int, work: int, *, show: bool) -> Iterator[Callable[[int], None]]:
    """Show a bar with the time left, and yield a function to call with each forecast's work.

    Args:
        left: The number of forecasts to make.
        stored: The number that the store held.
        work: The sum of their work, in any unit.
        show: Whether to show anything.
    """
    if not show:
        yield lambda _: None
        return
    source = f" ({stored} from the store)" if stored else ""
    bar = bars.Progress(
        "Backtest",
        bars.BarColumn(bar_width=20),
        f"{{task.fields[done]}}/{left + stored}{source}",
        bars.TimeElapsedColumn(),
        "elapsed,",
        bars.TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        speed_estimate_period=600,
        refresh_per_second=2,
        redirect_stdout=False,
    )
    with bar:
        task, done = bar.add_task("", total=work, done=stored), count(stored + 1)
        bar.update(task)  # marks the bar as finished if nothing is left
        yield lambda amount: bar.update(task, advance=amount, done=next(done))


def report(record: Record) -> None:
    """Warn once for each kind of warning that models raised, and once for their failures.

    Raises:
        InputError: If there is no forecast at all.
    """
    notices, failures = record.notices(), record.failures()
    kinds = [re.sub(r"[-+]?\d[\d.,e]*", "#", text)[:_KIND_LENGTH] for text in notices["message"]]
    for (category, _), rows in notices.assign(kind=kinds).groupby(["category", "kind"]):
        first = rows.iloc[0]
        warn(
            f"{first['message']}\n(From {first['model']!r} at {first['origin']}. Warnings like "
            f"it came from {_tally(rows, record)}; see result.warnings.)",
            _CATEGORIES.get(category, UserWarning),
        )
    if failures.empty:
        return
    firsts = "\n".join(
        f"  {row.model!r} at {row.origin}: {row.error}"
        for row in failures.drop_duplicates("model").itertuples()
    )
    if len(failures) == len(record.each()):
        raise errors.InputError(f"Every forecast failed. The first errors:\n{firsts}")
    warn(
        f"Forecasts failed for {_tally(failures, record)}; see result.failures. Tables compare "
        f"models on the origins that they share. The first errors:\n{firsts}",
        errors.DataWarning,
    )


def _tally(rows: pd.DataFrame, record: Record) -> str:
    counts, total = rows.groupby("model", sort=False)["origin"].nunique(), len(record.origins)
    return ", ".join(f"{name!r} at {n} of {total} origins" for name, n in counts.items())
