"""Predictive distributions, as normal mixtures over draws and components."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.errors import ConvergenceWarning, warn
from tailcast.forecasts.normal_mixture import NormalMixture
from tailcast.inference.updates.covariance import Covariance, distances, pair_distances
from tailcast.kernels import Kernel
from tailcast.modelling.normal_model import by_date


def process_at(kernel: Kernel, draws: Values, design: Design, rows: Array) -> tuple[Array, Array]:
    """A Gaussian process's mean and variance at new rows, as (draw, row).

    A subspace bears on the training rows alone, so given f there it drops out.
    """
    units, inputs, fitted = design.units, design.x[:, 1:], draws["fitted"]
    apart, to_new = pair_distances(inputs), distances(inputs, units.working_rows(rows)[:, 1:])
    error_mean = draws.get("error_mean", np.zeros(len(fitted)))[:, None]
    parameters = (
        np.broadcast_to((draws | kernel.fixed)[k], len(fitted)) for k in ("amplitude", "decay")
    )
    moments = []
    for f, amplitude, decay in zip(
        units.working_response(fitted - error_mean), *parameters, strict=True
    ):
        covariance = Covariance(kernel.correlation, amplitude, decay, apart)
        moments.append(covariance.predict(covariance.inverse(0 * f), f, to_new))
    means, variances = np.swapaxes(moments, 0, 1)
    return units.response(means) + error_mean, units.scale**2 * variances


def warn_if_truncated(weights: Array, outcomes: int) -> None:
    """Warn if draws of the weights, (draw, component), often put an outcome in the last one."""
    if (use := np.mean(1 - (1 - weights[:, -1]) ** outcomes)) > 0.01:
        warn(
            f"The last of the mixture's {weights.shape[1]} components is in use in about "
            f"{use:.0%} of draws, so the truncation limits the errors' shape. Raise truncation=.",
            ConvergenceWarning,
        )


class ErrorDraws(NamedTuple):
    """The law of an error under each draw. Each array broadcasts to (draw, component)."""

    weights: Array
    means: Array
    variances: Array

    @classmethod
    def at(cls, draws: Values, date: int = -1) -> Self:
        """The law at one date of the sample. Normal errors have one component."""
        if "weight" not in draws:
            sigma = by_date(draws["sigma"])
            sd = sigma[:, [date if sigma.shape[1] > 1 else 0]]
            return cls(np.ones_like(sd), np.zeros_like(sd), sd**2)
        sd = draws["component_sd"]
        variances = sd[:, date if sd.shape[1] > 1 else 0] ** 2
        return cls(draws["weight"], draws["component_mean"], variances)

    def carried(self, draws: Values, steps: int, unit: float) -> Self:
        """The law `steps` dates later, with one future of the volatility for each draw."""
        if "noise_innovation" not in draws:
            return self
        mean, persistence = _process(draws, "noise", unit)
        spread = draws["noise_innovation"] * sum(persistence ** (2 * i) for i in range(steps))
        shock = np.sqrt(spread) * special.ndtri(_evenly_spread(len(spread), 1)[0])
        gap = persistence**steps * (np.log(self.variances[:, 0]) - mean)
        return self._replace(variances=np.exp(mean + gap + shock)[:, None])

    def averaged(self, count: int) -> Self:
        """The law of the mean of `count` errors. All but one take a component for each draw."""
        means, variances = self.means, np.broadcast_to(self.variances, self.means.shape)
        edges = self.weights.cumsum(axis=1)[:, :-1]
        chosen = (edges < _evenly_spread(len(means), count - 1)[..., None]).sum(axis=2).T
        means, variances = (
            each + np.take_along_axis(each, chosen, axis=1).sum(axis=1, keepdims=True)
            for each in (means, variances)
        )
        return self._replace(means=means / count, variances=variances / count**2)

    def plus(self, mean: Array, variance: Array) -> NormalMixture:
        """The law of an error plus N(mean, variance), which have a value for each draw."""
        means = mean[:, None] + self.means
        sds = np.broadcast_to(np.sqrt(variance[:, None] + self.variances), means.shape)
        used = self.weights > np.finfo(float).eps  # the rest vanish in a sum with the largest
        return NormalMixture(means[used], sds[used], self.weights[used] / len(means))


def volatility_paths(draws: Values, name: str, last: Array, steps: int, unit: float) -> Array:
    """One future of a variance for each draw, as (draw, step), from its `last` value.

    It is held unless `draws` has the `StochasticVolatility` of that name.
    """
    if f"{name}_innovation" not in draws:
        return np.repeat(last[:, None], steps, axis=1)
    (mean, persistence), path = _process(draws, name, unit), [np.log(last)]
    rng = np.random.default_rng(list(name.encode()))  # fixed, so that draws give one forecast
    for shock in np.sqrt(draws[f"{name}_innovation"]) * rng.standard_normal((steps, len(last))):
        path.append(mean + persistence * (path[-1] - mean) + shock)
    return np.exp(np.transpose(path[1:]))


def _process(draws: Values, name: str, unit: float) -> tuple[Array, Array]:
    """The mean and the persistence of a log variance, in the data's units."""
    persistence = 2 * draws.get(f"{name}_persistence", np.ones(1)) - 1
    return 2 * np.log(unit) + draws.get(f"{name}_mean", 0.0), persistence


def _evenly_spread(count: int, dimensions: int) -> Array:
    """Uniforms as (dimension, count), which fill the cube evenly and need no seed.

    This is Roberts's sequence: multiples of the powers of the root of x^(dimensions + 1) = x + 1.
    """
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(root ** -np.arange(1.0, dimensions + 1), np.arange(1, count + 1))) % 1
