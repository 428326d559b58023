"""The ways of writing a year, a quarter, a month or a day, in English, German and French."""

import re
from functools import lru_cache
from typing import NamedTuple

from tailcast.data.files.cells import Cell, folded


class Stamp(NamedTuple):
    """What one cell says about time.

    `kind` is Y, H (half year), Q, M or D; or N for a number after a year, which may count months
    or quarters; or ? for a day and a month that may be the other way round. `year` is None where
    the cell gives none, and under 100 where it gives two digits.
    """

    kind: str
    year: int | None
    number: int = 1
    day: int = 1


YEARS = range(1200, 2300)

_MONTH_NAMES = (
    "january januar janner janvier",
    "february februar fevrier",
    "march marz maerz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august aout",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember decembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_ORDINALS = {
    word: str(number)
    for number, words in enumerate(
        ("i first premier", "ii second deuxieme", "iii third troisieme", "iv fourth quatrieme"), 1
    )
    for word in words.split()
}
_UNITS = {
    word: kind
    for kind, words in {
        "Q": "q qtr qu quarter quart quartal vj vierteljahr t tr trim trimestre k",
        "M": "m mm month monat mois",
        "H": "h s half halbjahr hj semester semestre",
    }.items()
    for word in words.split()
}
_PARTS_IN_YEAR = {"H": 2, "Q": 4, "M": 12, "N": 12}
_WHOLE_YEAR = re.compile(
    r"(annual|ann|year|yearly|annee|annuelle|jahr|jahres|jahresdurchschnitt|jd|average|avg|ave"
    r"|moyenne|durchschnitt| )+|a 01|m 13|q 05|s 03"
)
_TIME_OF_DAY = re.compile(r"(?<=\d)[t ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[-+]\d\d:?\d\d)?$")
_NOTE = re.compile(r" ?(\[\w+\]|\(\w{1,2}\)|\*+| \d\)|(?<=[\d ])[pr])$")
# Foreign characters, a minus sign, or a decimal number other than the German "03.2024".
_NOT_A_DATE = re.compile(r"[^-a-z0-9 .,:/_']|^-|^(?!\d\d\.\d{4}$)[\d ]*[.,]\d+$|\d[.,]\d+e")
_YEAR_AS_DECIMAL = re.compile(r"^(\d{4})[.,]0+$")
_ORDINAL_ENDING = re.compile(r"(?<=\d)(st|nd|rd|th|er|eme|e)\b")

TIME_WORDS = re.compile(
    r"(?<![a-z])(date|dates|sasdate|datum|day|tag|jour|time|zeit|zeitraum|period|periode|year|yr"
    r"|jahr|annee|quarter|quartal|trimestre|month|monat|mois|yyyy(mm|q)?)(?![a-z])"
)


@lru_cache(maxsize=2**14)
def parse_stamp(cell: Cell) -> Stamp | None:
    """Read a date, or a part of one such as "Mar" or "Q2". Of plain numbers, only years count."""
    if isinstance(cell, float):
        return Stamp("Y", int(cell)) if cell.is_integer() and int(cell) in YEARS else None
    if not 0 < len(cell) <= 40:
        return None
    label = _NOTE.sub("", _TIME_OF_DAY.sub("", folded(cell)))
    label = _YEAR_AS_DECIMAL.sub(r"\1", label)
    if _NOT_A_DATE.search(label):
        return None
    tokens = re.findall("[a-z]+|[0-9]+", _ORDINAL_ENDING.sub("", label))
    if _WHOLE_YEAR.fullmatch(" ".join(tokens)):
        return Stamp("Y", None)
    years = [token for token in tokens if len(token) == 4 and token.isdigit()]
    if not years:
        return _part_of_year(tokens) or _with_short_year(tokens)
    if len(years) > 1 or int(years[0]) not in YEARS:
        return None
    year_first = tokens[0] == years[0]
    tokens.remove(years[0])
    stamp = _rest_of_date(tokens, year_first)
    return stamp and stamp._replace(year=int(years[0]))


def _part_of_year(tokens: list[str]) -> Stamp | None:
    """Read the likes of Mar, Q1, 1. Quartal, M03, IV and Jan-Mar."""
    match tokens:
        case [month] if month in _MONTHS:
            return Stamp("M", None, _MONTHS[month])
        case ["i" | "ii" | "iii" | "iv" as roman]:
            return Stamp("Q", None, int(_ORDINALS[roman]))
        case [first, last] if first in _MONTHS and last in _MONTHS:
            quarter, remainder = divmod(_MONTHS[last], 3)
            whole = remainder == 0 and _MONTHS[last] - _MONTHS[first] == 2
            return Stamp("Q", None, quarter) if whole else None
        case [unit, count] if unit in _UNITS:
            return _numbered(_UNITS[unit], count)
        case [count, unit] if unit in _UNITS:
            return _numbered(_UNITS[unit], count)
    return None


def _numbered(kind: str, count: str) -> Stamp | None:
    count = _ORDINALS.get(count, count)
    if count.isdigit() and 1 <= int(count) <= _PARTS_IN_YEAR[kind]:
        return Stamp(kind, None, int(count))
    return None


def _rest_of_date(tokens: list[str], year_first: bool) -> Stamp | None:
    """What stands beside the year."""
    if not tokens or _WHOLE_YEAR.fullmatch(" ".join(tokens)):
        return Stamp("Y", None)
    match tokens:
        case [count] if count.isdigit():
            return _numbered("N", count)
        case [first, second] if first.isdigit() and second.isdigit():
            return Stamp("D" if year_first else "?", None, int(first), int(second))
        case [first, second] if first in _MONTHS and second.isdigit():
            return Stamp("D", None, _MONTHS[first], int(second))
        case [first, second] if second in _MONTHS and first.isdigit():
            return Stamp("D", None, _MONTHS[second], int(first))
    return _part_of_year(tokens)


def _with_short_year(tokens: list[str]) -> Stamp | None:
    """Read the likes of Jan-24, Q1 24, 24Q1, 31 Jan 24 and 1/31/24."""
    if len(tokens) < 2:
        return None
    if re.fullmatch(r"\d\d", tokens[-1]) and (stamp := _rest_of_date(tokens[:-1], False)):
        return stamp._replace(year=int(tokens[-1])) if stamp.kind not in "YN" else None
    if re.fullmatch(r"\d\d", tokens[0]) and tokens[1] in _UNITS:
        stamp = _part_of_year(tokens[1:])
        return stamp and stamp._replace(year=int(tokens[0]))
    return None
