"""Updates of a model's errors. Each then presents the data to the location as Gaussian.

Errors are normal or asymmetric Laplace, and their spread s (a variance, or the Laplace's scale) is
fixed, constant or varying. Either way the log likelihood is −power·log s − below/s.
"""

from typing import Protocol

import numpy as np

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.inference.kernels import mixing
from tailcast.inference.kernels.volatility import Hyperprior
from tailcast.inference.volatility import Volatility, starting_variables


class Spread(Protocol):
    """A spread in working units. `value` is problems by dates, or by one if it does not vary."""

    value: Array

    def update(self, power: Array, below: Array, rng: np.random.Generator) -> None: ...
    def read(self, values: Values) -> None: ...
    def values(self) -> Values: ...


class FixedSpread:
    """A spread that is plugged in."""

    def __init__(self, value: Array) -> None:
        self.value = value.reshape(-1, 1)

    def update(self, power: Array, below: Array, rng: np.random.Generator) -> None:
        pass

    def read(self, values: Values) -> None:
        pass

    def values(self) -> Values:
        return {}


class ConstantSpread:
    """One spread for each problem, under an inverse-gamma prior."""

    def __init__(self, problems: tuple[int, ...], shape: float, scale: float) -> None:
        self._problems, self._shape, self._scale = problems, shape, scale
        self.value = np.ones(problems).reshape(-1, 1)

    def update(self, power: Array, below: Array, rng: np.random.Generator) -> None:
        gamma = rng.standard_gamma(self._shape + power.sum(), self.value.shape)
        self.value = (self._scale + below.sum(axis=1, keepdims=True)) / gamma

    def read(self, values: Values) -> None:
        self.value = values["noise_spread"].reshape(-1, 1)

    def values(self) -> Values:
        return {"noise_spread": self.value.reshape(self._problems)}


class VaryingSpread:
    """floor + exp(h_t), where h follows an AR(1) or a random walk."""

    def __init__(self, shape: tuple[int, ...], prior: Hyperprior, floor: float = 0.0) -> None:
        self._floor = floor
        self._set(Volatility(prior, starting_variables(prior, shape)))

    def update(
        self, power: Array, below: Array, rng: np.random.Generator, above: Array | float = 0.0
    ) -> None:
        self._volatility.update(power, below, rng, above=above, floor=self._floor)
        self._set(self._volatility)

    def read(self, values: Values) -> None:
        variables = {key.removeprefix("noise_"): value for key, value in values.items()}
        self._set(Volatility(self._volatility.prior, variables))

    def values(self) -> Values:
        return {f"noise_{key}": value for key, value in self._volatility.variables().items()}

    def _set(self, volatility: Volatility) -> None:
        self._volatility, self.value = volatility, self._floor + np.exp(volatility.path)


class _Noise:
    def __init__(self, design: Design, spread: Spread) -> None:
        self.spread, self.present = spread, design.observed.astype(float)
        self._unit = design.units.scale

    def read(self, values: Values) -> None:
        self.spread.read(values)

    def values(self) -> Values:
        return self.spread.values()


class NormalNoise(_Noise):
    """Normal errors, whose spread is their variance."""

    def update(self, y: Array, fitted: Array, rng: np.random.Generator) -> None:
        self.spread.update(0.5 * self.present, 0.5 * self.present * (y - fitted) ** 2, rng)

    def gaussian(self, y: Array, fitted: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return y[None], self.present / self.spread.value

    def watch(self) -> Array:
        return np.sqrt(self.spread.value[:, -1])

    def report(self) -> Values:
        return {"sigma": self._unit * np.sqrt(self.spread.value)}


class LaplaceNoise(_Noise):
    """Asymmetric Laplace errors at each level, whose spread is their scale."""

    def __init__(self, design: Design, spread: Spread, levels: Array) -> None:
        super().__init__(design, spread)
        self.levels = levels

    def update(self, y: Array, fitted: Array, rng: np.random.Generator) -> None:
        """Draw the scale with the mixing variables integrated out. `gaussian` draws them afresh."""
        if not isinstance(self.spread, FixedSpread):
            losses = mixing.check_losses(y, fitted, self.present, self.levels)
            self.spread.update(self.present, losses, rng)

    def gaussian(self, y: Array, fitted: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        scale = np.empty(fitted.shape)
        scale[...] = self.spread.value
        normal, uniform = rng.standard_normal(fitted.shape), rng.random(fitted.shape)
        return mixing.gaussian_given_mixing(
            y, fitted, self.present, self.levels, scale, normal, uniform
        )

    def watch(self) -> Array:
        return np.empty(0)  # a quantile forecast is the location alone

    def report(self) -> Values:
        return {"sigma": self._unit * self.spread.value}
