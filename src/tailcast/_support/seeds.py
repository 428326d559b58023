"""The seed that a user gives, as a number from which streams can branch."""

from numbers import Integral

import numpy as np

from tailcast.errors import InputError

type Seed = int | np.random.Generator | None


def root_seed(random_seed: Seed) -> int:
    """Return a whole number as it is, and draw one from a generator or from None."""
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        return int(np.random.default_rng(random_seed).integers(2**63))
    if not isinstance(random_seed, Integral) or random_seed < 0:
        raise InputError(
            f"random_seed must be a whole number from 0, a Generator or None; got {random_seed!r}."
        )
    return int(random_seed)
