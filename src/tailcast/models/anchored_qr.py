"""Quantile regression about a slow anchor, with a prior learned across economies."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pymc as pm
from scipy import special

from tailcast import gibbs
from tailcast._support.options import check_choice, check_count
from tailcast._support.seeds import Seed, root_seed
from tailcast._types import Array, Target, Values
from tailcast.data.design import MINIMUM_ROWS, Design, steps_ahead
from tailcast.data.regimes import current_regime
from tailcast.data.series import as_series, year_length
from tailcast.data.units import Units
from tailcast.errors import warn
from tailcast.forecasts import dependence
from tailcast.forecasts.densities import distribution_from_quantiles
from tailcast.forecasts.levels import straddles_median
from tailcast.inference.driver import Effort
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.modelling.asymmetric_laplace import calibrated_scale
from tailcast.modelling.model_data import ModelData
from tailcast.modelling.quantile_model import QuantileModel
from tailcast.modelling.sampling import Lengths
from tailcast.modelling.widening import allowance
from tailcast.models.anchored_qr_parts import joining, learned
from tailcast.models.anchored_qr_parts.signals import GAPS, TERMS, Signals
from tailcast.models.anchored_qr_parts.tuning import TUNED
from tailcast.priors.prior import Prior

_BASELINE, _VOLATILITY = TERMS.index("baseline"), TERMS.index("volatility")
_SHIFT, _PULL = TERMS.index("season_shift"), TERMS.index("pull")
# For more paths than the first, chains run longer in step, up to the second.
_USUAL_DRAWS, _FINEST_DRAWS = 4000, 20_000


@dataclass(frozen=True, kw_only=True)
class AnchoredQR(QuantileModel):
    """Inflation returns part of the way to its own long-run mean. It is the outlook's default.

        y[t+h] ~ AL(baseline_t + β_0·volatility_t + gaps_t'β, σ·volatility_t, p)

    y is an annualised rate in percent. The baseline is its anchor, a mean with a half-life of five
    years, plus the season. The gaps are the last rate and two shorter means, each less the anchor;
    the latest shift in the season; and the anchor's distance from low inflation, which counts for
    little where inflation is high. One-off jumps are clipped out of all of them. Columns of X are
    further terms, shrunk toward zero. Years of far higher inflation than today's are left out,
    with all before them.

    It takes `quantiles`, `noncrossing`, `density`, `seasonal` and `ragged`.

    Args:
        learned: Whether to centre β's prior on coefficients learned from 24 economies up to 2009.
            A series that ends before December 2009, or is neither monthly nor quarterly, never gets
            them. Its prior is wide and centred on no effect, and it has no pull to low inflation.
            Over 2010 the one prior gives way to the other.
    """

    learned: bool = True

    lags: ClassVar[int] = 0  # type: ignore[misc]
    standardize: ClassVar[bool] = False  # type: ignore[misc]
    scale: ClassVar = "calibrated"  # type: ignore[misc]
    scale_prior: ClassVar = None  # type: ignore[misc]
    scale_floor: ClassVar = None  # type: ignore[misc]
    headline: ClassVar = ("beta", "sigma")
    linear: ClassVar[bool] = True
    lengths: ClassVar[Lengths] = Lengths(draws=300, tune=50)
    forecast_effort: ClassVar = Effort(tune=30, least=100, most=5000, tolerance=0.02, sweeps=1)
    backtest_effort: ClassVar = Effort(tune=30, least=100, most=1500, tolerance=0.04, sweeps=1)
    forgets_regimes: ClassVar[bool] = True
    _scale_term: ClassVar[str] = "volatility"
    _longest_window: ClassVar[int | None] = None  # a year, in the copy that `paths` fits

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("learned", self.learned, (True, False))

    def declare(self, data: ModelData) -> None:
        """x_t is (1, baseline_t, volatility_t, gaps_t, X[t]). The prior pins the first two."""
        dims, prior = ("level", "term"), self._prior(data.design)
        sd = data.prior_sd("beta", prior, dims, first=prior.sd[0])
        beta = data.prior_mean("beta") + sd * pm.Normal("beta_raw", dims=dims)  # about (0, 1, ...)
        pm.Deterministic("beta", data.units.fixed_coefficients(beta), dims=dims)
        # y ~ AsymmetricLaplace(baseline + β_0·volatility + gaps'β, σ·volatility, level)
        data.observe(beta @ data.X.T)

    def updates(self, design: Design) -> gibbs.Sweep:
        prior = self._prior(design)
        return gibbs.Sweep(
            self.scale_update(design),
            gibbs.LaplaceMixing(),  # v | β, after which y is normal
            gibbs.PriorUpdate("beta", prior),
            gibbs.Coefficients("beta", prior.sd[0], report_means=True),  # β | v
            sweeps=4,
        )

    def make_design(self, y: Any, X: Any, horizon: int, target: Target) -> Design:
        check_count(horizon, "AnchoredQR's horizon", minimum=1)
        window = min(len(steps_ahead(horizon, target)), self._longest_window or horizon)
        y = current_regime(as_series(y), horizon + MINIMUM_ROWS)
        year = year_length(y.index)
        if self.seasonal is True and not (isinstance(y.index, pd.PeriodIndex) and year in (4, 12)):
            warn("seasonal=True has no effect without monthly or quarterly dates.", topic="seasons")

        def own(y: pd.Series) -> pd.DataFrame:
            rows = self._rows(y, Signals(y, self.seasonal is not False), horizon, window)
            size = rows[:, _VOLATILITY]
            np.maximum(size, TUNED.volatility_floor * min(size.mean(), size[-1]), out=size)
            return pd.DataFrame(rows[:, 1:], y.index, list(TERMS[1:]))

        options: dict[str, Any] = {"own": own, "settle": year, "scale_term": self._scale_term}
        options |= {"window": window, "standardize": _centring_predictors, "seasonal": False}
        return self.arrange(y, X, horizon, target, **options)

    def plugged_scale(self, design: Design) -> Array:
        """Return σ by level and date. Errors h periods ahead overlap, so each counts for 1/h."""
        sd = self._relative_sd(design) * design.x[:, _VOLATILITY]
        return calibrated_scale(self.levels[:, None], design.horizon * sd)

    def error_sd(self, design: Design) -> float:
        return self._relative_sd(design) * design.next_x[_VOLATILITY]

    def widening(self, design: Design, horizons: tuple[int, ...], target: Target) -> Array:
        """Allow for the few independent errors in a sample. The learned prior has that built in."""
        if not straddles_median(self.quantiles):
            return np.ones(len(horizons))
        weight = TUNED.short_sample * (1 - self._informed(design.history))
        return allowance(np.array(horizons), len(design.y), weight)

    def paths(
        self,
        y: Any,
        X: Any = None,
        *,
        horizon: int,
        draws: int,
        random_seed: Seed = None,
        scores: Array | None = None,
    ) -> Array:
        """Return joint draws of y over the next `horizon` periods, as (draw, period).

        The model is fitted to the unknown part of the year-on-year rate at a few horizons. Between
        them, its departure from the prior is interpolated. `scores` are standard normals, as
        (period, draw), that stand for the surprises: correlate them to correlate two series.
        """
        y, horizon = as_series(y), check_count(horizon, "horizon")
        y, seed = current_regime(y.loc[y.first_valid_index() :]), root_seed(random_seed)
        year, signals = year_length(y.index), Signals(y, self.seasonal is not False)
        # Past the first year, whole years are drawn, so that a horizon inside one changes nothing.
        last = horizon if horizon <= year else -(-horizon // year) * year
        scores = dependence.normal_scores(scores, horizon, check_count(draws, "draws"), seed)
        spare = np.random.default_rng([seed, 2]).standard_normal((last - horizon, draws))

        ends = np.r_[1 : min(last, year) + 1, 2 * year : last + 1 : year]
        sums = self._sums(y, X, signals, ends, draws, seed)
        laws = [distribution_from_quantiles(row, self.levels, self.density) for row in sums]
        slow = TUNED.slow_errors * year, TUNED.slow_share
        widths = np.ptp(sums, axis=1)[:year] / ends[:year]
        errors = dependence.noise_and_drift(widths, last, *slow)
        errors = dependence.correlated(errors, np.vstack([scores, spare]))
        shift = self._prior_mean(y, year + year // 2, 1)[0, _SHIFT]
        seasons = signals.seasons(np.arange(1, last + 1), shift)
        return joining.joined([law.quantile for law in laws], errors, seasons, year)[:horizon].T

    def _sums(
        self, y: pd.Series, X: Any, signals: Signals, ends: Array, draws: int, seed: int
    ) -> Array:
        """Quantiles of y's sum over the unknown part of the year that ends at each horizon."""
        year, spans = signals.year, ends.clip(max=signals.year)
        usual = {year // 4, year // 2, year, 2 * year, *range(3 * year, ends[-1], 2 * year)}
        room = min(ends[-1], y.count() - MINIMUM_ROWS)  # a short history cannot tell of far ahead
        knots = sorted({1, *(int(h) for h in (*usual, ends[-1]) if 0 < h <= room)})
        finer = np.sqrt(_USUAL_DRAWS / np.clip(draws, _USUAL_DRAWS, _FINEST_DRAWS))
        effort = replace(self.forecast_effort, tolerance=finer * self.forecast_effort.tolerance)
        object.__setattr__(model := copy(self), "_longest_window", year)
        object.__setattr__(model, "forecast_effort", effort)
        options: dict[str, Any] = {"target": "average", "random_seed": seed, "progressbar": False}
        fitted = model.forecast(y, X, horizons=knots, **options).quantile(self.quantiles)

        asked = list(zip(ends.tolist(), spans.tolist(), strict=True))
        rows = np.array([self._rows(y, signals, *each)[-1] for each in asked])
        means = np.array([self._prior_mean(y, *each) for each in asked])
        expected, size = (means @ rows[..., None])[..., 0], rows[:, [_VOLATILITY]]
        known = np.searchsorted(ends, knots)
        departures = fitted.to_numpy() - expected[known]
        # Sums are interpolated, so that what moves one period alone leaves the next ones be.
        by_sum = [np.interp(ends, knots, spans[known] * each) for each in departures.T]
        growth = (spans * size[:, 0] / (spans * size[:, 0])[known[-1]]) ** (ends > knots[-1])
        return np.sort(spans[:, None] * expected + growth[:, None] * np.transpose(by_sum))

    def for_checking(self, level: float) -> "AnchoredQR":
        return replace(self, quantiles=(level,))

    def _informed(self, history: pd.Series) -> float:
        return learned.weight(history.index) if self.learned else 0.0

    def _rows(self, y: pd.Series, signals: Signals, horizon: int, window: int) -> Array:
        weight = self._informed(y)
        rows = signals.rows(horizon, window, learned.centre() if weight else None)
        rows[:, _PULL] *= weight
        return rows

    def _prior_mean(self, y: pd.Series, horizon: int, window: int) -> Array:
        mean = np.zeros((len(self.levels), len(TERMS)))
        mean[:, _BASELINE] = 1.0
        if weight := self._informed(y):
            table = learned.coefficients(year_length(y.index), horizon, window, self.levels)
            mean[:, _VOLATILITY:] = weight * table
        return mean

    def _design_mean(self, design: Design) -> Array:
        window = len(steps_ahead(design.horizon, design.target, design.window))
        return self._prior_mean(design.history, design.horizon, window)

    def _relative_sd(self, design: Design) -> float:
        """The sd of the errors about the prior's middle, as a multiple of the volatility."""
        mean, x = self._design_mean(design)[0], design.x
        mean[_VOLATILITY] = 0.0
        errors = (design.response - x[:, : len(TERMS)] @ mean) / x[:, _VOLATILITY]
        # The median, since the first moves after a flat spell dwarf its volatility.
        sd = float(np.nanmedian(np.abs(errors))) / special.ndtri(0.75)
        return max(sd, TUNED.relative_sd_floor)

    def _prior(self, design: Design) -> "Centred":
        relative, predictors = self._relative_sd(design), design.x[:, len(TERMS) :]
        usual = relative * np.median(design.x[:, _VOLATILITY])
        mean = np.pad(self._design_mean(design), [(0, 0), (0, predictors.shape[1])])
        unlearned = 1 - self._informed(design.history)
        sds = TUNED.learned_sds, TUNED.unlearned_sds
        # Geometric, since the wide prior would otherwise rule until its last step.
        shape, slope = np.exp(np.array([1 - unlearned, unlearned]) @ np.log(sds))
        mean[:, _VOLATILITY] += unlearned * relative * special.ndtri(self.levels)
        spreads = np.where(np.ptp(predictors, axis=0) > 0, predictors.std(axis=0), 1.0)
        others = TUNED.predictors_sd * usual / (spreads * np.sqrt(max(len(spreads), 1)))
        pinned = TUNED.intercept_pin * usual, TUNED.baseline_pin
        return Centred(mean, np.r_[pinned, shape * relative, [slope] * len(GAPS), others])


@dataclass(frozen=True, eq=False)
class Centred(Prior):
    """N(mean, sd²), with the mean by level and term, and the sd by term."""

    mean: Array
    sd: Array

    def expectation(self, name: str, dims: tuple[str, ...]) -> Array:
        return self.mean

    def variance(self, name: str, dims: tuple[str, ...]) -> Array:
        return self.sd**2

    def start(self, sizes: Mapping[str, int]) -> Values:
        return {"variance": np.broadcast_to(self.sd**2, self.mean.shape)}

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        return current


def _centring_predictors(response: Array, rows: Array) -> Units:
    """The data's own units, with X measured from its mean, since the intercept is pinned at 0."""
    centre = np.r_[np.zeros(len(TERMS)), rows[:, len(TERMS) :].mean(axis=0)]
    return Units(0.0, 1.0, centre, np.ones(len(centre)))
