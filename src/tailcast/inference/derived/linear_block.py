"""Normal variables in which locations are jointly affine: drawn at once, or integrated out."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from tailcast._types import Array
from tailcast.inference.derived.affine import Kept
from tailcast.inference.derived.factors import Factor, ModelGraph
from tailcast.inference.derived.members import Member, joined
from tailcast.inference.derived.program import Slots
from tailcast.inference.kernels import line_moves, linear_blocks, packing

# What `Factor.mix` returned for each observed factor.
type Mixed = Sequence[tuple[Array, Array] | None]

_ACCEPTANCE = 0.36


class LinearBlock:
    """The block, split into problems that share no observation, such as levels or economies.

    Arrays are by problem, coefficient or walk, and observation, filled up with zeros.

    Attributes:
        observed: The factors whose locations it enters.
        problem: That of each of their elements.
        problems: By member, that of each element.
        sizes: The numbers of problems, and of coefficients, walks and observations in each.
        is_in_order: Whether the observations lie in those arrays as they were declared.
    """

    def __init__(self, graph: ModelGraph, names: Sequence[str]) -> None:
        reached = {each for name in names for each in graph.children(name)}
        self.graph, self.observed = graph, [each for each in graph.factors if each in reached]
        self._locations = tuple(each.places[1] for each in self.observed)
        if not self._arrange([Member(graph, name, self.observed, True) for name in names]):
            self._arrange([Member(graph, name, self.observed, False) for name in names])
        self.has_walks = any(each.is_walk for each in self.members)
        self._designs, self._whitened = [Kept() for _ in names], Kept()
        self._recent: deque[tuple[Slots, Mixed, tuple[Any, ...]]] = deque(maxlen=3)
        self._steps = np.full(self._fixed, 1.8)
        self.has_line_moves = not self.has_walks and all(map(self.has_one_level, self.observed))
        if self.has_line_moves:
            levels = self._by_problem(self._parameter(graph.program.first, 3))
            self._levels = levels[:, 0].copy()
            self.has_line_moves = ((levels == levels[:, :1]) | (levels == 0)).all()

    def gaussian(
        self, slots: Slots, mixed: Mixed, only: Factor | None = None
    ) -> tuple[Array, Array]:
        """Return each observation's error, less its mean given the mixing, and its precision."""
        errors, weights = [], []
        for factor, given in zip(self.observed, mixed, strict=True):
            if only not in (None, factor):
                continue
            value, location, scale = (slots[each] for each in factor.places[:3])
            error = factor.flat(value - location)
            errors.append(error + given[0] if given else error)
            weights.append(given[1] if given else factor.flat(scale**-2.0))
        return joined(errors), joined(weights)

    def log_marginal(self, slots: Slots, mixed: Mixed) -> Array:
        """Return each problem's log likelihood with the block integrated out, less a constant."""
        if not self.has_walks:
            return linear_blocks.regress(*self._regression(slots, mixed), np.zeros(self._fixed))
        _, sd, _, series, trust, _, determinant = self._filtered(slots, mixed)
        return linear_blocks.regress(series, trust, sd, np.zeros(sd.shape)) - 0.5 * determinant

    def draw(self, slots: Slots, mixed: Mixed, rng: np.random.Generator) -> dict[int, Array]:
        """Return the members, by slot: first the coefficients, and then the walks given those."""
        z = rng.standard_normal(self._fixed)
        if not self.has_walks:
            linear_blocks.regress(*self._regression(slots, mixed), z)
            return self._coefficients(slots, z)
        weight, sd, (loadings, *sds), series, trust, gains, _ = self._filtered(slots, mixed)
        linear_blocks.regress(series, trust, sd, z)
        errors = series[:, -1] - ((sd * z)[:, None] @ series[:, :-1])[:, 0]
        walks = [
            (m, to, s, packing.normals(to.shape, rng))
            for (m, to), s in zip(self._walks, sds, strict=True)
        ]
        steps = self._gathered([s * normal for *_, s, normal in walks])
        noise = packing.normals(weight.shape, rng) / np.sqrt(weight + self._padding)
        pull = linear_blocks.pulls(loadings, gains, trust, errors, steps, noise)
        pull = np.concatenate([pull.ravel(), [0.0]])
        drawn = {m.place: m.value(slots, x + s * pull[to]) for m, to, s, x in walks}
        return drawn | self._coefficients(slots, z)

    def move_along_lines(
        self, slots: Slots, rate: float, rng: np.random.Generator
    ) -> dict[int, Array]:
        """Make `QuantileLineMoves`' moves, which need no mixing variables, adapting at `rate`."""

        def whiten() -> tuple[Array, ...]:
            precision = self._by_problem(1 / self._parameter(slots, 2))
            sd, curvature = self._placed([m.sd(slots) for m, _ in self._static]), p * (1 - p)
            directions, effects = linear_blocks.whitened(self._series, sd, precision, curvature)
            return precision, np.zeros(effects.shape[1:]), directions, effects

        p, given = self._levels, [slots[each.places[2]] for each in self.observed]
        given += [*self._fill(slots), *(m.sd(slots) for m in self.members)]
        precision, *lines = self._whitened(given, whiten)
        errors = [f.flat(slots[f.places[0]] - slots[f.places[1]]) for f in self.observed]
        z = self._placed([m.standardised(slots).ravel() for m in self.members])
        scaled, ones = self._by_problem(joined(errors)) * precision, np.ones(z.shape)
        arguments: Any = z, scaled, *lines, ones, p, ones, self._steps, rng.random()
        accepted = line_moves.move_along(*arguments)
        if rate:
            self._steps = self._steps * np.exp(rate * (accepted - _ACCEPTANCE))
        return self._coefficients(slots, z)

    def has_one_level(self, factor: Factor) -> bool:
        """Whether a factor is asymmetric Laplace, at levels that are known."""
        return factor.family == "laplace" and not self.graph.program.varies(factor.places[3])

    def numbers(self, slots: Slots) -> Array:
        """Return the regression as the kernel `scale_rounds` takes it."""
        series, _, sd = self._regression(slots, [None] * len(self.observed))
        variance = self._gathered([m.sd(slots) ** 2 for m, _ in self._walks])
        parts = series, sd, self._loadings, variance, self._parameter(slots, 2)
        return np.concatenate(parts, axis=None)

    def _regression(self, slots: Slots, mixed: Mixed) -> tuple[Array, Array, Array]:
        """The columns with the errors about the prior mean, their weight, and the prior sds."""
        self._fill(slots)
        means = {m.place: m.mean(slots) for m in self.members}
        errors, weight = self.gaussian(self.graph.program.run(slots, means, self._locations), mixed)
        self._series[:, -1] = self._by_problem(errors)
        sd = self._placed([m.sd(slots) for m, _ in self._static])
        return self._series, self._by_problem(weight), sd

    def _filtered(self, slots: Slots, mixed: Mixed) -> tuple[Any, ...]:
        """The weight, the prior sds, the walks' loadings and sds, and what `filter_walks` returns.

        After a Metropolis step the state is one of the last few that were filtered.
        """
        for known_slots, known_mixed, result in self._recent:
            if known_slots is slots and known_mixed is mixed:
                return result
        series, weight, sd = self._regression(slots, mixed)
        loadings, sds = self._loadings.copy(), [m.sd(slots) for m, _ in self._walks]
        variance = self._gathered([each * each for each in sds])
        filtered = linear_blocks.filter_walks(loadings, variance, series, weight)
        self._recent.append((slots, mixed, result := (weight, sd, (loadings, *sds), *filtered)))
        return result

    def _fill(self, slots: Slots) -> list[object]:
        """Bring the design up to date, and return a token of each member's part."""

        def write(member: Member, targets: list[Array]) -> object:
            design = (self._loadings if member.is_walk else self._series).ravel()
            for target, column in zip(targets, member.columns(slots), strict=True):
                design[target] = column
            return object()

        return [
            kept([slots[each] for each in m.slopes.reads], lambda m=m, to=to: write(m, to))  # type: ignore[misc]
            for m, to, kept in zip(self.members, self._targets, self._designs, strict=True)
        ]

    def _coefficients(self, slots: Slots, z: Array) -> dict[int, Array]:
        return {m.place: m.value(slots, z.ravel()[to]) for m, to in self._static}

    def _placed(self, arrays: Sequence[Array]) -> Array:
        """The static members' elements, by problem and coefficient."""
        placed = np.zeros(self._fixed)
        for (_, to), array in zip(self._static, arrays, strict=True):
            placed.ravel()[to] = array
        return placed

    def _gathered(self, arrays: Sequence[Array]) -> Array:
        """The walks' elements, each added to the first observation that it reaches."""
        shape, size = self._loadings.shape, self._loadings.size
        return np.bincount(self._arrivals, joined(arrays), size + 1)[:size].reshape(shape)

    def _by_problem(self, values: Array) -> Array:
        if self._order is None:
            return values.reshape(self._padding.shape)
        return np.append(values, 0.0)[self._order]

    def _parameter(self, slots: Slots, which: int) -> Array:
        return joined([each.flat(slots[each.places[which]]) for each in self.observed])

    def _arrange(self, members: list[Member]) -> bool:
        """Give each observation and lane its place. Return whether the walks agree on an order."""
        count = sum(np.prod(each.shape, dtype=int) for each in self.observed)
        starts = count + np.cumsum([0, *(m.count for m in members)])
        pairs = [
            (rows, s + x) for m, s in zip(members, starts, strict=False) for rows, x in m.pairs
        ]
        rows, lanes = map(np.concatenate, zip(*pairs, strict=True))
        # An observation or a lane with no partner joins its neighbour, and makes no problem.
        lone = np.setdiff1d(np.arange(starts[-1]), np.r_[rows, lanes])
        rows, lanes = (
            np.r_[rows, lone],
            np.r_[lanes, np.where(lone, lone - 1, rows.min(initial=count))],
        )
        links = sparse.coo_array((np.ones(len(rows)), (rows, lanes)), (starts[-1],) * 2)
        problems, labels = sparse.csgraph.connected_components(links, directed=False)
        self.members, self.problem = members, labels[:count]

        dates = np.max([np.zeros(count), *(m.seen_at for m in members if m.is_walk)], axis=0)
        position, length = _ranks(self.problem, dates)
        order = np.full((problems, length), count)
        order[self.problem, position] = np.arange(count)
        self._padding = 1.0 * (order == count)
        self._order = None if np.array_equal(order.ravel(), np.arange(count)) else order
        is_walk = np.repeat([m.is_walk for m in members], np.diff(starts))
        column, widths = np.zeros(len(is_walk), int), []
        for kind in (~is_walk, is_walk):
            column[kind], width = _ranks(labels[count:][kind], np.zeros(kind.sum()))
            widths.append(width)
        self._fixed, self._series = (
            (problems, widths[0]),
            np.zeros((problems, widths[0] + 1, length)),
        )
        self._loadings = np.zeros((problems, widths[1], length))
        self.sizes, self.is_in_order = (problems, widths[0], widths[1], length), self._order is None

        self._targets, self.problems = [], []
        self._static: list[tuple[Member, Array]] = []
        self._walks: list[tuple[Member, Array]] = []
        for m, start, stop in zip(members, starts, starts[1:], strict=False):
            problem, place = labels[start:stop], column[start - count : stop - count]
            row = problem * (widths[1] if m.is_walk else widths[0] + 1) + place
            self._targets.append([row[x] * length + position[rows] for rows, x in m.pairs])
            self.problems.append(problem[m.lane])
            if not m.is_walk:
                self._static.append((m, (problem * widths[0] + place)[m.lane]))
                continue
            seen = np.full(self._loadings.shape, -1)
            for to, (rows, _) in zip(self._targets[-1], m.pairs, strict=True):
                seen.ravel()[to] = m.seen_at[rows]
            so_far = np.maximum.accumulate(seen, axis=-1)
            if ((seen >= 0) & (seen < so_far)).any():
                return False
            # With its row as a leading digit, a date sorts among those of all walks.
            base = max(m.date.max(), so_far.max()) + 2
            keys = (
                so_far.reshape(-1, length) + base * np.arange(seen.size // length)[:, None]
            ).ravel()
            arrival = np.searchsorted(keys, base * row[m.lane] + m.date)
            self._walks.append((m, np.where(arrival // length == row[m.lane], arrival, seen.size)))
        self._arrivals = np.concatenate([np.zeros(0, int), *(to for _, to in self._walks)])
        return True


def _ranks(groups: Array, keys: Array) -> tuple[Array, int]:
    """Each item's place in its group, in the order of `keys`; and the largest group's size."""
    order, ranks = np.lexsort((keys, groups)), np.zeros(len(groups), int)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks, int(ranks.max(initial=-1)) + 1
