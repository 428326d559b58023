"""The words for dates in each language: Babel's copy of Unicode's CLDR, and `vocabulary.toml`."""

import pickle
import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import resources
from itertools import groupby
from pathlib import Path
from typing import Any

from babel import localedata
from babel.core import get_global

from tailcast.data.files.cells import folded, tokens

# A part of a year, such as ("M", 3) or ("Q", 1).
type Part = tuple[str, int]

_VOCABULARY = tomllib.loads((resources.files(__package__) / "vocabulary.toml").read_text("utf-8"))
_UNITS = {"Y": "year", "Q": "quarter", "M": "month", "D": "day"}
ROMAN_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_PATTERN_FIELD = re.compile("'([^']*)'|[A-Za-z]")


@dataclass(frozen=True, eq=False)
class Language:
    """The words of one language, each as `phrase` writes it.

    Attributes:
        parts: The month or quarter that each name stands for, in full or abbreviated.
        units: Whether a word, in any of its forms, means a year (Y), quarter, month or day.
        fillers: The words that a date holds beside its numbers and names, such as "de" or "年".
    """

    code: str
    parts: dict[str, Part]
    units: dict[str, str]
    fillers: frozenset[str]

    @cached_property
    def names(self) -> dict[str, Part]:
        """`parts`, with every beginning of three letters or more that fits one month alone."""
        fitting: dict[str, set[Part]] = {}
        for name, part in self.parts.items():
            for length in range(3, len(name)) if " " not in name else ():
                fitting.setdefault(name[:length], set()).add(part)
        return {name: min(parts) for name, parts in fitting.items() if len(parts) == 1} | self.parts

    def part(self, name: str) -> Part | None:
        """What a name stands for, also where it has lost its vowels, as "Mrz" has."""
        if name in self.names or not re.fullmatch("[a-z][b-df-hj-np-tv-z]{2,3}", name):
            return self.names.get(name)
        skeleton = re.compile(r"\w*".join(name))
        fitting = {part for full, part in self.parts.items() if skeleton.match(full)}
        return fitting.pop() if len(fitting) == 1 and min(fitting)[0] == "M" else None

    def unit(self, word: str) -> str | None:
        """Y, Q, M or D for a word, or for the beginning of one for a quarter, such as "trim"."""
        begun = (kind for full, kind in self.units.items() if kind == "Q" and full.startswith(word))
        return self.units.get(word) or (next(begun, None) if len(word) > 1 else None)


ROMAN = Language(
    "Roman", {name: ("M", month) for month, name in enumerate(ROMAN_NUMERALS, 1)}, {}, frozenset()
)


def phrase(name: str) -> str:
    """A name as it is looked up: folded, and bare of punctuation."""
    return " ".join(tokens(folded(name)))


def glossary(topic: str) -> dict[str, str]:
    """What each folded word means, in a table of the vocabulary."""
    return {folded(word): means for means, words in _VOCABULARY[topic].items() for word in words}


def any_phrase(topic: str) -> str:
    """A pattern for any of the vocabulary's phrases on a topic, in folded text."""
    return "|".join(map(folded, _VOCABULARY["phrases"][topic]))


@cache
def language(code: str) -> Language:
    """The words of a language, with those of its regions and scripts."""
    parts: dict[str, Part] = {}
    units: dict[str, str] = {}
    fillers: set[str] = set()
    # babel.Locale would merge each locale with its parents and keep all of it: hundreds of MB.
    for locale in _locales()[code]:
        data = pickle.loads(Path(localedata.resolve_locale_filename(locale)).read_bytes())
        parts = dict(_part_names(data)) | parts
        units = dict(_unit_words(data)) | units
        fillers.update(_fillers(data))
    # The word in a numbered name, such as "1月" or "I kw.", is a unit too.
    for name, (kind, _) in parts.items():
        if numbered := re.fullmatch(r"(?:1|i) (\S+)|(\S+) (?:1|i)", name):
            units.setdefault(numbered[1] or numbered[2], kind)
    fillers -= {word for name, part in parts.items() if part[0] == "Q" for word in name.split()}
    fillers.update(word for word, kind in units.items() if kind == "Y")
    return Language(code, parts, units, frozenset(fillers))


def likeliest_languages(labels: Iterable[Iterable[str]]) -> list[Language]:
    """The languages that know the words of the most labels, or of nearly as many.

    The first call loads every language, which takes most of a second: ask where English fails.
    """
    speakers = _speakers()
    votes = Counter(
        spoken for words in labels for word in set(words) for spoken in speakers.get(word, ())
    )
    most = max(votes.values(), default=0)
    return sorted((one for one in votes if votes[one] >= 0.75 * most), key=lambda one: one.code)


@cache
def units_by_word() -> dict[str, set[str]]:
    """What each word for a year, quarter, month or day means, in any official language."""
    meanings: dict[str, set[str]] = {}
    for spoken in official_languages():
        for word, kind in spoken.units.items():
            if len(word) > 1 or word >= "\u1100":
                meanings.setdefault(word, set()).add(kind)
    return meanings


def spell_the_months(labels: Sequence[Sequence[str]]) -> bool:
    """Whether the words of twelve labels, in one language, begin the names of January to December.

    Together they show what none does alone: "J F M", "cpi_jan cpi_feb" or "Januar / janvier".
    """
    speakers = set(official_languages())
    for month, words in enumerate(labels, start=1):
        speakers &= {spoken for word in words for spoken in _beginnings().get((word, month), ())}
        if not speakers:
            return False
    # Labels that mostly name another month too, as "Jan-Feb" and "Jan-Mar" do, are spans.
    spans = sum(
        any(spoken.names.get(word, part) != part for spoken in speakers for word in words)
        for part, words in zip(ROMAN.parts.values(), labels, strict=True)
    )
    return spans < 6


@cache
def _beginnings() -> dict[tuple[str, int], set[Language]]:
    speakers: dict[tuple[str, int], set[Language]] = {}
    for spoken in official_languages():
        for name, (kind, month) in spoken.parts.items():
            for length in range(len(name)) if kind == "M" and " " not in name else ():
                speakers.setdefault((name[: length + 1], month), set()).add(spoken)
    return speakers


@cache
def _speakers() -> dict[str, list[Language]]:
    speakers: dict[str, list[Language]] = {}
    for spoken in map(language, _locales()):
        for word in set(" ".join([*spoken.names, *spoken.units, *spoken.fillers]).split()):
            speakers.setdefault(word, []).append(spoken)
    return speakers


@cache
def official_languages() -> list[Language]:
    """The languages in which some state publishes."""
    codes = {
        code.partition("_")[0]
        for spoken in get_global("territory_languages").values()
        for code, facts in spoken.items()
        if facts["official_status"] in ("official", "de_facto_official")
    }
    return [language(code) for code in _locales() if code in codes]


@cache
def _locales() -> dict[str, list[str]]:
    names = sorted(localedata.locale_identifiers())
    return {code: [*group] for code, group in groupby(names, lambda name: name.partition("_")[0])}


def _texts(node: Any, *path: Any) -> Iterator[tuple[Any, str]]:
    """The texts under a branch of a locale's data, each with its own key."""
    for key in path:
        node = node.get(key) if isinstance(node, Mapping) else None
    for key, value in node.items() if isinstance(node, Mapping) else ():
        if isinstance(value, str):
            yield key, value
        else:
            yield from _texts(value)


def _part_names(data: dict[str, Any]) -> Iterator[tuple[str, Part]]:
    for kind, field in (("Q", "quarters"), ("M", "months")):
        for context in ("format", "stand-alone"):
            for width in ("abbreviated", "wide"):
                for number, name in _texts(data, field, context, width):
                    for spelling in {name, name.translate(_UMLAUTS)}:
                        if len(key := phrase(spelling)) > 1 and not key.isdigit():
                            yield key, (kind, number)
                            # Tables leave out the 第 of 第一季度.
                            yield key.removeprefix("第 "), (kind, number)


def _unit_words(data: dict[str, Any]) -> Iterator[tuple[str, str]]:
    # "In {0} years" and "last year" hold the other cases of the noun.
    sentences = {
        unit: tokens(folded(" ".join(words for _, words in _texts(data, "date_fields", unit))))
        for unit in _UNITS.values()
    }
    for kind, unit in _UNITS.items():
        widths = data.get("unit_patterns", {}).get(f"duration-{unit}", {})
        counted = _texts(widths, "long" if "other" in widths.get("long", ()) else "short")
        forms = {phrase(form.replace("{0}", "")) for count, form in counted if count != "per"}
        stems = tuple(form[:3] for form in forms if len(form) > 2)
        shared = {word for other in sentences if other != unit for word in sentences[other]}
        for word in set(sentences[unit]) - shared if kind != "D" else ():
            if word.startswith(stems) or (len(word) > 2 and sentences[unit].count(word) > 1):
                forms.add(word)
        yield from ((word, kind) for word in sorted(forms) if word)


def _fillers(data: dict[str, Any]) -> Iterator[str]:
    for _, form in _texts(data, "unit_patterns", "duration-year", "narrow"):
        yield from tokens(folded(form.replace("{0}", "")))
    skeletons = data.get("datetime_skeletons", {})
    patterns = [skeletons.get(name) for name in ("y", "yMMM", "yMMMM", "yQQQ", "yQQQQ", "yMMMd")]
    for pattern in (*patterns, data.get("date_formats", {}).get("long")):
        written = getattr(pattern, "pattern", "")
        yield from tokens(folded(_PATTERN_FIELD.sub(lambda field: f" {field[1] or ''} ", written)))
