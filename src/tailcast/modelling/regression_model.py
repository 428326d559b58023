"""What the static regressions share, whether they model quantiles or the mean."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcast._support.options import (
    check_choice,
    check_count,
    check_kind,
    check_positive,
    check_years,
)
from tailcast._types import Array, Target
from tailcast.data.design import Design
from tailcast.modelling import overlap
from tailcast.modelling.model import Model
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

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "averages", check_years(self.averages))
        if self.anchor is not None:
            check_count(self.anchor, "anchor, in years,", minimum=1)
        check_kind("prior", self.prior, (Prior,))
        check_positive(intercept_sd=self.intercept_sd)
        check_choice("widen", self.widen, (True, False))

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        past = {"lags": self.lags, "averages": self.averages, "anchor": self.anchor}
        return self.arrange(y, X, horizon, target, **past)

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        return np.full(len(horizons), overlap.for_line(design, design.x) if self.widen else 1.0)
