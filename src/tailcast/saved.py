"""Opens whatever tailcast has saved."""

from typing import Any

from tailcast._support.storage import PathLike, read_tree
from tailcast.errors import InputError


def load(path: PathLike, *, model: Any = None) -> Any:
    """Read a fit, a backtest or an outlook that `save` wrote. Nothing in the file is run.

    Args:
        path: The file.
        model: For a fit of your own model, that model, since a file holds no code. It also puts
            back your own prior or kernel. An outlook needs it only to ask the model again.

    Raises:
        InputError: If the file is missing, damaged, not tailcast's, or from a later version.
    """
    tree, kind, version = read_tree(path)
    # Imported here, so that opening a backtest does not wait for PyMC.
    if kind == "fit":
        from tailcast.fits.saving import fit_from_tree

        return fit_from_tree(tree, version, model)
    if kind == "outlook":
        from tailcast.briefing.result import Outlook
        from tailcast.briefing.saving import outlook_from_tree

        return Outlook(*outlook_from_tree(tree, version, model))
    if model is not None:
        raise InputError(f"model= is for a fit, and {path} holds a {kind}. Drop it.")
    if kind == "backtest":
        from tailcast.evaluation.results.result import BacktestResult
        from tailcast.evaluation.results.saving import record_from_tree

        return BacktestResult(record_from_tree(tree, version))
    raise InputError(f"{path} holds a {kind!r}, which this version cannot read. Upgrade tailcast.")
