"""The report's page and CSV, for a model whose paths are known."""

import base64
import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from html import unescape

import matplotlib
import numpy as np
import pandas as pd
import pytest

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.errors.DataWarning")
AWKWARD = '=1+1 <script>alert("x")</script> $\\nope{$ {{ 7 * 7 }} & 物価'


@dataclass(frozen=True)
class Steady:
    """Independent changes about a constant rate."""

    rate: float = 2.0

    def paths(self, y, X=None, *, horizon, draws, random_seed):
        return np.random.default_rng(random_seed).normal(self.rate, 3, (draws, horizon))


def index(freq="M", years=10):
    """Prices that `Steady` describes, to the middle of 2024."""
    year = {"M": 12, "Q": 4}[freq[0]]
    changes = np.random.default_rng(0).normal(2, 3, years * year) / (100 * year)
    periods = pd.period_range(end=pd.Period("2024-06", freq), periods=years * year)
    return pd.Series(100 * np.exp(changes.cumsum()), periods, name="prices")


def make(prices, **options):
    defaults = {"model": Steady(), "draws": 4000, "random_seed": 1, "progressbar": False}
    return tc.outlook(prices, **(defaults | options))


class Written:
    def __init__(self, outlook, folder, **options):
        self.outlook, self.path = outlook, folder / "outlook.html"
        assert outlook.report(self.path, **options) == self.path
        self.html = self.path.read_text(encoding="utf-8")
        self.csv = pd.read_csv(self.path.with_suffix(".csv"), dtype={"period": str})

    def text(self, section=None):
        pattern = f'<section id="{section}">(.*?)</section>' if section else "<body>(.*)"
        markup = re.search(pattern, self.html, re.DOTALL)[1]
        return " ".join(unescape(re.sub("<[^>]*>", " ", markup)).split())

    def table(self, name, by="period"):
        rows = self.csv[self.csv["table"] == name]
        return rows.pivot(index=by, columns="statistic", values="value")


@pytest.fixture(scope="module")
def monthly(tmp_path_factory):
    """A report with all its parts: a gap, a judgement, a track record and an awkward name."""
    prices = index(years=12).rename(AWKWARD)
    outlook = make(prices.mask(prices.index == "2023-10")).tilted(median={"2025-06": 2.4})
    options = {"target": (1.5, 2.5), "track_record": True, "n_jobs": 1, "progressbar": False}
    return Written(outlook, tmp_path_factory.mktemp("report"), title=AWKWARD, **options)


def test_the_page_and_the_csv_give_the_chances_that_the_paths_do(monthly):
    rate = 100 * (monthly.outlook.paths.loc["2025-06"] / index(years=12)["2024-06"] - 1)
    chances = [np.mean(rate < 1.5), np.mean(rate.between(1.5, 2.5)), np.mean(rate > 2.5)]
    row = monthly.table("year_on_year").loc["2025-06"]
    assert row[["below", "inside", "above"]].tolist() == pytest.approx(chances, abs=0.005)
    assert row["median"] == pytest.approx(2.4, abs=0.02)
    shown = " ".join(f"{row[side]:.0%}" for side in ("below", "inside", "above"))
    assert f"Jun 2025 {shown}" in monthly.text("target")
    assert "a target range of 1.5% to 2.5%" in monthly.text("target")
    assert "illustration" not in monthly.text()
    assert "2.4% in June 2025, with nine chances in ten" in monthly.text()


def test_calendar_years_are_ratios_of_averages_and_of_decembers(monthly):
    paths, past = monthly.outlook.paths, monthly.outlook.filled_prices
    total = past.loc["2024"].sum() + paths.loc["2024"].sum()
    average = 100 * (total.median() / past.loc["2023"].sum() - 1)
    end = 100 * (paths.loc["2024-12"].median() / past["2023-12"] - 1)
    years, ends = monthly.table("calendar_years"), monthly.table("year_ends")
    assert years.index.tolist() == ["2024", "2025"]
    found = years.loc["2024", "median"], ends.loc["2024", "median"]
    assert found == pytest.approx((average, end), abs=0.01)
    assert re.search(rf"2024 {found[0]:.1f} \S+ to \S+ {found[1]:.1f} ", monthly.text("years"))


def test_base_effects_are_the_changes_of_a_year_before(monthly):
    effects, prices = monthly.table("base_effects"), index(years=12)
    assert len(effects) == 12
    july = 100 * (prices["2023-07"] / prices["2023-06"] - 1)
    assert effects.loc["2024-07", "drops_out"] == pytest.approx(july, abs=1e-5)
    paths = monthly.outlook.paths
    for month, before in ("2024-07", prices["2024-06"]), ("2025-01", paths.loc["2024-12"]):
        expected = 100 * (paths.loc[month] / before - 1).median()
        assert effects.loc[month, "comes_in"] == pytest.approx(expected, abs=1e-5)
    assert "October 2024 and November 2024 rests on an interpolated" in monthly.text("base-effects")


def test_the_page_says_what_went_into_it(monthly):
    sources = monthly.text("sources")
    assert "monthly price index, from July 2012 to June 2024" in sources
    assert "Steady. Independent changes about a constant rate." in sources
    assert "2023-10" in sources and monthly.outlook.judgement[0] in sources
    assert "This is not the model’s forecast alone" in monthly.text()


def test_the_track_record_scores_a_random_walk_on_the_same_dates(monthly):
    record, prices = monthly.table("track_record", by="horizon"), monthly.outlook.prices
    rates = 100 * (prices / prices.shift(12) - 1)
    misses = (rates.shift(-12) - rates.ffill()).abs().loc["2017-07"::5].dropna()
    assert record.index.tolist() == [1, 3, 6, 12, 24]
    assert record.loc[12, "forecasts"] == len(misses)
    assert record.loc[12, "random_walk_error"] == pytest.approx(misses.mean(), abs=1e-4)
    assert record["crps_ratio"].mean() < 1  # the model is the true one
    assert "leave out this outlook’s judgement" in monthly.text("track-record")


def test_the_track_record_names_its_bias_and_its_worst_spell(tmp_path):
    prices = index(years=16)
    prices *= np.exp(0.006 * ((prices.index >= "2018-01") & (prices.index <= "2019-12")).cumsum())
    options = {"track_record": True, "n_jobs": 1, "progressbar": False}
    text = Written(make(prices, horizon=12), tmp_path, **options).text("track-record")
    assert re.search(r"too low\. Its worst spell was from \w+ 201[78] to \w+ 2020", text)


def test_the_summary_tells_of_a_rise_on_the_way_down(tmp_path):
    prices = index()
    prices["2023-10":] *= 0.98
    prices["2024-03":] *= 1.04
    text = Written(make(prices, horizon=12), tmp_path).text()
    assert re.search(r"to rise to [\d.]+% in \w+ 202\d, then fall to [\d.]+% in June 2025", text)
    assert re.search(r"above 3% is \d+%, and that it is below 1%, \d+%", text)


def test_a_users_text_stays_text(monthly):
    assert "<script" not in monthly.html
    assert monthly.text().count(AWKWARD) == 3
    assert set(monthly.csv["series"]) == {f"'{AWKWARD}"}


def test_the_page_refers_to_nothing_outside_itself(monthly):
    addresses = re.findall(r'(?:src|srcset|href)="([^"]*)"', monthly.html)
    assert len(addresses) == 7 and all(each.startswith("data:") for each in addresses)
    assert not re.search(r"url\(|@import|https?://", monthly.html)
    fan = base64.b64decode(addresses[2].partition(",")[2]).decode()
    assert "Change on a year earlier, %" in fan


def test_a_quarterly_report_speaks_of_quarters_and_assumes_no_target(tmp_path):
    report = Written(make(index("Q").rename(None), model=Steady(rate=3.0)), tmp_path)
    assert "month" not in report.text() and "Track record" not in report.text()
    assert "Q4 on Q4" in report.text("years") and "rate=3.0" in report.text("sources")
    assert "No target was given" in report.text("target")
    assert len(report.table("base_effects")) == 4


def test_a_rate_given_at_the_edge_of_the_range_is_inside_it(tmp_path):
    fiscal = index("Q-MAR")
    report = Written(make(fiscal).given({fiscal.index[-1] + 4: 3}), tmp_path)
    assert "takes it to be 3.0% in April–June 2025" in report.text()
    assert report.table("year_on_year").loc["2026Q1", "inside"] == pytest.approx(1, abs=1e-3)


def test_one_period_ahead_is_reported_the_same_whatever_the_users_style(tmp_path):
    outlook = make(index(), horizon=1)
    first = Written(outlook, tmp_path)
    assert "no figure for a calendar year" in first.text("years")
    with matplotlib.rc_context({"figure.facecolor": "black", "text.usetex": True}):
        assert Written(outlook, tmp_path).html == first.html


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.html", {"target": "2"}, "pair"),
        ("a.html", {"target": (3, 1)}, "lower end first"),
        ("a.html", {"target": (1, np.nan)}, "pair"),
        ("a.html", {"track_record": "no"}, "track_record"),
        ("a.html", {"track_record": True}, "needs 8 years"),
        ("a.pdf", {}, r"\.html"),
        ("nowhere/a.html", {}, "does not exist"),
        ("prices.html", {}, "not a report's"),
    ],
)
def test_bad_input_writes_nothing_and_spares_the_users_data(tmp_path, name, options, message):
    (data := tmp_path / "prices.csv").write_text("period,prices\n2024-06,100\n")
    with pytest.raises(tc.InputError, match=message):
        make(index(years=5)).report(tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == [data] and data.read_text().endswith("100\n")


def test_no_csv_is_left_if_the_page_cannot_be_written(tmp_path):
    (page := tmp_path / "outlook.html").mkdir()
    with pytest.raises(OSError, match=r"outlook\.html"):
        make(index("Q"), horizon=1).report(page)
    assert list(tmp_path.iterdir()) == [page]


# Frames give the page an exact width, which a headless window's minimum size would not.
FRAMES = """<!DOCTYPE html><body><script>
function measure(frame) {
  const page = frame.contentDocument, root = page.documentElement;
  page.querySelectorAll("details").forEach(each => each.open = true);
  const boxes = [root, ...page.querySelectorAll(".scroll")];
  frame.after([
    "width", frame.width,
    "overflows", boxes.filter(each => each.scrollWidth > each.clientWidth).length,
    "charts", [...page.images].map(each => Math.round(each.naturalWidth / 96)),
    "scripts", page.scripts.length,
    "requests", frame.contentWindow.performance.getEntriesByType("resource").length,
  ].join(" "));
}
</script>
<iframe src="outlook.html" width="1200" height="9000" onload="measure(this)"></iframe>
<iframe src="outlook.html" width="360" height="9000" onload="measure(this)"></iframe>
"""


@pytest.mark.browser
def test_a_browser_fits_the_page_to_a_desk_and_to_a_phone(monthly, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("chromium is not on PATH")
    (frames := monthly.path.with_name("frames.html")).write_text(FRAMES)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"  # chromium will not start as root with one
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
    shown = subprocess.run(
        [*command, frames.as_uri()], capture_output=True, text=True, timeout=120, check=True
    ).stdout
    assert "width 1200 overflows 0 charts 8,8,8 scripts 0 requests 0" in shown
    assert "width 360 overflows 0 charts 4,4,4 scripts 0 requests 0" in shown
