"""Amazon's Chronos-2 in the contest. It is optional, and needs packages that tailcast does not.

    pip install chronos-forecasting
    python replications/chronos_peer.py DATA/contest/cpi_monthly.csv chronos_scores.csv

It downloads the model, and writes each forecast's score in the form of contest.py's PEERS file. It
does not import tailcast, so it can run in an environment of its own.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

HORIZONS = np.array([1, 3, 6, 12, 24])
ORIGINS = pd.period_range("2010-01", "2025-01", freq="M")[::5]
LEVELS = np.arange(1, 20) / 20


def scores(pipeline, rates: pd.DataFrame, origin: pd.Period) -> pd.DataFrame:
    """Forecast each economy's year-on-year rate alone, and then all as one vector."""
    known = rates.loc[:origin].to_numpy("float32").T
    asked = {"prediction_length": int(HORIZONS[-1]), "quantile_levels": LEVELS.tolist()}
    outcomes = rates.reindex([origin + int(h) for h in HORIZONS]).to_numpy().T
    table = {}
    for name, inputs in {"chronos": list(known), "chronos_joint": [known]}.items():
        quantiles = np.concatenate(pipeline.predict_quantiles(inputs, **asked)[0])
        misses = outcomes[..., None] - quantiles[:, HORIZONS - 1]
        table[name] = 2 * (misses * (LEVELS - (misses < 0))).mean(axis=-1).ravel()
    keys = [rates.columns, [str(origin)], HORIZONS]
    index = pd.MultiIndex.from_product(keys, names=["country", "origin", "horizon"])
    return pd.DataFrame(table, index).dropna()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("prices", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--model", default="amazon/chronos-2", help="a name or a folder")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="every N-th origin")
    options = parser.parse_args()
    from chronos import Chronos2Pipeline

    pipeline = Chronos2Pipeline.from_pretrained(options.model, device_map="cpu")
    prices = pd.read_csv(options.prices, index_col=0)
    prices.index = pd.PeriodIndex(prices.index, freq="M")
    rates = 100 * np.log(prices).diff(12).iloc[12:]
    tables = [scores(pipeline, rates, origin) for origin in ORIGINS[:: options.every]]
    pd.concat(tables).to_csv(options.out, float_format="%.4f")


if __name__ == "__main__":
    main()
