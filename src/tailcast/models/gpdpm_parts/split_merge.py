"""A proposal that splits one of a mixture's components in two, or merges two.

Allocations move one date at a time, so a wide component that covers two modes takes hundreds of
sweeps to come apart. This jumps there, with the allocations summed out. Two neighbouring
components keep their total weight, mean and variance, and get a new division of the weight and a
new distance apart, drawn without regard to the old ones. An empty neighbour makes that a split.
"""

from typing import NamedTuple

import numpy as np

from tailcast._types import Array

_USUAL_GAP = 4.0  # the scale of the Cauchy proposal for the means' distance, in sds


class Split(NamedTuple):
    """New values for a pair of components.

    Attributes:
        drops: Their breaks over the concentration.
        means: Their means.
        shares: How they divide their weight.
        variance: Their pooled variance.
        log_ratio: The Jacobian, the proposal's ratio and that of the sticks' prior.
    """

    drops: Array
    means: Array
    shares: Array
    variance: float
    log_ratio: float


def shares_of(drops: Array) -> Array:
    """How two neighbouring sticks divide their weight."""
    first = np.expm1(-drops[0]) / np.expm1(-drops[0] - drops[1])
    return np.array([first, 1 - first])


def propose_split(drops: Array, means: Array, variance: float, rng: np.random.Generator) -> Split:
    """Propose for a pair whose pooled variance is `variance`."""
    (share, other), both = shares_of(drops), drops[0] + drops[1]
    gap = (means[1] - means[0]) / np.sqrt(variance)
    first, new_gap = rng.random(), _USUAL_GAP * rng.standard_cauchy()
    factor = (1 + share * other * gap**2) / (1 + first * (1 - first) * new_gap**2)
    centre, distance = share * means[0] + other * means[1], new_gap * np.sqrt(factor * variance)
    drop = -np.log1p(first * np.expm1(-both))
    # Given the pair's weight, the prior density of the first one's share is ∝ exp(its drop).
    log_ratio = drop - drops[0] + 0.5 * np.log(factor)
    log_ratio += np.log((_USUAL_GAP**2 + new_gap**2) / (_USUAL_GAP**2 + gap**2))
    return Split(
        drops=np.array([drop, both - drop]),
        means=np.array([centre - (1 - first) * distance, centre + first * distance]),
        shares=np.array([first, 1 - first]),
        variance=factor * variance,
        log_ratio=log_ratio,
    )
