"""The Metropolis moves of a derived update. Each acts on all rows at once.

Step sizes are drawn from a wide range, so that a move works untuned. They adapt in the warm-up.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tailcast._types import Array
from tailcast.inference.derived.blocks import Blocks, Layout
from tailcast.inference.derived.likelihoods import GivenValues
from tailcast.inference.derived.program import Program
from tailcast.inference.derived.state import State

# The most separate Metropolis steps that one variable's elements take in a sweep.
MOST_TURNS = 12
_FLIP_CHANCE = 0.9
_WAVES, _WAVES_A_SWEEP = 8, 3
_PATH_LENGTH, _MOST_LEAPS = 1.5, 16


class Steps:
    """Step sizes that seek a rate of acceptance."""

    def __init__(self, shape: tuple[int, ...], size: float, target: float = 0.35) -> None:
        self.sizes, self._target, self._count = np.full(shape, size), target, 0

    def draw(self, rng: np.random.Generator, *repeats: int) -> Array:
        """Symmetric steps from a fifth of the size to twice it. Tiny ones would be wasted."""
        uniform = rng.uniform(-1.8, 1.8, (*repeats, *self.sizes.shape))
        return self.sizes * (uniform + np.copysign(0.2, uniform))

    def learn(self, accepted: Array) -> None:
        """Lengthen the steps that were accepted, and shorten the others."""
        self._count += 1
        self.sizes = self.sizes * np.exp((accepted - self._target) * min(1, 2 * self._count**-0.7))


class Move(ABC):
    """A move of variable `index`."""

    def __init__(self, state: State, index: int, layout: Layout) -> None:
        self.state, self.index, self.layout = state, index, layout
        self.shape = state.slots[index].shape

    @abstractmethod
    def __call__(self, likelihood: GivenValues, rng: np.random.Generator, tuning: bool) -> None:
        """Move, and adapt if `tuning`."""

    @property
    def value(self) -> Array:
        """The variable, by row and element."""
        return self.state.slots[self.index].reshape(self.layout.rows, -1)

    def _try(self, value: Array, blocks: Blocks, *more: Any) -> Array:
        return self.state.step({self.index: value.reshape(self.shape)}, blocks, *more)


class ByElement(Move):
    """Each element takes its own step. Those `stride` apart share no output, and move together."""

    def __init__(self, state: State, index: int, layout: Layout, stride: int) -> None:
        super().__init__(state, index, layout)
        self._kind, self._stride = state.graph.variables[index].kind, stride
        self._turns: dict[int, tuple[Blocks, Steps]] = {}

    def __call__(self, likelihood: GivenValues, rng: np.random.Generator, tuning: bool) -> None:
        stride = self._stride
        for turn in range(stride) if stride <= MOST_TURNS else rng.permutation(stride)[:MOST_TURNS]:
            blocks, steps = self._turns.get(turn) or self._turns.setdefault(turn, self._plan(turn))
            old = self.value
            new = old.copy()
            if self._kind == "continuous":
                new[:, turn::stride] += steps.draw(rng)
            elif self._kind == "binary":  # not always, or a flat posterior would give a cycle
                new[:, turn::stride] ^= rng.random(steps.sizes.shape) < _FLIP_CHANCE
            else:
                step = steps.draw(rng)
                new[:, turn::stride] += np.copysign(np.ceil(abs(step)), step).astype(new.dtype)
            if self._kind != "continuous":
                new = self.state.within_support(self.index, new.reshape(self.shape))
            accepted = self._try(new, blocks, likelihood, rng)
            if tuning and self._kind != "binary":
                steps.learn(accepted & (new.reshape(old.shape) != old)[:, turn::stride])
                if self._kind == "integer":  # so that a value's neighbours never wall it in
                    steps.sizes = np.maximum(steps.sizes, 1.5)

    def _plan(self, turn: int) -> tuple[Blocks, Steps]:
        layout, place = self.layout, np.arange(self.layout.size)
        blocks = layout.blocks(np.where(place % self._stride == turn, place // self._stride, -1))
        size = 2.0 if layout.width == 1 < layout.size or self._kind != "continuous" else 0.7
        return blocks, Steps((layout.rows, blocks.own.count), size)


class Exchange(Move):
    """Pairs of a Dirichlet's shares divide their total anew, which leaves the others as they are.

    Pairs of neighbours suit a path's likelihood, and random pairs carry mass far.
    """

    def __init__(self, state: State, index: int, layout: Layout) -> None:
        super().__init__(state, index, layout)
        self._length = self.shape[-1]
        self._steps = Steps((layout.rows, 1), 2.0)

    def __call__(self, likelihood: GivenValues, rng: np.random.Generator, tuning: bool) -> None:
        layout, length = self.layout, self._length
        starts = np.arange(0, layout.size, length)[:, None]
        neighbours = np.arange(rng.integers(2) if length > 2 else 0, length)
        for order in (neighbours, rng.permutation(length)):
            pairs = (starts + order[: len(order) // 2 * 2]).reshape(-1, 2)
            if layout.width > 1:
                turns = list(rng.permutation(pairs)[: MOST_TURNS // 2, None])
            else:
                turns = [pairs] * bool(len(pairs))
            for chosen in turns:
                accepted = self._exchange(chosen, likelihood, rng)
                if tuning:
                    self._steps.learn(accepted.mean(axis=1, keepdims=True))

    def _exchange(self, pairs: Array, likelihood: GivenValues, rng: np.random.Generator) -> Array:
        block, new = np.full(self.layout.size, -1), self.value.copy()
        block[pairs] = np.arange(len(pairs))[:, None]
        first, second = new[:, pairs[:, 0]], new[:, pairs[:, 1]]
        tilt = np.exp(self._steps.sizes * rng.standard_normal(first.shape))
        shrink = (first + second) / (first * tilt + second)
        new[:, pairs[:, 0]], new[:, pairs[:, 1]] = first * tilt * shrink, second * shrink
        log_jacobian = np.log(tilt * shrink**2)  # the step is in the pair's log odds
        return self._try(new, self.layout.blocks(block), likelihood, rng, log_jacobian)


class Waves(Move):
    """Adds a slow cosine to coupled elements, with the shrunk values integrated out.

    Many small increments pin the level of their variances far more tightly than the data do.
    """

    def __init__(self, state: State, index: int, layout: Layout) -> None:
        super().__init__(state, index, layout)
        count, phase = min(_WAVES, layout.size // 2), (np.arange(layout.size) + 0.5) / layout.size
        self._waves = np.cos(np.pi * np.arange(count)[:, None] * phase)
        self._steps = [Steps((layout.rows, 1), layout.size**-0.5) for _ in range(count)]

    def __call__(self, likelihood: GivenValues, rng: np.random.Generator, tuning: bool) -> None:
        for k in (0, *rng.permutation(len(self._waves) - 1)[: _WAVES_A_SWEEP - 1] + 1):
            new = self.value + self._steps[k].draw(rng) * self._waves[k]
            accepted = self._try(new, self.layout.whole, likelihood, rng)
            if tuning:
                self._steps[k].learn(accepted)


class Hamiltonian(Move):
    """Hamiltonian Monte Carlo on many coupled elements, given the shrunk values."""

    def __init__(self, state: State, index: int, layout: Layout) -> None:
        super().__init__(state, index, layout)
        graph = state.graph
        given, gradient = graph.gradient(index)
        self._variance_shape = np.shape(state.slots[state.program.outputs[0]])
        inputs = dict(zip(graph.inputs, state.slots, strict=False))
        inputs |= {each: np.ones(self._variance_shape) for each in given}
        self._program = Program(inputs, [gradient], graph.by_container(state.fixed))
        self._steps = Steps((layout.rows, 1), 0.15, target=0.75)

    def __call__(self, likelihood: GivenValues, rng: np.random.Generator, tuning: bool) -> None:
        state, program, wanted = self.state, self._program, tuple(self._program.outputs)
        terms = map(self._as_declared, likelihood.terms(state.variance))
        inputs = [*state.slots[: len(state.graph.variables)], *terms]
        slots = program.run(program.first, dict(enumerate(inputs)), wanted)
        position, sizes = self.value, self._steps.sizes
        size = sizes * rng.uniform(0.4, 1.3, sizes.shape)
        first = rng.standard_normal(position.shape)
        momentum = first + 0.5 * size * slots[wanted[0]].reshape(position.shape)
        leaps = int(min(np.ceil(_PATH_LENGTH / np.median(sizes)), _MOST_LEAPS))
        for left in range(leaps, 0, -1):
            position = position + size * momentum
            slots = program.run(slots, {self.index: position.reshape(self.shape)}, wanted)
            kick = size if left > 1 else 0.5 * size
            momentum = momentum + kick * slots[wanted[0]].reshape(position.shape)
        kinetic = 0.5 * (first**2 - momentum**2).sum(axis=1, keepdims=True)
        accepted = self._try(position, self.layout.whole, likelihood, rng, kinetic, True)
        if tuning:
            self._steps.learn(accepted)

    def _as_declared(self, term: Array | float) -> Array:
        """Sum a term of the likelihood over the axes along which the variance is broadcast."""
        full, shape = np.broadcast_to(term, self.state.shape), self._variance_shape
        axes = tuple(i for i in range(full.ndim) if not shape or shape[i] == 1)
        return full.sum(axis=axes).reshape(shape) if axes else full


class Together(Move):
    """Moves a variable with one element a row, and shifts or stretches another along with it.

    A parent is pinned by its many children, and a scale by the shocks that it multiplies, unless
    they move too.
    """

    def __init__(
        self, state: State, index: int, layout: Layout, other: int, blocks: Blocks, rule: "Rule"
    ) -> None:
        super().__init__(state, index, layout)
        self._other, self._blocks, self._rule = other, blocks, rule
        self._steps = Steps((layout.rows, 1), 0.5)

    def __call__(self, likelihood: GivenValues, rng: np.random.Generator, tuning: bool) -> None:
        step = self._steps.draw(rng)
        proposed, log_jacobian = along(self.state, self.index, self._other, self._rule, step)
        accepted = self.state.step(proposed, self._blocks, likelihood, rng, log_jacobian)
        if tuning:
            self._steps.learn(accepted)


# For a step d in the one, the other becomes x·exp(stretch·d) + shift·d.
type Rule = tuple[float, float]
_RATES = (1.0, -1.0, 0.5, -0.5, 2.0, -2.0)
RULES: list[Rule] = [(0.0, rate) for rate in _RATES] + [(rate, 0.0) for rate in _RATES[:4]]


def along(
    state: State, index: int, other: int, rule: Rule, step: Array
) -> tuple[dict[int, Array], Array]:
    """Both variables after a step for each row, and the log of its Jacobian."""
    one, many, (stretch, shift) = state.slots[index], state.slots[other], rule
    moved = many.reshape(len(step), -1) * np.exp(stretch * step) + shift * step
    proposed = {index: np.asarray(one + step.reshape(one.shape)), other: moved.reshape(many.shape)}
    return proposed, stretch * step * moved.shape[1]
