"""The nonparametric models of Clark, Huber, Koop and Marcellino (2022)."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pymc as pm
import xarray as xr

from tailcast import gibbs
from tailcast._support.options import (
    check_choice,
    check_count,
    check_kind,
    check_positive,
    warn_of_idle,
)
from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.fits.settings import Unavailable
from tailcast.forecasts.editing import join_horizons
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.normal_mixture import NormalMixture
from tailcast.inference.driver import Effort
from tailcast.kernels import Gaussian, Kernel
from tailcast.modelling.model import Model
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.sampling import Lengths
from tailcast.modelling.spreads import (
    add_sd_ahead,
    is_constant,
    is_volatility,
    variance_of_errors_ahead,
)
from tailcast.models.benchmarks.ucsv import KASTNER
from tailcast.models.gpdpm_parts import means
from tailcast.models.gpdpm_parts.errors import (
    Mixture,
    NormalErrors,
    VolatileErrors,
    VolatileMixture,
)
from tailcast.models.gpdpm_parts.fit import GPDPMFit, count_components
from tailcast.models.gpdpm_parts.predictive import (
    ErrorDraws,
    volatility_paths,
    warn_if_truncated,
)
from tailcast.priors.inverse_gamma import InverseGamma
from tailcast.priors.normal import Normal
from tailcast.priors.prior import Prior

_DRAWS_IN_SAMPLE = 200
_MEANS: dict[str, type[means.Mean]] = {
    "gp": means.Process,  # f ~ N(0, K)
    "gp-subspace": means.SubspaceProcess,  # f ~ N(0, (K⁻¹ + (I − Φ₀)/τ²)⁻¹)
    "linear": means.Line,  # f = x'β
    "trend": means.Trend,  # f_t = f_{t−1} + N(0, ω_t)
}
_ERRORS = {
    "dpm-sv": VolatileMixture,  # ε ~ Σ w_j·N(μ_j, σ_t²)
    "dpm": Mixture,  # ε ~ Σ w_j·N(μ_j, σ_j²)
    "sv": VolatileErrors,  # ε ~ N(0, σ_t²)
    "normal": NormalErrors,  # ε ~ N(0, σ²)
}
_PUBLISHED: dict[str, Any] = {"lags": 1, "widen": False, "prior": Normal(10.0)}


@dataclass(frozen=True, kw_only=True)
class GPDPM(Model):
    """A Gaussian-process mean with Dirichlet-process errors, and the 15 models that it nests.

        y[t+h] = f(x_t) + ε,   x_t = (y[t], y[t−1], ..., X[t])

    It takes the options of `Model`. One that the chosen mean or errors do not have draws a warning.

    Args:
        mean: "gp" is f ~ N(0, K). "gp-subspace" is N(0, (K⁻¹ + (I − Φ₀)/τ²)⁻¹), which shrinks f
            to a line: Φ₀ projects on the regressors, and τ is half-Cauchy. Both take at most 2,500
            rows. "linear" is a regression. "trend" is the random walk of `UCSV`: it ignores X,
            and one fit serves all horizons.
        errors: "dpm-sv" is Σ w_j·N(μ_j, σ_t²), "dpm" is Σ w_j·N(μ_j, σ_j²), "sv" is N(0, σ_t²) and
            "normal" is N(0, σ²). The weights break a stick by Beta(1, α) with α ~ Gamma(2, 4),
            and μ_j ~ N(0, 4).
        lags: How many lags of y are predictors.
        components: How many principal components stand for X in the regression and in Φ₀. By
            default none, or six if X has more columns than half its rows. K always sees all of X.
        kernel: The covariance K, from `tailcast.kernels` or your own.
        prior: The prior of the regression's coefficients, bar the intercept.
        intercept_sd: The sd of the intercept's normal prior.
        shrinkage: The prior of the trend's increments.
        noise: The prior of the errors' variances. For "dpm-sv" and "sv" it is any `Prior` that
            varies by date, by default an AR(1) `StochasticVolatility` whose mean is N(0, 4). The
            others take an `InverseGamma`, by default (2, 0.1) for "dpm" and (0.01, 0.01) for
            "normal".
        truncation: The number of components. A warning says if they are too few.
        widen: Whether to widen a forecast beyond one period about its mean, by as much as the
            training window shows that overlapping errors flatter the fit. A trend needs none.
    """

    mean: Literal["gp", "gp-subspace", "linear", "trend"] = "gp"
    errors: Literal["dpm-sv", "dpm", "sv", "normal"] = "dpm-sv"
    components: int | None = None
    kernel: Kernel = Gaussian()
    prior: Prior = Normal()
    intercept_sd: float = 10.0
    shrinkage: Prior = KASTNER
    noise: Prior | None = None
    truncation: int = 20
    widen: bool = True

    # Nothing here depends on the components' labels, or on how f and the errors split the level.
    headline: ClassVar = ("amplitude", "decay", "linearity", "beta", "fitted", "sigma")
    lengths: ClassVar[Lengths] = Lengths(draws=250, tune=50)
    forecast_effort: ClassVar = Effort(tune=100, least=1000, most=5000, tolerance=0.015, sweeps=1)
    backtest_effort: ClassVar = Effort(tune=100, least=250, most=1000, tolerance=0.04, sweeps=2)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("mean", self.mean, tuple(_MEANS))
        check_choice("errors", self.errors, tuple(_ERRORS))
        check_count(self.truncation, "truncation", minimum=2)
        if self.components is not None:
            check_count(self.components, "components", minimum=1)
        check_choice("widen", self.widen, (True, False))
        check_positive(intercept_sd=self.intercept_sd)
        check_kind("prior", self.prior, (Prior,))
        check_kind("shrinkage", self.shrinkage, (Prior,))
        if not isinstance(self.noise, Unavailable | None):
            varies = self.errors.endswith("sv")
            kind = Prior if varies else InverseGamma
            check_kind(f"With errors={self.errors!r}, noise", self.noise, (kind,))
            if varies and is_constant(self.noise):
                raise InputError(
                    f"With errors={self.errors!r}, noise must vary by date, as a "
                    f"StochasticVolatility does; got {self.noise!r}. For one variance, pass errors="
                    '"normal" or errors="dpm".'
                )
            if self.errors == "dpm" and not is_constant(self.noise):
                raise InputError(
                    'With errors="dpm", noise gives only a shape and a scale, so the `variance` of '
                    f"{self.noise!r} would be ignored. Pass a plain InverseGamma."
                )
        if isinstance(self.kernel, Kernel):
            self.kernel.check()
        elif not isinstance(self.kernel, Unavailable):
            raise InputError(
                "kernel must be an instance of a tailcast.kernels.Kernel, such as "
                f"tailcast.kernels.Matern(); got {self.kernel!r}."
            )
        idle = {name for mean in _MEANS.values() for name in mean.options} - {*self._mean.options}
        warn_of_idle(self, sorted(idle), f"mean={self.mean!r}", **_PUBLISHED)
        if not isinstance(self._errors, Mixture):
            warn_of_idle(self, ["truncation"], f"errors={self.errors!r}")

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """The published model, on standardised data. The paper uses `target="average"`.

        It has one lag and no widening. The coefficients and the mean log variance are N(0, 100),
        and the precisions of "dpm" are Gamma(10, 5).
        """
        errors = _ERRORS.get(overrides.get("errors", cls.errors), NormalErrors)
        return cls.published(overrides, standardize=True, noise=errors.published, **_PUBLISHED)

    @property
    def per_horizon(self) -> bool:  # type: ignore[override]
        """One fit of a trend serves all horizons."""
        return self.mean != "trend"

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        self._mean.check(design := super().make_design(y, X, horizon, target))
        return design

    def declare(self, data: ModelData) -> None:
        """Only the sum of f and a mixture's own mean is identified, so `fitted` is that sum."""
        error_mean, observe = self._errors.declare(data)  # ε
        fitted = self._mean.declare(data, error_mean)  # f(x) + E[ε]
        observe(pm.Deterministic("fitted", fitted, dims="time"))  # y = f(x) + ε

    def updates(self, design: Design) -> gibbs.Sweep:
        return self._mean.updates(design, self._errors.update())

    def forecast_from(
        self, draws: Values, design: Design, horizons: tuple[int, ...], target: Target
    ) -> Forecast:
        """Return the mixture, over draws and components, of the mean's law plus the errors'."""
        if "weight" in draws and "occupied" not in draws:  # a fit has warned already
            warn_if_truncated(draws["weight"], design.observed.sum())
        forecasts = []
        for horizon, season in zip(horizons, design.offset_ahead(horizons, target), strict=True):
            (mixture,) = self._laws(draws, design, None, horizon, target)
            forecasts.append(
                Forecast.from_normal_mixture(
                    [mixture.means + season],
                    [mixture.sds],
                    [mixture.weights],
                    horizons=horizon,
                    target=target,
                    history=design.history,
                    name=type(self).__name__,
                    mcse="batch-means",
                )
            )
        return join_horizons(forecasts)

    def quantiles_from(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> Array:
        if rows is None:
            step = max(len(draws["fitted"]) // _DRAWS_IN_SAMPLE, 1)
            draws = {name: values[::step] for name, values in draws.items()}
            dates = enumerate(draws["fitted"].T)
            laws = [ErrorDraws.at(draws, date).plus(fitted, 0 * fitted) for date, fitted in dates]
        else:
            laws = self._laws(draws, design, rows, horizon, target)
        return np.array([law.quantile(self.levels) for law in laws])

    def _laws(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> list[NormalMixture]:
        """The outcome's law at each row, or at the next one, without its season."""
        mean, variance = self._mean.ahead(draws, design, rows, horizon, target)
        error = self._errors_ahead(draws, design.units.scale, horizon, target)
        width = self.widening(design, (horizon,), target).item()
        laws = [error.plus(*moments) for moments in zip(mean.T, variance.T, strict=True)]
        return [law.affine((1 - width) * (law.weights @ law.means), width) for law in laws]

    def _errors_ahead(self, draws: Values, unit: float, horizon: int, target: Target) -> ErrorDraws:
        """A direct model's outcome has one error. A trend's average has one for each period."""
        error, volatile = ErrorDraws.at(draws), is_volatility(self._errors.prior)
        average = target == "average" and not self.per_horizon
        variances = variance_of_errors_ahead(draws, error.variances, horizon if average else 1)
        if volatile and means.simulates_volatility(draws, horizon):
            paths = volatility_paths(draws, "noise", variances[:, 0], horizon, unit)
            variances = paths.mean(axis=1, keepdims=True) if average else paths[:, -1:]
        error = error._replace(variances=variances)
        if volatile and self.per_horizon:
            return error.carried(draws, horizon, unit)
        return error.averaged(max(horizon, 1)) if average else error

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        return np.full(len(horizons), self._mean.widening(design) if self.widen else 1.0)

    def draws_from(self, posterior: xr.Dataset) -> Values:
        draws = super().draws_from(posterior)
        if "component_sd" in draws:  # as (draw, date, component)
            missing = 2 if "time" in posterior["component_sd"].dims else 1
            draws["component_sd"] = np.expand_dims(draws["component_sd"], missing)
        return draws

    def make_fit(
        self, idata: xr.DataTree, design: Design, horizon: int, target: Target
    ) -> GPDPMFit:
        posterior = idata["posterior"]
        if "weight" in posterior and "occupied" not in posterior:  # a loaded fit has it
            draws = self.draws_from(posterior.to_dataset())
            warn_if_truncated(draws["weight"], design.observed.sum())
            counts = count_components(draws, design).reshape(posterior.sizes["chain"], -1)
            posterior["occupied"] = xr.DataArray(counts, dims=("chain", "draw"))
        add_sd_ahead(idata, self._errors.prior, design)
        return GPDPMFit(idata=idata, model=self, horizon=horizon, target=target, _design=design)

    def for_checking(self, level: float) -> Self:
        with warnings.catch_warnings(action="ignore"):  # an idle prior is tightened too
            return Model.for_checking(replace(self, noise=self._errors.prior), level)

    @property
    def _mean(self) -> means.Mean:
        return _MEANS[self.mean](self)

    @property
    def _errors(self) -> NormalErrors:
        kind = _ERRORS[self.errors]
        return kind(self.noise or kind.usual, self.truncation)
