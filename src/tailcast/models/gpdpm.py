"""The nonparametric models of Clark, Huber, Koop and Marcellino (2022)."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pymc as pm
import xarray as xr

from tailcast._types import Array, Target, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.forecasts.arguments import check_count
from tailcast.forecasts.editing import join_horizons
from tailcast.forecasts.forecast import Forecast
from tailcast.forecasts.levels import LEVELS
from tailcast.forecasts.normal_mixture import NormalMixture
from tailcast.inference.chain import Chain
from tailcast.inference.driver import Effort
from tailcast.models.base import Model
from tailcast.models.declaration import Declaration
from tailcast.models.locations import RandomWalks, variance_ahead
from tailcast.models.nonparametric import means
from tailcast.models.nonparametric.covariances import Gaussian, Kernel
from tailcast.models.nonparametric.errors import MixtureLaw, NormalLaw, warn_if_truncated
from tailcast.models.nonparametric.fit import GPDPMFit, count_components
from tailcast.models.nonparametric.predictive import ErrorDraws, from_posterior
from tailcast.models.options import check_choice, check_kind, check_positive
from tailcast.models.priors.inverse_gamma import InverseGamma
from tailcast.models.priors.normal import Normal
from tailcast.models.priors.prior import Prior
from tailcast.models.priors.stochastic_volatility import StochasticVolatility
from tailcast.models.sampling import Lengths
from tailcast.models.settings import Unavailable
from tailcast.models.spreads import SpreadPrior
from tailcast.models.ucsv import KASTNER, UCSV

_MOST_ROWS = 2500
_DRAWS_IN_SAMPLE = 200
# The published N(0, 100) on the mean log variance lets the errors vanish on a short sample.
_VOLATILITY = replace(KASTNER, sd=2.0)
_PUBLISHED_NOISE = {"dpm-sv": KASTNER, "dpm": InverseGamma(10.0, 5.0), "sv": KASTNER}
_USUAL_NOISE: dict[str, SpreadPrior] = {
    "dpm-sv": _VOLATILITY,
    "dpm": InverseGamma(2.0, 0.1),
    "sv": _VOLATILITY,
    "normal": InverseGamma(0.01, 0.01),
}


@dataclass(frozen=True, kw_only=True)
class GPDPM(Model):
    """A Gaussian-process mean with Dirichlet-process errors, and the 15 models that it nests.

        y[t+h] = f(x_t) + ε,   x_t = (y[t], y[t−1], ..., X[t])

    It also takes `standardize`, `seasonal` and `ragged`, as every model does. An option that the
    chosen mean or errors do not have is passed over, so one set of options serves all 16.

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
        noise: The prior of the errors' variances: a `StochasticVolatility` for "dpm-sv" and "sv",
            by default an AR(1) whose mean is N(0, 4); or an `InverseGamma`, by default (2, 0.1) for
            "dpm" and (0.01, 0.01) for "normal".
        truncation: The number of components. A warning says if they are too few.
        widen: Whether to widen a forecast beyond one period about its mean, by as much as the
            training window shows that overlapping errors flatter the fit. A trend needs none.
    """

    mean: Literal["gp", "gp-subspace", "linear", "trend"] = "gp"
    errors: Literal["dpm-sv", "dpm", "sv", "normal"] = "dpm-sv"
    lags: int = 2
    components: int | None = None
    kernel: Kernel = Gaussian()
    prior: Prior = Normal()
    intercept_sd: float = 10.0
    shrinkage: Prior = KASTNER
    noise: SpreadPrior | None = None
    truncation: int = 20
    widen: bool = True

    # Nothing here depends on the components' labels, or on how f and the errors split the level.
    _headline: ClassVar = ("amplitude", "decay", "linearity", "beta", "fitted", "sigma")
    _lengths: ClassVar[Lengths] = Lengths(draws=250, tune=50)
    _forecast_effort: ClassVar[Effort] = Effort(300, 1000, 5000, tolerance=0.015, sweeps=1)
    _backtest_effort: ClassVar[Effort] = Effort(100, 250, 1000, tolerance=0.04, sweeps=2)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("mean", self.mean, ("gp", "gp-subspace", "linear", "trend"))
        check_choice("errors", self.errors, tuple(_USUAL_NOISE))
        check_count(self.lags, "lags", minimum=0)
        check_count(self.truncation, "truncation", minimum=2)
        if self.components is not None:
            check_count(self.components, "components", minimum=1)
        check_choice("widen", self.widen, (True, False))
        check_positive(intercept_sd=self.intercept_sd)
        check_kind("prior", self.prior, (Prior,))
        check_kind("shrinkage", self.shrinkage, (Prior,))
        if not isinstance(self.noise, Unavailable | None):
            kind = StochasticVolatility if self.errors.endswith("sv") else InverseGamma
            check_kind(f"With errors={self.errors!r}, noise", self.noise, (kind,))
        if isinstance(self.kernel, Kernel):
            self.kernel._check()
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
        return cls._published(overrides, standardize=True, lags=1, widen=False, **priors)

    @property
    def _direct(self) -> bool:  # type: ignore[override]
        return self.mean != "trend"

    @property
    def _mean(self) -> means.Process | means.Linear | means.Trend:
        if self.mean == "trend":
            return means.Trend(RandomWalks(self.shrinkage, UCSV.initial_sd, by_term=False))
        if self.mean == "linear":
            return means.Linear(self.prior, self.intercept_sd, self.components)
        return means.Process(self.kernel, self.mean == "gp-subspace", self.components)

    @property
    def _errors(self) -> NormalLaw | MixtureLaw:
        prior = self.noise or _USUAL_NOISE[self.errors]
        if self.errors.startswith("dpm"):
            return MixtureLaw(prior, self.truncation)
        return NormalLaw(prior)

    def _design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        if not self._direct:
            return self._arrange(y, None, 0, "point", keep_gaps=True)
        design = self._arrange(y, X, horizon, target, lags=self.lags)
        if self.mean != "linear" and len(design.terms) == 1:
            raise InputError("A Gaussian process needs predictors. Pass X, or lags of 1 or more.")
        if self.mean != "linear" and len(design.dates) > _MOST_ROWS:
            raise InputError(
                f"A Gaussian process takes at most {_MOST_ROWS:,} rows, since its cost grows with "
                f"their cube, and this sample has {len(design.dates):,}. Pass the latest rows "
                f"alone (y[-{_MOST_ROWS}:], or window= in a backtest), lower the frequency, or "
                'use mean="linear" or mean="trend".'
            )
        return design

    def _declare(self, model: Declaration) -> None:
        fitted = self._mean.declare(model, self._errors.declare(model))
        self._errors.observe(model, pm.Deterministic("fitted", fitted, dims="time"))

    def _chain(self, design: Design) -> Chain:
        return self._mean.chain(design, self._errors.update(design))

    def _draws(self, posterior: xr.Dataset) -> Values:
        return from_posterior(posterior) | super()._draws(posterior)

    def _fit(self, idata: xr.DataTree, design: Design, horizon: int, target: Target) -> GPDPMFit:
        posterior = idata["posterior"]
        if "weight" in posterior and "occupied" not in posterior:  # a loaded fit has it
            draws = from_posterior(posterior.to_dataset())
            warn_if_truncated(draws["weight"], design.observed.sum())
            counts = count_components(draws, design).reshape(posterior.sizes["chain"], -1)
            posterior["occupied"] = xr.DataArray(counts, dims=("chain", "draw"))
        return GPDPMFit(idata=idata, model=self, horizon=horizon, target=target, _design=design)

    def _forecast(
        self, draws: Values, design: Design, horizons: tuple[int, ...], target: Target
    ) -> Forecast:
        if "weight" in draws and "occupied" not in draws:  # a fit has warned already
            warn_if_truncated(draws["weight"], design.observed.sum())
        forecasts = []
        for horizon, season in zip(horizons, design.offset_ahead(horizons, target), strict=True):
            (mixture,) = self._predictive(draws, design, None, horizon, target)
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

    def _predictive(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> list[NormalMixture]:
        """The outcome's law at each row, or at the next one, without its season."""
        part, error, width = self._mean, ErrorDraws.at(draws), 1.0
        mean, variance = part.ahead(draws, design, rows)
        if isinstance(part, means.Trend):  # as in UCSV, the variances stay at their last values
            variance = variance_ahead(variance, 0.0, horizon, target)
            error = error.averaged(max(horizon, 1)) if target == "average" else error
        else:
            error = error.carried(draws, horizon, design.units.scale)
            width = part.widening(design) if self.widen else 1.0
        laws = [error.plus(*moments) for moments in zip(mean.T, variance.T, strict=True)]
        return [law.affine((1 - width) * (law.weights @ law.means), width) for law in laws]

    def _quantiles(
        self, draws: Values, design: Design, rows: Array | None, horizon: int, target: Target
    ) -> Array:
        if rows is None:
            step = max(len(draws["fitted"]) // _DRAWS_IN_SAMPLE, 1)
            draws = {name: values[::step] for name, values in draws.items()}
            laws = [
                ErrorDraws.at(draws, date).plus(fitted, 0 * fitted)
                for date, fitted in enumerate(draws["fitted"].T)
            ]
        else:
            laws = self._predictive(draws, design, rows, horizon, target)
        return np.array([law.quantile(np.array(LEVELS)) for law in laws])

    def _priors(self) -> dict[str, Prior]:
        used = {"linear": {"prior": self.prior}, "trend": {"shrinkage": self.shrinkage}}
        return used.get(self.mean, {})

    def _for_checking(self, level: float) -> Self:
        return replace(super()._for_checking(level), noise=self._errors.prior._tightened())
