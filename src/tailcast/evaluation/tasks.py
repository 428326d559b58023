"""The unit of work that goes to a worker, and what the worker does with it."""

import copy
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from inspect import signature
from typing import Any, Self

import cloudpickle
import pandas as pd

from tailcast._types import Target
from tailcast.errors import InputError
from tailcast.evaluation.fingerprints import own_modules
from tailcast.evaluation.history import Origin
from tailcast.evaluation.isolation import isolated
from tailcast.evaluation.record import Piece
from tailcast.evaluation.reporting import as_notice

type Finished = list[tuple[str, Origin, Piece]]


@dataclass(frozen=True, eq=False, repr=False)
class Task:
    """One model at one origin or, if `one_pass`, at several. y and X end at the last origin.

    Attributes:
        model: The model, or the bytes that `pack` made of it.
        cores: How many a one-pass model may use.
    """

    name: str
    model: Any
    y: pd.Series
    X: pd.DataFrame | None
    origins: tuple[Origin, ...]
    horizons: tuple[int, ...]
    target: Target
    random_seed: int
    one_pass: bool
    cores: int = 1

    def run(self) -> Finished:
        """Forecast. An error becomes the origin's piece, and warnings go with the last piece."""
        with isolated() as caught:
            answers = self._answers()
            pieces = [self._piece(answers.get(origin), origin) for origin in self.origins]
        pieces[-1] = replace(pieces[-1], notices=tuple(dict.fromkeys(map(as_notice, caught))))
        return [(self.name, *pair) for pair in zip(self.origins, pieces, strict=True)]

    def failed(self, error: Exception) -> Finished:
        """Give every origin the error that kept the task from returning."""
        return [(self.name, origin, Piece.failed(error)) for origin in self.origins]

    def _answers(self) -> dict[Origin, Any]:
        """A pass that fails is halved, so that a fault in later data spares earlier origins."""
        try:
            return self._ask()
        except Exception as error:
            if len(self.origins) == 1:
                return {self.origins[0]: error}
        half = len(self.origins) // 2
        return (
            self._only(self.origins[:half])._answers() | self._only(self.origins[half:])._answers()
        )

    def _only(self, origins: tuple[Origin, ...]) -> Self:
        y, X = (
            None if data is None else data.loc[: origins[-1]].copy() for data in (self.y, self.X)
        )
        return replace(self, y=y, X=X, origins=origins)

    def _ask(self) -> dict[Origin, Any]:
        model, data = _fresh(self.model), (self.y, self.X)
        options = {
            "horizons": self.horizons,
            "target": self.target,
            "random_seed": self.random_seed,
        }
        if self.one_pass:
            if "cores" in signature(model._forecast_origins).parameters:
                options["cores"] = self.cores
            return model._forecast_origins(*data, origins=list(self.origins), **options)
        if has_shortcut(model, "_backtest_forecast"):
            return {self.origins[0]: model._backtest_forecast(*data, **options)}
        return {self.origins[0]: model.forecast(*data, **options, progressbar=False)}

    def _piece(self, answer: Any, origin: Origin) -> Piece:
        if isinstance(answer, Exception):
            return Piece.failed(answer)
        try:
            piece = Piece.of(answer, origin, self.target)
            if answer.horizons != self.horizons:
                raise InputError(
                    f"The model was asked for horizons {self.horizons} but returned "
                    f"{answer.horizons}. Pass horizons= on to the Forecast."
                )
        except Exception as error:
            return Piece.failed(error)
        return piece


def has_shortcut(model: Any, method: str) -> bool:
    """Whether `method` may stand in for `forecast`: not if a user's subclass overrides that."""
    for owner in type(model).__mro__:
        if method in vars(owner):
            return getattr(model, method) is not None
        if "forecast" in vars(owner) and not owner.__module__.startswith("tailcast."):
            return False
    return False


def pack(name: str, model: Any) -> bytes:
    """Serialise a model for other processes, with the user's own code where possible.

    A worker may be unable to import the user's module, or may hold an older version of it.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    with suppress(Exception), ExitStack() as undo:
        for module in own_modules(model) - registered:
            cloudpickle.register_pickle_by_value(sys.modules[module])
            undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[module])
        return cloudpickle.dumps(model)
    try:
        return cloudpickle.dumps(model)
    except Exception as error:
        raise InputError(
            f"Model {name!r} cannot be sent to other processes ({error}). Remove what cannot be "
            "pickled from it, or pass n_jobs=1 and no executor."
        ) from error


def _fresh(model: Any) -> Any:
    """A copy, so that nothing a model keeps from one origin reaches another."""
    if isinstance(model, bytes):
        return cloudpickle.loads(model)
    try:
        return copy.deepcopy(model)
    except TypeError:  # it holds a lock or a connection, which its copies then share
        return copy.copy(model)
