"""The errors and warnings that tailcast raises."""

import os
import warnings
from pathlib import Path

_PACKAGE = f"{Path(__file__).parent}{os.sep}"


class InputError(ValueError):
    """Data, a file or an option cannot be used. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were usable, but something in them was dropped, filled or looks like a mistake."""


class ConvergenceWarning(UserWarning):
    """A sampler's draws may not represent the posterior. The message says what to change."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in tailcast the cause lies."""
    warnings.warn(message, category, skip_file_prefixes=(_PACKAGE,))
