"""Opens whatever tailcast has saved."""

from typing import Any

from tailcast.errors import InputError
from tailcast.models.storage import PathLike, read_tree


def load(path: PathLike) -> Any:
    """Read a `Fit` or a `BacktestResult` that `save` wrote. Nothing in the file is run.

    Raises:
        InputError: If the file is missing, damaged, not tailcast's, or from a later version.
    """
    tree, kind, version = read_tree(path)
    # Imported here, so that opening a backtest does not wait for PyMC.
    if kind == "fit":
        from tailcast.models.saving import fit_from_tree

        return fit_from_tree(tree, version)
    if kind == "backtest":
        from tailcast.evaluation.saving import backtest_from_tree

        return backtest_from_tree(tree, version)
    raise InputError(f"{path} holds a {kind!r}, which this version cannot read. Upgrade tailcast.")
