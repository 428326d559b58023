"""Tests of whether some forecasts are more accurate than others."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft, stats

from tailcast._support.options import check_choice, check_count
from tailcast.errors import InputError
from tailcast.evaluation.samples import Significance, as_probabilities, as_samples

# Differences below this share of the losses are rounding error.
_ROUNDING = 1e-13


def diebold_mariano(
    loss: ArrayLike,
    benchmark_loss: ArrayLike,
    *,
    horizon: int = 1,
    lags: int | None = None,
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
) -> Significance:
    """Test that two forecasts have the same expected loss (Diebold and Mariano, 1995).

    Beyond horizon 1 the forecasts overlap, so the variance of the mean difference comes from its
    slowest cosine waves, and the reference is a Student-t with a degree of freedom for each wave.
    That keeps the test's size. At horizon 1 it is the t-test of the differences.

    Args:
        loss: One forecast's loss in each period. Negate a log score.
        benchmark_loss: The other's.
        horizon: How many periods ahead the forecasts look.
        lags: Use the textbook test instead: Bartlett weights on so many autocovariances, and the
            correction of Harvey, Leybourne and Newbold (1997). `horizon - 1` gives the figures of
            R's `dm.test(varestimator="bartlett")`. It rejects too often where forecasts overlap.
        alternative: `"less"` is that `loss` is the smaller.

    Returns:
        A statistic that is negative when `loss` is the smaller. Equal losses give 0 and a
        p-value of 1; a constant difference gives an infinite statistic.
    """
    from statsmodels.tsa.stattools import diebold_mariano_test

    check_choice("alternative", alternative, ("two-sided", "less", "greater"))
    horizon = check_count(horizon, "horizon")
    if lags is not None or horizon == 1:
        lags = check_count(0 if lags is None else lags, "lags", minimum=0)
    first, second = as_samples(
        max(horizon, lags or 0) + 1, loss=loss, benchmark_loss=benchmark_loss
    )
    difference = first - second
    noise = _ROUNDING * np.abs([first, second]).max()
    if np.abs(difference).max() <= noise:
        return Significance(0.0, 1.0)
    freedom = _waves(len(difference), horizon) if lags is None else len(difference) - 1
    if np.ptp(difference) <= noise:
        statistic = np.copysign(np.inf, difference.mean())
    elif lags is None:
        level, *waves = fft.dct(difference, norm="ortho")[: freedom + 1]
        statistic = level / max(np.sqrt(np.mean(np.square(waves))), noise)
    else:
        statistic = diebold_mariano_test(
            difference,
            first,
            second,
            criterion=lambda _, given_loss: given_loss,
            lags=lags,
            harvey_adj=True,
            horizon=horizon,
        ).statistic
    less, greater = stats.t.cdf([statistic, -statistic], freedom)
    pvalues = {"less": less, "greater": greater, "two-sided": 2 * min(less, greater)}
    return Significance(float(statistic), float(pvalues[alternative]))


def _waves(periods: int, horizon: int) -> int:
    """How many cosines estimate the long-run variance.

    The usual rule is 0.4 n^(2/3). Overlap damps the faster waves, which would make the variance
    too small, so each must also last at least four horizons.
    """
    return max(1, int(min(0.4 * periods ** (2 / 3), periods / (2 * horizon))))


def model_confidence_set(
    losses: pd.DataFrame | ArrayLike,
    *,
    size: float = 0.1,
    block_length: int | None = None,
    replications: int = 5000,
    random_seed: int | None = 0,
) -> pd.DataFrame:
    """Find the models that cannot be told from the best (Hansen, Lunde and Nason, 2011).

    This is `arch`'s range statistic under a stationary bootstrap. Models with equal losses
    share one p-value.

    Args:
        losses: A row for each period and a column for each model.
        size: The set holds the best model with probability 1 − `size`.
        block_length: The bootstrap's mean block length; the root of the row count by default.
        replications: The number of bootstrap samples.
        random_seed: Seeds the bootstrap.

    Returns:
        Each model's mean `loss`, its `pvalue` and whether it is `included`.
    """
    from arch.bootstrap import MCS

    frame = pd.DataFrame(losses)
    size = float(as_probabilities(size, "size"))
    if frame.shape[1] < 2:
        raise InputError("A model confidence set needs a column of losses for two models or more.")
    columns = [as_samples(3, **{f"The loss of {name}": loss})[0] for name, loss in frame.items()]
    distinct, twin = np.unique(np.column_stack(columns), axis=1, return_inverse=True)
    pvalues = np.ones(1)
    if distinct.shape[1] > 1:
        try:
            procedure = MCS(distinct, size, replications, block_length, seed=random_seed)
            procedure.compute()
        except (TypeError, ValueError) as error:
            raise InputError(f"The model confidence set cannot be computed: {error}") from error
        pvalues = procedure.pvalues["Pvalue"].sort_index().to_numpy()
    table = pd.DataFrame({"loss": frame.mean(), "pvalue": pvalues[twin.ravel()]})
    return table.assign(included=table["pvalue"] >= size).rename_axis("model")
