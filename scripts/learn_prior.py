"""Learn the prior of `AnchoredQR` from many economies' prices, up to its cut-off.

    python scripts/learn_prior.py cpi_monthly.csv

The file has a column of monthly consumer prices for each economy. The packaged table comes from the
24 economies of the contest: the Bank for International Settlements' long series, from 1995.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

from tailcast.forecasts.levels import LEVELS
from tailcast.models.anchored_qr_parts import learned
from tailcast.models.anchored_qr_parts.signals import GAPS, TERMS, Signals

HORIZONS = {12: (1, 2, 3, 4, 6, 9, 12, 18, 24, 36), 4: (1, 2, 3, 4, 6, 8, 12)}
SETTLING_YEARS = 2
RIDGE = 0.001
# Shocks are shared across economies and errors overlap, so the sample holds few independent ones.
ALLOWANCE = 1.5


def learn(prices: pd.DataFrame) -> pd.DataFrame:
    """A row of coefficients for each frequency, horizon and span. Later prices are never read."""
    prices = prices.loc[: learned.CUT_OFF]
    centre = (1200 * np.log(prices).diff()).tail(120).mean().median()
    rows = []
    for year, horizons in HORIZONS.items():
        index = prices if year == 12 else prices.groupby(prices.index.asfreq("Q")).mean()
        rates = 100 * year * np.log(index).diff().iloc[1:]
        signals = {name: Signals(rates[name], seasonal=True) for name in rates}
        # One period's rate has every horizon, since those a whole year ahead differ from the rest.
        spans = {(h, span) for h in horizons for span in (min(h, year), h)}
        for horizon, span in sorted(spans | {(h, 1) for h in range(1, 2 * year + 2)}):
            used = slice(SETTLING_YEARS * year, len(rates) - horizon)
            outcomes = rates.rolling(span).mean().shift(-horizon).iloc[used]
            terms = np.vstack([x.rows(horizon, span, centre)[used] for x in signals.values()])
            slopes, spread = fit(outcomes.T.to_numpy().ravel(), pd.DataFrame(terms, columns=TERMS))
            middle, periods = spread[LEVELS.index(0.5)], len(rates) - used.start
            spread = middle + (spread - middle) * (1 + ALLOWANCE * horizon / periods)
            rows.append([year, horizon, span, centre, *slopes, *spread])
    names = ["periods_a_year", "horizon", "span", "centre", *GAPS]
    return pd.DataFrame(rows, columns=[*names, *(f"q{level:g}" for level in LEVELS)]).round(3) + 0


def fit(outcomes: np.ndarray, terms: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The slopes that all levels share, and each level's multiple of the volatility."""
    size, levels = terms["volatility"].to_numpy(), np.array(LEVELS)
    y, x = (
        (outcomes - terms["baseline"].to_numpy()) / size,
        terms[list(GAPS)].to_numpy() / size[:, None],
    )

    def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        errors = y - x @ slopes
        misses = errors[:, None] - np.quantile(errors, levels)
        weights = levels - (misses < 0)
        gradient = 2 * RIDGE * slopes - x.T @ weights.mean(axis=1) / len(y)
        return (weights * misses).mean() + RIDGE * slopes @ slopes, gradient

    slopes = optimize.minimize(loss, np.zeros(len(GAPS)), jac=True, method="BFGS").x
    return slopes, np.quantile(y - x @ slopes, levels)


def read_prices(path: Path) -> pd.DataFrame:
    prices = pd.read_csv(path, index_col=0)
    return prices.set_axis(pd.PeriodIndex(prices.index, freq="M"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("prices", type=Path)
    table = learn(read_prices(parser.parse_args().prices))
    note = f"# Made by scripts/learn_prior.py from prices up to {learned.CUT_OFF}.\n"
    text = note + table.to_csv(index=False, float_format="%g")
    Path(learned.__file__).with_suffix(".csv").write_text(text, encoding="utf-8")
