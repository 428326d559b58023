"""Outlooks for many economies at once."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from tailcast._support.interrupts import interruptible
from tailcast._support.seeds import Seed, root_seed
from tailcast._support.writing import PathLike, TextFrame, write_together
from tailcast.briefing.making import outlook
from tailcast.briefing.report.page import WEB, destination, report_files, small_fan, template
from tailcast.briefing.result import Outlook
from tailcast.errors import InputError, warn
from tailcast.evaluation.backtests import executors
from tailcast.evaluation.backtests.isolation import isolated
from tailcast.evaluation.backtests.tasks import fresh, pack
from tailcast.models.anchored_qr import AnchoredQR


class Outlooks(Mapping[str, Outlook]):
    """What `tailcast.outlooks` returns: an `Outlook` for each column that gave one.

    Attributes:
        failures: Why each other column gave none.
    """

    def __init__(self, made: dict[str, Outlook], failures: dict[str, str]) -> None:
        self._made, self.failures = made, failures

    def __getitem__(self, name: str) -> Outlook:
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._made)

    def __len__(self) -> int:
        return len(self._made)

    def table(self) -> pd.DataFrame:
        """Return each one's latest year-on-year rate, and its forecast a year on or at the end."""
        rows = {}
        for name, each in self.items():
            ahead = each._quantiles("year-on-year").iloc[: each._known.year].iloc[-1]
            latest = each._known.past_rates("year-on-year").iloc[-1]
            rows[name] = [each.origin, latest, ahead.name, *ahead[[0.5, 0.05, 0.95]]]
        columns = ["origin", "latest", "period", "median", "quantile_05", "quantile_95"]
        return TextFrame(list(rows.values()), pd.Index(list(rows), name="series"), columns)

    def report(self, path: PathLike, *, target: Any = None, title: str | None = None) -> Path:
        """Write a page that compares them, and each one's report in a folder of the same name.

        `target` is a rate, a range, or a mapping from columns to those.
        """
        page, targets = destination(path, *WEB), _each(target, [*self, *self.failures])
        folder, files, links, fans = page.with_suffix(""), dict[Path, bytes](), {}, {}
        for place, (name, each) in enumerate(self.items(), 1):
            # The number keeps apart names that a file system would take for one.
            own = f"{place}-{re.sub('[^A-Za-z0-9]+', '_', str(name))[:40]}.html"
            files |= report_files(each, folder / own, targets[name], f"Inflation outlook: {name}")
            links[name], fans[name] = f"{quote(page.stem)}/{own}", small_fan(each, targets[name])
        shown = {"table": self.table(), "failures": self.failures, "links": links, "fans": fans}
        html = template("comparison").render(title=title or "Inflation outlooks", **shown)
        folder.mkdir(exist_ok=True)
        write_together(files | {page: html.encode()})
        return page

    def __repr__(self) -> str:
        failed = (f"{name} failed: {why}" for name, why in self.failures.items())
        return "\n".join([self.table().to_string(float_format="{:z.1f}".format), *failed])


def outlooks(
    prices: pd.DataFrame,
    *,
    horizon: int | None = None,
    model: Any = None,
    anchor: float | Mapping[str, Any] | None = None,
    kind: str | None = None,
    draws: int = 20_000,
    random_seed: Seed = None,
    n_jobs: int | None = -1,
    executor: Any = None,
    progressbar: bool = True,
) -> Outlooks:
    """Make the `outlook` of each column. One that fails is reported, and the rest go on.

    `anchor` may differ by column, and `n_jobs` and `executor` are as in `backtest`. Each outlook is
    the one that its column gives alone with this seed, so their draws must not be added up.

    Raises:
        InputError: If `prices` is not a frame with distinct names, or every column fails.
    """
    from rich.progress import track

    if not isinstance(prices, pd.DataFrame) or prices.empty or not prices.columns.is_unique:
        raise InputError("prices must be a frame of price indices, with a name for each column.")
    workers = min(executors.count_workers(n_jobs), prices.shape[1])
    executors.check_executor(executor)
    model, here = AnchoredQR() if model is None else model, executor is None and workers < 2
    sent = model if here else pack(type(model).__name__, model)
    job = partial(outlook, horizon=horizon, kind=kind, draws=draws, progressbar=False)
    job, anchors = partial(job, random_seed=root_seed(random_seed)), _each(anchor, [*prices])
    tasks = [_Task(prices[name], sent, partial(job, anchor=anchors[name])) for name in prices]
    if executor is not None:
        running = executors.run_on_dask(tasks, executor)
    else:
        running = executors.run_here(tasks) if here else executors.run_on_cores(tasks, workers)
    with interruptible(), closing(running):
        done = dict(track(running, "Outlooks", len(tasks), transient=True, disable=not progressbar))
    made, failures = {}, {}
    for name in prices:
        answer, warned = done[name]
        for message, category in warned:
            warn(f"{name}: {message}", category)
        if isinstance(answer, str):
            failures[name] = answer
        else:
            made[name] = _with_model(answer, model)
    listed = " ".join(f"{name}: {why}" for name, why in list(failures.items())[:3])
    if not made:
        raise InputError(f"No column gave an outlook. {listed}")
    if failures:
        warn(f"{len(failures)} column(s) gave no outlook; see `failures`. {listed}")
    return Outlooks(made, failures)


@dataclass(frozen=True, eq=False, repr=False)
class _Task:
    """Its result is the column's name, with its outlook or the cause of failure, and warnings."""

    prices: pd.Series
    model: Any
    job: Callable[..., Outlook]

    def run(self) -> tuple[Any, Any]:
        with isolated() as caught:
            try:
                made = _with_model(self.job(self.prices, model=fresh(self.model)), None)
            except Exception as error:
                return self.failed(error)
        return self.prices.name, (made, [(str(each), type(each)) for each in caught])

    def failed(self, error: Exception) -> tuple[Any, Any]:
        return self.prices.name, (str(error) if isinstance(error, InputError) else repr(error), [])


def _with_model(made: Outlook, model: Any) -> Outlook:
    """A worker's copy of the model need not travel back."""
    return replace(made, _question=replace(made._question, model=model))


def _each(option: Any, names: list[str]) -> dict[str, Any]:
    if not isinstance(option, Mapping):
        return dict.fromkeys(names, option)
    if unknown := [key for key in option if key not in names]:
        raise InputError(f"{unknown} are not among the columns.")
    return {name: option.get(name) for name in names}
