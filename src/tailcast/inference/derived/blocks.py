"""Splits a move into blocks that no variance and no term of the log density has in common.

A *row* is one place on the leading axes along which a variable is separable, such as a quantile
level. Every row has the same blocks, and each block of each row is accepted or refused by itself.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcast._types import Array


@dataclass(frozen=True, eq=False)
class Grouping:
    """The block of each element in a row of some array."""

    block: Array
    count: int

    def total(self, rows: Array) -> Array:
        """Sum (row, element) to (row, block)."""
        if self.is_plain:
            return rows
        if self.count == 1:
            return np.add.reduce(rows, axis=1, keepdims=True)
        places = self.block + self.count * np.arange(len(rows))[:, None]
        return np.bincount(places.ravel(), rows.ravel(), len(rows) * self.count).reshape(
            -1, self.count
        )

    def spread(self, by_block: Array) -> Array:
        """Give each element its block's value, or something that broadcasts to that."""
        return by_block if self.is_plain or self.count == 1 else by_block[:, self.block]

    @cached_property
    def is_plain(self) -> bool:
        """Whether each element is a block."""
        return len(self.block) == self.count and (self.block == np.arange(self.count)).all()

    @cached_property
    def edges(self) -> Array | None:
        """Where the blocks start and end, if they are runs of neighbours and in order."""
        edges = np.searchsorted(self.block, np.arange(self.count + 1))
        return edges if (np.diff(self.block) >= 0).all() and np.diff(edges).all() else None


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks of a move.

    Attributes:
        depth: How many leading axes make a row.
        rows: How many rows there are.
        own: The blocks of the variable's elements.
        variance: Those of the variances, or None if it does not move them.
        terms: Those of each term of the log density that it moves, by slot.
    """

    depth: int
    rows: int
    own: Grouping
    variance: Grouping | None
    terms: dict[int, Grouping]


class Layout:
    """How a variable's elements reach the variance and the terms of the log density, in any row.

    Args:
        shape: The variable's.
        depth: How many leading axes make a row.
        places: The slots that it moves. The variance's is -1.
        spans: For each, the first and the last flat index of the variable that reach each element.

    Attributes:
        size: The variable's elements in a row.
        width: The most neighbouring elements that reach one output. It is 1 for a local variable.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        depth: int,
        places: Sequence[int],
        spans: Sequence[tuple[Array, Array]],
    ) -> None:
        self.depth, self.rows, self.size = depth, math.prod(shape[:depth]), math.prod(shape[depth:])
        starts, self._first, self.width = self.size * np.arange(self.rows)[:, None], {}, 1
        for place, (first, last) in zip(places, spans, strict=True):
            low = np.maximum(first.reshape(self.rows, -1) - starts, 0).min(axis=0)
            high = np.minimum(last.reshape(self.rows, -1) - starts, self.size - 1).max(axis=0)
            self.width = int(max(self.width, np.max(high - low + 1, initial=1)))
            # An element that it does not reach may go in any block, so it joins a neighbour's.
            reached = np.flatnonzero(np.isfinite(low))
            nearest = np.searchsorted(reached, np.arange(len(low))).clip(max=len(reached) - 1)
            self._first[place] = low[reached[nearest]].astype(int) if len(reached) else low < 0

    def blocks(self, block: Array) -> Blocks:
        """Given each element's block, or -1 if it stays. No output may be in reach of two."""
        moving, count = np.flatnonzero(block >= 0), int(block.max()) + 1
        ahead = block[
            moving[np.searchsorted(moving, np.arange(self.size)).clip(max=len(moving) - 1)]
        ]
        terms = {p: Grouping(ahead[first.astype(int)], count) for p, first in self._first.items()}
        variance = terms.pop(-1, None)
        return Blocks(self.depth, self.rows, Grouping(ahead, count), variance, terms)

    @cached_property
    def whole(self) -> Blocks:
        """Each row as one block."""
        return self.blocks(np.zeros(self.size, dtype=int))

    def follows(self, length: int) -> bool:
        """Whether it is local, and element j of a row moves variance j of `length`."""
        first = self._first.get(-1, np.arange(length))
        return self.width == 1 and self.size == length and np.array_equal(first, np.arange(length))


def separable_depth(
    shape: tuple[int, ...],
    problems: tuple[int, ...],
    spans: Sequence[tuple[Array, Array]],
    rows_seem_apart: Callable[[int], bool] | None,
) -> int:
    """How many of the leading axes `problems` a variable's rows keep to themselves.

    Where the graph could not tell, `rows_seem_apart(rows)` finds out by perturbation.
    """
    for depth in range(len(problems), 0, -1):
        shapes = (shape, *(first.shape for first, _ in spans))
        if any(each[:depth] != problems[:depth] for each in shapes):
            continue
        rows, size = math.prod(shape[:depth]), math.prod(shape[depth:])
        starts = size * np.arange(rows)[:, None]
        apart = all(
            (first.reshape(rows, -1) >= starts).all()
            and (last.reshape(rows, -1) < starts + size).all()
            for first, last in spans
        )
        if apart or (rows_seem_apart and rows_seem_apart(rows)):
            return depth
    return 0
