"""Digests of models and data that are the same in every process and session.

A pickle will not do: its bytes depend on object identity, and it refers to a class by name, so
it misses an edit to the class.
"""

import dis
import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from functools import cached_property
from itertools import pairwise
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

_CODE = type, FunctionType, ModuleType
_BOOKKEEPING = ("_abc_impl", "_is_protocol")


def settings_digest(value: Any) -> str:
    """Digest values, with classes and functions known by name alone."""
    return _Digester(with_code=False)(value)


def full_digest(value: Any) -> str:
    """Digest values, the code of the user's classes and functions, and what that code reads."""
    return _Digester(with_code=True)(value)


def own_modules(value: Any) -> set[str]:
    """The names of the modules, not installed as packages, whose code `value` depends on."""
    digester = _Digester(with_code=True)
    digester(value)
    code = (x for x, _ in digester.known.values() if isinstance(x, _CODE))
    names = {x.__name__ if isinstance(x, ModuleType) else x.__module__ for x in code}
    loaded = names & sys.modules.keys()
    return {x for x in loaded if _library_version(x) is None and not _is_installed(sys.modules[x])}


class _Digester:
    def __init__(self, *, with_code: bool) -> None:
        self._with_code = with_code
        # Each value is kept alive beside its digest, so that its id is not reused.
        self.known: dict[int, tuple[Any, str]] = {}

    def __call__(self, value: Any) -> str:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, bytes):
            return hashlib.sha256(value).hexdigest()
        if value is None or isinstance(value, str | Number):
            return repr(value)
        if id(value) not in self.known:
            self.known[id(value)] = value, "cycle"
            parts = " ".join(self(part) for part in self._parts(value))
            self.known[id(value)] = value, self(parts.encode())
        return self.known[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, _CODE):
            return self._definition(value)
        if type(value) in (list, tuple):
            return ["sequence", *value]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(self(member) for member in value)]
        if isinstance(value, dict):
            return ["mapping", *value.items()]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable]
        if isinstance(value, np.ndarray | pd.Index | pd.Series | pd.DataFrame):
            return _data_parts(value)
        if is_dataclass(value) and not self._with_code:
            return [type(value), sorted(self._chosen(value))]
        return self._instance(value)

    def _chosen(self, value: Any) -> Iterator[tuple[str, str]]:
        """The options that are not at their defaults, so that a new one changes no digest."""
        for field in fields(value):
            chosen = self(getattr(value, field.name, None))
            if field.default is MISSING or chosen != self(field.default):
                yield field.name, chosen

    def _definition(self, value: Any) -> list[Any]:
        if isinstance(value, ModuleType):
            return [value.__name__, _library_version(value.__name__) if self._with_code else None]
        if not self._with_code:
            return [value.__qualname__]
        version = _library_version(value.__module__)
        if isinstance(value, FunctionType):
            # A library's decorator or factory may close over the user's function or settings.
            if version is None or "<locals>" in value.__code__.co_qualname:
                return _function_parts(value, read_globals=version is None)
        elif version is None:
            return [value.__qualname__, value.__bases__, _class_members(value)]
        return [value.__module__, value.__qualname__, version]

    def _instance(self, value: Any) -> list[Any]:
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if (callable(value) or isinstance(value, classmethod)) and hasattr(value, "__wrapped__"):
            return [value.__wrapped__]  # Numba's, and functools.cache's
        if value is np.random.mtrand._rand:  # SciPy's distributions hold the global generator
            return ["global generator"]
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:  # a lock, a file or a connection has no state that can be read
            return [type(value)]
        if isinstance(recipe, str):
            return [type(value), recipe]
        parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
        if len(parts) > 2 and isinstance(parts[2], dict):
            owner, state = type(value), parts[2]
            kept = [x for x in state if not isinstance(getattr(owner, str(x), 0), cached_property)]
            parts[2] = [(key, state[key]) for key in sorted(kept, key=str)]
        if hasattr(value, "__func__"):  # a bound method
            parts.append(value.__func__)
        return [type(value), *parts]


def _data_parts(data: Any) -> list[Any]:
    if isinstance(data, pd.DataFrame):
        return [data.index, data.columns, data.to_numpy()]
    if isinstance(data, pd.Series):
        return [data.index, data.name, data.to_numpy()]
    if isinstance(data, pd.Index):
        return [str(data.dtype), data.asi8 if isinstance(data, pd.PeriodIndex) else data.to_numpy()]
    return [data.dtype.str, data.shape, data.tolist() if data.dtype.hasobject else data.tobytes()]


def _library_version(module_name: str | None) -> str | None:
    """The version that stands for a library's code; None where the code is the user's."""
    package = (module_name or "__main__").partition(".")[0]
    if package in sys.stdlib_module_names:
        return "standard library"
    module = sys.modules.get(package)
    version = getattr(module, "__version__", None)
    released = version is not None and (package == "tailcast" or _is_installed(module))
    return str(version) if released else None


def _is_installed(module: ModuleType | None) -> bool:
    folders = Path(getattr(module, "__file__", None) or "").parts
    return "site-packages" in folders or "dist-packages" in folders


def _class_members(owner: type) -> list[tuple[str, Any]]:
    # Python itself adds data with double underscores to a class, some of it on first use.
    return [
        (name, member)
        for name, member in sorted(vars(owner).items())
        if name not in _BOOKKEEPING
        and (not name.startswith("__") or isinstance(member, FunctionType))
    ]


def _function_parts(function: FunctionType, *, read_globals: bool) -> list[Any]:
    code = function.__code__
    scope = dict(function.__globals__) if read_globals else {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            scope[name] = cell.cell_contents
    instructions = list(_instructions(code))
    read = {
        step.argval: scope[step.argval]
        for step, following in pairwise(instructions)
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
        and step.argval in scope
        # A log that the code only appends to cannot change a forecast.
        and not (following.argval == "append" and isinstance(scope[step.argval], list))
    }
    for step in instructions:
        if read_globals and step.opname == "IMPORT_NAME" and step.argval:  # in the function's body
            with suppress(ImportError):
                read[f"import {step.argval}"] = importlib.import_module(step.argval)
    names = {step.argval for step in instructions if isinstance(step.argval, str)}
    members = [_module_members(value, names, set()) for value in read.values()]
    return [code, function.__defaults__, function.__kwdefaults__, read, members]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _module_members(module: Any, names: set[str], seen: set[str]) -> list[Any]:
    """What code that mentions `names` can reach in one of the user's own modules."""
    if not isinstance(module, ModuleType) or module.__name__ in seen:
        return []
    if _library_version(module.__name__) is not None:
        return []
    members = [vars(module)[name] for name in sorted(names & vars(module).keys())]
    return [(m, _module_members(m, names, seen | {module.__name__})) for m in members]
