"""Chooses the moves for a prior's variables, and runs them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import permutations
from typing import Any

import numpy as np
from pytensor.gradient import DisconnectedInputError, NullTypeGradError

from tailcast._types import Array, Values
from tailcast.errors import InputError
from tailcast.inference.derived import moves
from tailcast.inference.derived.blocks import Blocks, Layout
from tailcast.inference.derived.graph import declare
from tailcast.inference.derived.likelihoods import GivenValues
from tailcast.inference.derived.state import State
from tailcast.inference.sweep import NoUpdate

# A joint move is kept if it cuts a change that the lone move would make to this share or less.
_COMPENSATED = 0.35
_NARROW = 3


class DerivedSampler:
    """Samples a prior's variables, knowing only what its `variance` declares.

    Args:
        prior: The prior.
        name: What its variables' names start with.
        dims: The dims of its variances.
        coords: The model's coordinates, which the prior may read.
        integrates: Whether the likelihood will integrate out the values that the prior shrinks.

    Raises:
        NoUpdate: If nothing can be derived.
    """

    def __init__(
        self,
        prior: Any,
        name: str,
        dims: tuple[str, ...],
        coords: Mapping[str, Sequence[Any]],
        *,
        integrates: bool,
    ) -> None:
        self._name, self._integrates = name, integrates
        with _explained(prior), np.errstate(all="ignore"):
            graph, fixed = declare(prior, name, dims, coords)
            self.state = State(graph, fixed, tuple(len(coords[dim]) for dim in dims))
            self.variables = graph.variables
            if dims[0] == "level":
                self._require_levels()
            self._layouts = [self.state.layout(i) for i in range(len(self.variables))]
            self._moves = [move for i in range(len(self.variables)) for move in self._moves_of(i)]
            self._moves += self._joint_moves()
        self.has_discrete = any(each.kind in ("binary", "integer") for each in self.variables)
        self._independent = tuple(
            i
            for i, (each, layout) in enumerate(zip(self.variables, self._layouts, strict=True))
            if each.kind != "shares" and layout.follows(self.state.shape[-1])
        )

    def advance(self, likelihood: GivenValues, rng: np.random.Generator, tuning: bool) -> None:
        """Make each move once."""
        with np.errstate(all="ignore"):  # a proposal may overflow, and is then refused
            for move in self._moves:
                move(likelihood, rng, tuning)

    def refuse_faults(self) -> None:
        """Refuse point masses, and a variance that is negative at some possible value."""
        state, rng = self.state, np.random.default_rng(0)
        state.graph.refuse_point_masses()
        for size in (0.5, 1.0, 3.0, 30.0) * 4:
            with np.errstate(all="ignore"):
                slots = state.at(
                    {i: state.shaken(i, rng, size) for i in range(len(self.variables))}
                )
            negative = np.any(slots[state.program.outputs[0]] < 0)
            if negative and all(np.isfinite(slots[term]).all() for term in state.terms):
                raise InputError(
                    f"The variance of the prior named {self._name!r} can be negative. Return a "
                    "positive variable, such as a pm.Gamma, or the square of an sd."
                )

    def natural(self) -> Values:
        """The variables by name, as they were declared."""
        return {v.name: x for v, x in zip(self.variables, self.state.natural(), strict=True)}

    def values(self) -> Values:
        """The variance, and the variables both as declared and as PyMC keeps them."""
        values = {f"{self._name}_variance": self.state.declared_variance()} | self.natural()
        for variable, value in zip(self.variables, self.state.slots, strict=False):
            if variable.kind != "shares":
                values[variable.key] = value
        return values

    def read(self, values: Values) -> None:
        """Take on the variables of PyMC's point."""
        keys = (each.name if each.kind == "shares" else each.key for each in self.variables)
        with np.errstate(all="ignore"):
            self.state.set({i: np.array(values[key]) for i, key in enumerate(keys)})

    @property
    def redraws(self) -> bool:
        """Whether some variables are independent along the last dim, given the others."""
        return bool(self._independent)

    def last_redrawn(self, values: Values, rng: np.random.Generator) -> Array:
        """The last variance, with those variables drawn afresh and the rest as in `values`."""
        state, given = self.state, [values[each.name] for each in self.variables]
        variance = state.graph.redrawn(self._independent, given, state.fixed, rng)
        return np.broadcast_to(variance, state.shape)[..., -1]

    def _require_levels(self) -> None:
        """Leave it to the declaration to explain why levels cannot share a variable."""
        for each, value in zip(self.variables, self.state.natural(), strict=True):
            if "level" not in each.dims and (each.dims or value.shape[:1] != self.state.shape[:1]):
                raise NoUpdate(f"the quantile levels share {each.name}")

    def _moves_of(self, index: int) -> Iterator[moves.Move]:
        layout, kind = self._layouts[index], self.variables[index].kind
        given = self.state, index, layout
        if kind == "shares":
            yield moves.Exchange(*given)
            return
        few, stride = layout.size <= moves.MOST_TURNS, layout.width
        if few and self._integrates and stride == 1 and self._is_scattered(layout):
            stride = layout.size  # so that each can be judged with the path integrated out
        if layout.width > 1 and kind == "continuous":
            yield moves.Waves(*given)
            if not few:
                with suppress(NotImplementedError, NullTypeGradError, DisconnectedInputError):
                    yield moves.Hamiltonian(*given)
                    if layout.width > _NARROW:
                        return
        yield moves.ByElement(*given, stride)

    def _is_scattered(self, layout: Layout) -> bool:
        """Whether a local variable's elements move variances that are not runs in one row."""
        groups = layout.blocks(np.arange(layout.size)).variance
        by_row = layout.depth == len(self.state.shape) - 1
        return groups is not None and (groups.edges is None or not by_row)

    def _joint_moves(self) -> Iterator[moves.Move]:
        """Look for pairs in which a shift or stretch of one variable offsets a step in another.

        Any such move is exact, so a rough search will do.
        """
        state, layouts, rng = self.state, self._layouts, np.random.default_rng(0)
        smooth = [i for i, each in enumerate(self.variables) if each.kind == "continuous"]
        start = {i: state.slots[i] for i in smooth}
        state.set({i: state.shaken(i, rng) for i in smooth})
        for index, other in permutations(smooth, 2):
            one, many = layouts[index], layouts[other]
            if one.size > 1 or many.size == 1 or one.depth != many.depth:
                continue
            variance = one.whole.variance or many.whole.variance
            terms = one.whole.terms | many.whole.terms
            blocks = Blocks(one.depth, one.rows, one.whole.own, variance, terms)
            for rule in self._offsetting_rules(index, other):
                yield moves.Together(state, index, one, other, blocks, rule)
        state.set(start)

    def _offsetting_rules(self, index: int, other: int) -> set[moves.Rule]:
        """The rules that best keep the other's own density, and the variances, as they are."""
        state, rows = self.state, self._layouts[index].rows
        own, step = state.terms[other], np.full((rows, 1), 0.3)
        # With the values integrated out, nothing but the data pins the variances.
        wanted = [state.program.reaches(own, [index]), not self._integrates]
        if not any(wanted):
            return set()
        changes = []
        for rule in [(0.0, 0.0), *moves.RULES]:
            proposed, log_jacobian = moves.along(state, index, other, rule, step)
            after = state.at(proposed)
            density = (after[own] - state.slots[own]).reshape(rows, -1)
            density = density + log_jacobian / density.shape[1]
            variance = np.log(state.variance_in(after)[0] / state.variance)
            changes.append([np.abs(density).mean(), np.abs(variance).mean()])
        alone, *joint = np.nan_to_num(changes, nan=np.inf)
        best, least = np.argmin(joint, axis=0), np.min(joint, axis=0)
        return {moves.RULES[k] for k in best[(least < _COMPENSATED * alone) & wanted]}


@contextmanager
def _explained(prior: Any) -> Iterator[None]:
    """Leave whatever goes wrong in a user's graph to PyMC, which samples it or explains it."""
    try:
        yield
    except Exception as error:
        why = str(error) if isinstance(error, NoUpdate) else f"declared alone, it raises {error!r}"
        raise NoUpdate(f"No update can be derived for {prior!r}, because {why}") from error
