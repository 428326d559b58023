"""The errors and warnings that tailcast raises."""


class InputError(ValueError):
    """Data, a file or an option cannot be used. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were usable, but something in them was dropped, filled or looks like a mistake."""


class ConvergenceWarning(UserWarning):
    """A sampler's draws may not represent the posterior. The message says what to change."""
