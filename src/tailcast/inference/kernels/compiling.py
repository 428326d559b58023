"""The decorators that compile kernels."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
# A call left in a kernel reaches one build of the callee when fresh and another when cached. They
# may order a sum differently, and a seed's draws would then depend on which run this is.
_OPTIONS |= {"forceinline": True}
_FILES = sorted(Path(__file__).parent.glob("*.py"))
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, _FILES))).digest()


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile `function` on first use, and cache it on disk where Numba can write."""
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        # Numba stamps a kernel with its own file alone, and would miss a change to a helper.
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, _SOURCES
    except (RuntimeError, AttributeError):  # no folder is writable, or no way to stamp
        return numba.njit(nogil=True, **_OPTIONS)(function)
    return compiled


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
