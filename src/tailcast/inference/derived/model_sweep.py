"""A sweep for any PyMC model, from its graph alone. What cannot be proved is left to PyMC."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pymc as pm

from tailcast._types import Array, Values
from tailcast.inference.derived.affine import Linear
from tailcast.inference.derived.borrowed import Borrowed, BorrowedPrior, BorrowedSpread
from tailcast.inference.derived.factors import ModelGraph
from tailcast.inference.derived.graph import has_point_mass
from tailcast.inference.derived.linear_block import LinearBlock
from tailcast.inference.derived.metropolis import Metropolis
from tailcast.inference.derived.moves import MOST_TURNS
from tailcast.inference.derived.scales import ScaleRounds
from tailcast.inference.sweep import NoUpdate, Sweep, Update

# With nothing else to condition on them, mixing variables only guard against badly tuned lines.
_MIXTURE_INTERVAL = 16


class ModelSweep(Sweep, Update):  # type: ignore[misc]  # it is its own one update
    """Each linear block in turn, with the variables that can integrate it out; then the rest.

    Args:
        model: The model.
        offers: Written updates for some of its variables.
        location: The tensor whose last date decides a forecast's Monte Carlo error.

    Attributes:
        left: The variables that it does not draw, each with the reason.
        lines: What draws the others, as pairs of a method and names.
    """

    def __init__(
        self, model: pm.Model, offers: Sequence[Borrowed] = (), location: Any = None
    ) -> None:
        Sweep.__init__(self, self)
        self.levels, offers = None, list(offers)
        with np.errstate(all="ignore"):
            while refused := self._plan(model, offers, location):
                offers = [each for each in offers if each not in refused]
        self._borrowed, self.slots = offers, self.graph.program.first
        self._set({each.place: each.current() for each in offers})
        mixes = any(f.family == "laplace" for b in self._blocks for f in b.observed)
        if mixes and any(self._priors) and any(each.has_walks for each in self._blocks):
            self.sweeps = 14  # as in `UCQR`, whose tails need them
        elif self._rounds:
            self.sweeps = 1
        elif any(self._collapsed) or self._plain or len(self._blocks) > 1 or offers:
            self.sweeps = 3 if mixes and any(self._collapsed) else 2

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        for each in self._borrowed:
            each.sweep.tuning = self.tuning
        with np.errstate(all="ignore"):  # a proposal may overflow, and is then refused
            for block, moves, priors in zip(
                self._blocks, self._collapsed, self._priors, strict=True
            ):
                self._draw_block(block, moves, priors, rng)
            for spread in self._spreads:
                self._set(spread.move(self.slots, rng))
            for move in self._plain:
                self.slots = move.move(self.slots, (), rng, self.tuning)
            if self._rounds:
                self.slots = self._rounds.move(self.slots, rng, self.tuning)
        for name in self._leaves:
            self._set({self.graph.inputs[name]: self.graph.own(name).simulate(self.slots, rng)})
        for name, factor in self.graph.mixtures.items():
            _, weight = factor.mix(self.slots, rng)  # type: ignore[misc]
            scale, level = (self.slots[each] for each in factor.places[2:])
            drawn = level * (1 - level) / (2 * scale * weight.reshape(factor.shape))
            self._set({self.graph.inputs[name]: np.log(drawn)})

    def read(self, values: Values) -> None:
        for each in self._borrowed:
            each.update.read(values)
        given = {
            self.graph.inputs[name]: np.array(values[key]) for name, key in self.graph.keys.items()
        }
        self._set(given | {each.place: each.current() for each in self._borrowed})

    def observe(self, outcomes: Values) -> None:
        """Take on other values of the observed variables."""
        self._set({self.graph.inputs[name]: value for name, value in outcomes.items()})

    def values(self) -> Values:
        graph, slots = self.graph, self.slots
        own = [name for name in graph.variables if name not in self.left]
        values = {graph.keys[name]: slots[graph.inputs[name]] for name in own}
        values |= {name: slots[graph.natural[name]] for name in own}
        return values | {k: x for each in self._borrowed for k, x in each.update.values().items()}

    def report(self) -> Values:
        ahead = [each.update.process() for each in self._spreads if hasattr(each.update, "process")]
        return {name: x for each in (*ahead, self.values()) for name, x in each.items()}

    def watch(self) -> Array:
        centre = np.ravel(self.slots[self.graph.location][..., -1])  # type: ignore[index]
        return np.concatenate([centre, *(each.update.watch() for each in self._spreads)])

    def _set(self, changed: dict[int, Array]) -> None:
        self.slots = self.graph.program.run(self.slots, changed, self.graph.wanted)

    def _draw_block(
        self,
        block: LinearBlock,
        moves: list[Metropolis],
        priors: list[BorrowedPrior],
        rng: np.random.Generator,
    ) -> None:
        """The mixing variables are drawn here and end here, so no other move can outdate them."""
        due = self.tuning or (self.count - 1) % _MIXTURE_INTERVAL == 0
        if moves or priors or due or not block.has_line_moves:
            mixed = [each.mix(self.slots, rng) for each in block.observed]
            for prior in priors:
                self._set(prior.move(block, self.slots, mixed, rng))
            for move in moves:
                self.slots = move.move(self.slots, mixed, rng, self.tuning)
            if moves or not priors or len(block.members) > 1:
                self._set(block.draw(self.slots, mixed, rng))
        if block.has_line_moves:
            self._set(block.move_along_lines(self.slots, self.tuning * self.count**-0.5, rng))

    def _plan(self, model: pm.Model, offers: list[Borrowed], location: Any) -> list[Borrowed]:
        """Choose every variable's update. Return the offers that do not apply, if there are any."""
        self.graph = graph = ModelGraph(
            model, {each.tensor: each.names for each in offers}, location
        )
        if refused := [each for each in offers if not each.is_cut_off(graph)]:
            return refused
        names = [name for name in graph.variables if name not in graph.mixtures]
        self.left = {name: why for name in names if (why := _objection(model, graph, name))}
        names = [name for name in names if name not in self.left]
        self._leaves = [name for name in names if _is_leaf(graph, name)]
        names = [name for name in names if name not in self._leaves]
        self._blocks = [LinearBlock(graph, group) for group in _groups(graph, names)]

        self._spreads = [each for each in offers if isinstance(each, BorrowedSpread)]
        self._priors: list[list[BorrowedPrior]] = [[] for _ in self._blocks]
        for each in offers:
            try:
                if isinstance(each, BorrowedPrior):
                    own = (i for i, block in enumerate(self._blocks) if each.start(graph, block))
                    self._priors[next(own)].append(each)
                elif not each.start(graph):
                    return [each]
            except (NoUpdate, StopIteration):
                return [each]

        self._collapsed: list[list[Metropolis]] = []
        for block in self._blocks:
            names = [name for name in names if name not in {m.name for m in block.members}]
            moves = [Metropolis(graph, x, block) for x in names if _can_collapse(graph, x, block)]
            self._collapsed.append([each for each in moves if each.size <= MOST_TURNS])
            names = [name for name in names if name not in {m.name for m in self._collapsed[-1]}]
        self._plain = []
        for move in (Metropolis(graph, name) for name in names):
            if move.size <= MOST_TURNS:
                self._plain.append(move)
            else:
                self.left[move.name] = f"{move.size} elements move together, and are not linear"
        self._rounds = None
        if len(self._blocks) == 1 and not (offers or self.left):
            others = [each.name for each in (*self._collapsed[0], *self._plain)]
            transforms = [model.rvs_to_transforms[model[name]] for name in others]
            with suppress(NoUpdate):
                self._rounds = ScaleRounds(self._blocks[0], others, transforms)
        self._describe()
        return []

    def _describe(self) -> None:
        lines: list[tuple[str, Any]] = []
        for block, moves, priors in zip(self._blocks, self._collapsed, self._priors, strict=True):
            lines += [("PriorUpdate", sorted(each.names)) for each in priors]
            lines.append(("Metropolis, with the next integrated out", [m.name for m in moves]))
            method = "Simulation smoother" if block.has_walks else "Linear block"
            method += ", and line moves" if block.has_line_moves else ""
            lines.append((method, [each.name for each in block.members]))
        lines += [(type(each.update).__name__, sorted(each.names)) for each in self._spreads]
        lines.append(("Metropolis", [each.name for each in self._plain]))
        lines.append(("Compiled rounds of the same", self._rounds and self._rounds.names))
        lines.append(("Drawn directly", [*self._leaves, *self.graph.mixtures]))
        self.lines = [(method, names) for method, names in lines if names]


def _objection(model: pm.Model, graph: ModelGraph, name: str) -> str | None:
    """Why a variable must be left to PyMC, if it must."""
    rv = graph.variables[name]
    if not rv.dtype.startswith("float") or has_point_mass(model, rv):
        return "it is discrete, or has a point mass"
    if rv.dtype != "float64" or not np.size(graph.program.first[graph.inputs[name]]):
        return "it is empty, or in single precision"
    if isinstance(rv.owner.op, pm.Normal) and model.rvs_to_transforms[rv] is not None:
        return "it is a normal with a transform"
    for factor in graph.children(name):
        if factor.name not in graph.inputs:
            return f"the potential {factor.name} depends on it"
        if factor.name in graph.observed and factor.family == "other":
            return f"it enters {factor.name}, which is not normal, Student t or asymmetric Laplace"
    return None


def _is_leaf(graph: ModelGraph, name: str) -> bool:
    """Whether nothing depends on it, as on a missing outcome, and it can be simulated."""
    return (
        graph.own(name).family != "other" and name not in graph.walks and not graph.children(name)
    )


def _groups(graph: ModelGraph, names: list[str]) -> list[list[str]]:
    """The normal variables that enter locations alone, in groups that do so jointly affinely."""

    def is_block(group: list[str]) -> bool:
        places, children = (
            [graph.inputs[x] for x in group],
            {f for x in group for f in graph.children(x)},
        )
        for factor in children:
            elsewhere = factor.places[:1] + factor.places[2:]
            if factor.name in group or any(graph.program.reaches(x, places) for x in elsewhere):
                return False
        return (
            bool(children) and Linear(graph.program, places, [f.places[1] for f in children]).proved
        )

    groups: list[list[str]] = []
    normal = [x for x in names if graph.own(x).family == "normal" and is_block([x])]
    for name in sorted(normal, key=lambda x: -np.prod(graph.own(x).shape)):
        shared = (
            g for g in groups if {f for x in g for f in graph.children(x)} & {*graph.children(name)}
        )
        if (group := next((g for g in shared if is_block([*g, name])), None)) is None:
            groups.append(group := [])
        group.append(name)
    return groups


def _can_collapse(graph: ModelGraph, name: str, block: LinearBlock) -> bool:
    """Whether it bears on the block, and not on the mixing variables' own distribution."""
    place, reaches = [graph.inputs[name]], graph.program.reaches
    mixing = [x for f in block.observed if f.family != "normal" for x in f.places[2:]]
    factors = {*block.observed, *(each.prior for each in block.members)}
    bears = not factors.isdisjoint(graph.reached(place[0]))
    return bears and not any(reaches(each, place) for each in mixing)
