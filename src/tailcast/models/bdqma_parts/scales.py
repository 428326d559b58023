"""The size of the errors as it was known before each date, in working units."""

import numpy as np

from tailcast._types import Array
from tailcast.data.design import MINIMUM_ROWS
from tailcast.inference.kernels.moment_filters import Dynamics
from tailcast.models.bdqma_parts.averagers import MeanFilter, Stream

# An exact fit must still leave the likelihood a width, relative to the first outcomes' sd.
_SMALLEST_SD = 1e-3


def opening_sd(outcomes: Array) -> float:
    """The sd of the fewest first outcomes that a fit accepts."""
    seen = outcomes[~np.isnan(outcomes)]
    return float(seen[: max(MINIMUM_ROWS, int(np.argmax(seen != seen[0])) + 1)].std())


def running_sd(rows: Array, outcomes: Array, optional: Array, dynamics: Dynamics) -> Array:
    """Before each step, the error sd of a Kalman filter on the fewest or on all terms.

    Whichever is smaller is taken. All models then share one scale, so that their weights turn
    on their check losses alone.
    """
    first = np.array([opening_sd(outcomes)])
    stream = Stream(np.nan_to_num(rows), outcomes, np.full((len(outcomes), 1), np.nan), first)
    pilot = MeanFilter(levels=np.array([0.5]), dynamics=dynamics, model_forgetting=1, select=False)
    pilot.start([np.array([~optional, np.ones_like(optional)])], stream, 0)
    scales = np.empty((len(outcomes), 2))
    for step in range(len(outcomes)):
        scales[step] = pilot.bank.scale[:2]
        pilot.advance(stream, step, 0, 1)
    return np.maximum(scales.min(axis=1), _SMALLEST_SD * first)
