"""A Gaussian-process mean, whose parameters are updated with the function integrated out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg import blas

from tailcast._support.threads import one_blas_thread
from tailcast._types import Array, Values
from tailcast.inference.sweep import Errors, Location, Sweep
from tailcast.inference.updates import covariance as algebra
from tailcast.inference.updates.adaptive_metropolis import FittedProposal
from tailcast.inference.updates.covariance import NUGGET, Conditioned, Covariance, LowRank

# The sd of the first proposals, in each parameter's logit or log.
_STEPS = {"amplitude": 1.4, "decay": 1.1, "departure": 1.1, "stretch": 0.2}
_START = {"amplitude": 0.5, "decay": 0.2, "departure": 1.0}
# A chain with so few sweeps a draw serves a forecast, whose error the parameters hardly affect.
# It proposes them in one sweep of so many, and so needs half the factorisations.
_FORECASTING_SWEEPS, _FORECASTING_INTERVAL = 2, 4
# On few rows f may interpolate. The errors' size is then as loose as its prior, and needs leaps.
_LEAP_ROWS, _LEAP = 15, 4.0
_JUMP_CHANCE = 0.75  # a random walk does the rest, and finds what the warm-up missed
_LOW_RANK = 0.45  # the share of the rows below which a kernel's rank saves time


@dataclass(frozen=True, eq=False)
class _Prior:
    """The prior of f at given parameters. It keeps whatever depends on those alone."""

    parameters: dict[str, float]
    covariance: Covariance
    basis: Array

    @property
    def pull(self) -> float:
        """1/τ², or 0 without a subspace."""
        return 1 / (self.parameters.get("departure", np.inf) ** 2 + NUGGET)

    @property
    def factor(self) -> Array:
        return self.covariance.factor

    @cached_property
    def log_constant(self) -> float:
        """What the subspace's pseudo-observations add to any log evidence, whatever the data."""
        if not self.pull:
            return 0.0
        nothing = np.zeros(len(self.basis))
        return Conditioned(self.covariance, nothing, nothing, self.basis, self.pull).log_evidence

    def colour(self, raw: Array) -> Array:
        """f, from the standard normals that are declared."""
        return self.factor @ (np.linalg.solve(self._tightening().T, raw) if self.pull else raw)

    def whiten(self, f: Array) -> Array:
        plain = blas.dtrsv(self.factor, f, lower=True)
        return self._tightening().T @ plain if self.pull else plain

    def _tightening(self) -> Array:
        """The Cholesky factor of the precision of factor⁻¹·f."""
        outside = self.factor - self.basis @ (self.basis.T @ self.factor)
        return np.linalg.cholesky(np.eye(len(outside)) + self.pull * (outside.T @ outside))


class GaussianProcess(Location):
    """f at the training rows (`process_raw`), with `amplitude`, `decay` and `departure`.

    Args:
        kernel: The covariance function.
        basis: Orthonormal columns for the subspace to shrink to; none for a plain process.
        name: What the name of f's variable starts with, in place of "process".
    """

    def __init__(self, kernel: Any, basis: Array, *, name: str = "process") -> None:
        self.name = name
        self._correlation, self._fixed, self._basis = kernel.correlation, kernel.fixed, basis

    def start(self, sweep: Sweep) -> None:
        data, fixed, basis = sweep.data, self._fixed, self._basis
        inputs, self._units = data.x[:, 1:], data.units
        self._apart = algebra.pair_distances(inputs)
        self._to_next = algebra.distances(inputs, data.next_x[None, 1:])
        names = ("amplitude", "decay", "departure")[: 3 if basis.size else 2]
        self._free = [name for name in names if name not in fixed]
        roughest = LowRank(self._correlation, 1.0, fixed.get("decay", 1.0), self._apart)
        low_rank = not basis.size and roughest.loadings.shape[1] < _LOW_RANK * len(inputs)
        self._kind = LowRank if low_rank else Covariance
        self._prior = self._at({name: _START[name] for name in self._free})
        self._f = np.zeros(len(inputs))
        sds = np.array([_STEPS[name] for name in (*self._free, "stretch")])
        self._proposal = FittedProposal(self._point(0.0), sds)

    def fitted(self) -> Array:
        return self._f[None]

    @one_blas_thread()  # PyMC does not limit forked workers, whose threads fight over the cores
    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        """Move the parameters and the errors' size together, then the errors' level, then f.

        Each is drawn with those after it integrated out.
        """
        ((response,), (weight,)), errors = sweep.gaussian(), sweep.find(Errors)
        level = errors.level()

        def weigh(prior: _Prior, stretch: float) -> tuple[Conditioned, float]:
            stretched = weight * np.exp(-stretch)
            seen = Conditioned(
                prior.covariance, response, stretched, self._basis, prior.pull, level
            )
            likelihood = seen.log_evidence - prior.log_constant - 0.5 * len(weight) * stretch
            return seen, likelihood + _log_prior(prior.parameters) + errors.log_prior(stretch)

        stretch, stretches = 0.0, np.isfinite(errors.log_prior(1.0))
        seen, current = weigh(self._prior, stretch)
        rests = sweep.sweeps <= _FORECASTING_SWEEPS and sweep.count % _FORECASTING_INTERVAL
        jumps = self._free and rng.random() < _JUMP_CHANCE
        moves = [] if rests and not sweep.tuning else ["jump" if jumps else "walk"]
        if moves and stretches and rng.random() < _LEAP_ROWS / len(weight):
            moves.append("leap")
        size = -np.log(weight[weight > 0]).mean()  # of the errors, which a jump carries along
        for move in moves:
            point = self._point(size + stretch)
            step, bias = self._step(move, point, rng)
            trial = self._prior if move == "leap" else self._moved_to(point + step)
            further = stretch + step[-1] * stretches
            candidate, value = weigh(trial, further)
            if value - current + bias > -rng.standard_exponential():
                self._prior, stretch, seen, current = trial, further, candidate, value
        if sweep.tuning:
            self._proposal.learn(self._point(size + stretch))
        errors.move(seen.draw_coefficients(rng), stretch)
        self._f, self._seen = seen.draw(rng), seen
        self._next: tuple[Array, Array] | None = None

    def read(self, values: Values) -> None:
        self._prior = self._at({name: float(values[name]) for name in self._free})
        self._f = self._prior.colour(values[f"{self.name}_raw"])

    def values(self) -> Values:
        parameters = {name: np.asarray(x) for name, x in self._prior.parameters.items()}
        return parameters | {f"{self.name}_raw": self._prior.whiten(self._f)}

    def watch(self) -> Array:
        return self._ahead()[0]

    def report(self) -> Values:
        """The law of f at the next row. With f integrated out it varies less from draw to draw."""
        (mean,), (variance,) = self._ahead()
        units = self._units
        return {"next_mean": units.response(mean), "next_sd": units.scale * np.sqrt(variance)}

    def _ahead(self) -> tuple[Array, Array]:
        self._next = self._next or self._seen.predict(self._to_next)
        return self._next

    def _step(self, move: str, point: Array, rng: np.random.Generator) -> tuple[Array, float]:
        """A step from a `_point`, and the log ratio of its proposal's densities."""
        if move == "jump":
            return self._proposal.jump(point, rng)
        if move == "walk":
            return self._proposal.walk(rng), 0.0
        return np.append(0 * point[:-1], _LEAP * rng.standard_normal()), 0.0

    def _point(self, size: float) -> Array:
        """τ in logs, the others, which lie between 0 and 1, in logits, and last `size`."""
        now = self._prior.parameters.items()
        return np.array([*(np.log(x if k == "departure" else x / (1 - x)) for k, x in now), size])

    def _moved_to(self, point: Array) -> _Prior:
        pairs = zip(self._free, point[:-1], strict=True)
        return self._at({k: np.exp(x) if k == "departure" else special.expit(x) for k, x in pairs})

    def _at(self, parameters: dict[str, float]) -> _Prior:
        amplitude, decay = ((parameters | self._fixed)[name] for name in ("amplitude", "decay"))
        covariance = self._kind(self._correlation, amplitude, decay, self._apart)
        return _Prior(parameters, covariance, self._basis)


@np.errstate(divide="ignore")  # a far jump may round to a bound, and is then refused
def _log_prior(parameters: dict[str, float]) -> float:
    """A half-Cauchy and uniforms, as densities of the logs and logits."""
    return sum(
        np.log(x / (1 + x**2) if name == "departure" else x * (1 - x))
        for name, x in parameters.items()
    )
