"""The conditions that every forecast runs under: one BLAS thread, and warnings gathered.

Both are settings of the whole process, while a Dask worker may run several forecasts at once in
threads. So the first forecast to start makes the settings, and the last to end restores them.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from tailcast._support.threads import one_blas_thread

# These depend on what a worker has imported or collected, and not on the forecast.
_HIDDEN_BY_PYTHON = DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning

_lock = threading.Lock()
_settings = ExitStack()
_running: list[object] = []
_caught: ContextVar[list[Warning] | None] = ContextVar("caught", default=None)


@contextmanager
def isolated() -> Iterator[list[Warning]]:
    """Run a block on one BLAS thread, and yield the list that its warnings go to."""
    caught: list[Warning] = []
    with _lock:
        if not _running:
            _make_settings()
        _running.append(token := _caught.set(caught))
    try:
        yield caught
    finally:
        _caught.reset(token)  # a model may run a backtest of its own
        with _lock:
            _running.pop()
            if not _running:
                _settings.close()


def _make_settings() -> None:
    _settings.enter_context(one_blas_thread())
    _settings.enter_context(warnings.catch_warnings(action="always"))
    for category in _HIDDEN_BY_PYTHON:
        warnings.simplefilter("ignore", category)
    show = warnings.showwarning

    def gather(message: Any, *place: Any) -> None:
        if (caught := _caught.get()) is None:
            show(message, *place)
        else:
            caught.append(message)

    warnings.showwarning = gather  # type: ignore[assignment]
