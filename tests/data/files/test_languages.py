"""A known table, written in a random language and layout, is read back."""

import csv
import datetime
import io

import numpy as np
import pandas as pd
import pytest
from babel import Locale, dates, localedata

import tailcast as tc
from tailcast.data.files.languages import official_languages

pytestmark = pytest.mark.filterwarnings("error")
LAYOUTS = ["dates", "grid", "two columns", "year once", "long", "numbered"]


def written(locale, layout, rng):
    """A table, and the rows of a file that holds it."""
    quarterly = layout != "numbered" and rng.random() < 0.3
    per_year = 4 if quarterly else 12
    start = pd.Period(f"{rng.integers(1950, 2020)}-01", "Q" if quarterly else "M")
    index = pd.period_range(start, periods=3 * per_year, name="period")
    names = ["value"] if layout == "grid" else ["CPI", "PPI"]
    frame = pd.DataFrame(rng.normal(50, 9, (len(index), len(names))).round(2), index, names)
    width, context = rng.choice(["wide", "abbreviated"]), rng.choice(["format", "stand-alone"])
    parts = (locale.quarters if quarterly else locale.months)[context][width]
    if len(set(parts.values())) < per_year or any(name.isdigit() for name in parts.values()):
        parts = {n: f"{'Q' if quarterly else 'M'}{n}" for n in parts}
    case = str.upper if locale.language in ("de", "es", "ru", "pl") and rng.random() < 0.5 else str
    part = [case(parts[period.quarter if quarterly else period.month]) for period in index]
    year, month = (unit_name(locale, unit) for unit in ("year", "month"))
    values = frame.to_numpy().tolist()
    if layout == "grid":
        table = frame.to_numpy().reshape(3, per_year).tolist()
        return frame, [[year, *part[:per_year]], *([start.year + n, *table[n]] for n in range(3))]
    if layout in ("dates", "long"):
        skeleton = "y" + ("Q" if quarterly else "M") * (4 if width == "wide" else 3)
        days = [datetime.date(period.year, period.month, 1) for period in index]
        left = [[dates.format_skeleton(skeleton, day, locale=locale)] for day in days]
        if layout == "long":
            pairs = [zip(names, row, strict=True) for row in values]
            rows = [[*date, *pair] for date, row in zip(left, pairs, strict=True) for pair in row]
            return frame, [["", "item", "x"], *rows]
        return frame, [["", *names], *(date + row for date, row in zip(left, values, strict=True))]
    years = [
        p.year if layout != "year once" or not n % per_year else "" for n, p in enumerate(index)
    ]
    within = index.month if layout == "numbered" else part
    rows = [[*date, *row] for *date, row in zip(years, within, values, strict=True)]
    return frame, [[year, month, *names], *rows]


def unit_name(locale, unit):
    patterns = locale._data["unit_patterns"][f"duration-{unit}"]
    forms = patterns.get("long") or patterns["short"]
    return forms.get("one", forms.get("other", unit)).replace("{0}", "").strip()


def check(path, code, layout, rng):
    frame, rows = written(Locale.parse(code), layout, rng)
    if layout not in ("long", "numbered") and rng.random() < 0.5:
        rows = list(zip(*rows, strict=True))
    if rng.random() < 0.5:
        rows = [["Consumer prices"], [], *rows, [], ["Source: made up"]]
    document = io.StringIO()
    csv.writer(document, delimiter=rng.choice([",", ";", "\t"])).writerows(rows)
    path.write_text(document.getvalue(), encoding="utf-8")
    pd.testing.assert_frame_equal(tc.read(path), frame, obj=f"{code}, {layout}")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_official_languages(tmp_path, layout):
    rng = np.random.default_rng(LAYOUTS.index(layout))
    # Many languages have no word for a month in CLDR, which a column of numbers needs.
    able = [
        one for one in official_languages() if layout != "numbered" or "M" in one.units.values()
    ]
    for code in rng.choice([one.code for one in able], 12, replace=False):
        check(tmp_path / "file", code, layout, rng)


@pytest.mark.exhaustive
def test_no_language_is_misread(tmp_path):
    rng, refused = np.random.default_rng(0), []
    codes = sorted(code for code in localedata.locale_identifiers() if "_" not in code)
    for code in codes:
        for layout in LAYOUTS[:-1]:
            try:
                check(tmp_path / "file", code, layout, rng)
            except (tc.InputError, tc.DataWarning):
                refused.append((code, layout))
    assert len(refused) < 0.02 * 5 * len(codes), refused
