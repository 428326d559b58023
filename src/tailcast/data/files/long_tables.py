"""Tables with a row for each series and period."""

import re

import numpy as np
import pandas as pd

from tailcast.data.files.cells import folded
from tailcast.data.files.headings import filled_down, made_unique
from tailcast.data.files.limits import check_shape
from tailcast.errors import InputError

VALUE_HEADING = re.compile(r"(obs|observation)?[ _]?value|wert|valeur")
REMARK_HEADING = re.compile(
    r"(?<![a-z])(flags?|status|(foot)?notes?|comments?|remarks?|symbol|obs_conf|value_q)(?![a-z])"
)
CODE_HEADING = re.compile(r"(?<![a-z])(id|code|key|idbank|coicop|series)$")


def widen(values: pd.DataFrame, labels: dict[str, list[str]]) -> tuple[pd.DataFrame, list[str]]:
    """Give each series its own column.

    Args:
        values: The numbers, on periods that repeat.
        labels: The columns that might say which series a row belongs to.

    Returns:
        The wide frame, and the names of the columns that told the series apart.
    """
    keys, used = _series_keys(values.index, labels)
    series, names = pd.factorize(np.array(keys, dtype=object))
    rows, periods = pd.factorize(values.index)
    repeated = pd.MultiIndex.from_arrays([series, rows]).duplicated()
    # A few dates entered twice, with a remark beside them, do not make a long table.
    incidental = values.index.duplicated(keep=False).mean() < 0.2 or len(names) > len(values) / 2
    if repeated.any() or incidental:
        period = values.index[repeated if repeated.any() else values.index.duplicated()][0]
        raise InputError(
            f"It has duplicate dates, first {period}, and no column tells those rows apart as "
            "different series. Keep one row for each period."
        )
    check_shape(len(periods), len(names) * values.shape[1])
    wide = np.full((len(periods), len(names), values.shape[1]), np.nan)
    wide[rows, series] = values.to_numpy()
    columns = [
        name if values.shape[1] == 1 else f"{name} {measure}"
        for name in names
        for measure in values.columns
    ]
    index = periods.rename(values.index.name)
    return pd.DataFrame(wide.reshape(len(periods), -1), index, made_unique(columns)), used


def _series_keys(periods: pd.Index, labels: dict[str, list[str]]) -> tuple[list[str], list[str]]:
    """Join, from the left, the labels that each tell more rows of one period apart."""
    ordinals = periods.asi8.tolist()
    keys, used = [""] * len(periods), []
    distinct = len(set(ordinals))
    # "Index" and "Rate" are better names than "2020=100" and "%".
    for heading, column in sorted(labels.items(), key=lambda item: "unit" in folded(item[0])):
        if REMARK_HEADING.search(folded(heading)):
            continue
        longer = [
            f"{key} {label}".strip() for key, label in zip(keys, filled_down(column), strict=True)
        ]
        if (count := len(set(zip(ordinals, longer, strict=True)))) > distinct:
            keys, distinct = longer, count
            used.append(heading)
    return keys, used
