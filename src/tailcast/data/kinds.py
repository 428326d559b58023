"""What a series is: a price index, a rate, or an index chained to an earlier period."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np
import pandas as pd

from tailcast._types import Array
from tailcast.data.files.cells import folded, quoted, tokens
from tailcast.data.files.checks import stray_mark
from tailcast.data.files.languages import Language, any_phrase, language, official_languages
from tailcast.data.rates import annualised, log_changes
from tailcast.data.series import as_series, periods_per_year, trimmed, year_length
from tailcast.errors import InputError

type Kind = Literal[
    "index",
    "rate",
    "period-on-period",
    "year-on-year",
    "previous-period=100",
    "previous-year=100",
    "previous-december=100",
]

MEANINGS: dict[Kind, str] = {
    "index": "a price index",
    "rate": "a rate",
    "period-on-period": "a percent change on the period before",
    "year-on-year": "a percent change on a year earlier",
    "previous-period=100": "a chained index, with the period before = 100",
    "previous-year=100": "a chained index, with a year earlier = 100",
    "previous-december=100": "a chained index, with the December before = 100",
}

_FEWEST = 8
_ROUNDING_WINDOW = 24
_COARSE_POINTS = 5

_EARLIER = re.compile(any_phrase("earlier"))
_FIXED_BASE = re.compile(r"(?<!\d)(?!12\b)\d\d|\d年|base|basis|refer|баз|基")
_SUMMED = re.compile(any_phrase("summed"))
_PERCENT = re.compile(r"%|per ?cent|pro[cz]ent|change|inflation|(?<![a-z])rates?(?![a-z])")
_ANNUALISED = re.compile(r"annuali[sz]ed|at (an )?annual rate|compounded")
_INDEX_UNIT = re.compile(
    r"(units?: ?|\w+: ?)?(inde(x|ks)|indice)( numbers?)?\W*"
    r"([\w -]+= ?100\W*|base 100[\w ]*\d\W*)?([\w ]*adjusted\W*|n?sa\W*)?"
)
_SHORTHANDS = {
    "year": r"y[-/o]y|y-o-y|year.(on|over).year|(12|twelve).months?"
    r"|annual (rate|%|change)|rch_a|同比",
    "period": r"m[-/o]m|q[-/o]q|m-o-m|q-o-q|(month|quarter|period).(on|over).(month|quarter|period)"
    r"|(monthly|quarterly) (rate|%|change)|rch_m|环比",
}


@dataclass(frozen=True)
class Decision:
    """A series' kind, what settled it, and the doubt that the user should hear, if any."""

    kind: Kind
    basis: Literal["stated", "heading", "values", "default"]
    note: str | None = None

    @property
    def meaning(self) -> str:
        """The kind in words, such as "a price index"."""
        return MEANINGS[self.kind]


def decide_kind(
    values: pd.Series, kind: str | None = None, *, option: str = "kind=", guess_rates: bool = False
) -> Decision:
    """Decide what a series is: by `kind`, else by its headings, else take it for an index.

    Args:
        values: The series. Its headings are its name and what `tailcast.read` found about it.
        kind: What the user says it is, in any spelling that `parse_kind` takes.
        option: How the user says so, for messages: "kind=" or "--kind ".
        guess_rates: Take small or negative values for a rate that is to be used as it is.

    Raises:
        InputError: If a heading speaks of a chained index but leaves open which, or `kind` is
            unknown.
    """
    if kind is not None:
        stated = parse_kind(kind, option)
        note = _absurdity(values) if stated == "period-on-period" else None
        return Decision(stated, "stated", note)
    numbers = values.dropna().to_numpy(dtype=float)
    if not len(numbers):
        return Decision("index", "default")
    year = periods_per_year(values.index) or 1
    described = values.attrs.get("descriptions", {}).get(values.name, [])
    doubt = _doubt(numbers)
    headings = [str(values.name or ""), *described]
    for heading in headings:
        if (said := _said_by(folded(heading), numbers, year)) == "unclear":
            raise InputError(
                f"The heading {quoted(heading)} may mean a chained index, such as a year earlier "
                f"= 100, and not a price level. Say which with {_choices(option)}."
            )
        if said == "possibly":
            doubt = f"is headed {quoted(heading)}, as if a month or a year earlier = 100"
        elif said is not None:
            return Decision(cast(Kind, said), "heading")
    if guess_rates and stray_mark(numbers) == 0:
        raise InputError(
            f"{_name(values)} has zeros among values that look like a price index. If they mark "
            f"missing values, read the file with missing=[0]. Otherwise use {_choices(option)}."
        )
    said_index = any(_INDEX_UNIT.fullmatch(folded(heading)) for heading in described)
    said_index = said_index and not _PERCENT.search(folded(" ".join(headings)))
    if said_index and numbers.min() > 0 and _looks_like_rate(numbers):
        return Decision("index", "heading")
    if guess_rates and _looks_like_rate(numbers):
        return Decision("rate", "values")
    if not doubt:
        return Decision("index", "default")
    note = f"{_name(values)} is taken for a price index, but it {doubt}."
    return Decision("index", "default", f"{note} Settle it with {_choices(option)}.")


def index_doubt(prices: pd.Series) -> str | None:
    """Why a series that is used as a price index may not be one, if there is a reason."""
    reason = "has a heading that may mean a chained index, such as a year earlier = 100"
    with suppress(InputError):
        decision = decide_kind(prices)
        if decision.kind != "index":
            reason = f"is by its heading {decision.meaning}"
        elif decision.note and prices.count() >= _FEWEST:
            reason = _doubt(prices.dropna().to_numpy()) or reason
        else:
            return None
    return (
        f"{_name(prices)} is taken for a price index, but it {reason}. If a year earlier = 100, "
        "inflation is the value less 100; if the period before = 100, the index is "
        "(values / 100).cumprod(). tailcast.outlook takes kind=, and the commands take --kind."
    )


def rounding_doubt(prices: pd.Series, over: int = 1) -> str | None:
    """A warning for an index whose rounding turns small changes into zeros and jumps."""
    year = periods_per_year(prices.index) or 1
    steps = 100 * year / over * np.log(prices).diff().abs()
    flat = (steps == 0).rolling(_ROUNDING_WINDOW).mean() >= 0.25
    smallest = steps.where(steps > 0).rolling(_ROUNDING_WINDOW, min_periods=2).min()
    if not len(coarse := prices.index[flat & (smallest >= _COARSE_POINTS)]):
        return None
    return (
        f"{_name(prices)} looks coarsely rounded until {coarse[-1]}: it often stands still, and "
        f"its smallest step is worth {smallest[coarse[0]]:.0f} points of inflation at first. "
        "Models take such rounding for volatility, and widen their forecasts. Start the sample "
        "later, or get the index with more decimals."
    )


def parse_kind(kind: str, option: str = "kind=") -> Kind:
    """The kind for a natural spelling, such as "level", "yoy" or "month before = 100"."""
    label = folded(kind.replace("_", " ")) if isinstance(kind, str) else ""
    words = set(tokens(label))
    if re.fullmatch(r"((price|cpi).)?(index|levels?|prices?)", label):
        return "index"
    if re.fullmatch(r"((annuali[sz]ed|inflation).)?(rates?|inflation)", label):
        return "rate"
    chained = bool(words & {"100", "chained", "chain", "index"})
    if chained and words & {"december", "dec"}:
        return "previous-december=100"
    if words & {"year", "annual", "yearly"} or _shorthand(label) == "year":
        return "previous-year=100" if chained else "year-on-year"
    if words & {"month", "monthly", "quarter", "quarterly", "period"} or _shorthand(label):
        return "previous-period=100" if chained else "period-on-period"
    raise InputError(f"{kind!r} does not say what the series is. Use {_choices(option)}.")


def to_price_index(values: pd.Series, kind: Kind) -> pd.Series:
    """The price index that a series of some kind stands for.

    Changes are chained from 100 in the period before the first. A "rate" is an annualised log
    change in percent, as `tailcast.inflation` gives it.

    Raises:
        InputError: If the series is year on year, has a gap that breaks the chain, or cannot be
            of that kind.
    """
    values = _trimmed(values)
    if kind in ("year-on-year", "previous-year=100"):
        less = "subtract 100 and " if kind == "previous-year=100" else ""
        raise InputError(
            f"The series is {MEANINGS[kind]}. Year-on-year rates do not tell how prices moved "
            "within the year, so no price index can be rebuilt from them. Download the index "
            "itself, or the changes on the month before, which offices publish too. Or "
            f"{less}forecast the year-on-year rate as it is, with a model such as "
            "tailcast.UCQR().forecast(rates, horizons=range(1, 13)), or with `tailcast forecast`."
        )
    if kind == "index":
        return _positive(values, kind)
    if (gaps := values.isna()).any():
        raise InputError(
            f"The series has no value for {values.index[gaps][-1]}, which breaks the chain of its "
            "changes. Fill it, start after it, or use the price index itself."
        )
    if kind == "previous-december=100":
        ratios, years = _positive(values, kind) / 100, _dates(values).year
        ends = ratios.groupby(years).last().cumprod().shift(fill_value=1)
        return _plain(100 * ratios * ends[years].to_numpy())
    if kind == "rate":
        ratios = np.exp(log_changes(values, year_length(_dates(values))))
    else:
        ratios = _positive(values + (100 if kind == "period-on-period" else 0), kind) / 100
    base = pd.Series(1.0, values.index[:1] - 1, name=values.name)
    return _plain(100 * pd.concat([base, ratios]).cumprod())


def to_rate(values: pd.Series, kind: Kind) -> pd.Series:
    """The rate that a model should forecast for a series of some kind, in percent.

    Rates stay as they are, and a year earlier = 100 loses its 100. The other indexes become
    annualised log changes.
    """
    values = _trimmed(values)
    if kind in ("rate", "period-on-period", "year-on-year"):
        return _plain(values)
    logs = np.log(_positive(values, kind) / 100)
    if kind == "previous-year=100":
        return _plain(values - 100)
    if kind != "previous-period=100":
        changes = logs.diff()
        if kind == "previous-december=100":
            changes = changes.where(_dates(values).year.duplicated(), logs)
        logs = changes.iloc[1:]
    return _plain(annualised(logs, year_length(_dates(values))))


def _name(values: pd.Series) -> str:
    return "The series" if values.name is None else quoted(str(values.name))


def _absurdity(changes: pd.Series) -> str | None:
    """A doubt of changes on the period before that are large, and as smooth as yearly ones."""
    year, numbers = periods_per_year(changes.index) or 1, changes.dropna().to_numpy(dtype=float)
    yearly = 100 * np.prod(1 + numbers[-year:] / 100) - 100
    if year == 1 or len(numbers) < 2 * year or yearly < 15:
        return None
    if np.diff(numbers).var() > 2 / year * numbers.var():
        return None
    return (
        f"As changes on the period before, the last year of {_name(changes)} compounds to "
        f"{yearly:.0f}% inflation. Yet it is as smooth as a year-on-year rate. Check its kind."
    )


def _doubt(numbers: Array) -> str:
    """What speaks against an index in the values alone, if anything."""
    if _looks_like_rate(numbers):
        return "is small or negative and does not climb, like a rate"
    if len(numbers) >= _FEWEST and _may_be_chained(numbers) and np.median(numbers) < 150:
        return "stays near 100, as it would if a month or a year earlier = 100"
    return ""


def _said_by(heading: str, numbers: Array, year: int) -> str | None:
    """The kind that a folded heading gives, if any.

    "unclear" calls for a question. "possibly" calls for a note: the heading speaks of changes,
    but the values rise as an index does, and a table's title may cover both.
    """
    if (bases := _bases(heading)) and not _looks_like_rate(numbers):
        said = {_base_kind(base, year) for base in bases}
        if "index" in said:
            return "index" if len(said) == 1 else _chained_or_not(numbers) or "index"
        return said.pop() if len(said) == 1 and not _climbs(numbers, 0.9) else "unclear"
    if _ANNUALISED.search(heading):
        return "rate" if _looks_like_rate(numbers) else None
    if (span := _shorthand(heading)) is None and _EARLIER.search(heading):
        relative = _PERCENT.search(heading) or numbers.min() > 70 or _looks_like_rate(numbers)
        span = _span_named(heading, year) if relative else None
    if span is None:
        return None
    if chained := _chained_or_not(numbers):
        return chained
    if _climbs(numbers, 0.25) and np.median(numbers) > 50:
        return None  # the title of a table that holds the index too
    return {"year": "year-on-year", "period": "period-on-period"}.get(span)


def _chained_or_not(numbers: Array) -> str | None:
    if _may_be_chained(numbers):
        return "unclear"
    return "possibly" if _may_be_chained(numbers, 0.9) and numbers.max() < 200 else None


def _bases(heading: str) -> list[str]:
    """What a heading sets equal to 100, on either side of the sign."""
    words = r"[^=()\[\];]*"
    if first := re.search(rf"(?:(?<!\d)100 ?=|= ?100 (?=in|en))({words})", heading):
        return [first[1]]
    return re.findall(rf"({words})[ ()]*= ?100(?![0-9])", heading)


def _base_kind(base: str, year: int) -> str:
    """The kind of an index, from the words for its base."""
    fixed = _FIXED_BASE.search(base)
    # In "Prices 1990-2024, previous month", the year is not the base.
    clause = re.split(r"\d{4}|[,:] ", base.strip(" ,:"))[-1] if fixed else base
    span = _shorthand(clause)
    if span is None and _EARLIER.search(clause):
        span = _span_named(clause, year)
    elif span is None and fixed:
        return "index"
    return "unclear" if span is None or _SUMMED.search(base) else f"previous-{span}=100"


def _shorthand(label: str) -> str | None:
    spans = [k for k, x in _SHORTHANDS.items() if re.search(f"(?<![a-z])({x})(?![a-z])", label)]
    return spans[0] if len(spans) == 1 else None


def _span_named(label: str, year: int) -> str | None:
    """What a heading compares with, by the words of the language that explains the most of it."""
    if re.search(r"\b(year|month|quarter|period)\b", label) and label.isascii():
        found = _words_in(label, language("en"))
    else:
        readings = [_words_in(label, spoken) for spoken in official_languages()]
        most = max(sum(reading.values()) for reading in readings)
        best = [reading for reading in readings if sum(reading.values()) == most]
        found = best[0] if all(reading.keys() == best[0].keys() for reading in best) else {}
        # A longer phrase may be "the same month of last year", with a form of "year" unknown here.
        if "Y" not in found and len(tokens(label)) > 4:
            return None
    if "december" in found or ("Y" in found and re.search(r"\b(xii|end of)\b", label)):
        return "december"
    own, counts = {12: "M", 4: "Q"}.get(year), set(re.findall(r"\d+", label)) - {"1", "100"}
    if "Y" in found or (own in found and counts == {str(year)}):
        return "year"
    if counts:
        return None
    return "period" if found.keys() == {own} or (not found and "period" in tokens(label)) else None


def _words_in(label: str, spoken: Language) -> dict[str, int]:
    """The length of the longest word in a label for a year, a quarter, a month or December."""
    december = {name: "december" for name, part in spoken.parts.items() if part == ("M", 12)}
    spaced = f" {' '.join(tokens(label))} "
    found: dict[str, int] = {}
    for word, meaning in (spoken.units | december).items():
        # A long word may be part of a compound, and East Asian scripts leave no spaces.
        inside = len(word) > 3 or word >= "\u1100"
        edged = word if inside else f" {word}" if len(word) == 3 else f" {word} "
        if meaning == "december" and len(word) < 6 and word[-1] < "\u1100":
            edged = f" {word} "  # Croatia's "pro" is not in "prošle", its word for "last"
        if meaning != "D" and edged in spaced and (inside or len(word) > 1):
            found[meaning] = max(found.get(meaning, 0), len(word))
    return found


def _climbs(numbers: Array, share: float) -> bool:
    """Whether the net rise is more than a share of all the movement, up and down."""
    return bool(numbers[-1] - numbers[0] > share * np.abs(np.diff(numbers)).sum())


def _may_be_chained(numbers: Array, share: float = 0.3) -> bool:
    return bool(80 < numbers.min() < 120) and not _climbs(numbers, share)


def _looks_like_rate(numbers: Array) -> bool:
    """An index is positive, and large or nearly always on the way up."""
    if numbers.min() <= 0:
        return True
    changes = np.diff(np.log(numbers)) if len(numbers) > 1 else np.zeros(1)
    climbs = np.mean(changes < 0) < 0.25 and np.mean(changes > 0) > 0.4 and changes.min() > -0.15
    # Over a century prices fall often, but by little. A rate falls by a large share of itself.
    climbs |= len(changes) > 60 and -changes.clip(max=0).mean() < 0.005 and changes.sum() > 1
    return not climbs and bool(np.median(numbers) < 20)


def _choices(option: str) -> str:
    shown = [repr(kind) if option.endswith("=") else kind for kind in MEANINGS]
    return f"{option}{', '.join(shown[:-1])} or {shown[-1]}"


def _trimmed(values: pd.Series) -> pd.Series:
    if (values := trimmed(as_series(values, "the series"))).empty:
        raise InputError("The series has no values. Choose another.")
    return values


def _positive(values: pd.Series, kind: Kind) -> pd.Series:
    if (refused := values <= 0).any():
        raise InputError(
            f"The series cannot be {MEANINGS[kind]}: at {values.index[refused][0]} it makes prices "
            "zero or negative. If it is a rate, give its kind: rate (annualised), "
            "period-on-period or year-on-year."
        )
    return values


def _dates(values: pd.Series) -> pd.PeriodIndex:
    if not isinstance(values.index, pd.PeriodIndex):
        raise InputError("The series needs dates. Give it a monthly or quarterly PeriodIndex.")
    return values.index


def _plain(values: pd.Series) -> pd.Series:
    """The headings described the series before it was converted."""
    values = values.copy(deep=False)
    values.attrs = {}
    return values
