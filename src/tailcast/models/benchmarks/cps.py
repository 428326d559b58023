"""UC-SV with a drifting coefficient on the lag (Cogley, Primiceri and Sargent 2010)."""

from dataclasses import dataclass
from typing import Any, Self

from tailcast._types import Target
from tailcast.data.design import Design
from tailcast.models.benchmarks.ucsv import STOCK_WATSON, DriftingMean


@dataclass(frozen=True, kw_only=True)
class CPS(DriftingMean):
    """An autoregression whose coefficients and variance drift, fitted directly for each horizon.

        y[t+h] ~ N(α_t + ρ_t·y[t], σ_t²),   with α and ρ random walks

    It ignores X, and takes every option of `UCSV`.

    Args:
        lags: How many lags of y are terms.
        widen: Whether to widen a forecast beyond one period about its centre, by as much as the
            training window shows that overlapping errors flatter the fit.
    """

    lags: int = 1  # type: ignore[misc]

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """Korobilis's (2017) version: random-walk log variances, on raw data.

        He uses `target="average"`.
        """
        return cls.published(overrides, shrinkage=STOCK_WATSON, noise=STOCK_WATSON, widen=False)

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        return self.arrange(y, None, horizon, target, lags=self.lags, keep_gaps=True)
