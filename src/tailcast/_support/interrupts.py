"""Makes Ctrl-C stop a computation, whatever the libraries under it do with the exception.

PyMC catches `KeyboardInterrupt` and returns the draws so far. Numba turns it into a `SystemError`,
and while it compiles may drop it altogether.
"""

import _thread
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_REPEAT_SECONDS = 0.25


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise `KeyboardInterrupt` from the block, and promptly, if Ctrl-C is pressed inside it."""
    previous = signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not (in_main_thread and callable(previous)) or isinstance(previous, _Handler):
        yield
        return
    handler = _Handler(previous)
    try:
        signal.signal(signal.SIGINT, handler)
        yield
    except BaseException as error:
        if not handler.pressed:
            raise
        _release_frames(error)
    finally:
        handler.open = False
        handler.close()
        signal.signal(signal.SIGINT, previous)
    if handler.pressed:
        raise KeyboardInterrupt from None


def _release_frames(error: BaseException | None) -> None:
    """Free what the interrupted calls held.

    One may have been writing to a worker's pipe, and Python 3.12.1 crashes if that buffer is left
    to the garbage collector.
    """
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


class _Stop(BaseException):
    """Stands in for `KeyboardInterrupt` on its way up, since nothing catches this."""


class _Handler:
    """Raises `_Stop` where the handler before it would interrupt, and again until that arrives."""

    def __init__(self, previous: Callable[[int, FrameType | None], Any]) -> None:
        self.pressed, self.open = False, True
        self._previous, self._process = previous, os.getpid()
        self._closed = threading.Event()
        self._repeater = threading.Thread(target=self._repeat, daemon=True)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process:  # a forked chain, which its parent stops
            return
        if not self.pressed:
            try:
                self._previous(number, frame)
            except KeyboardInterrupt:
                self.pressed = True
            if self.pressed and self.open:
                self._repeater.start()
        cleaning_up = isinstance(sys.exception(), _Stop)
        if self.pressed and self.open and not cleaning_up:
            raise _Stop

    def close(self) -> None:
        self._closed.set()
        if self._repeater.is_alive():
            self._repeater.join()

    def _repeat(self) -> None:
        while not self._closed.wait(_REPEAT_SECONDS):
            _thread.interrupt_main()
