"""The decorators that compile kernels."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
# A call left in a kernel reaches one build of the callee when fresh and another when cached. They
# may order a sum differently, and a seed's draws would then depend on which run this is.
_OPTIONS |= {"forceinline": True}


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile `function` on first use, and cache it on disk where Numba can write.

    Numba's cache does not notice an edit to a helper in another file: after one, run `make clean`.
    """
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return numba.njit(nogil=True, **_OPTIONS)(function)


def helper[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that only kernels call, which may take and return lanes."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """Compile a small helper into each kernel that calls it."""
    return numba.njit(inline="always", **_OPTIONS)(function)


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
