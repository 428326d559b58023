"""Quantile regression about a slow anchor, with a prior learned across economies."""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pymc as pm
from scipy import special

from tailcast import gibbs
from tailcast._support.options import check_choice, check_count
from tailcast._support.seeds import Seed, root_seed
from tailcast._types import Array, Target, Values
from tailcast.data.design import MINIMUM_ROWS, Design, make_design
from tailcast.data.series import as_series, year_length
from tailcast.data.units import Units
from tailcast.errors import InputError
from tailcast.forecasts.levels import straddles_median
from tailcast.inference.driver import Effort
from tailcast.inference.updates.errors import FixedSpread
from tailcast.modelling.asymmetric_laplace import AsymmetricLaplace, calibrated_scale, mixture_with
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.quantile_model import QuantileModel
from tailcast.modelling.sampling import Lengths
from tailcast.models.anchored import learned
from tailcast.models.anchored.joining import join_years
from tailcast.models.anchored.signals import GAPS, TERMS, Signals
from tailcast.models.anchored.update import CentredCoefficients

_BASELINE, _VOLATILITY = TERMS.index("baseline"), TERMS.index("volatility")
_OWN = slice(_VOLATILITY, len(TERMS))


@dataclass(frozen=True, kw_only=True)
class AnchoredQR(QuantileModel):
    """Inflation returns part of the way to its own long-run mean. It is the outlook's default.

        y[t+h] ~ AL(baseline_t + β_0·volatility_t + gaps_t'β, σ·volatility_t, p)

    y is an annualised rate in percent. The baseline is its anchor, a mean with a half-life of five
    years, plus the season. The gaps are the last rate and two shorter means, each less the anchor;
    the latest shift in the season; and the anchor's distance from low inflation, which counts for
    little where inflation is high. One-off jumps are clipped out of all of them. Columns of X are
    further terms, shrunk toward zero.

    It takes `quantiles`, `noncrossing`, `density`, `seasonal` and `ragged`.

    Args:
        learned: Whether to centre β's prior on coefficients learned from 24 economies up to 2009.
            A series that ends before December 2009, or is neither monthly nor quarterly, never gets
            them. Its prior is wide and centred on no effect, and it has no pull to low inflation.
    """

    learned: bool = True

    lags: ClassVar[int] = 0  # type: ignore[misc]
    standardize: ClassVar[bool] = False  # type: ignore[misc]
    scale: ClassVar = "calibrated"  # type: ignore[misc]
    scale_prior: ClassVar = None  # type: ignore[misc]
    scale_floor: ClassVar = None  # type: ignore[misc]
    headline: ClassVar = ("beta", "sigma")
    lengths: ClassVar[Lengths] = Lengths(draws=300, tune=50)
    forecast_effort: ClassVar[Effort] = Effort(30, 100, 5000, tolerance=0.02, sweeps=1)
    backtest_effort: ClassVar[Effort] = Effort(30, 100, 1500, tolerance=0.04, sweeps=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("learned", self.learned, (True, False))

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        check_count(horizon, "AnchoredQR's horizon", minimum=1)
        plain = make_design(y, X, horizon=horizon, target=target, ragged=self.ragged)
        if taken := sorted(set(plain.terms[1:]) & set(TERMS)):
            raise InputError(f"The model adds its own terms named {taken}. Rename those columns.")
        history, span = plain.history, self._span(plain.history, horizon, target)
        own = self._rows(history, horizon, span)
        # Prices that had not moved yet must still leave the likelihood a width.
        volatility = own[:, _VOLATILITY]
        np.maximum(volatility, 0.2 * min(volatility.mean(), volatility[-1]), out=volatility)
        origins = history.index.get_indexer(plain.dates) - horizon
        # The terms need a year to settle, if the sample can spare it.
        settled = origins >= min(year_length(history.index), origins[-MINIMUM_ROWS])
        predictors = np.vstack([plain.rows, plain.next_row])[:, 1:]
        rows = np.hstack([own[[*origins, -1]], predictors - predictors[:-1].mean(axis=0)])
        return replace(
            plain,
            terms=(*TERMS, *plain.terms[1:]),
            dates=plain.dates[settled],
            response=history.rolling(span).mean()[plain.dates].to_numpy()[settled],
            rows=rows[:-1][settled],
            next_row=rows[-1],
            units=Units.identity(rows.shape[1]),
        )

    def declare(self, data: ModelData) -> None:
        mean, sd = map(data.tensor, self._prior(data.design))
        beta = mean + sd * pm.Normal("beta_raw", dims=("level", "term"))
        beta = pm.Deterministic("beta", beta, dims=("level", "term"))
        data.observe(beta @ data.X.T)  # y ~ AsymmetricLaplace(x'β, σ·volatility, level)

    def declare_likelihood(self, data: ModelData, location: Any) -> None:
        """Declare y. Its scale is plugged in, and `sigma` keeps just the last date's."""
        scale, levels = data.tensor(self.plugged_scale(data.design)), self.levels[:, None]
        data.sigma(scale[:, -1], ("level",))
        family = partial(mixture_with, "mixing") if data.mixture else AsymmetricLaplace
        data.likelihood(family, ("level",), location, scale, levels)

    def updates(self, design: Design) -> gibbs.Sweep:
        scale = self.plugged_scale(design)
        return gibbs.Sweep(
            FixedSpread(scale),
            gibbs.LaplaceMixing(),  # v | β, after which y is normal
            CentredCoefficients(*self._prior(design), sigma=scale[:, -1]),  # β | v
            sweeps=4,
        )

    def predict(self, draws: Values, design: Design, rows: Array) -> Array:
        return draws["beta"] @ rows.T

    def fitted(self, draws: Values, design: Design) -> Array:
        return draws["beta"] @ design.rows.T

    def plugged_scale(self, design: Design) -> Array:
        """Return σ by level and date. Errors h periods ahead overlap, so each counts for 1/h."""
        sd = self._relative_sd(design) * design.x[:, _VOLATILITY]
        return calibrated_scale(self.levels[:, None], design.horizon * sd)

    def error_sd(self, design: Design) -> float:
        return self._relative_sd(design) * design.next_x[_VOLATILITY]

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        """Allow for the few independent errors in a sample. The learned prior has that built in."""
        if self._informed(design.history) or not straddles_median(self.quantiles):
            return np.ones(len(horizons))
        return 1 + 1.5 * np.array(horizons) / len(design.y)

    def paths(
        self, y: Any, X: Any = None, *, horizon: int, draws: int, random_seed: Seed = None
    ) -> Array:
        """Return joint draws of y over the next `horizon` periods, as (draw, period).

        The model is fitted to the unknown part of the year-on-year rate at a few horizons. Between
        them, its departure from the prior is interpolated.
        """
        y, horizon = as_series(y), check_count(horizon, "horizon")
        y, year, seed = y.loc[y.first_valid_index() :], year_length(y.index), root_seed(random_seed)
        years = [year // 4, year // 2, year, 2 * year, *range(3 * year, horizon, 2 * year)]
        knots = sorted({1, horizon, *(h for h in years if 0 < h < horizon)})
        model = _YearOnYear(
            **{field.name: getattr(self, field.name) for field in fields(AnchoredQR)}
        )
        options: dict[str, Any] = {"target": "average", "random_seed": seed, "progressbar": False}
        fitted = model.forecast(y, X, horizons=knots, **options).quantile(self.quantiles)

        signals, ahead = Signals(y, self.seasonal is not False), np.arange(1, horizon + 1)
        rows = np.array([model._rows(y, h, min(h, year), signals)[-1] for h in ahead.tolist()])
        means = np.array([model._prior_mean(y, h, min(h, year)) for h in ahead.tolist()])
        expected, size = (means @ rows[..., None])[..., 0], rows[:, [_VOLATILITY]]
        known = np.subtract(knots, 1)
        departures = (fitted.to_numpy() - expected[known]) / size[known]
        between = [np.interp(np.log(ahead), np.log(knots), each) for each in departures.T]
        quantiles, rng = (
            np.sort(expected + size * np.transpose(between)),
            np.random.default_rng(seed),
        )
        return join_years(
            quantiles, self.levels, self.density, year, check_count(draws, "draws"), rng
        )

    def for_checking(self, level: float) -> "AnchoredQR":
        return replace(self, quantiles=(level,))

    def _span(self, history: pd.Series, horizon: int, target: Target) -> int:
        """How many periods the outcome is the mean of."""
        return horizon if target == "average" else 1

    def _informed(self, history: pd.Series) -> bool:
        return self.learned and learned.applies(history.index)

    def _rows(self, y: pd.Series, horizon: int, span: int, signals: Signals | None = None) -> Array:
        signals = signals or Signals(y, self.seasonal is not False)
        return signals.rows(horizon, span, learned.centre() if self._informed(y) else None)

    def _prior_mean(self, y: pd.Series, horizon: int, span: int) -> Array:
        mean = np.zeros((len(self.levels), len(TERMS)))
        mean[:, _BASELINE] = 1.0
        if self._informed(y):
            mean[:, _OWN] = learned.coefficients(year_length(y.index), horizon, span, self.levels)
        return mean

    def _relative_sd(self, design: Design) -> float:
        """The sd of the errors about the prior's middle, as a multiple of the volatility."""
        span, x = self._span(design.history, design.horizon, design.target), design.x
        mean = self._prior_mean(design.history, design.horizon, span)[0]
        mean[_VOLATILITY] = 0.0
        errors = (design.response - x[:, : len(TERMS)] @ mean) / x[:, _VOLATILITY]
        # The median, since the first moves after a flat spell dwarf its volatility.
        return max(float(np.nanmedian(np.abs(errors))) / special.ndtri(0.75), 0.05)

    def _prior(self, design: Design) -> tuple[Array, Array]:
        """β's mean by level and term, and its sd by term."""
        history, relative, predictors = (
            design.history,
            self._relative_sd(design),
            design.x[:, _OWN.stop :],
        )
        span, usual = (
            self._span(history, design.horizon, design.target),
            relative * np.median(design.x[:, _VOLATILITY]),
        )
        mean = np.pad(
            self._prior_mean(history, design.horizon, span), [(0, 0), (0, predictors.shape[1])]
        )
        shape, slope = (0.05, 0.15) if self._informed(history) else (0.5, 0.4)
        if not self._informed(history):
            mean[:, _VOLATILITY] = relative * special.ndtri(self.levels)
        spreads = np.where(np.ptp(predictors, axis=0) > 0, predictors.std(axis=0), 1.0)
        # Together the predictors may explain about a tenth of the errors' variance.
        others = 0.3 * usual / (spreads * np.sqrt(max(len(spreads), 1)))
        return mean, np.r_[0.01 * usual, 0.005, shape * relative, [slope] * len(GAPS), others]


@dataclass(frozen=True, kw_only=True)
class _YearOnYear(AnchoredQR):
    """The outcome is the mean of the periods that are still unknown in a year-on-year rate."""

    def _span(self, history: pd.Series, horizon: int, target: Target) -> int:
        return min(horizon, year_length(history.index))
