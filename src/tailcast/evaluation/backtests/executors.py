"""Three places to run tasks: here, on the local cores, and on a Dask cluster.

Each yields the tasks' results as they finish, and cancels what is left when it is closed.
"""

import pickle
import secrets
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from numbers import Integral
from typing import Any, Protocol

import cloudpickle
import joblib

from tailcast import __version__
from tailcast.errors import InputError

# Runs tasks, and adds to the list those whose worker died.
type Runner = Callable[[Iterator[Task], list[Task], Any], Generator[Any]]

# Tasks carry their data, so only so many wait on a cluster at once.
_QUEUED_PER_THREAD = 4
_LEAST_QUEUED = 64
_MOST_RESTARTS = 3


class Task(Protocol):
    """Work that can be pickled. `failed` gives its result if it kills its worker."""

    def run(self) -> Any: ...
    def failed(self, error: Exception) -> Any: ...


def count_workers(n_jobs: Any) -> int:
    """The number of local processes that `n_jobs` asks for."""
    n_jobs = -1 if n_jobs is None else n_jobs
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


def run_here(tasks: Iterable[Task]) -> Generator[Any]:
    """Run tasks one after another in this process."""
    for task in tasks:
        yield task.run()


def run_on_cores(tasks: Iterable[Task], workers: int) -> Generator[Any]:
    """Run tasks in local processes."""
    return _with_retries(_on_cores, tasks, workers)


def run_on_dask(tasks: Iterable[Task], client: Any) -> Generator[Any]:
    """Run tasks on a cluster."""
    return _with_retries(_on_dask, tasks, client)


def _with_retries(run: Runner, tasks: Iterable[Task], where: Any) -> Generator[Any]:
    """Try alone each task that was lost with a worker, so that only one that kills it fails."""
    suspects: list[Task] = []
    yield from run(iter(tasks), suspects, where)
    for task in suspects:
        culprits: list[Task] = []
        yield from run(iter([task]), culprits, where)
        if culprits:
            error = RuntimeError("The worker died: the model crashed or ran out of memory.")
            yield task.failed(error)


def _on_cores(waiting: Iterator[Task], lost: list[Task], workers: int) -> Generator[Any]:
    running: dict[int, Task] = {}

    def calls() -> Iterator[Any]:
        for task in waiting:
            running[id(task)] = task
            yield joblib.delayed(lambda key, task: (key, task.run()))(id(task), task)

    # No batches: a forecast should reach the store as soon as it is made.
    options = {"return_as": "generator_unordered", "batch_size": 1, "max_nbytes": None}
    while True:
        try:
            with joblib.parallel_config("loky", inner_max_num_threads=1):
                results = joblib.Parallel(workers, **options)(calls())
            try:
                for key, finished in results:
                    del running[key]
                    yield finished
                return
            finally:
                with warnings.catch_warnings(action="ignore"):  # joblib's advice on unused results
                    results.close()
        except BrokenProcessPool:
            if not running:
                raise
            lost += running.values()
            running.clear()


def _on_dask(waiting: Iterator[Task], lost: list[Task], client: Any) -> Generator[Any]:
    from distributed import KilledWorker, as_completed

    running: dict[Any, tuple[Task, int]] = {}
    completed = as_completed(loop=client.loop)

    def run(packed: bytes) -> Any:  # nested, so that it travels whole, with our version
        import tailcast

        if tailcast.__version__ != __version__:
            raise InputError(
                f"A Dask worker has tailcast {tailcast.__version__}, and this is {__version__}. "
                "Install the same version on both."
            )
        return pickle.loads(packed).run()

    def submit(tasks: Iterable[Task], restarts: int = 0) -> None:
        for task in tasks:
            key = f"tailcast-{secrets.token_hex(16)}"
            future = client.submit(run, cloudpickle.dumps(task), key=key)
            running[future] = task, restarts
            completed.add(future)

    try:
        threads = sum(client.nthreads().values())
        submit(islice(waiting, max(_LEAST_QUEUED, _QUEUED_PER_THREAD * threads)))
        for future in completed:
            task, restarts = running.pop(future)
            try:
                yield future.result()
            except KilledWorker:  # Dask itself has moved it from one dying worker to the next
                lost.append(task)
            except CancelledError as error:  # as by client.restart()
                if restarts == _MOST_RESTARTS or client.status != "running":
                    raise InputError(
                        "The Dask cluster cancelled the work. Run it again: a backtest with "
                        "store= resumes where it stopped."
                    ) from error
                submit([task], restarts + 1)
                continue
            submit(islice(waiting, 1))
            future.release()
    finally:
        if running:
            client.cancel(list(running))
