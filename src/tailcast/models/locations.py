"""The two kinds of location, fixed and drifting: how each is declared, updated and read.

Draws are in the data's units, and their second axis is the problem (the level, or one row):
`beta` is (draw, problem, term), and `state` is (draw, problem, date, term).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm

from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.inference.means import Coefficients, States
from tailcast.inference.shrinkage import Hook
from tailcast.models.declaration import Declaration
from tailcast.models.priors.prior import Prior

type Sizes = dict[str, int]


@dataclass(frozen=True)
class Regression:
    """x_t'β, where the intercept is N(0, intercept_sd²) and `prior` shrinks the other terms."""

    prior: Prior
    intercept_sd: float

    def declare(self, model: Declaration, dims: tuple[str, ...]) -> Any:
        """Declare `beta`, and return the location in the data's units."""
        design, dims = model.design, (*dims, "term")
        model.add_coord("term", design.terms)
        working, _ = model.shrink("beta", self.prior, dims, self.intercept_sd)
        matrix, shift = design.units.coefficient_map()
        pm.Deterministic("beta", working.dot(matrix) + shift, dims=dims)
        return design.units.response(working @ design.x.T)

    def update(self, design: Design, problems: Sizes) -> Coefficients:
        sizes = problems | {"term": len(design.terms)}
        return Coefficients(design, hook_for("beta", self.prior, sizes, self.intercept_sd))

    def in_sample(self, draws: Values, rows: Array) -> Array:
        """The location at each date, as (draw, problem, date)."""
        return self.ahead(draws, rows)

    def ahead(self, draws: Values, rows: Array) -> Array:
        """The expected location at new rows, as (draw, problem, row)."""
        return draws["beta"] @ rows.T


@dataclass(frozen=True)
class RandomWalks:
    """x_t'β_t, where β starts from N(0, initial_sd²) and `prior` shrinks its increments.

    Attributes:
        by_term: Whether the states have a `term` dim. A lone trend has none.
    """

    prior: Prior
    initial_sd: float
    by_term: bool

    def declare(
        self, model: Declaration, dims: tuple[str, ...], rows: Any = None, shift: Any = None
    ) -> Any:
        """Declare `state`, and return the location in the data's units.

        `rows` stands in for the design's working rows where those are themselves unknown, and
        `shift` is added to a lone trend.
        """
        design, units = model.design, model.design.units
        if not self.by_term:
            increments, sd = model.shrink("state", self.prior, (*dims, "time"), self.initial_sd)
            location = units.response(increments.cumsum(axis=-1))
            location = location if shift is None else location + shift
            state, sd, dims = location, sd * units.scale, (*dims, "time")
        else:
            model.add_coord("term", design.terms)
            shrunk = (*dims, "term", "time")
            increments, sd = model.shrink("state", self.prior, shrunk, self.initial_sd)
            path = increments.cumsum(axis=-1).mT
            location = units.response((path * (design.x if rows is None else rows)).sum(axis=-1))
            state, sd = units.coefficients(path), sd.mT * units.slope_scale
            dims = (*dims, "time", "term")
        pm.Deterministic("state", state, dims=dims)
        if "level" not in dims:  # only a model of the mean forecasts with it
            pm.Deterministic("state_sd", sd, dims=dims)
        return location

    def update(self, design: Design, problems: Sizes, whole_path: bool = False) -> States:
        terms = {"term": len(design.terms)} if self.by_term else {}
        sizes = problems | terms | {"time": len(design.dates)}
        hook = hook_for("state", self.prior, sizes, self.initial_sd)
        return States(design, hook, dates=slice(None if whole_path else -1, None))

    def in_sample(self, draws: Values, rows: Array) -> Array:
        """The location at each date, as (draw, problem, date)."""
        return np.einsum("dptk,tk->dpt", draws["state"], rows)

    def ahead(self, draws: Values, rows: Array) -> Array:
        """The expected location at new rows, as (draw, problem, row)."""
        return draws["state"][:, :, -1] @ rows.T


def variance_ahead(step: Array, noise: Array | float, horizon: int, target: Target) -> Array:
    """The variance of a random walk plus noise, from that of one step and of one error."""
    if target == "point" or horizon == 0:
        return horizon * step + noise
    return (horizon + 1) * (2 * horizon + 1) / (6 * horizon) * step + noise / horizon


def hook_for(name: str, prior: Prior, sizes: Sizes, first_sd: float) -> Hook:
    """The prior, as the updates know it."""
    update = prior.update if prior._has("update") else None
    start = prior.start(sizes) if update and prior._has("start") else {}
    start = {key: np.asarray(value) for key, value in start.items()}
    return Hook(name, tuple(sizes.values()), float(first_sd), start, update)
