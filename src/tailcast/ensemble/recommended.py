"""The members of the default ensemble, and their weights.

They disagree about where inflation is heading, which is what makes their average useful. None
returns to the mean of the whole sample, since few countries have had one regime throughout.
"""

from typing import Any

import numpy as np

from tailcast._types import Array
from tailcast.models.benchmarks.ar import BMA
from tailcast.models.benchmarks.historical import Historical
from tailcast.models.benchmarks.ucsv import UCSV
from tailcast.models.quantile_regression import QRBMA
from tailcast.models.ucqr import UCQR
from tailcast.priors.stochastic_volatility import StochasticVolatility

_YEARS = 5  # about a business cycle
_FEWEST_VALUES = 20
# The pool's errors are smaller than its members', so their bands need no widening.
_GAP: dict[str, Any] = {"lags": 1, "averages": (1,), "anchor": _YEARS, "widen": False}


def recommended_members(year: int) -> dict[str, Any]:
    """The members for a series with `year` periods a year."""
    return {
        "trend": UCSV(),
        "drifting quantiles": UCQR(),
        "quantiles of the gap": QRBMA(**_GAP),
        # Errors at long horizons overlap, and a nimble volatility would chase them.
        "mean of the gap": BMA(**_GAP, noise=StochasticVolatility(shape=10.0, scale=0.2)),
        "recent past": Historical(window=max(_YEARS * year, _FEWEST_VALUES), seasonal="auto"),
    }


def recommended_weights(horizons: tuple[int, ...], year: int) -> Array:
    """Equal, but the recent past ignores where y is now, so it counts in full only from a year."""
    weights = np.ones((len(horizons), len(recommended_members(year))))
    weights[:, -1] = np.minimum(np.divide(horizons, year), 1)
    return weights
