"""The forecast rule of a model that has none of its own: its declared location at other rows."""

from typing import Any

import numpy as np
from pytensor.graph.replace import clone_replace

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.inference.step import interpret
from tailcast.modelling.declaration import Declaration
from tailcast.modelling.model_data import ModelData


def declared_location(model: Any, draws: Values, design: Design, rows: Array | None) -> Array:
    """The location in the data's units for each draw: at `rows`, or in sample for None."""
    with Declaration(model, design) as declaration:
        model.declare(data := ModelData(declaration, observing=False))
    if declaration.location is None:
        raise InputError("`declare` never calls data.observe(location). Add that as its last line.")
    variables = declaration.free_RVs
    inputs = {each: each.type() for each in (data.X, *variables)}
    at = interpret([*inputs.values()], clone_replace(declaration.location, inputs))
    each_draw = list(zip(*(draws[rv.name] for rv in variables), strict=True))
    x = design.x if rows is None else design.units.working_rows(rows)
    if rows is not None and not _is_by_row(at, design.x, x, each_draw[-1]):
        raise InputError(
            f"{type(model).__name__}'s location at a date depends on more than that date's row of "
            "data.X, so it cannot be carried to other rows. Give the model a `predict` method."
        )
    return design.units.response(np.array([at(x, *draw) for draw in each_draw]))


def _is_by_row(at: Any, known: Array, new: Array, draw: tuple[Array, ...]) -> bool:
    """Whether rows give the same together as apart. States, and sums over time, do not."""
    try:
        apart = np.concatenate([at(known, *draw), at(new, *draw)], axis=-1)
        together = at(np.vstack([known, new]), *draw)
    except (ValueError, IndexError, AssertionError):
        return False
    return apart.shape == together.shape and np.allclose(apart, together)


def checked_prediction(location: Any, wanted: tuple[int, ...]) -> Array:
    """What a model's `predict` returned, if it has the shape (draw, [level,] row)."""
    if np.shape(location) != wanted:
        raise InputError(f"`predict` must return the shape {wanted}; got {np.shape(location)}.")
    return np.asarray(location)
