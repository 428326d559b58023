"""Tables with a row for each series and period."""

import re

import numpy as np
import pandas as pd

from tailcast.data.files.cells import folded
from tailcast.data.files.headings import fillings, made_unique
from tailcast.data.files.limits import check_shape
from tailcast.errors import InputError

VALUE_HEADING = re.compile(r"(obs|observation)?[ _]?value|wert|valeur")
REMARK_HEADING = re.compile(
    r"(?<![a-z])(flags?|status|(foot)?notes?|comments?|remarks?|symbol|obs_conf|value_q)(?![a-z])"
)
SECTION = "section"
_COUNTS = [{*map(str, range(1, last + 1))} for last in (4, 12)]
CODE_HEADING = re.compile(r"(?<![a-z])(id|code|key|idbank|coicop|series)$")


type Labels = dict[str, list[str]]


def widen(
    values: pd.DataFrame, labels: Labels, declared: bool = False
) -> tuple[pd.DataFrame, list[str], list[list[int]]]:
    """Give each series its own column.

    Args:
        values: The numbers, on periods that repeat.
        labels: The columns that might say which series a row belongs to.
        declared: Whether the format says that they do, even where no period repeats.

    Returns:
        The wide frame, the names of the labels that told the series apart, and the rows that
        each of the frame's columns came from.
    """
    keys, used = _series_keys(values.index, labels, declared)
    series, names = pd.factorize(np.array(_respelled(keys, values.index), dtype=object))
    rows, periods = pd.factorize(values.index)
    repeated = pd.MultiIndex.from_arrays([series, rows]).duplicated()
    # A few dates entered twice, with a remark beside them, do not make a long table.
    incidental = values.index.duplicated(keep=False).mean() < 0.2 or len(names) > len(values) / 2
    if repeated.any() or (incidental and not declared and SECTION not in used):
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
    sources = pd.Series(series).groupby(series).indices.values()
    frame = pd.DataFrame(wide.reshape(len(periods), -1), index, made_unique(columns))
    return frame, used, [source.tolist() for source in sources for _ in values.columns]


def _respelled(keys: list[str], periods: pd.Index) -> list[str]:
    """Give names that differ only in case or full stops one spelling, unless they share a date."""
    first: dict[str, str] = {}
    usual = {
        key: first.setdefault(folded(key).replace(". ", " ").rstrip("."), key)
        for key in dict.fromkeys(keys)
    }
    merged = [usual[key] for key in keys]
    return (
        merged
        if len(first) < len(usual) and pd.MultiIndex.from_arrays([merged, periods]).is_unique
        else keys
    )


def code_columns(periods: pd.PeriodIndex, texts: list[list[str]], numeric: Labels) -> list[str]:
    """Which columns of numbers label the series, whatever they are headed.

    A code recurs in every period. It either tells rows apart that no text does, or stays the
    same within each series and is written as no measurement is, like 01 or "Total".

    Raises:
        InputError: If a code might as well count the months or quarters of each year.
    """
    dates, count = periods.asi8.tolist(), periods.nunique()
    keys: list[tuple] = list(zip(*fillings(texts)[0], strict=True)) or [()] * len(dates)
    codes = []
    for name, column in numeric.items():
        distinct = set(column)
        if count < 2 or len(distinct) > 1.5 * len(column) / min(count, 4):
            continue
        longer = [(*key, code) for key, code in zip(keys, column, strict=True)]
        before, after = (len(set(zip(dates, one, strict=True))) for one in (keys, longer))
        needed = after > before and len(set(longer)) <= len(column) / 2
        counting = {code.lstrip("0") for code in distinct} in _COUNTS
        if needed and counting and periods.freqstr[0] == "Y":
            raise InputError(
                f"{name!r} counts from 1 to {len(distinct)} in each year. Head it 'month' or "
                "'quarter' if it gives the dates, or 'code' if it tells series apart."
            )
        odd = any(re.match(r"0\d|.*[^\W\de]", code) for code in distinct)
        if needed or (odd and len(set(longer)) == len(set(keys))):
            keys = longer
            codes.append(name)
    return codes if len(codes) < len(numeric) else codes[:-1]


def _series_keys(periods: pd.Index, labels: Labels, declared: bool) -> tuple[list[str], list[str]]:
    """Join, from the left, the labels that each tell more rows of one period apart."""
    labels = {name: one for name, one in labels.items() if not REMARK_HEADING.search(folded(name))}
    ordinals = [0] * len(periods) if declared else periods.asi8.tolist()
    best: tuple[int, list[str], list[str]] = (0, [], [])
    for filled in [list(labels.values())] if declared else fillings(list(labels.values())):
        keys, used = [""] * len(periods), []
        distinct = len(set(ordinals))
        # "Index" and "Rate" are better names than "2020=100" and "%".
        columns = sorted(
            zip(labels, filled, strict=True), key=lambda item: "unit" in folded(item[0])
        )
        for heading, column in columns:
            longer = [f"{key} {label}".strip() for key, label in zip(keys, column, strict=True)]
            if (count := len(set(zip(ordinals, longer, strict=True)))) > distinct:
                keys, distinct = longer, count
                used.append(heading)
        best = max(best, (distinct, keys, used), key=lambda found: found[0])
        if declared or distinct == len(periods):
            break
    return best[1:]
