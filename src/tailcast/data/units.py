"""The map between the data's units and the working units in which priors are stated."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tailcast._types import Array


@dataclass(frozen=True, eq=False)
class Units:
    """Centres and scales of the response and of each term. The first term is the intercept.

    The methods take NumPy arrays and PyTensor tensors alike.
    """

    center: float
    scale: float
    term_center: Array
    term_scale: Array

    @classmethod
    def identity(cls, terms: int) -> Self:
        """Working units that are the data's own."""
        return cls(0.0, 1.0, np.zeros(terms), np.ones(terms))

    @classmethod
    def standardizing(cls, response: Array, rows: Array) -> Self:
        """Working units in which the response and every varying term have mean 0 and sd 1."""
        term_center = np.r_[0.0, rows[:, 1:].mean(axis=0)]
        term_scale = np.where(np.ptp(rows, axis=0) > 0, rows.std(axis=0), 1.0)
        return cls(float(response.mean()), float(response.std()), term_center, term_scale)

    def working_response(self, y: Any) -> Any:
        return (y - self.center) / self.scale

    def working_rows(self, rows: Any) -> Any:
        return (rows - self.term_center) / self.term_scale

    def response(self, working: Any) -> Any:
        return self.center + self.scale * working

    def coefficients(self, working: Any) -> Any:
        """Coefficients in the data's units, from working ones whose last axis is the term."""
        slopes = working * self.slope_scale
        shift = self.center - (slopes * self.term_center).sum(axis=-1, keepdims=True)
        return slopes + np.eye(1, len(self.term_scale))[0] * shift

    def fixed_coefficients(self, working: Any) -> Any:
        """`coefficients` by a matrix and a shift, which take a small graph fewer operations."""
        terms = np.eye(len(self.term_scale))
        return working.dot(replace(self, center=0.0).coefficients(terms)) + self.center * terms[0]

    @cached_property
    def slope_scale(self) -> Array:
        return self.scale / self.term_scale
