"""What the static regressions share, whether they model quantiles or the mean."""

from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tailcast._support.options import (
    check_choice,
    check_count,
    check_kind,
    check_positive,
    check_years,
)
from tailcast._support.overriding import is_ours
from tailcast._types import Array, Target
from tailcast.data import pilot
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.modelling import widening
from tailcast.modelling.model import Model
from tailcast.priors.by_term import keeping
from tailcast.priors.normal import Normal
from tailcast.priors.prior import Prior


@dataclass(frozen=True, kw_only=True)
class RegressionModel(Model):
    """A location x_t'β. The public subclasses describe the options."""

    averages: tuple[int, ...] = ()
    anchor: int | None = None
    prior: Prior = Normal()
    intercept_sd: float = 10.0
    widen: bool = True
    overlap: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "averages", check_years(self.averages))
        if self.anchor is not None:
            check_count(self.anchor, "anchor, in years,", minimum=1)
        check_kind("prior", self.prior, (Prior,))
        check_positive(intercept_sd=self.intercept_sd)
        check_choice("widen", self.widen, (True, False))
        check_choice("overlap", self.overlap, (True, False))

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        past = {"lags": self.lags, "averages": self.averages, "anchor": self.anchor}
        design = self.arrange(y, X, horizon, target, **past)
        if unknown := [name for name in self._always if name not in design.terms]:
            raise InputError(f"always names {unknown}, but the terms are {list(design.terms)}.")
        return design

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        return np.full(len(horizons), widening.for_line(design, design.x) if self.widen else 1.0)

    @property
    def _prior(self) -> Prior:
        kept = tuple(name for name in self._always if name != "intercept")
        return keeping(self.prior, kept) if kept else self.prior

    def _independent(self) -> Self:
        object.__setattr__(model := copy(self), "overlap", False)
        return model

    def _overlap(self, design: Design) -> Array | None:
        hooks = (getattr(type(self), name).__module__ for name in ("declare", "updates"))
        ours = all(each.startswith("tailcast.models.") for each in hooks)
        if not (
            self.overlap
            and design.horizon > 1
            and ours
            and is_ours(type(self), "declare_likelihood")
        ):
            return None
        factor = pilot.overlap(design, self.levels if self.by_level else None)
        # The updates of an estimated scale take one weight for all levels.
        return factor.mean(keepdims=True) if getattr(self, "spread_prior", None) else factor
