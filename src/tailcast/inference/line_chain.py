"""The chain of a static quantile regression: the normal mixture, plus moves that leave it out."""

import numpy as np

from tailcast._types import Array
from tailcast.inference.chain import Chain
from tailcast.inference.kernels import line_moves
from tailcast.inference.means import Coefficients
from tailcast.inference.noises import FixedSpread, LaplaceNoise

_PASSES = 3
_ACCEPTANCE = 0.36
# With a fixed prior, the mixture serves only to find the posterior and to guard against bad steps.
_MIXTURE_INTERVAL = 32


class LineChain(Chain[Coefficients, LaplaceNoise]):
    """Adds Metropolis moves along directions that whiten the posterior.

    Args:
        density: A guess of the errors' density at each level's quantile. It affects speed alone.
        fixed_prior: Whether the prior's variances never change.
    """

    def __init__(
        self,
        y: Array,
        mean: Coefficients,
        noise: LaplaceNoise,
        sweeps: int,
        density: Array,
        fixed_prior: bool,
    ) -> None:
        super().__init__(y, mean, noise, sweeps)
        self._density, self._fixed_prior = density, fixed_prior
        self._gram = mean.columns @ mean.columns.T
        self._steps = np.full(mean.hook.shape, 1.8)
        self._count = 0

    def sweep(self, rng: np.random.Generator, tuning: bool) -> None:
        mean, noise = self.mean, self.noise
        moving_scale = not isinstance(noise.spread, FixedSpread)
        refresh = tuning or not self._fixed_prior or self._count % _MIXTURE_INTERVAL == 0
        self._count += 1
        if refresh:
            super().sweep(rng, tuning)
        elif moving_scale:
            noise.update(self.y, mean.fitted(), rng)

        scale = noise.spread.value[:, 0]
        if refresh or moving_scale:
            self._variance = mean.variance()
            self._directions = line_moves.whitened_directions(
                mean.columns, self._gram, self._density / scale, self._variance
            )
        shape = (len(scale), _PASSES, len(self._gram))
        accepted = line_moves.move_along(
            mean.shrunk,
            self.y - mean.fitted(),
            *self._directions,
            self._variance,
            noise.levels,
            scale,
            np.copysign(self._steps, rng.random(self._steps.shape) - 0.5),
            rng.random(shape),
            rng.standard_exponential(shape),
        )
        if tuning:
            self._steps *= np.exp((accepted - _ACCEPTANCE) / np.sqrt(self._count))
