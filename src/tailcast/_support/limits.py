"""The largest requests that tailcast takes on. Each is well above real use.

`options.check_count` applies a limit to any count of that name. Within them,
`memory.check_room` refuses what this machine cannot hold.
"""

from tailcast.errors import InputError

LIMITS = {
    "draws": 1_000_000,
    "tune": 1_000_000,
    "chains": 10_000,
    "parallel_chains": 10_000,
    "prior_draws": 1_000_000,
    "replications": 1_000_000,
    "truncation": 1_000,
    "bins": 10_000,
    "quantiles": 10_000,
    "lags": 1_000,
    "horizon": 1_200,
    "predictors": 2_000,
}
# Models take squares and fourth powers of the data, which a double must still hold.
SMALLEST_SIZE, LARGEST_SIZE = 1e-50, 1e50


def check_limit(name: str, count: int, remedy: str = "") -> int:
    """Return `count` if it is within the limit of that name."""
    if count > LIMITS[name]:
        raise InputError(f"{name} may be at most {LIMITS[name]:,}; got {count:,}. {remedy}".strip())
    return count
