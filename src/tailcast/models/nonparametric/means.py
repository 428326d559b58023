"""The means of `GPDPM`: how each is declared, updated and carried to new rows.

A mixture's errors have a mean of their own, and only its sum with f is identified. So `declare`
takes that mean, in the data's units, and everything that it reports includes it. `ahead` returns
a mean and a variance, each as (draw, row), at the design's next row if `rows` is None.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg

from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.inference.chain import Chain
from tailcast.inference.covariance import NUGGET, Covariance, distances, pair_distances
from tailcast.inference.joint_chains import InterceptChain, ProcessChain, Projected
from tailcast.inference.mixtures import Errors
from tailcast.inference.process import GaussianProcess
from tailcast.models import overlap
from tailcast.models.declaration import Declaration
from tailcast.models.locations import RandomWalks, hook_for
from tailcast.models.nonparametric.components import loadings
from tailcast.models.nonparametric.covariances import Kernel
from tailcast.models.priors.prior import Prior


@dataclass(frozen=True)
class Process:
    """f ~ N(0, K), or with a subspace N(0, (K⁻¹ + (I − Φ₀)/τ²)⁻¹)."""

    kernel: Kernel
    subspace: bool
    components: int | None

    def declare(self, model: Declaration, error_mean: Any) -> Any:
        design, kernel, units = model.design, self._kernel(), model.design.units
        amplitude, decay = (
            pt.constant(kernel._fixed[name], dtype="float64")
            if name in kernel._fixed
            else pm.Uniform(name, 0, 1)
            for name in ("amplitude", "decay")
        )
        # The next row comes last, so the factor's last row is its regression on the others.
        inputs = np.vstack([design.x, design.next_x])[:, 1:]
        correlation = kernel.correlation(pt.sqrt(decay) * distances(inputs, inputs))
        root = pt.sqrt(amplitude) * pt.linalg.cholesky(correlation + NUGGET * np.eye(len(inputs)))
        factor, plain = root[:-1, :-1], pm.Normal("process_raw", dims="time")
        if self.subspace:
            departure, basis = pm.HalfCauchy("departure", 1.0), self._basis(design)
            pm.Deterministic("linearity", 1 / (1 + departure**2))
            outside = factor - pt.dot(basis, pt.dot(basis.T, factor))
            precision = np.eye(len(basis)) + outside.T @ outside / (departure**2 + NUGGET)
            plain = pt.linalg.solve_triangular(pt.linalg.cholesky(precision).T, plain, lower=False)
        # With these two, a saved fit forecasts without the kernel's code.
        pm.Deterministic("next_mean", units.response(root[-1, :-1] @ plain) + error_mean)
        pm.Deterministic("next_sd", units.scale * root[-1, -1])
        return units.response(factor @ plain) + error_mean

    def chain(self, design: Design, errors: Errors) -> Chain:
        kernel = self._kernel()
        process = GaussianProcess(design, kernel.correlation, kernel._fixed, self._basis(design))
        # Few rows leave the parameters loose and slow to mix, but they also make a sweep cheap.
        sweeps = min(max(1250 // len(design.y), 5), 10)
        return ProcessChain(design.y, process, errors, sweeps)

    def ahead(self, draws: Values, design: Design, rows: Array | None) -> tuple[Array, Array]:
        """The subspace bears on the training rows alone, so given f there it drops out."""
        if rows is None:
            return draws["next_mean"][:, None], draws["next_sd"][:, None] ** 2
        kernel, units, inputs = self._kernel(), design.units, design.x[:, 1:]
        apart, to_new = pair_distances(inputs), distances(inputs, units.working_rows(rows)[:, 1:])
        fitted = draws["fitted"]
        error_mean = draws.get("error_mean", np.zeros(len(fitted)))[:, None]
        amplitudes, decays = (
            np.broadcast_to((draws | kernel._fixed)[name], len(fitted))
            for name in ("amplitude", "decay")
        )
        moments = []
        for f, amplitude, decay in zip(
            units.working_response(fitted - error_mean), amplitudes, decays, strict=True
        ):
            covariance = Covariance.at(kernel.correlation, amplitude, decay, apart)
            moments.append(covariance.predict(covariance.factor(0 * f), f, to_new))
        means, variances = np.swapaxes(moments, 0, 1)
        return units.response(means) + error_mean, units.scale**2 * variances

    def widening(self, design: Design) -> float:
        return overlap.for_process(design)

    def _basis(self, design: Design) -> Array:
        if not self.subspace:
            return np.empty((len(design.y), 0))
        return linalg.orth(design.x @ loadings(design, self.components), rcond=1e-10)

    def _kernel(self) -> Kernel:
        if not isinstance(self.kernel, Kernel):
            raise InputError(
                f"This model was loaded from a file, which does not hold the code of the kernel "
                f"{self.kernel!r}. Its fit forecasts as it is. To fit again or to predict at new "
                "rows, put the kernel back with dataclasses.replace."
            )
        return self.kernel


@dataclass(frozen=True)
class Linear:
    """A regression on the terms or on their components. `beta` is by term either way."""

    prior: Prior
    intercept_sd: float
    components: int | None

    def declare(self, model: Declaration, error_mean: Any) -> Any:
        design, matrix, dim = model.design, loadings(model.design, self.components), "term"
        model.add_coord("term", design.terms)
        if (count := matrix.shape[1]) < len(design.terms):
            dim, kept = "regressor", design.terms[: 1 + design.lags]
            model.add_coord(dim, [*kept, *(f"pc{i + 1}" for i in range(count - len(kept)))])
        working, _ = model.shrink("beta", self.prior, (dim,), self.intercept_sd)
        beta = pt.inc_subtensor(design.units.coefficients(working @ matrix.T)[0], error_mean)
        return pm.Deterministic("beta", beta, dims="term") @ design.rows.T

    def chain(self, design: Design, errors: Errors) -> Chain:
        matrix = loadings(design, self.components)
        hook = hook_for("beta", self.prior, {"term": matrix.shape[1]}, self.intercept_sd)
        return InterceptChain(design.y, Projected(design, hook, matrix), errors, sweeps=8)

    def ahead(self, draws: Values, design: Design, rows: Array | None) -> tuple[Array, Array]:
        means = draws["beta"][:, 0] @ (design.next_row[None] if rows is None else rows).T
        return means, np.zeros_like(means)

    def widening(self, design: Design) -> float:
        return overlap.for_line(design, design.x @ loadings(design, self.components))


@dataclass(frozen=True)
class Trend:
    """The random walk of `UCSV`."""

    walk: RandomWalks

    def declare(self, model: Declaration, error_mean: Any) -> Any:
        return self.walk.declare(model, (), shift=error_mean)

    def chain(self, design: Design, errors: Errors) -> Chain:
        return InterceptChain(design.y, self.walk.update(design, {}), errors, sweeps=10)

    def ahead(self, draws: Values, design: Design, rows: Array | None) -> tuple[Array, Array]:
        """The last state, and the variance of one step from it."""
        return draws["state"][:, 0, -1], draws["state_sd"][:, 0, -1] ** 2
