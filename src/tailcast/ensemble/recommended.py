"""The members of the default ensemble."""

from typing import Any

from tailcast.models.quantile_regression import QRBMA
from tailcast.models.ucqr import UCQR
from tailcast.models.ucsv import UCSV


def recommended_members() -> dict[str, Any]:
    return {
        "trend": UCSV(),
        "drifting quantiles": UCQR(),
        "regression": QRBMA(lags=1, averages=(1, 3)),
    }
