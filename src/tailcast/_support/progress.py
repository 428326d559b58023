"""The progress bar of a forecast."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console


@contextmanager
def progress(label: str, *, show: bool) -> Iterator[Callable[..., None]]:
    """Show a bar that vanishes when done, and yield a function that sets its share and label."""
    console = Console(stderr=True)
    if not (show and (console.is_terminal or console.is_jupyter)):
        yield lambda share, label=label: None
        return
    text = bars.TextColumn("{task.description}", markup=False)
    columns = bars.SpinnerColumn(), text, bars.BarColumn(), bars.TimeElapsedColumn()
    with bars.Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share, label=label: bar.update(task, completed=share, description=label)


def part_of(show: Callable[[float], None], done: int, parts: int) -> Callable[[float], None]:
    """Show the progress of one of several equal parts, of which `done` are finished."""
    return lambda share: show((done + share) / parts)
