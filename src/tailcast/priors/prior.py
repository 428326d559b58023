"""The contract that every prior keeps."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from tailcast._support.overriding import overrides
from tailcast._types import Array, Values
from tailcast.errors import InputError
from tailcast.inference.updates.bounded import Bounded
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

    def expectation(self, name: str, dims: tuple[str, ...]) -> Any:
        """Return the mean of the coefficients or increments, in working units. By default it is 0.

        It takes what `variance` takes. The first place along the last dim, the intercept's or the
        initial state's, is passed over. If it declares variables, PyMC samples the model. A mean
        of increments holds in the sample: a forecast keeps a state at its last value.
        """
        raise NotImplementedError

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
        stale = method != "expectation" and overrides(type(self), "variance", after=method)
        return not stale and getattr(type(self), method) is not getattr(Prior, method, None)

    def tightened(self) -> Self:
        """Return a version from which `check_sampler` can simulate data without overflow."""
        return self

    def _on(self, dims: tuple[str, ...], terms: Sequence[str], slopes: Array) -> "Prior":
        """Return it for those terms, whose coefficients in the data's units are `slopes` times."""
        return self

    def _bounded(self) -> list[Bounded]:
        """The coefficients that have bounds."""
        return []

    def _with(self, **facts: Any) -> Self:
        vars(known := copy(self))["_facts"] = facts
        return known

    def _known(self, fact: str) -> Any:
        if "_facts" not in vars(self):
            raise InputError(f"{self!r} needs the data. Give it to a model, or to data.prior_sd.")
        return vars(self)["_facts"][fact]


def by_term(prior: Prior, values: Array, dims: tuple[str, ...]) -> Array:
    """One value for each term, laid along `dims`. A lone trend is the intercept's walk."""
    if dims[-1] not in ("term", "time"):
        raise InputError(f"{prior!r} speaks of terms, but this model shrinks each {dims[-1]}.")
    if dims[-1] == "term":
        return values
    return values[:, None] if "term" in dims else values[:1]
