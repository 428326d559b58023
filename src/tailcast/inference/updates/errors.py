"""Updates of the errors' spread s: the variance of normal errors, or an asymmetric Laplace's scale.

Either way the log likelihood is −power·log s − below/s. A rough mean can pass for larger errors, so
a Gaussian process may also stretch a spread by exp(stretch), and asks what its prior makes of that.
"""

from typing import Any

import numpy as np

from tailcast._types import Array, Values
from tailcast.errors import InputError
from tailcast.inference.kernels import mixing
from tailcast.inference.sweep import Errors, Sweep, Update
from tailcast.inference.updates.volatility import Volatility, starting_variables

# Residuals below this share of the response's size are rounding, and count as this large.
_RESOLUTION = 1e-11


class Spread(Errors):
    """A spread in working units. `value` is problems by dates, or by one if it does not vary."""

    value: Array

    def start(self, sweep: Sweep) -> None:
        self._normal, self._unit = sweep.levels is None, sweep.data.units.scale
        self._shape: tuple[int, ...] = sweep.problems
        self._least = (_RESOLUTION * np.abs(sweep.y).max()) ** (2 if self._normal else 1)

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        """A Laplace's scale is drawn with the mixing variables integrated out, which voids them."""
        present, sweep.given_latents = sweep.present, None
        if sweep.levels is None:
            half, residual = 0.5 * present, sweep.y - sweep.fitted()
            self.update(half, half * residual * residual, rng)
        else:
            losses = mixing.check_losses(sweep.y, sweep.fitted(), present, sweep.levels)
            self.update(present, losses, rng)

    def update(self, power: Array, below: Array, rng: np.random.Generator) -> None:
        """Draw under the log likelihood −power·log s − below/s."""

    def resolved(self, power: Array, below: Array) -> Array:
        """`below`, raised at a date that is fitted exactly, whose spread would fall for ever."""
        return np.maximum(below, self._least * power)

    def gaussian(self, sweep: Sweep) -> tuple[Array, Array]:
        if sweep.levels is not None:
            raise InputError(
                "List LaplaceMixing() after the scale's update, before the location's."
            )
        return sweep.y[None].repeat(len(self.value), axis=0), sweep.present / self.value

    def watch(self) -> Array:
        return np.sqrt(self.value[:, -1]) if self._normal else np.empty(0)

    def report(self) -> Values:
        sigma = np.sqrt(self.value) if self._normal else self.value
        return {"sigma": self._unit * sigma.reshape(self._shape)}


class FixedSpread(Spread):
    """A spread that is plugged in: `value`, in working units, by level and perhaps by date.

    With `last_date`, it reports that date's alone.
    """

    note = "nothing: the scale is plugged in"

    @property
    def runs_side_by_side(self) -> bool:
        return self._given.shape[:1] == (1,)

    def __init__(self, value: Array, *, last_date: bool = False) -> None:
        self._given, self._last_date = np.asarray(value, dtype=float), last_date

    def start(self, sweep: Sweep) -> None:
        super().start(sweep)
        self._shape, rows = self._given.shape, int(np.prod(sweep.problems))
        if self.runs_side_by_side:  # copies of a lone level share its value
            self._shape = rows, *self._shape[1:]
        self.value = np.broadcast_to(self._given, self._shape).reshape(rows, -1).copy()

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        """There is nothing to draw."""

    def report(self) -> Values:
        return {"sigma": self._unit * self.value[:, -1]} if self._last_date else super().report()


class ConstantSpread(Spread):
    """One spread for each level, under an inverse-gamma prior with that shape and scale."""

    runs_side_by_side = True

    def __init__(self, shape: float, scale: float, name: str = "noise_spread") -> None:
        self._prior, self._name = (shape, scale), name

    def start(self, sweep: Sweep) -> None:
        super().start(sweep)
        self.value = np.ones(sweep.problems).reshape(-1, 1)

    def update(self, power: Array, below: Array, rng: np.random.Generator) -> None:
        gamma = rng.standard_gamma(self._prior[0] + power.sum(), self.value.shape)
        self.value = (self._prior[1] + below.sum(axis=1, keepdims=True)) / gamma

    def read(self, values: Values) -> None:
        self.value = values[self._name].reshape(-1, 1)

    def values(self) -> Values:
        return {self._name: self.value.reshape(self._shape)}

    def log_prior(self, stretch: float) -> float:
        return log_inverse_gamma(self.value * np.exp(stretch), *self._prior)

    def move(self, shift: float, stretch: float) -> None:
        self.value = self.value * np.exp(stretch)


class VaryingSpread(Spread):
    """floor + exp(h_t), where h follows the AR(1) or random walk of a `StochasticVolatility`."""

    runs_side_by_side = True

    def __init__(self, prior: Any, floor: float = 0.0, name: str = "noise") -> None:
        self._prior, self._floor, self._prefix = prior.hyperprior(), floor, f"{name}_"

    def start(self, sweep: Sweep) -> None:
        super().start(sweep)
        self._shape = (*sweep.problems, len(sweep.y))
        self._set(Volatility(self._prior, starting_variables(self._prior, self._shape)))

    def update(
        self, power: Array, below: Array, rng: np.random.Generator, above: Array | float = 0.0
    ) -> None:
        below = self.resolved(power, below)
        self._volatility.update(power, below, rng, above=above, floor=self._floor)
        self._set(self._volatility)

    def read(self, values: Values) -> None:
        variables = {key.removeprefix(self._prefix): value for key, value in values.items()}
        self._set(Volatility(self._prior, variables))

    def values(self) -> Values:
        return {self._prefix + key: value for key, value in self._volatility.variables().items()}

    def report(self) -> Values:
        return super().report() | self.process()

    def process(self) -> Values:
        """The declared variables that carry the volatility into the future."""
        return {self._prefix + key: value for key, value in self._volatility.parameters().items()}

    def log_prior(self, stretch: float) -> float:
        level = self._volatility.process if self._prior.stationary else self._volatility.path
        return -0.5 * ((level[0, 0] + stretch) / self._prior.sd) ** 2

    def move(self, shift: float, stretch: float) -> None:
        self._volatility.path += stretch
        self._volatility.process[:, 0] += stretch * self._prior.stationary
        self._set(self._volatility)

    def _set(self, volatility: Volatility) -> None:
        self._volatility, self.value = volatility, self._floor + np.exp(volatility.path)


class LaplaceMixing(Update):
    """The exponential variables v of the asymmetric Laplace's mixture, given which y is normal.

    Args:
        stored: Whether they are a declared variable.
        name: That variable's name.
    """

    note = "the mixing variables, which are not stored"
    runs_side_by_side = True

    def __init__(self, stored: bool = False, *, name: str = "mixing") -> None:
        self.current = {name: np.empty(0)} if stored else {}

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        """Draw v, and offer the location the normal model that it implies."""
        if (levels := sweep.levels) is None:
            raise InputError("LaplaceMixing is for quantile models. Drop it from `updates`.")
        fitted, scale = sweep.fitted(), sweep.find(Spread).value
        if len(scale) != len(levels):
            scale = np.broadcast_to(scale, fitted.shape).copy()
        _, weight = sweep.given_latents = mixing.gaussian_given_mixing(
            sweep.y, fitted, sweep.present, levels, scale, rng.random()
        )
        if self.current:
            precision = (scale * weight)[:, sweep.data.observed]
            drawn = (levels * (1 - levels))[:, None] / (2 * precision)
            self.current = dict.fromkeys(self.current, sweep.data.units.scale * drawn)


def log_inverse_gamma(variances: Array, shape: float, scale: float) -> float:
    """The log density of the variances' logs, up to a constant."""
    return -(shape * np.log(variances) + scale / variances).sum()
