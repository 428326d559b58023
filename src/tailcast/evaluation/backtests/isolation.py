"""The conditions that every forecast runs under: one BLAS thread, and warnings gathered.

Both are settings of the whole process, while a Dask worker may run several forecasts at once in
threads. So the first forecast to start makes the settings, and the last to end restores them.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from tailcast._support.threads import one_blas_thread

# These depend on what a worker has imported or collected, and not on the forecast.
_HIDDEN_BY_PYTHON = DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning

_lock = threading.Lock()
_settings = ExitStack()
_gathered: dict[int, list[Warning]] = {}


@contextmanager
def isolated() -> Iterator[list[Warning]]:
    """Run a block on one BLAS thread, and yield the list that its warnings go to."""
    thread = threading.get_ident()
    caught: list[Warning] = []
    with _lock:
        if not _gathered:
            _make_settings()
        # A model may run a backtest of its own.
        outer, _gathered[thread] = _gathered.get(thread), caught
    try:
        yield caught
    finally:
        with _lock:
            if outer is None:
                del _gathered[thread]
            else:
                _gathered[thread] = outer
            if not _gathered:
                _settings.close()


def _make_settings() -> None:
    _settings.enter_context(one_blas_thread())
    _settings.enter_context(warnings.catch_warnings(action="always"))
    for category in _HIDDEN_BY_PYTHON:
        warnings.simplefilter("ignore", category)
    show = warnings.showwarning

    def gather(message: Any, *place: Any) -> None:
        caught = _gathered.get(threading.get_ident())
        if caught is None:
            show(message, *place)
        else:
            caught.append(message)

    warnings.showwarning = gather  # type: ignore[assignment]
