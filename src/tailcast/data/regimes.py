"""Where a spell of far higher inflation ended, so that it does not rule later forecasts."""

import numpy as np
import pandas as pd

from tailcast.data.series import periods_per_year

# A year is of another regime if its rate, in logs, is above a multiple of today's plus a margin.
# The margin falls as calm years gather, since leaving out what came before then costs less.
_MULTIPLE, _MARGIN_BY_YEAR, _LEAST_MARGIN = 2.0, 60.0, 15.0
# Prices that have also fallen far of late, as energy's do, swing without changing their regime.
_SWING_FALL, _SWING_YEARS, _SWING_MARGIN = 10.0, 10, 25.0
_RECENT_YEARS = 1.5
_FEWEST_PERIODS = 12


def regime_start(y: pd.Series) -> int:
    """Return the position from which annualised rates belong with the latest; 0 if all do.

    Inflation that is still high sets a high bar, so a regime that goes on is never cut.
    """
    year = periods_per_year(y.index)
    if year not in (4, 12) or len(y) < 3 * year:
        return 0
    recent = int(_RECENT_YEARS * year)
    today = max(abs(y.iloc[-year:].mean()), abs(y.iloc[-recent:].mean()))
    centred = y.rolling(year, center=True, min_periods=year // 2).mean().to_numpy()
    years_since = np.arange(len(y), 0, -1) / year
    bar = _MULTIPLE * today + np.maximum(_MARGIN_BY_YEAR / years_since, _LEAST_MARGIN)
    if (centred[-_SWING_YEARS * year :] < -_SWING_FALL).any():
        bar += _SWING_MARGIN
    if not (beyond := np.flatnonzero(centred > bar)).size:
        return 0
    return max(min(int(beyond[-1]) + 1, len(y) - max(recent, _FEWEST_PERIODS)), 0)


def current_regime(y: pd.Series, fewest: int = 0) -> pd.Series:
    """Return y from `regime_start`, or from earlier if that would leave under `fewest` periods."""
    return y.iloc[max(min(regime_start(y), len(y) - fewest), 0) :]
