"""The normal prior."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from numbers import Real
from typing import Any, Literal

import numpy as np
import pytensor.tensor as pt

from tailcast._support.options import check_choice, check_positive
from tailcast._types import Array, Values
from tailcast.errors import InputError
from tailcast.inference.updates.bounded import Bounded
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors.prior import Prior, by_term

# A bounded coefficient is a variable of its own, to which a normal of this variance adds nothing.
_NO_VARIANCE = 1e-40


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """N(mean, sd²), perhaps within bounds, with nothing to learn.

    Args:
        sd: The standard deviation, before any bound.
        mean: The mean, likewise.
        lower: What a fixed coefficient stays above.
        upper: What it stays below.
        units: Those of all four. "data" is y per unit of x, and "working" is sds of y per sd of x.
    """

    sd: float = 1.0
    _: KW_ONLY
    mean: float = field(default=0.0, repr=False)
    lower: float | None = field(default=None, repr=False)
    upper: float | None = field(default=None, repr=False)
    units: Literal["working", "data"] = field(default="working", repr=False)

    def __post_init__(self) -> None:
        check_positive(sd=self.sd)
        stated = {x: getattr(self, x) for x in ("mean", "lower", "upper") if self._states(x)}
        if self._states("units"):
            check_choice("units", self.units, ("working", "data"))
        finite = all(isinstance(x, Real) and np.isfinite(float(x)) for x in stated.values())
        if not finite or stated.get("lower", -np.inf) >= stated.get("upper", np.inf):
            raise InputError(f"{self!r} needs finite numbers, and lower below upper.")

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        variance = pt.constant(self._variance, dtype="float64")
        return pt.atleast_Nd(variance, n=len(dims)) if variance.ndim else variance

    def expectation(self, name: str, dims: tuple[str, ...]) -> Any:
        return np.full((1,) * len(dims), self.mean) / self._unit

    def start(self, sizes: Mapping[str, int]) -> Values:
        return {"variance": np.full(tuple(sizes.values()), self._variance)}

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        return current

    def defines(self, method: str) -> bool:
        if method == "expectation" and type(self).expectation is Normal.expectation:
            return self._states("mean") or self._is_bounded
        return super().defines(method)

    def __repr__(self) -> str:
        shown = [x.name for x in fields(self) if x.repr or self._states(x.name)]
        return f"{type(self).__name__}({', '.join(f'{x}={getattr(self, x)!r}' for x in shown)})"

    def _on(self, dims: tuple[str, ...], terms: Sequence[str], slopes: Array) -> Prior:
        if self._is_bounded and dims[-1] != "term":
            raise InputError(f"Bounds are for fixed coefficients, but {self!r} is over {dims}.")
        units = slopes if self._states("units") else np.ones(len(terms))
        needed = self._is_bounded or self._states("units")
        return self._with(unit=by_term(self, units, dims)) if needed else self

    def _bounded(self) -> list[Bounded]:
        if not self._is_bounded:
            return []
        lower = -np.inf if self.lower is None else self.lower
        stated = np.array([self.mean, self.sd, lower, np.inf if self.upper is None else self.upper])
        return [Bounded(j, *stated / unit) for j, unit in enumerate(self._unit) if j]

    def _states(self, option: str) -> bool:
        """Whether it is set, and is not a subclass's own option of that name."""
        own = Normal.__dataclass_fields__.get(option)
        return self.__dataclass_fields__[option] is own and getattr(self, option) != own.default

    @property
    def _is_bounded(self) -> bool:
        return self._states("lower") or self._states("upper")

    @property
    def _unit(self) -> Any:
        return self._known("unit") if self._states("units") or self._is_bounded else 1.0

    @property
    def _variance(self) -> Any:
        return _NO_VARIANCE if self._is_bounded else (float(self.sd) / self._unit) ** 2
