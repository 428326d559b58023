"""Between prices and the annualised log changes, in percent, that models forecast."""

from typing import Any


def annualised(log_changes: Any, year: float, over: int = 1) -> Any:
    """The rate, from changes in log prices over so many periods, of which a year has `year`."""
    return 100 * year / over * log_changes


def log_changes(rates: Any, year: float) -> Any:
    """Undo `annualised`."""
    return rates / (100 * year)
