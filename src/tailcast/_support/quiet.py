"""Keeps PyMC's notes out of the user's way."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def only_warnings_logged() -> Iterator[None]:
    """PyMC's notes on its steps appear in red in Jupyter, where they look like trouble."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)
