"""The move along the ridge between an intercept and the mean of a mixture's errors."""

import numpy as np

from tailcast.inference.sweep import Errors, Location, Sweep, Update


class LevelShift(Update):
    """Moves a constant from the intercept, or a trend's first state, to the errors' components."""

    note = "the intercept and the components' means together"

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        """Draw the constant from its normal conditional. Normal errors have no mean to move."""
        location, errors = sweep.find(Location), sweep.find(Errors)
        if (level := errors.level()) is None:
            return
        centre, precision = level
        own = location.first_sd**-2
        total = centre * precision + location.shrunk[0] * own
        shift = (total + np.sqrt(precision + own) * rng.standard_normal()) / (precision + own)
        location.shrunk[0] -= shift
        errors.move(shift, 0.0)
        sweep.given_latents = None
