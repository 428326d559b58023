"""The four means of `GPDPM`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg

from tailcast import gibbs
from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.inference.updates.covariance import NUGGET, distances
from tailcast.kernels import Kernel
from tailcast.modelling import widening
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.spreads import is_volatility, variance_ahead
from tailcast.models.benchmarks.ucsv import UCSV
from tailcast.models.gpdpm_parts.components import loadings
from tailcast.models.gpdpm_parts.predictive import process_at, volatility_paths
from tailcast.models.gpdpm_parts.trend import LAST_STEP, TrendPath

_MOST_ROWS = 2500
# Few rows leave a kernel's parameters loose and slow to mix, but they also make a sweep cheap.
_ROWS_SWEPT, _FEWEST_SWEEPS, _MOST_SWEEPS = 800, 4, 10


@dataclass(frozen=True)
class Mean(ABC):
    """f, under the options of `model`, of which it reads those named in `options`."""

    model: Any

    options: ClassVar[tuple[str, ...]]

    def check(self, design: Design) -> None:  # noqa: B027
        """Refuse data that it cannot take."""

    @abstractmethod
    def declare(self, data: ModelData, error_mean: Any) -> Any:
        """Return f plus the errors' mean, in the data's units."""

    @abstractmethod
    def updates(self, design: Design, errors: gibbs.Update) -> gibbs.Sweep: ...

    @abstractmethod
    def ahead(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        """Its mean and variance, as (draw, row), at `rows` or at the next row."""

    def widening(self, design: Design) -> float:
        return 1.0


class Process(Mean):
    """f ~ N(0, K)."""

    options: ClassVar[tuple[str, ...]] = ("kernel", "lags", "widen")

    def check(self, design: Design) -> None:
        if len(design.terms) == 1:
            raise InputError("A Gaussian process needs predictors. Pass X, or lags of 1 or more.")
        if len(design.dates) > _MOST_ROWS:
            raise InputError(
                f"A Gaussian process takes at most {_MOST_ROWS:,} rows, since its cost grows with "
                f"their cube, and this sample has {len(design.dates):,}. Pass the latest rows "
                f"alone (y[-{_MOST_ROWS}:], or window= in a backtest), lower the frequency, or "
                'use mean="linear" or mean="trend".'
            )

    def declare(self, data: ModelData, error_mean: Any) -> Any:
        design, kernel, units = data.design, self.kernel, data.units
        amplitude, decay = (
            pt.constant(kernel.fixed[name], dtype="float64")
            if name in kernel.fixed
            else pm.Uniform(name, 0, 1)
            for name in ("amplitude", "decay")
        )
        # The next row comes last, so the factor's last row is its regression on the others.
        inputs = np.vstack([design.x, design.next_x])[:, 1:]
        correlation = kernel.correlation(pt.sqrt(decay) * distances(inputs, inputs))
        root = pt.sqrt(amplitude) * pt.linalg.cholesky(correlation + NUGGET * np.eye(len(inputs)))
        factor = root[:-1, :-1]
        plain = self.shrunk(pm.Normal("process_raw", dims="time"), factor, design)
        # With these two, a saved fit forecasts without the kernel's code.
        pm.Deterministic("next_mean", units.response(root[-1, :-1] @ plain) + error_mean)
        pm.Deterministic("next_sd", units.scale * root[-1, -1])
        return units.response(factor @ plain) + error_mean

    def shrunk(self, plain: Any, factor: Any, design: Design) -> Any:
        """What K's Cholesky factor turns into f."""
        return plain

    def basis(self, design: Design) -> Array:
        """Orthonormal columns for the subspace to which f is shrunk."""
        return np.empty((len(design.y), 0))

    def updates(self, design: Design, errors: gibbs.Update) -> gibbs.Sweep:
        """The kernel's parameters with f integrated out, then f. The errors cost far less."""
        process = gibbs.GaussianProcess(self.kernel, self.basis(design))
        sweeps = min(max(_ROWS_SWEPT // len(design.y), _FEWEST_SWEEPS), _MOST_SWEEPS)
        return gibbs.Sweep(errors, errors, process, sweeps=sweeps)

    def ahead(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        if rows is None:
            return draws["next_mean"][:, None], draws["next_sd"][:, None] ** 2
        return process_at(self.kernel, draws, design, rows)

    def widening(self, design: Design) -> float:
        return widening.for_process(design)

    @property
    def kernel(self) -> Kernel:
        if not isinstance(kernel := self.model.kernel, Kernel):
            raise InputError(
                f"This model was loaded from a file, which does not hold the code of the kernel "
                f"{kernel!r}. Its fit forecasts as it is. To fit again or to predict at new "
                "rows, put the kernel back with dataclasses.replace, or load with model=."
            )
        return kernel


class SubspaceProcess(Process):
    """f ~ N(0, (K⁻¹ + (I − Φ₀)/τ²)⁻¹), where Φ₀ projects on the regressors."""

    options = (*Process.options, "components")

    def shrunk(self, plain: Any, factor: Any, design: Design) -> Any:
        departure, basis = pm.HalfCauchy("departure", 1.0), self.basis(design)  # τ
        pm.Deterministic("linearity", 1 / (1 + departure**2))
        outside = factor - pt.dot(basis, pt.dot(basis.T, factor))
        precision = np.eye(len(basis)) + outside.T @ outside / (departure**2 + NUGGET)
        return pt.linalg.solve_triangular(pt.linalg.cholesky(precision).T, plain, lower=False)

    def basis(self, design: Design) -> Array:
        return linalg.orth(design.x @ loadings(design, self.model.components), rcond=1e-10)


class Line(Mean):
    """f = x'β, on the terms or on their components. `beta` is by term either way."""

    options = ("prior", "intercept_sd", "components", "lags", "widen")

    def declare(self, data: ModelData, error_mean: Any) -> Any:
        matrix, (dim, names) = self._regressors(data.design)
        if dim != "term":
            pm.modelcontext(None).add_coord(dim, names)
        sd = data.prior_sd("beta", self.model.prior, (dim,), first=self.model.intercept_sd)
        beta = data.prior_mean("beta") + sd * pm.Normal("beta_raw", dims=dim)
        beta = data.units.coefficients(beta @ matrix.T)
        return pm.Deterministic("beta", beta[0].inc(error_mean), dims="term") @ data.design.rows.T

    def updates(self, design: Design, errors: gibbs.Update) -> gibbs.Sweep:
        matrix, dim = self._regressors(design)
        variances = gibbs.PriorUpdate("beta", self.model.prior, dim)
        line = gibbs.Coefficients("beta", self.model.intercept_sd, matrix)
        return gibbs.Sweep(errors, variances, line, gibbs.LevelShift(), sweeps=8)

    def ahead(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        mean = draws["beta"] @ (design.next_row[None] if rows is None else rows).T
        return mean, np.zeros_like(mean)

    def widening(self, design: Design) -> float:
        return widening.for_line(design, design.x @ self._regressors(design)[0])

    def _regressors(self, design: Design) -> tuple[Array, tuple[str, tuple[str, ...]]]:
        """Their loadings, and the dim and the names of their coefficients."""
        matrix, kept = loadings(design, self.model.components), design.terms[: 1 + design.lags]
        if matrix.shape[1] == len(design.terms):
            return matrix, ("term", design.terms)
        components = (f"pc{i + 1}" for i in range(matrix.shape[1] - len(kept)))
        return matrix, ("regressor", (*kept, *components))


class Trend(Mean):
    """f_t = f_{t−1} + N(0, ω_t), as in `UCSV`."""

    options = ("shrinkage",)

    def declare(self, data: ModelData, error_mean: Any) -> Any:
        step_sd = data.prior_sd("state", self.model.shrinkage, ("time",), first=UCSV.initial_sd)
        steps = data.prior_mean("state") + step_sd * pm.Normal("state_raw", dims="time")
        trend = data.units.response(steps.cumsum())
        pm.Deterministic("state_sd", step_sd * data.units.scale, dims="time")
        pm.Deterministic(LAST_STEP, step_sd[-1] * data.units.scale)
        return pm.Deterministic("state", trend + error_mean, dims="time")

    def updates(self, design: Design, errors: gibbs.Update) -> gibbs.Sweep:
        variances = gibbs.PriorUpdate("state", self.model.shrinkage)
        path = TrendPath("state", UCSV.initial_sd)
        return gibbs.Sweep(errors, variances, path, gibbs.LevelShift(), sweeps=10)

    def ahead(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> tuple[Array, Array]:
        mean = draws["state"][:, -1:]
        if not simulates_volatility(draws, horizon):
            return mean, variance_ahead(draws["state_sd"][:, -1:] ** 2, 0.0, horizon, target)
        known = draws if is_volatility(self.model.shrinkage) else {}
        steps = volatility_paths(known, "state", draws[LAST_STEP] ** 2, horizon, design.units.scale)
        weights = np.arange(horizon, 0, -1) / horizon if target == "average" else np.ones(horizon)
        return mean, (steps @ weights**2)[:, None]


def simulates_volatility(draws: Values, horizon: int) -> bool:
    """Whether a trend's volatilities move on. A fit from release 0.2 holds them, as it did."""
    return horizon > 0 and LAST_STEP in draws
