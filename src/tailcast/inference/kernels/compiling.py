"""The decorators that compile kernels."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile `function` on first use, and cache it on disk where Numba can write.

    Numba's cache does not notice an edit to a helper in another file: after one, run `make clean`.
    """
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return numba.njit(**options)(function)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """Compile a small helper into each kernel that calls it."""
    return numba.njit(inline="always", fastmath=_FAST_MATH, error_model="numpy")(function)


class _Announcer(event.Listener):
    """Explains the wait, once a process. Numba raises no event for what it finds in its cache."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("tailcast."):
            self.announced = True
            print(
                "tailcast is compiling its samplers, which takes up to a minute. "
                "Later runs reuse the result.",
                file=sys.stderr,
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
