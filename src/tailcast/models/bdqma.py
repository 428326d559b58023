"""Bayesian dynamic quantile model averaging (Bernardi, Casarin, Maillet and Petrella)."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from tailcast import gibbs
from tailcast._support.options import (
    check_choice,
    check_count,
    check_kind,
    check_positive,
    warn_of_idle,
)
from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.errors import InputError
from tailcast.inference.kernels.model_weights import Average
from tailcast.inference.kernels.moment_filters import Dynamics
from tailcast.inference.kernels.smcmc import Tuning
from tailcast.inference.updates.correlated_walks import EXTRA_DEGREES
from tailcast.modelling.asymmetric_laplace import calibrated_scale, density_at_quantiles
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.quantile_model import QuantileModel
from tailcast.modelling.spreads import SpreadPrior
from tailcast.models.bdqma_parts.averagers import Averager, QuantileFilter
from tailcast.models.bdqma_parts.model import AveragingModel, check_discount
from tailcast.models.bdqma_parts.passes import Pass
from tailcast.models.bdqma_parts.scales import opening_sd, running_sd
from tailcast.models.bdqma_parts.sequential_mcmc import SequentialSampler, correlation_limits
from tailcast.priors.inverse_gamma import InverseGamma
from tailcast.priors.stochastic_volatility import StochasticVolatility

_UNLIMITED = 1000  # sweeps, so that the chains' correlation alone stops them


@dataclass(frozen=True, kw_only=True)
class BDQMA(AveragingModel, QuantileModel):
    """Quantile regressions with drifting coefficients, averaged over subsets of the predictors.

        y[t+h] ~ AL(x_t'β_t, σ, p),   β_t = β_{t−1} + N(0, Ω),   β_1 ~ N(0, initial_sd²·I)
        π_k ∝ π_k·f_k(y_t) at each date, and then π_k ∝ π_k^α + 0.001/K

    Every level has its own weights. Nothing at a date rests on later data, so `fit.update`, a
    refit and a backtest agree. It also takes `standardize`, `seasonal` and `ragged`.

    `fit` learns date by date, without the PyMC declaration. `fit_declaration` samples that.

    Args:
        quantiles: The levels.
        lags: How many lags of y are in every model, beside the intercept.
        always: Columns of X that are in every model too.
        max_models: Past this many subsets, a dynamic Occam's window searches them.
        model_forgetting: α.
        state_forgetting: λ, where P/λ stands in for P + Ω. With None, sequential MCMC draws Ω and
            the filter holds it at its prior mean.
        scale_forgetting: The discount of a calibrated or varying scale's statistics.
        initial_sd: The prior sd of the first coefficients.
        selection: Forecast with the heaviest model instead of the average.
        widen: Whether the quantiles' spread is sized by the errors of resolved forecasts at the
            same horizon. It needs levels on both sides of the median.
        density: How quantiles become a distribution: "interpolate", "interpolate-normal",
            "kernel" or "skew-t".
        method: "filter" keeps each state's exact mean and covariance after every observation, and
            is deterministic. "smcmc" is the paper's sequential MCMC.
        scale: σ. "calibrated" plugs in the value that gives the posterior the right spread for
            normal errors. "constant" estimates it, and "varying" does so with a discount. A number
            fixes it, in the data's units.
        scale_prior: The prior of an estimated σ, in sequential MCMC and for a constant in `build`.
        state_variance: The prior mean of Ω's diagonal. It has d + 10 degrees of freedom.
        parallel_chains: Sequential MCMC's chains for each model.
        fixed_lag: How many of the latest states they redraw at each date; None for all.
        max_sweeps: The most sweeps that they take at a date.
        max_correlation: They stop sooner once no parameter has a larger correlation, across
            chains, with its value before the sweeps.
    """

    method: Literal["filter", "smcmc"] = "filter"
    scale: Literal["calibrated", "constant", "varying"] | float = "calibrated"
    scale_prior: InverseGamma = InverseGamma(0.05, 0.05)
    state_variance: float = 0.001
    parallel_chains: int = 16
    fixed_lag: int | None = 8
    max_sweeps: int = 10
    max_correlation: float = 0.5

    noncrossing: ClassVar = "sort"  # type: ignore[misc]
    scale_floor: ClassVar = None  # type: ignore[misc]
    headline: ClassVar = ("beta", "state", "sigma")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, ("filter", "smcmc"))
        if self.state_forgetting is not None:
            check_discount("state_forgetting", self.state_forgetting)
        if self.fixed_lag is not None:
            check_count(self.fixed_lag, "fixed_lag", minimum=2)
        check_kind("scale_prior", self.scale_prior, (InverseGamma,))
        check_positive(state_variance=self.state_variance, max_correlation=self.max_correlation)
        if self.max_correlation >= 1:
            raise InputError(f"max_correlation must be below 1; got {self.max_correlation!r}.")
        check_count(self.parallel_chains, "parallel_chains", minimum=4)
        check_count(self.max_sweeps, "max_sweeps", minimum=1)
        if self.method == "filter":
            mcmc = "parallel_chains", "fixed_lag", "max_sweeps", "max_correlation"
            warn_of_idle(self, mcmc, 'method="filter"', fixed_lag=None, max_sweeps=_UNLIMITED)
        if self.scale not in ("calibrated", "varying"):
            warn_of_idle(self, ["scale_forgetting"], f"scale={self.scale!r}")
        if self.scale not in ("constant", "varying"):
            tightened = type(self).scale_prior.tightened()  # as `check_sampler` has it
            warn_of_idle(self, ["scale_prior"], f"scale={self.scale!r}", scale_prior=tightened)

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """The published algorithm: sequential MCMC with a discounted scale, at five levels.

        It enumerates up to 2^18 models, and neither widens nor adjusts for seasons. It draws Ω and
        redraws every state at every date, so its cost grows with the square of the sample's length.
        `state_forgetting` and `fixed_lag` are the paper's two savings, and both change results.
        The paper uses `target="point"` and a horizon of 1. Its numerical settings are ours.
        """
        published: dict[str, Any] = {
            "method": "smcmc",
            "fixed_lag": None,
            "state_forgetting": None,
            "max_sweeps": _UNLIMITED,
            "quantiles": (0.1, 0.25, 0.5, 0.75, 0.9),
            "scale": "varying",
            "max_models": 2**18,
            "seasonal": False,
            "widen": False,
        }
        return cls(**published | overrides)

    def declare(self, data: ModelData) -> None:
        """One subset's model. PyMC has no inverse Wishart, so Ω comes from Bartlett's triangle."""
        dims, terms = data.dims, len(data.design.terms)
        model = pm.modelcontext(None)
        model.add_coord("other_term", data.design.terms)
        degrees = EXTRA_DEGREES + np.arange(1, terms + 1)
        squares = pm.ChiSquared("state_bartlett_squares", degrees, dims=(*dims, "term"))
        bartlett = pt.sqrt(squares)[..., None] * np.eye(terms)
        if terms > 1:
            rows, columns = np.tril_indices(terms, -1)
            model.add_coord("term_pair", range(len(rows)))
            below = pm.Normal("state_bartlett", dims=(*dims, "term_pair"))
            bartlett = bartlett[..., rows, columns].set(below)
        root = np.sqrt(self.state_variance * (EXTRA_DEGREES - 1)) * pt.linalg.inv(bartlett)  # √Ω
        pm.Deterministic("state_covariance", root @ root.mT, dims=(*dims, "term", "other_term"))

        raw = pm.Normal("state_raw", dims=(*dims, "time", "term"))
        steps = (raw @ root.mT)[..., 0, :].set(self.initial_sd * raw[..., 0, :])
        beta = steps.cumsum(axis=-2)
        pm.Deterministic("state", data.units.coefficients(beta), dims=(*dims, "time", "term"))
        data.observe((beta * data.X).sum(axis=-1))  # y ~ AsymmetricLaplace(x'β, σ, level)

    def updates(self, design: Design) -> gibbs.Sweep:
        return gibbs.Sweep(
            self.scale_update(design),  # σ | β
            gibbs.LaplaceMixing(),  # v | σ, β, after which y is normal
            gibbs.CorrelatedWalks(self.initial_sd, self.state_variance),  # the path of β, and Ω
            sweeps=4,
        )

    def predict(self, draws: Values, design: Design, rows: Array) -> Array:
        return draws["state"][..., -1, :] @ rows.T  # E[β_{T+h}] = β_T

    def plugged_scale(self, design: Design) -> Array:
        """Return σ by level and date, as it was known before each."""
        return self.known_scales(design)[0].T

    @property
    def spread_prior(self) -> SpreadPrior | None:
        """A discount is no model, so a varying scale is declared as a log random walk."""
        varying = StochasticVolatility(shape=10.0, scale=0.3)
        return varying if self.scale == "varying" else super().spread_prior

    # What `fit` runs: every subset learns date by date, and is weighted by its forecasts.

    @staticmethod
    def _take_date(run: Pass, date: int, threads: Executor | None) -> tuple[Array, Average]:
        """The paper's loop, for all subsets and levels at once. `Pass` repeats it, date by date."""
        models = run.averager
        run.predict(date)  # Σ π_k·x_t'β_k, as it was known a horizon earlier
        models.update(run.stream, date, threads)  # each subset's f_k(y_t), and then its β_t | y_t
        log_density = models.weigh_and_forget(threads)  # π_k ∝ π_k·f_k(y_t), then π_k^α + 0.001/K
        return log_density, run.average(date, threads)  # what later forecasts are made from

    def averager(self, terms: int, seed: int) -> Averager:
        options: dict[str, Any] = {
            "levels": self.levels,
            "dynamics": self._dynamics(1.0 if self.scale == "constant" else self.scale_forgetting),
            "model_forgetting": float(self.model_forgetting),
            "select": self.selection,
        }
        if self.method == "filter":
            return QuantileFilter(**options)
        chains = self.parallel_chains
        tuning = Tuning(
            dynamics=options["dynamics"],
            scale_prior=(float(self.scale_prior.shape), float(self.scale_prior.scale)),
            extra_degrees=EXTRA_DEGREES,
            model_forgetting=float(self.model_forgetting),
            chains=int(chains),
            max_sweeps=int(self.max_sweeps),
            limits=correlation_limits(self.max_correlation, chains, 2 * terms + 1),
        )
        return SequentialSampler(**options, lag=self.fixed_lag, tuning=tuning, seed=seed)

    def known_scales(self, design: Design) -> tuple[Array, Array]:
        levels, outcomes = self.levels, design.units.working_response(design.response)
        scales = np.full((len(outcomes), len(levels)), np.nan)
        if self.scale == "calibrated":
            dynamics = self._dynamics(self.scale_forgetting)
            sd = running_sd(design.x, outcomes, self.optional(design.terms), dynamics)
            # Errors h periods ahead overlap, so each is less evidence than it looks.
            overlap = np.sqrt(max(design.horizon, 1))
            scales[:] = calibrated_scale(levels, overlap * sd[:, None])
        elif not isinstance(self.scale, str):
            scales[:] = self.scale / design.units.scale
        return scales, opening_sd(outcomes) * density_at_quantiles(levels)

    def raw_quantiles(self, outlooks: Array, delay: int) -> Array:
        return outlooks[:, :, 0]

    def _dynamics(self, scale_forgetting: float) -> Dynamics:
        return Dynamics(
            initial_variance=float(self.initial_sd**2),
            forgetting=float(self.state_forgetting or 1),
            drift=0.0 if self.state_forgetting else float(self.state_variance),
            scale_forgetting=float(scale_forgetting),
            rescaled=self.scale == "calibrated" and bool(self.state_forgetting),
        )
