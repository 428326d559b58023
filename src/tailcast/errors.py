"""The errors and warnings that tailcast raises."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = f"{Path(__file__).parent}{os.sep}"
_raised: ContextVar[set[str] | None] = ContextVar("raised", default=None)


class InputError(ValueError):
    """Data, a file or an option cannot be used. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were usable, but something in them was dropped, filled or looks like a mistake."""


class ConvergenceWarning(UserWarning):
    """A sampler's draws may not represent the posterior. The message says what to change."""


def warn(message: str, category: type[Warning] = UserWarning, *, topic: str = "") -> None:
    """Warn at the user's own line, however deep in tailcast the cause lies.

    Inside `each_topic_once`, only the first warning on a `topic` is given.
    """
    if topic and (raised := _raised.get()) is not None:
        if topic in raised:
            return
        raised.add(topic)
    warnings.warn(message, category, skip_file_prefixes=(_PACKAGE,))


@contextmanager
def each_topic_once() -> Iterator[None]:
    """Keep several models or horizons from each reporting the same flaw in the data."""
    outer = _raised.get()
    token = _raised.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _raised.reset(token)
