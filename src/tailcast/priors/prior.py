"""The contract that every prior keeps."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from tailcast._support.overriding import overrides
from tailcast._types import Values
from tailcast.inference.updates.shrinkage import Evidence


class Prior(ABC):
    """A normal prior with a random variance, for coefficients, state increments or errors.

    `variance` alone makes a whole prior: a Gibbs update is derived from it. Add `update` to sample
    the variables of coefficients or increments yourself.
    """

    @abstractmethod
    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        """Declare the prior's variables in the current `pm.Model`, and return the variance.

        Args:
            name: The start of each variable's name, as in f"{name}_global".
            dims: The dims of the variance. The last is what is shrunk, "term" or "time". Those
                before it index separate problems, so a global scale has `dims[:-1]`.
        """

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        """Move the prior's variables in a way that leaves their posterior as it is.

        Args:
            current: Each variable, untransformed, under its name without f"{name}_". The key
                "variance" holds the value of what `variance` returned.
            evidence: The coefficients or increments, and the means to integrate them out.
            rng: The only source of randomness to use.

        Returns:
            New values for every key of `current`.
        """
        raise NotImplementedError

    def start(self, sizes: Mapping[str, int]) -> Values:
        """Return a first `current` for `update`, given the length of each dim in order.

        Without it, the chain starts from PyMC's initial values.
        """
        raise NotImplementedError

    def defines(self, method: str) -> bool:
        """Whether `method` is there, and not merely inherited from before `variance` changed."""
        stale = overrides(type(self), "variance", after=method)
        return not stale and getattr(type(self), method) is not getattr(Prior, method, None)

    def tightened(self) -> Self:
        """Return a version from which `check_sampler` can simulate data without overflow."""
        return self
