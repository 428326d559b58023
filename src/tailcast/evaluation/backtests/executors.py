"""Three places to run tasks: here, on the local cores, and on a Dask cluster.

Each yields pieces as they finish, and cancels what is left when it is closed.
"""

import secrets
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any

import joblib

from tailcast.errors import InputError
from tailcast.evaluation.backtests.tasks import Cell, Finished, Task

# Runs tasks, and adds to the list those whose worker died.
type Runner = Callable[[Iterator[Task], list[Task]], Generator[Finished]]

# Tasks carry their data, so only so many wait on a cluster at once.
_QUEUED_PER_THREAD = 4
_LEAST_QUEUED = 64


def count_workers(n_jobs: Any) -> int:
    """The number of local processes that `n_jobs` asks for."""
    if n_jobs is None:
        return joblib.cpu_count()
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"n_jobs is a number of processes, or -1 for all cores, not {n_jobs!r}.")
    return int(n_jobs) if int(n_jobs) > 0 else max(joblib.cpu_count() + 1 + int(n_jobs), 1)


def check_executor(executor: Any) -> None:
    """Refuse anything but None or a Dask client."""
    if executor is not None and not all(hasattr(executor, a) for a in ("submit", "nthreads")):
        raise InputError(
            f"executor must be a dask.distributed.Client, not {type(executor).__name__}. Wrap a "
            "cluster in Client(cluster), or use n_jobs for this machine's cores."
        )


def run_here(tasks: Iterable[Task]) -> Generator[Finished]:
    """Run tasks one after another in this process."""
    for task in tasks:
        yield task.run()


def run_on_cores(tasks: Iterable[Task], workers: int) -> Generator[Finished]:
    """Run tasks in local processes."""
    return _with_retries(partial(_on_cores, workers=workers), tasks)


def run_on_dask(tasks: Iterable[Task], client: Any) -> Generator[Finished]:
    """Run tasks on a cluster."""
    return _with_retries(partial(_on_dask, client=client), tasks)


def _with_retries(run: Runner, tasks: Iterable[Task]) -> Generator[Finished]:
    """Try alone each task that was lost with a worker, so that only one that kills it fails."""
    suspects: list[Task] = []
    yield from run(iter(tasks), suspects)
    for task in suspects:
        culprits: list[Task] = []
        yield from run(iter([task]), culprits)
        if culprits:
            yield task.failed(
                RuntimeError("The worker died: the model crashed or ran out of memory.")
            )


def _on_cores(waiting: Iterator[Task], lost: list[Task], *, workers: int) -> Generator[Finished]:
    running: dict[Cell, Task] = {}

    def calls() -> Iterator[Any]:
        for task in waiting:
            running[task.cells[0]] = task
            yield joblib.delayed(Task.run)(task)

    while True:
        try:
            with _results(calls(), workers) as results:
                for finished in results:
                    del running[next(iter(finished))]
                    yield finished
            return
        except BrokenProcessPool:
            if not running:
                raise
            lost += running.values()
            running.clear()


@contextmanager
def _results(calls: Iterator[Any], workers: int) -> Iterator[Iterator[Finished]]:
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        # No batches: a forecast should reach the store as soon as it is made.
        parallel = joblib.Parallel(
            workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        results = parallel(calls)
    try:
        yield results
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib's advice on unused results
            results.close()


def _on_dask(waiting: Iterator[Task], lost: list[Task], *, client: Any) -> Generator[Finished]:
    from distributed import KilledWorker, as_completed

    running: dict[Any, Task] = {}
    completed = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for task in islice(waiting, count):
            future = client.submit(task.run, key=f"backtest-{secrets.token_hex(16)}")
            running[future] = task
            completed.add(future)

    try:
        submit(max(_LEAST_QUEUED, _QUEUED_PER_THREAD * sum(client.nthreads().values())))
        for future in completed:
            submit(1)
            task = running.pop(future)
            try:
                yield future.result()
            except KilledWorker:  # Dask itself has moved it from one dying worker to the next
                lost.append(task)
            future.release()
    finally:
        if running:
            client.cancel(list(running))
