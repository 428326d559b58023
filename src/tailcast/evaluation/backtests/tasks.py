"""The unit of work that goes to a worker, and what the worker does with it."""

import copy
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import cloudpickle
import pandas as pd

from tailcast._types import Target
from tailcast.errors import InputError
from tailcast.evaluation.backtests.fingerprints import own_modules
from tailcast.evaluation.backtests.isolation import isolated
from tailcast.evaluation.backtests.reporting import as_notice
from tailcast.evaluation.results.history import Origin
from tailcast.evaluation.results.record import Piece
from tailcast.forecasts.protocol import Admitted

type Cell = tuple[str, Origin]
type Finished = dict[Cell, Piece]


@dataclass(frozen=True, eq=False, repr=False)
class Task:
    """Forecasts from one origin or, if `one_pass`, from several. y and X end at the last origin.

    Attributes:
        models: By name, one model or several that share a chain; or what `pack` made of each.
        cores: How many a one-pass model may use.
        layers: The parts and early prices that a year-on-year forecast may see.
    """

    models: dict[str, Any]
    y: pd.Series
    X: pd.DataFrame | None
    origins: tuple[Origin, ...]
    horizons: tuple[int, ...]
    target: Target
    random_seed: int
    one_pass: bool
    cores: int = 1
    layers: dict[str, Any] | None = None

    @property
    def cells(self) -> list[Cell]:
        """The model and origin of each forecast."""
        return list(product(self.models, self.origins))

    def run(self) -> Finished:
        """Forecast. An error becomes its cell's piece, and warnings go with the last origin."""
        with isolated() as caught:
            answers = self._answers()
            pieces = {cell: self._piece(answers.get(cell), cell[1]) for cell in self.cells}
        notices = tuple(dict.fromkeys(map(as_notice, caught)))
        for last in product(self.models, self.origins[-1:]):
            pieces[last] = replace(pieces[last], notices=notices)
        return pieces

    def failed(self, error: Exception) -> Finished:
        """Give every cell the error that kept the task from returning."""
        return dict.fromkeys(self.cells, Piece.failed(error))

    def _answers(self) -> dict[Cell, Any]:
        """A task that fails is split, so that a fault spares other models and earlier origins."""
        try:
            return dict(zip(self.cells, self._ask(), strict=True))
        except Exception as error:
            if len(self.cells) == 1:
                return {self.cells[0]: error}
        if half := len(self.origins) // 2:
            parts = []
            for origins in (self.origins[:half], self.origins[half:]):
                y, X = (x if x is None else x.loc[: origins[-1]].copy() for x in (self.y, self.X))
                parts.append(replace(self, y=y, X=X, origins=origins))
        else:
            parts = [replace(self, models={name: model}) for name, model in self.models.items()]
        return {cell: answer for part in parts for cell, answer in part._answers().items()}

    def _ask(self) -> list[Any]:
        (model, *others), data = map(fresh, self.models.values()), (self.y, self.X)
        options = {name: getattr(self, name) for name in ("horizons", "target", "random_seed")}
        if self.layers:
            options["layers"] = self.layers
        if self.one_pass:
            options["origins"] = list(self.origins)
            answers = Admitted(model).forecast_origins(*data, cores=self.cores, **options)
            return [answers.get(origin) for origin in self.origins]
        if others:
            return model.backtest_variants([model, *others], *data, **options)
        return [Admitted(model).quick_forecast(*data, **options)]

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


def fresh(model: Any) -> Any:
    """A copy, so that nothing a model keeps from one origin reaches another."""
    if isinstance(model, bytes):
        return cloudpickle.loads(model)
    try:
        return copy.deepcopy(model)
    except TypeError:  # it holds a lock or a connection, which its copies then share
        return copy.copy(model)
