"""How a forecast reads: its title and its table."""

import numpy as np
import pandas as pd

from tailcast._types import Target
from tailcast.plots.style import percent

TABLE_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def title(model: str | None, series: object, target: Target, origin: object) -> str:
    """Return words such as "UCQR forecast of average inflation from 2024Q4"."""
    if model is not None and model.endswith(f": {series}"):  # an outlook's says it all
        return model
    if target == "average":
        series = "the average" if series is None else f"average {series}"
    what = "Forecast" if model is None else f"{model} forecast"
    what += "" if series is None else f" of {series}"
    return what if origin is None else f"{what} from {origin}"


def table(quantiles: pd.DataFrame, periods: pd.Index | None) -> pd.DataFrame:
    """Return quantiles (horizon by level) as text, with enough decimals to show their spread."""
    values = quantiles.to_numpy()
    size = np.ptp(values) or np.abs(values).max() or 1.0
    decimals = int(np.clip(2 - np.floor(np.log10(size)), 2, 10))
    text = quantiles.map(lambda value: f"{value:z.{decimals}f}")
    text.columns = [percent(level) for level in quantiles.columns]
    if periods is not None:
        text.insert(0, "period", periods.astype(str))
    return text.reset_index()
