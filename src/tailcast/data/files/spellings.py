"""The ways of writing a year, a quarter, a month or a day, in any one language."""

import re
from functools import lru_cache
from typing import NamedTuple

from tailcast.data.files.cells import Cell, folded, tokens
from tailcast.data.files.languages import ROMAN_NUMERALS, Language, any_phrase, glossary, language


class Stamp(NamedTuple):
    """What one cell says about time.

    `kind` is Y, H (half year), Q, M or D; or N for a number after a year, which may count months
    or quarters; or ? for a day and a month that may be the other way round; or ! for a name that
    is another month in another language. `year` is None where the cell gives none, and under 100
    where it gives two digits.
    """

    kind: str
    year: int | None
    number: int = 1
    day: int = 1


# By row, or by column.
type Stamps = dict[int, Stamp]

YEARS = range(1200, 2300)

_ORDINALS = glossary("ordinals")
_CODES = glossary("period_codes")
PARTS_IN_YEAR = {"H": 2, "Q": 4, "M": 12, "N": 12}
_WHOLE_YEAR = re.compile(rf"({any_phrase('whole_year')}| )+|a 01|m 13|q 05|s 03|jj 00|i xii")
_ERAS = glossary("eras")
# The name of Taiwan's era is often left out.
_ERA_YEAR = re.compile(rf"(?:({'|'.join(_ERAS)}) ?|^(?=1\d\d ?年))(\d{{1,3}}|元) ?(?=年)")
_THAI_YEAR = re.compile(r"^([ก-๛].*?)(?:พ\.ศ\. ?)?(?:25|(?<!\d)(?=[3-9]))(\d\d)$")
TIME_OF_DAY = re.compile(
    r"(?<=\d)[t ](\d\d?):(\d\d)(:\d\d(?:\.\d+)?)? ?([ap]m|z|utc|[-+]\d\d:?\d\d)?$"
)
_NOTE = re.compile(
    r" ?(\[\w+\]|\((\w{1,2}|(pr[eo]|est|rev|vorl)\w*\.?)\)|\*+|( |(?<=\d{4}))\d\)"
    r"|(?<=[\d ])[pr][)/]?)$"
)
# Signs, a minus, or a decimal or grouped number other than the German "03.2024".
_NOT_A_DATE = re.compile(
    r"[!-&(-+;-@[-^{-}€£]|^-|^(?!\d\d\.\d{4}$)[\d ]*[.,]\d+$|\d[.,]\d+e(?![a-z])"
    r"|^\d+([.,']\d{3})+([.,]\d+)?$"
)
_YEAR_AS_DECIMAL = re.compile(r"^(\d{4})[.,]0+$")
_KOREAN_QUARTER = re.compile(r"^(\d{4})[. ]+([1-4])/4$")
_ORDINAL_ENDING = re.compile(r"(?<=\d)(st|nd|rd|th|er|eme|e)\b")


@lru_cache(maxsize=2**14)
def words_of(cell: str) -> tuple[str, ...]:
    """The words and numbers of a cell that may be a date, without its notes and time of day."""
    if not 0 < len(cell) <= 60:
        return ()
    label = _NOTE.sub("", TIME_OF_DAY.sub("", folded(cell))).replace("月份", "月")
    label = _KOREAN_QUARTER.sub(r"\1q\2", _YEAR_AS_DECIMAL.sub(r"\1", label))
    label = _ERA_YEAR.sub(
        lambda era: str(int(_ERAS[era[1] or "民國"]) + int(era[2].replace("元", "1"))), label
    )
    label = _THAI_YEAR.sub(lambda year: f"{year[1]}{2500 + int(year[2]) - 543}", label)
    return () if _NOT_A_DATE.search(label) else tuple(tokens(label))


@lru_cache(maxsize=2**14)
def parse_stamp(cell: Cell, spoken: Language | None = None) -> Stamp | None:
    """Read a date, or a part of one such as "Mar" or "Q2". Of plain numbers, only years count.

    Words are those of `spoken`, or else of English.
    """
    if isinstance(cell, float):
        return Stamp("Y", int(cell)) if cell.is_integer() and int(cell) in YEARS else None
    if not (words := list(words_of(cell))):
        return None
    stamp = _date(words, spoken or language("en"))
    if stamp is None and _ORDINAL_ENDING.search(label := folded(cell)):
        return parse_stamp(_ORDINAL_ENDING.sub(" ", label), spoken)
    return stamp or (parse_stamp(cell) if spoken else None)


def _date(words: list[str], spoken: Language) -> Stamp | None:
    years = [word for word in words if len(word) == 4 and word.isdigit()]
    if not years:
        return _part_of_year(words, spoken) or _with_short_year(words, spoken)
    if len(years) > 1 or int(years[0]) not in YEARS:
        return None
    place = words.index(years[0])
    before, after = words[:place], words[place + 1 :]
    # A filler may be part of a name too, as 月 is, so as few as possible are left out.
    attempts = [before + after]
    while after and after[0] in spoken.fillers:
        attempts.append(before + (after := after[1:]))
    while before and before[-1] in spoken.fillers:
        attempts.append((before := before[:-1]) + after)
    attempts.append([word for word in before + after if word not in spoken.fillers])
    stamp = next(filter(None, (_rest_of_date(rest, not before, spoken) for rest in attempts)), None)
    return stamp and stamp._replace(year=int(years[0]))


def _part_of_year(words: list[str], spoken: Language) -> Stamp | None:
    """Read the likes of Mar, Q1, 1. Quartal, M03, IV, Jan-Mar and Annual."""
    name = " ".join(words)
    bare = " ".join(word for word in words if spoken.units.get(word) != "M")  # "Luna ianuarie"
    if part := spoken.part(name) or spoken.parts.get(bare):
        return Stamp(part[0], None, part[1])
    if _WHOLE_YEAR.fullmatch(" ".join(x for x in words if spoken.units.get(x) != "Y") or "year"):
        return Stamp("Y", None)
    if name in ROMAN_NUMERALS[:4]:
        return Stamp("Q", None, int(_ORDINALS[name]))
    if len(words) > 8:
        return None
    return _counted(words, spoken) or _two_names(words, spoken)


def _counted(words: list[str], spoken: Language) -> Stamp | None:
    """Read a number and a unit, either way round. The number may have an ending, as in 1º."""
    match words:
        case [first, last, *unit] if first.isdigit() and last.isdigit() and unit:
            monthly = spoken.units.get(unit[0]) == "M" and unit[1:] in ([], ["期"])
            return _months_as_quarter(int(first), int(last)) if monthly else None
        case [count, ending, unit] if count.isdigit() and len(ending) < 3 and ending.isalpha():
            words = [count, unit]
    for unit, count in (words, words[::-1]) if len(words) == 2 else ():
        if not (count.isdigit() or count in _ORDINALS) or unit.isdigit():
            continue
        kind = _CODES.get(unit) or spoken.unit(unit)
        if kind in PARTS_IN_YEAR and (stamp := _numbered(kind, count)):
            return stamp
    return None


def _two_names(words: list[str], spoken: Language) -> Stamp | None:
    """Read a run of months, or one month said twice, as in "Ocak January" and "01 Enero"."""
    for cut in range(1, len(words)):
        first, last = " ".join(words[:cut]), " ".join(words[cut:])
        if not (end := spoken.part(last) or language("en").part(last)):
            continue
        start = ("M", int(first)) if first.isdigit() else spoken.part(first)
        if start == end:
            return Stamp(end[0], None, end[1])
        if start and start[0] == end[0] == "M" and not first.isdigit():
            return _months_as_quarter(start[1], end[1])
    return None


def _months_as_quarter(first: int, last: int) -> Stamp | None:
    return Stamp("Q", None, last // 3) if last in (3, 6, 9, 12) and last - first == 2 else None


def _numbered(kind: str, count: str) -> Stamp | None:
    count = _ORDINALS.get(count, count)
    if count.isdigit() and 1 <= int(count) <= PARTS_IN_YEAR[kind]:
        return Stamp(kind, None, int(count))
    return None


def _rest_of_date(words: list[str], year_first: bool, spoken: Language) -> Stamp | None:
    """What stands beside the year."""
    match words:
        case []:
            return Stamp("Y", None)
        case [count] if count.isdigit():
            return _numbered("N", count)
        case [first, second] if first.isdigit() and second.isdigit():
            return Stamp("D" if year_first else "?", None, int(first), int(second))
    for day, name in ((words[0], words[1:]), (words[-1], words[:-1])):
        part = spoken.part(" ".join(name)) if day.isdigit() else None
        if part and part[0] == "M" and " ".join(words) not in spoken.parts:
            return Stamp("D", None, part[1], int(day))
    return _part_of_year(words, spoken)


def _with_short_year(words: list[str], spoken: Language) -> Stamp | None:
    """Read the likes of Jan-24, Q1 24, 24Q1, 31 Jan 24 and 1/31/24."""
    if len(words) < 2:
        return None
    if re.fullmatch(r"\d\d", words[-1]) and (stamp := _rest_of_date(words[:-1], False, spoken)):
        return stamp._replace(year=int(words[-1])) if stamp.kind not in "YN" else None
    if re.fullmatch(r"\d\d", words[0]) and words[1] in _CODES:
        stamp = _part_of_year(words[1:], spoken)
        return stamp and stamp._replace(year=int(words[0]))
    return None
