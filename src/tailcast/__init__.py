"""Bayesian models that forecast the whole distribution of inflation, tails included.

The public names are those of `__init__.pyi`. Each is imported on first use, so that
`import tailcast` does not wait for PyMC.
"""

import lazy_loader

from tailcast import _moved

__version__ = "0.4.0"

_moved.install()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
