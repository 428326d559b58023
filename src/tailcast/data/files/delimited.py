"""Text files: their encoding, and their separator or their JSON records."""

import csv
import io
import json
import re
import string
from collections import defaultdict
from contextlib import suppress
from itertools import chain
from typing import Any

from tailcast.data.files.cells import Sheet, folded, to_cell, to_grid
from tailcast.data.files.headings import REMARK_HEADING
from tailcast.data.files.languages import official_languages
from tailcast.data.files.limits import check_shape
from tailcast.data.files.numbers import figure
from tailcast.data.files.spellings import parse_stamp
from tailcast.errors import InputError

_WESTERN_PAGES = ("cp1252", "cp850", "mac-roman")
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_NATIONAL_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_WESTERN_LETTERS = re.compile("[äöüßéèêàâçôûîïñáíóúãõåøæÄÖÜÉÛ£€°©–\xa0]")
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_BREAKS = dict.fromkeys(map(ord, string.punctuation + string.digits), " ")
_HABITUAL = re.compile("(?i)iso-8859-1|latin-?1")
_SAMPLE = 200_000

type _Record = dict[str, Any]


def load_delimited(content: bytes, encoding: str | None, charset: str | None = None) -> Sheet:
    """Split a CSV, TSV, JSON or similar file into cells. `charset` is its server's word."""
    stated, encoding = encoding, encoding or _detect_encoding(content)
    # Unicode proves itself, and many servers name Latin-1 whatever the file.
    if not stated and "utf" not in encoding and charset and not _HABITUAL.fullmatch(charset):
        with suppress(LookupError, UnicodeError):
            content.decode(charset)
            stated = encoding = charset
    document = _decode(content, encoding)
    if re.match(r'\s*(\{\s*"|\[\s*[\[{])', document):
        return _load_json(document)
    if declared := re.match(r'"?sep=(.)"?\n', document, re.IGNORECASE):
        separator, document = declared[1], document[declared.end() :]
    else:
        separator = _detect_separator(document)
    note = f"{encoding} text, separated by {_SEPARATORS.get(separator, repr(separator))}"
    guessed = encoding if not stated and encoding in _OTHER_CODE_PAGES else None
    return Sheet(to_grid(_split(document, separator)), (note,), separator, guessed)


def _detect_encoding(content: bytes) -> str:
    if (marked := json.detect_encoding(content)) in ("utf-8-sig", "utf-16", "utf-32"):
        return marked.removesuffix("-sig")  # it has a byte order mark
    head = content[:1000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    lenient = content.decode("utf-8", errors="replace")
    damaged = lenient.count("\ufffd")
    intact = len(lenient) - len(lenient.encode("ascii", errors="ignore")) - damaged
    return "utf-8" if intact >= damaged else _guess_code_page(content)


def _guess_code_page(content: bytes) -> str:
    sample = b"\n".join(line for line in content.splitlines() if not line.isascii())[:_SAMPLE]
    # Words for months and years are the best evidence. The likelier page wins a tie.
    pages = (_likeliest_code_page(sample), *_NATIONAL_CODE_PAGES)
    known = {word for spoken in official_languages() for word in (*spoken.names, *spoken.units)}

    def calendar_words(page: str) -> int:
        words = {*sample[: _SAMPLE // 10].decode(page, "replace").translate(_BREAKS).split()}
        return sum(len(word) > 2 and not word.isascii() and folded(word) in known for word in words)

    return max(pages, key=calendar_words)


def _likeliest_code_page(sample: bytes) -> str:
    # Statistical detection needs whole words of evidence, which a few accents among figures
    # do not give.
    if re.search(rb"[\x80-\xff]{4}", sample):
        import charset_normalizer

        if guess := charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best():
            return guess.encoding
    letters = {x: _WESTERN_LETTERS.findall(sample.decode(x, "replace")) for x in _WESTERN_PAGES}
    return max(letters, key=lambda page: len(letters[page]))


def _decode(content: bytes, encoding: str) -> str:
    try:
        document = content.decode(encoding)
    except LookupError:
        raise InputError(f"encoding={encoding!r} is unknown. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"Line {line} is not valid {encoding} text. If this is a table in another encoding, "
            "pass encoding=, or save it as UTF-8."
        ) from None
    document = document.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    head = document[:1000]
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", head)) > len(head) / 20 or head.startswith("%PDF"):
        raise InputError("It is not a table. Save it as CSV, TSV, xlsx, xls or Parquet.")
    if re.match(r"\s*<[!?a-zA-Z]", head):
        raise InputError(
            "It is a web page (HTML) or XML, not a table: perhaps the error page of a failed "
            "download. Download it again as CSV or xlsx."
        )
    return document.replace("\x00", "")


def _detect_separator(document: str) -> str:
    """The separator that sets the most figures free; commas lose ties, as decimals use them."""
    check_shape(document.count("\n"), 1)
    lines = document.split("\n")
    sample = [line[:2000] for line in lines[:: len(lines) // 100 + 1]]

    def figures(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator), []) for line in sample)
        fields = (field.strip() for row in rows if len(row) > 1 for field in row[:50])
        return sum(map(_evidence, fields))

    counts = {separator: figures(separator) for separator in "\t;|,"}
    if max(counts.values()) > 0:
        return max(counts, key=counts.__getitem__)
    return next((separator for separator in _SEPARATORS if separator in document), ",")


def _evidence(field: str) -> int:
    if "\t" in field or ";" in field:
        return -1
    return figure(field) is not None or parse_stamp(field) is not None


def _split(document: str, separator: str) -> list[list[str]]:
    lines = document.count("\n") + 1
    check_shape(lines, document.count(separator) // lines + 1)
    # A quotation mark that is never closed swallows this last line with all the others.
    end = "\x00"
    rows: list[list[str]] = []
    width, line = 0, 0
    try:
        source = chain(io.StringIO(document + "\n"), [end])
        reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
        for row in reader:
            if row == [end]:
                return rows
            rows.append([field.strip() for field in row])
            if len(row) > width:
                width = len(row)
                check_shape(lines, width)
            if not (row and row[-1].endswith(end)):
                line = reader.line_num
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"Line {line + 1} cannot be split into fields ({error}). Look for a stray quotation "
            "mark."
        ) from None
    raise InputError(f"A quotation mark on line {line + 1} is never closed. Close or remove it.")


def _load_json(document: str) -> Sheet:
    """A row for each record of the longest kind of list, however deep an API nests it."""
    found: dict[str, list[_Record]] = defaultdict(list)
    try:
        _gather(whole := json.loads(document), "", {}, found)
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is damaged JSON ({error}). Download it again.") from None
    if len(records := max(found.values(), key=len, default=[])) < 2:
        raise InputError(
            "It is JSON without a list of records, perhaps the answer to a failed download: "
            f"{document[:200]!r}. Download it again, as CSV if you can."
        )
    head = whole[0] if isinstance(whole, list) else whole
    if isinstance(head, dict) and head.keys() & {"pages", "per_page", "limit", "offset"}:
        total = str(head.get("total", head.get("count")))
        if total.isdecimal() and int(total) > len(records):
            raise InputError(
                f"It is one page of a longer answer, with {len(records)} of {total} records. Ask "
                "for them all at once, with a larger per_page or limit in the address."
            )
    names = list(dict.fromkeys(name for record in records for name in record))
    check_shape(len(records), len(names))
    rows = [[to_cell(record.get(name)) for name in names] for record in records]
    return Sheet(to_grid([names, *rows]), ("JSON records",))


def _gather(node: Any, path: str, outer: _Record, found: dict[str, list[_Record]]) -> None:
    """A record inherits the text of those that it lies within, such as its series' ID."""
    for member in node if isinstance(node, list) else [node]:
        if isinstance(member, list):
            _gather(member, f"{path}[]", outer, found)
        elif isinstance(member, dict):
            own = _fields(member) if member is not node else {}
            if own:
                found[path].append(outer | own)
            labels = outer | {name: v for name, v in own.items() if isinstance(v, str)}
            for name, inner in member.items():
                if isinstance(inner, list | dict) and not REMARK_HEADING.search(name):
                    _gather(inner, f"{path}/{name}", labels, found)


def _fields(record: _Record, prefix: str = "") -> _Record:
    fields: _Record = {}
    for name, value in record.items():
        if isinstance(value, dict):
            fields |= _fields(value, f"{prefix}{name} ")
        elif not isinstance(value, list):
            fields[prefix + name] = str(value) if isinstance(value, bool) else value
    return fields
