"""The forecast rule of a model that has none of its own: its declared location at other rows."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.timeseries import RandomWalkRV
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors, toposort
from pytensor.scalar import Exp
from pytensor.tensor.extra_ops import CumOp

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.inference.derived.affine import is_sum
from tailcast.inference.step import INTERPRETED, interpret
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
    location = declaration.location if rows is None else _walks_held(declaration, data.X)
    at = interpret([*inputs.values()], clone_replace(location, inputs))
    each_draw = list(zip(*(draws[rv.name] for rv in variables), strict=True))
    x = design.x if rows is None else design.units.working_rows(rows)
    if rows is not None and not _is_by_row(at, design.x, x, each_draw[-1]):
        raise InputError(
            f"{type(model).__name__}'s location at a date depends on more than that date's row of "
            "data.X, so it cannot be carried to other rows. Give the model a `predict` method."
        )
    return design.units.response(np.array([at(x, *draw) for draw in each_draw]))


def _walks_held(model: Declaration, X: Any) -> Any:
    """The location with each random walk over time at its last date, for however many rows."""
    dates, held = len(model.design.dates), {}
    everything = list(ancestors([model.location], model.free_RVs))
    # A walk in a scale, such as a volatility's, leaves the sum of the scaled steps a walk.
    scales = [
        x for x in everything if x.owner and isinstance(getattr(x.owner.op, "scalar_op", 0), Exp)
    ]
    scales += model.variances.values()
    states = [x for x in everything if x.owner and isinstance(x.owner.op, CumOp | RandomWalkRV)]
    for state in set(states) & set(ancestors([model.location], [*states, *model.free_RVs])):
        if isinstance(state.owner.op, RandomWalkRV):
            axis, is_walk = state.ndim - 1, True
        else:
            inner = set(ancestors(state.owner.inputs, [*model.free_RVs, *scales]))
            normal = any(isinstance(x.owner.op, pm.Normal) for x in inner & {*model.free_RVs})
            axis = state.owner.op.axis
            is_walk = is_sum(state.owner) and normal and inner.isdisjoint([X, *states])
        if is_walk and state.shape.eval(mode=INTERPRETED)[axis] == dates:
            held[state] = pt.take(state, pt.full(X.shape[:1], dates - 1), axis=axis)
    # Rebuilt node by node, since the graph may have fixed the number of dates in its types.
    for node in toposort([model.location], model.free_RVs):
        if node.outputs[0] not in held and not held.keys().isdisjoint(node.inputs):
            rebuilt = node.op.make_node(*(held.get(x, x) for x in node.inputs))
            held.update(zip(node.outputs, rebuilt.outputs, strict=True))
    return held.get(model.location, model.location)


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
