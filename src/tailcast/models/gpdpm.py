"""The nonparametric models of Clark, Huber, Koop and Marcellino (2022)."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy import linalg

from tailcast import gibbs
from tailcast._support.options import check_choice, check_count, check_kind, check_positive
from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.fits.settings import Unavailable
from tailcast.forecasts.editing import join_horizons
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.normal_mixture import NormalMixture
from tailcast.inference.driver import Effort
from tailcast.inference.nonparametric import dirichlet_process
from tailcast.inference.nonparametric.covariance import NUGGET, distances
from tailcast.inference.nonparametric.trend import LAST_STEP, TrendPath
from tailcast.kernels import Gaussian, Kernel
from tailcast.modelling import overlap
from tailcast.modelling.model import Model
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.sampling import Lengths
from tailcast.modelling.spreads import (
    add_sd_ahead,
    is_constant,
    is_volatility,
    spread_update,
    variance_of_errors_ahead,
)
from tailcast.models.benchmarks.ucsv import KASTNER, UCSV, variance_ahead
from tailcast.models.nonparametric.components import loadings
from tailcast.models.nonparametric.fit import GPDPMFit, count_components
from tailcast.models.nonparametric.predictive import (
    ErrorDraws,
    process_at,
    volatility_paths,
    warn_if_truncated,
)
from tailcast.priors.inverse_gamma import InverseGamma
from tailcast.priors.normal import Normal
from tailcast.priors.prior import Prior

_MOST_ROWS = 2500
_DRAWS_IN_SAMPLE = 200
# A weight that underflowed to zero would make the gradient of the likelihood undefined.
_SMALLEST_WEIGHT = 1e-300
# The published N(0, 100) on the mean log variance lets the errors vanish on a short sample.
_VOLATILITY = replace(KASTNER, sd=2.0)
_PUBLISHED_NOISE = {"dpm-sv": KASTNER, "dpm": InverseGamma(10.0, 5.0), "sv": KASTNER}
_USUAL_NOISE: dict[str, Prior] = {
    "dpm-sv": _VOLATILITY,
    "dpm": InverseGamma(2.0, 0.1),
    "sv": _VOLATILITY,
    "normal": InverseGamma(0.01, 0.01),
}


@dataclass(frozen=True, kw_only=True)
class GPDPM(Model):
    """A Gaussian-process mean with Dirichlet-process errors, and the 15 models that it nests.

        y[t+h] = f(x_t) + ε,   x_t = (y[t], y[t−1], ..., X[t])

    It takes the options of `Model`. An option that the chosen mean or errors do not have is passed
    over, so one set of options serves all 16.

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
    backtest_effort: ClassVar[Effort] = Effort(100, 250, 1000, tolerance=0.04, sweeps=2)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("mean", self.mean, ("gp", "gp-subspace", "linear", "trend"))
        check_choice("errors", self.errors, tuple(_USUAL_NOISE))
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

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """The published model, on standardised data. The paper uses `target="average"`.

        It has one lag and no widening. The coefficients and the mean log variance are N(0, 100),
        and the precisions of "dpm" are Gamma(10, 5).
        """
        noise = _PUBLISHED_NOISE.get(overrides.get("errors", cls.errors))
        priors = {"prior": Normal(10.0), "noise": noise}
        return cls.published(overrides, standardize=True, lags=1, widen=False, **priors)

    @property
    def per_horizon(self) -> bool:  # type: ignore[override]
        """One fit of a trend serves all horizons."""
        return self.mean != "trend"

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        design, process = super().make_design(y, X, horizon, target), self.mean.startswith("gp")
        if process and len(design.terms) == 1:
            raise InputError("A Gaussian process needs predictors. Pass X, or lags of 1 or more.")
        if process and len(design.dates) > _MOST_ROWS:
            raise InputError(
                f"A Gaussian process takes at most {_MOST_ROWS:,} rows, since its cost grows with "
                f"their cube, and this sample has {len(design.dates):,}. Pass the latest rows "
                f"alone (y[-{_MOST_ROWS}:], or window= in a backtest), lower the frequency, or "
                'use mean="linear" or mean="trend".'
            )
        return design

    def declare(self, data: ModelData) -> None:
        """Only the sum of f and a mixture's own mean is identified, so `fitted` is that sum."""
        mean = {"linear": self._declare_line, "trend": self._declare_trend}.get(self.mean)
        mean = mean or self._declare_process
        if not self.errors.startswith("dpm"):
            data.error_variance(self._noise_prior)
            fitted = pm.Deterministic("fitted", mean(data, 0.0), dims="time")
            return data.likelihood(pm.Normal, (), fitted, pm.modelcontext(None)["sigma"])
        weight, error_mean, means, sds = self._declare_mixture(data)
        fitted = pm.Deterministic("fitted", mean(data, error_mean), dims="time")

        def mixture(name: str, means: Any, sds: Any, **observed: Any) -> None:
            pm.NormalMixture(name, weight, means.T, sds.T, **observed)  # allocations summed out

        data.likelihood(mixture, (), means[:, None] + fitted, sds)

    def _declare_process(self, data: ModelData, error_mean: Any) -> Any:
        """f ~ N(0, K), or with a subspace N(0, (K⁻¹ + (I − Φ₀)/τ²)⁻¹)."""
        design, kernel, units = data.design, self._kernel, data.units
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
        factor, plain = root[:-1, :-1], pm.Normal("process_raw", dims="time")
        if self.mean == "gp-subspace":
            departure, basis = pm.HalfCauchy("departure", 1.0), self._basis(design)  # τ
            pm.Deterministic("linearity", 1 / (1 + departure**2))
            outside = factor - pt.dot(basis, pt.dot(basis.T, factor))
            precision = np.eye(len(basis)) + outside.T @ outside / (departure**2 + NUGGET)
            plain = pt.linalg.solve_triangular(pt.linalg.cholesky(precision).T, plain, lower=False)
        # With these two, a saved fit forecasts without the kernel's code.
        pm.Deterministic("next_mean", units.response(root[-1, :-1] @ plain) + error_mean)
        pm.Deterministic("next_sd", units.scale * root[-1, -1])
        return units.response(factor @ plain) + error_mean

    def _declare_line(self, data: ModelData, error_mean: Any) -> Any:
        """A regression on the terms or on their components. `beta` is by term either way."""
        design, matrix = data.design, loadings(data.design, self.components)
        dim, names = _regressors(design, matrix)
        if dim != "term":
            pm.modelcontext(None).add_coord(dim, names)
        sd = data.prior_sd("beta", self.prior, (dim,), first=self.intercept_sd)
        beta = data.units.coefficients((sd * pm.Normal("beta_raw", dims=dim)) @ matrix.T)
        return pm.Deterministic("beta", beta[0].inc(error_mean), dims="term") @ design.rows.T

    def _declare_trend(self, data: ModelData, error_mean: Any) -> Any:
        """The random walk of `UCSV`."""
        step_sd = data.prior_sd("state", self.shrinkage, ("time",), first=UCSV.initial_sd)
        trend = data.units.response((step_sd * pm.Normal("state_raw", dims="time")).cumsum())
        pm.Deterministic("state_sd", step_sd * data.units.scale, dims="time")
        pm.Deterministic(LAST_STEP, step_sd[-1] * data.units.scale)
        return pm.Deterministic("state", trend + error_mean, dims="time")

    def _declare_mixture(self, data: ModelData) -> tuple[Any, Any, Any, Any]:
        """Σ w_j·N(μ_j, σ²): its weights and mean, and its components' centred means and sds."""
        unit, own, components = data.units.scale, self.errors == "dpm", np.arange(self.truncation)
        pm.modelcontext(None).add_coords({"component": components, "stick": components[:-1]})
        concentration = pm.Gamma("concentration", *dirichlet_process.CONCENTRATION_PRIOR)  # α
        drops = pm.Exponential("breaks", 1.0, dims="stick") / concentration
        left = pt.concatenate([[1.0], pt.exp(-drops.cumsum())])
        weight = left * pt.concatenate([-pt.expm1(-drops), [1.0]]) + _SMALLEST_WEIGHT
        weight = pm.Deterministic("weight", weight, dims="component")

        means = unit * pm.Normal("component_raw", 0.0, dirichlet_process.MEANS_SD, dims="component")
        error_mean = pm.Deterministic("error_mean", weight @ means)
        centred = pm.Deterministic("component_mean", means - error_mean, dims="component")
        variance, dims = data.spread(self._noise_prior, ("component",) if own else ())
        sd = pm.Deterministic("component_sd", unit * pt.sqrt(variance), dims=dims)
        total = weight @ centred**2 + (weight @ sd**2 if own else sd**2)
        pm.Deterministic("sigma", pt.sqrt(total), dims=() if own else dims)
        return weight, error_mean, centred, sd[:, None] if own else sd[None]

    def updates(self, design: Design) -> gibbs.Sweep:
        prior: Any = self._noise_prior
        errors: Any = spread_update(prior)
        if self.errors == "dpm":  # allocations, sticks, means and variances, by blocked Gibbs
            errors = dirichlet_process.OwnVariances(self.truncation, prior.shape, prior.scale)
        elif self.errors == "dpm-sv":
            errors = dirichlet_process.SharedVolatility(self.truncation, errors)
        mean: tuple[gibbs.Update, ...]
        if self.mean == "linear":
            matrix = loadings(design, self.components)
            variances = gibbs.PriorUpdate("beta", self.prior, _regressors(design, matrix))
            line = gibbs.Coefficients("beta", self.intercept_sd, matrix)
            mean = variances, line, gibbs.LevelShift()
            return gibbs.Sweep(errors, *mean, sweeps=8)
        if self.mean == "trend":
            path = TrendPath("state", UCSV.initial_sd)
            mean = gibbs.PriorUpdate("state", self.shrinkage), path, gibbs.LevelShift()
            return gibbs.Sweep(errors, *mean, sweeps=10)
        # The kernel's parameters with f integrated out, then f. The errors cost far less than that.
        process = gibbs.GaussianProcess(self._kernel, self._basis(design))
        # Few rows leave the parameters loose and slow to mix, but they also make a sweep cheap.
        sweeps = min(max(1250 // len(design.y), 5), 10)
        return gibbs.Sweep(errors, errors, errors, process, sweeps=sweeps)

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
        error = ErrorDraws.at(draws)
        dates = horizon if target == "average" and not self.per_horizon else 1
        error = error._replace(variances=variance_of_errors_ahead(draws, error.variances, dates))
        if self.mean == "trend":
            mean, step = draws["state"][:, -1:], draws["state_sd"][:, -1:] ** 2
            variance = variance_ahead(step, 0.0, horizon, target)
            # A fit that lacks this variable is from release 0.2, and holds its variances as it did.
            if horizon and LAST_STEP in draws:
                variance, error = self._trend_ahead(draws, error, design, horizon, target)
            error = error.averaged(max(horizon, 1)) if target == "average" else error
        elif self.mean == "linear":
            mean = draws["beta"] @ (design.next_row[None] if rows is None else rows).T
            variance = np.zeros_like(mean)
        elif rows is None:
            mean, variance = draws["next_mean"][:, None], draws["next_sd"][:, None] ** 2
        else:
            mean, variance = process_at(self._kernel, draws, design, rows)
        if self.per_horizon and is_volatility(self._noise_prior):
            error = error.carried(draws, horizon, design.units.scale)
        width = self.widening(design, (horizon,), target).item()
        laws = [error.plus(*moments) for moments in zip(mean.T, variance.T, strict=True)]
        return [law.affine((1 - width) * (law.weights @ law.means), width) for law in laws]

    def _trend_ahead(
        self, draws: Values, error: ErrorDraws, design: Design, horizon: int, target: Target
    ) -> tuple[Array, ErrorDraws]:
        """The trend's variance and the errors' law, with their volatilities simulated ahead."""
        unit, average = design.units.scale, target == "average"
        known = draws if is_volatility(self.shrinkage) else {}
        steps = volatility_paths(known, "state", draws[LAST_STEP] ** 2, horizon, unit)
        weights = np.arange(horizon, 0, -1) / horizon if average else np.ones(horizon)
        if is_volatility(self._noise_prior):
            paths = volatility_paths(draws, "noise", error.variances[:, 0], horizon, unit)
            ahead = paths.mean(axis=1, keepdims=True) if average else paths[:, -1:]
            error = error._replace(variances=ahead)
        return (steps @ weights**2)[:, None], error

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        width = 1.0
        if self.widen and self.mean == "linear":
            width = overlap.for_line(design, design.x @ loadings(design, self.components))
        elif self.widen and self.per_horizon:
            width = overlap.for_process(design)
        return np.full(len(horizons), width)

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
        add_sd_ahead(idata, self._noise_prior, design)
        return GPDPMFit(idata=idata, model=self, horizon=horizon, target=target, _design=design)

    def for_checking(self, level: float) -> Self:
        return Model.for_checking(replace(self, noise=self._noise_prior), level)

    @property
    def _noise_prior(self) -> Prior:
        return self.noise or _USUAL_NOISE[self.errors]

    @property
    def _kernel(self) -> Kernel:
        if not isinstance(self.kernel, Kernel):
            raise InputError(
                f"This model was loaded from a file, which does not hold the code of the kernel "
                f"{self.kernel!r}. Its fit forecasts as it is. To fit again or to predict at new "
                "rows, put the kernel back with dataclasses.replace, or load with model=."
            )
        return self.kernel

    def _basis(self, design: Design) -> Array:
        """Orthonormal columns for the subspace; none without one."""
        if self.mean != "gp-subspace":
            return np.empty((len(design.y), 0))
        return linalg.orth(design.x @ loadings(design, self.components), rcond=1e-10)


def _regressors(design: Design, matrix: Array) -> tuple[str, tuple[str, ...]]:
    """The dim and the names of a regression's coefficients, given its loadings."""
    if matrix.shape[1] == len(design.terms):
        return "term", tuple(design.terms)
    kept = design.terms[: 1 + design.lags]
    return "regressor", (*kept, *(f"pc{i + 1}" for i in range(matrix.shape[1] - len(kept))))
