"""Recursive out-of-sample forecasts from any models."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd

from tailcast import __version__
from tailcast._support.interrupts import interruptible
from tailcast._support.options import check_choice, check_count
from tailcast._support.storage import PathLike
from tailcast._types import BacktestTarget, Target
from tailcast.errors import InputError
from tailcast.evaluation.backtests import executors
from tailcast.evaluation.backtests.fingerprints import full_digest, settings_digest
from tailcast.evaluation.backtests.reporting import progress, report
from tailcast.evaluation.backtests.store import Store
from tailcast.evaluation.backtests.tasks import Cell, Finished, Task, pack
from tailcast.evaluation.backtests.year_on_year import YearOnYear, as_index, layers_by_origin
from tailcast.evaluation.results.history import History, Origin, ordinal
from tailcast.evaluation.results.record import Piece, Record
from tailcast.evaluation.results.result import BacktestResult
from tailcast.forecasts.horizons import check_horizons
from tailcast.forecasts.protocol import Admitted, admit

# The models and the origins of one task.
type Job = tuple[tuple[str, ...], tuple[Origin, ...]]


def backtest(
    models: Mapping[str, Any] | Sequence[Any] | Any,
    y: Any,
    X: Any = None,
    *,
    start: Any,
    end: Any = None,
    horizons: int | Iterable[int] = (1,),
    target: BacktestTarget = "point",
    every: int = 1,
    kind: str | None = None,
    parts: Any = None,
    weights: Mapping[str, float] | None = None,
    early: Any = None,
    as_of: int | None = None,
    window: int | None = None,
    release: int | None = None,
    random_seed: int | np.random.Generator | None = None,
    n_jobs: int | None = -1,
    executor: Any = None,
    store: PathLike | None = None,
    progressbar: bool = True,
) -> BacktestResult:
    """Forecast from each origin with the data then known, and score the forecasts.

    A model that fails at an origin is recorded in `result.failures`, and the rest go on. One
    seed gives the same forecasts on any number of cores, on a cluster and after a resume.

    Args:
        models: Models by name; a list or a single model is named by class. A model is anything
            with `forecast(y, X=None, *, horizons, target, random_seed, progressbar)` that
            returns a `Forecast`.
        y: The series, or its `Vintages`.
        X: Predictors, or their `Vintages`. Row t is what is known at t.
        start: The first origin. An origin is the last period that a forecast may use.
        end: The last origin; by default the last period but one.
        horizons: The periods ahead.
        target: "point" for the value h periods ahead, "average" for the mean of the next h.
            With "year-on-year", y is a price index, and the target is its percent change on a
            year earlier, forecast as `tailcast.outlook` does.
        every: The periods from one origin to the next, counted from `start`.
        kind: For the year-on-year target, what y holds, as in `tailcast.outlook`.
        parts: For that target, the indices of y's parts, as in `tailcast.outlook`.
        weights: Their shares. By default each origin estimates them.
        early: For that target, prices that are known before the index.
        as_of: The last day of the next month on which an origin sees them; by default the 15th.
        window: The number of periods in a rolling window. By default the window expands.
        release: With `Vintages`, score against each period's n-th release; 1 is the first. By
            default the outcomes are those of the last vintage.
        random_seed: By default a new seed, which a store then keeps for later runs.
        n_jobs: The number of local processes; -1 is one for each core.
        executor: A `dask.distributed.Client` to run on, in place of local processes.
        store: A folder that keeps each forecast as it is made. A later run reuses those whose
            model, code, data, options and seed are unchanged, and computes the rest.
        progressbar: Show progress and the time left.

    Returns:
        The forecasts, with their scores, tables, tests and plots.

    Raises:
        InputError: If the data or an option cannot be used, or every forecast fails.
    """
    check_choice("target", target, ("point", "average", "year-on-year"))
    yearly, horizons = target == "year-on-year", check_horizons(horizons)
    named = named_models(models, or_paths=yearly)
    if yearly:
        named = {name: YearOnYear(model) for name, model in named.items()}
    # A year-on-year forecast is a point forecast of the series of such rates.
    asked: Target = "average" if target == "average" else "point"
    history = History(y, X, window=window, release=release)
    if yearly:
        prices = as_index(y, history.first_known(start), kind)
        history = History(prices, X, window=window, release=release, year_on_year=True)
    elif kind is not None:
        raise InputError('kind describes a price index, so it needs target="year-on-year".')
    layers = layers_by_origin(parts, weights, early, as_of)
    if not yearly and not (parts is None and early is None):
        raise InputError('parts and early describe a price index: pass target="year-on-year".')
    origins = history.origins(start, end)[:: check_count(every, "every")]
    workers = executors.count_workers(n_jobs)
    executors.check_executor(executor)
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        seed = int(np.random.default_rng(random_seed).integers(2**32))
    else:
        seed = check_count(random_seed, "random_seed", minimum=0)
    shelf = None if store is None else Store(store, seed)
    if shelf is not None and random_seed is None:
        seed = shelf.random_seed
    plan = _Plan(named, history, origins, horizons, asked, seed, layers)

    done = {} if shelf is None else shelf.fetch(plan.keys)
    jobs = plan.jobs(done)
    # A forecast costs about as much as it has rows, and an expanding window's grow.
    work = [history.rows(origin) for job in jobs for _, origin in product(*job)]
    try:
        with (
            interruptible(),
            progress(len(work), len(done), sum(work), show=progressbar) as advance,
            closing(plan.run(jobs, workers, executor)) as running,
        ):
            for (name, origin), piece in chain.from_iterable(map(dict.items, running)):
                # A failure is not kept: its cause, such as a lack of memory, may have passed.
                if shelf is not None and piece.error is None:
                    shelf.keep(plan.keys[name, origin], piece)
                done[name, origin] = piece
                advance(history.rows(origin))
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(
            "Pass store='a folder' to make a backtest resume where it stopped."
            if shelf is None
            else f"The finished forecasts are in {shelf.folder}. Run again to resume."
        )
        raise

    pieces = {name: {origin: done[name, origin] for origin in origins} for name in named}
    record = Record(pieces, origins, horizons, asked, history.outcomes, seed, yearly)
    report(record)
    return BacktestResult(record)


@dataclass(frozen=True)
class _Plan:
    """A backtest's forecasts: their seeds, their keys in a store, and the tasks that make them."""

    models: dict[str, Any]
    history: History
    origins: pd.Index
    horizons: tuple[int, ...]
    target: Target
    random_seed: int
    layers: Callable[[Origin], dict[str, Any]]

    @cached_property
    def keys(self) -> dict[Cell, str]:
        """A digest of all that can change each forecast."""
        options = __version__, self.horizons, self.target, self.random_seed
        data = {x: full_digest((*self.history.known_at(x), self.layers(x))) for x in self.origins}
        models = {name: full_digest((x, self._one_pass(name))) for name, x in self.models.items()}
        return {
            (name, origin): full_digest((options, models[name], data[origin]))
            for name in models
            for origin in data
        }

    def jobs(self, done: Mapping[Cell, Piece]) -> list[Job]:
        """What is left to do. Models alternate, so that the pace foretells the time left."""
        passes = [
            ((name,), tuple(origin for origin in self.origins if (name, origin) not in done))
            for name in self.models
            if self._one_pass(name)
        ]
        singles = [
            (tuple(name for name in family if (name, origin) not in done), (origin,))
            for origin, family in product(self.origins, self._families())
        ]
        return [job for job in passes + singles if all(job)]

    def run(self, jobs: list[Job], workers: int, executor: Any) -> Generator[Finished]:
        """Do the jobs, and yield the pieces of each as it finishes."""
        # A one-pass model, which comes first, spreads itself over the local cores.
        here = sum(self._one_pass(names[0]) for names, _ in jobs)
        if executor is not None:
            here = 0
        elif min(workers, len(jobs) - here) < 2:
            here = len(jobs)
        sent = dict.fromkeys(name for names, _ in jobs[here:] for name in names)
        away = self._tasks(jobs[here:], {name: pack(name, self.models[name]) for name in sent})
        yield from executors.run_here(self._tasks(jobs[:here], self.models, workers))
        if executor is not None:
            yield from executors.run_on_dask(away, executor)
        elif sent:
            yield from executors.run_on_cores(away, min(workers, len(jobs) - here))

    def _one_pass(self, name: str) -> bool:
        one_pass = self.history.nested and Admitted(self.models[name]).takes_one_pass
        return one_pass and not self.layers(self.origins[0])

    def _families(self) -> list[list[str]]:
        """The models that go origin by origin, grouped where one chain can serve several."""
        families: dict[Any, list[str]] = {}
        for name, model in self.models.items():
            if not self._one_pass(name):
                admitted = Admitted(model)
                key = full_digest(admitted.sampled_as()) if admitted.shares_chains else (name,)
                families.setdefault(key, []).append(name)
        return list(families.values())

    def _tasks(self, jobs: list[Job], models: Mapping[str, Any], cores: int = 1) -> Iterator[Task]:
        settings = {x: settings_digest(Admitted(self.models[x]).sampled_as()) for x in models}
        for names, origins in jobs:
            one_pass = self._one_pass(names[0])
            date = None if one_pass else ordinal(origins[0])
            # 31 bits, which every library accepts as a seed.
            seed = int(settings_digest((self.random_seed, settings[names[0]], date)), 16) % 2**31
            y, X = self.history.known_at(origins[-1])
            chosen = {name: models[name] for name in names}
            asked = origins, self.horizons, self.target, seed
            yield Task(chosen, y, X, *asked, one_pass, cores, self.layers(origins[-1]))


def named_models(models: Any, *, or_paths: bool = False) -> dict[str, Any]:
    """Check one model, a list or a mapping of them, and return them by name."""
    if not isinstance(models, Mapping):
        listed = models if isinstance(models, list | tuple) else [models]
        models = {type(model).__name__: model for model in listed}
        if len(models) < len(listed):
            raise InputError("Two models are of one class. Name them: {'a': model, 'b': model}.")
    if not models:
        raise InputError("There are no models. Give some by name: {'ucqr': tailcast.UCQR()}.")
    for name, model in models.items():
        if not isinstance(name, str):
            raise InputError(f"A model's name must be text, not {name!r}.")
        admit(model, name, or_paths=or_paths)
    return dict(models)
