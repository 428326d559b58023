"""Bayesian models that forecast the whole distribution of inflation, tails included.

The public names are those of `__init__.pyi`. Each is imported on first use, so that
`import tailcast` does not wait for PyMC.
"""

import sys
from importlib import import_module
from types import ModuleType

import lazy_loader

from tailcast import _moved

__version__ = "0.3.0"


class _Package(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        # Importing the package `outlook` would put it in the place of the function of that name.
        if name == "outlook" and isinstance(value, ModuleType):
            value = value.outlook
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[object, ...]:
        """By name, as cloudpickle sends a plain module that a notebook's model refers to."""
        return import_module, (self.__name__,)


sys.modules[__name__].__class__ = _Package
_moved.install()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
