"""Barrio (2024): QR-BMA under many priors, on scarce data, on hard data and on US inflation.

    python replications/barrio.py [--studies priors] [--repetitions 5] [--data DATA]

The thesis draws one data set for each study; this averages over several. With DATA, the folder of
korobilis.py, it also forecasts inflation. Forecasts are kept in the output folder as they are made,
so a run resumes where it stopped, and more repetitions add to the earlier ones.
"""

import argparse
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import common
import korobilis
import numpy as np
import pandas as pd
from scipy import linalg, stats

import tailcast as tc

DECILES = tuple(np.arange(1, 10) / 10)
LONGEST, HELD_OUT = 200, 10
SLABS = {"n-i": (0.1, 0.1), "hv": (1.0, 10.0), "lv": (2.0, 0.1)}
# The thesis does not define "vr". (1, 20) is the one pair in its footnote 1 that has no name.
SHARES = {"n-i": (1.0, 1.0), "l": (5.0, 1.0), "r": (1.0, 5.0), "vr": (1.0, 20.0)}


@dataclass(frozen=True)
class Study:
    slabs: tuple[str, ...]
    shares: tuple[str, ...]
    sizes: tuple[int, ...] = (50,)
    regressors: int = 20
    active: int = 10
    correlation: float = 0.75
    variance: float = 1.0


STUDIES = {
    "priors": Study(("n-i", "hv", "lv"), ("n-i", "l", "r")),
    "scarce": Study(("lv",), ("r",), sizes=(50, LONGEST)),
    "hard": Study(
        ("hv", "lv"), ("l", "r", "vr"), regressors=30, active=5, correlation=0.65, variance=5.0
    ),
}


def simulate(study: Study, seed: int) -> tuple[pd.Series, pd.DataFrame, np.ndarray]:
    """Outcomes, regressors and errors. Row t of the regressors explains outcome t + 1."""
    rng = np.random.default_rng(seed)
    covariance = linalg.toeplitz(study.correlation ** np.arange(study.regressors))
    X = rng.multivariate_normal(np.zeros(study.regressors), covariance, LONGEST + 1)
    beta = np.zeros(study.regressors)
    beta[rng.choice(study.regressors, study.active, replace=False)] = rng.normal(size=study.active)
    errors = rng.normal(0, study.variance**0.5, LONGEST + 1)
    return pd.Series(np.r_[0, X[:-1] @ beta] + errors), pd.DataFrame(X).add_prefix("x"), errors


def models(study: Study) -> dict[str, tc.QRBMA]:
    """The thesis's models, whose kernel smooths the posterior means alone, and our default."""
    return {
        f"{slab} {share}": tc.QRBMA.paper(
            prior=tc.priors.SpikeAndSlab(*SLABS[slab], inclusion=SHARES[share]),
            quantiles=DECILES,
            lags=0,
            pool_draws=False,
        )
        for slab, share in product(study.slabs, study.shares)
    } | {"QRBMA()": tc.QRBMA(quantiles=DECILES, lags=0)}


def scores(study: Study, size: int, seed: int, options: argparse.Namespace) -> pd.DataFrame:
    """Mean scores on one data set. Every size is scored on the same last outcomes."""
    y, X, errors = simulate(study, seed)
    sample, origins = (y.iloc[-size - 1 :], X.iloc[-size - 1 :]), y.index[-HELD_OUT - 1 : -1]
    result = common.backtest(
        models(study), *sample, origins, options, horizons=[1], progressbar=False
    )
    columns = ["squared_error", "log_score", "coverage_80"]
    table = result.table(scores=columns, numeric=True).loc[1, columns]
    errors, truth = errors[-HELD_OUT :: options.every], stats.norm(0, study.variance**0.5)
    covered = np.abs(errors) <= truth.ppf(0.9)
    table.loc["true model"] = np.mean([errors**2, truth.logpdf(errors), covered], axis=1)
    return table


def inflation(options: argparse.Namespace) -> None:
    """Tables 1 and 2. The thesis counts horizons as Korobilis does, so its 1 and 6 are 2 and 7."""
    wide = tc.priors.SpikeAndSlab(*SLABS["hv"], inclusion=SHARES["r"])
    rivals = {
        "QR-BMA, hv r": tc.QRBMA.paper(prior=wide, pool_draws=False),
        "QR-BMA, lv r": tc.QRBMA.paper(pool_draws=False),
        "BMA, hv r": tc.BMA.paper(prior=wide),
    }
    origins, task = pd.period_range("2007Q4", "2015Q2", freq="Q"), {"target": "average"}
    y, X = korobilis.load(options.data)
    result = common.backtest(rivals, y, X, origins, options, horizons=[2, 7], **task)
    scores = {"squared_error": "MSE", "log_score": "log score", "moved": "outliers moved"}
    rows = common.guarded_log_scores(result, list(rivals)).rename(columns=scores)
    table = rows.groupby(["horizon", "model"])[list(scores.values())].mean()
    theirs = common.published("barrio_inflation", "horizon", "model")
    common.write(table.join(theirs.add_suffix(", published")), options.out / "inflation.csv")


def main() -> None:
    parser = common.parser("barrio", __doc__, studies=list(STUDIES))
    parser.add_argument("--repetitions", type=common.count, default=50)
    parser.add_argument("--data", type=Path, help="also forecast inflation, from this folder")
    options = parser.parse_args()
    if options.data:
        inflation(options)
    for name in options.studies:
        study = STUDIES[name]
        cases = product(study.sizes, range(options.repetitions))
        tables = {(size, seed): scores(study, size, seed, options) for size, seed in cases}
        by_data_set = pd.concat(tables, names=["size", "data_set"])
        groups = by_data_set.groupby(["size", "model"], sort=False)
        summary = groups.mean().set_axis(["MSE", "log score", "10–90% coverage"], axis=1)
        summary.insert(1, "its standard error", groups["squared_error"].sem())
        theirs = common.published("barrio", "study", "size", "model").loc[name]
        common.write(summary.join(theirs.add_suffix(", published")), options.out / f"{name}.csv")
        by_data_set.to_csv(options.out / f"{name}_by_data_set.csv")


if __name__ == "__main__":
    main()
