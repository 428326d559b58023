import errno
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

import tailcast as tc
from tailcast.cli import demo, forecasting, main
from tailcast.cli.options import Run, Selection
from tailcast.cli.output import Output
from tailcast.cli.preparing import load, prepare
from tailcast.data.measures import unit_of

PNG = b"\x89PNG"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder with prices.csv, which has no prices for October 2025."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TAILCAST_DEBUG", raising=False)
    rng, months = np.random.default_rng(0), pd.period_range("2016-01", "2026-03", freq="M")
    prices = 100 * np.exp(np.cumsum(rng.normal(0.002, 0.002, len(months))))
    table = pd.DataFrame({"CPI": prices, "Jobless rate": rng.normal(5, 1, len(months))}, months)
    table.loc["2025-10"] = np.nan
    table.to_csv("prices.csv", index_label="date")
    return tmp_path


@pytest.fixture
def out(folder):
    return folder / "tailcast-output"


@pytest.fixture
def run(capsys):
    """Run a command line, check its status, and return all that it printed."""

    def run_command(line, *more, status=0):
        returned = main([*line.split(), *more])
        printed = "".join(capsys.readouterr())
        assert returned == status, printed
        return printed

    return run_command


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(Output, "figure", lambda *_: None)


@pytest.fixture
def received(monkeypatch):
    """The data of each `tailcast forecast`, which then goes no further."""
    kept = []
    monkeypatch.setattr(forecasting, "run_forecast", lambda data, *_, **__: kept.append(data))
    return kept


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_help_imports_nothing_heavy():
    code = "import sys, tailcast.cli as c; c.main(['forecast', '--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "--predictors" in words
    assert not {"numpy", "pandas", "matplotlib", "pymc"} & set(words)


def test_forecast_says_what_it_understood_and_matches_the_library(run, out):
    printed = run("forecast prices.csv -c cpi -m historical --horizons 1-2,6 --above 3")
    for fact in ("monthly, 2016-01 to 2026-03", "a price index", "2025-10: 2 rate(s) left missing"):
        assert fact in printed
    with pytest.warns(tc.DataWarning):
        expected = tc.Historical().forecast(tc.inflation(tc.read("prices.csv")["CPI"]))
    table = pd.read_csv(out / "forecast.csv")
    assert table["period"].tolist() == ["2026-04", "2026-05", "2026-09"]
    assert table["q0.05"][0] == pytest.approx(expected.quantile(0.05)[1])
    assert table["P(above 3)"][0] == pytest.approx(expected.probability(lower=3)[1])
    assert f"{expected.probability(lower=3)[1]:.1%}" in printed
    assert (out / "fan-chart.png").read_bytes().startswith(PNG)


@pytest.mark.parametrize(
    ("options", "fact"),
    [
        ("-c jobless", "a rate (judged by its values"),
        ("-c CPI --kind rate", "a rate, used as it is"),
        ("-c CPI --end 2019", "inflation from 2019-12 (annualised one-month change, %)"),
        ("-c CPI --since 2019", "Sample:     monthly, 2019-02 to 2026-03"),
        ("-c CPI --interpolate", "2025-10: interpolated"),
        ("-c CPI --end 2025-11", "fill it with --interpolate"),
        ("-c CPI --to-quarterly", "2025Q4 is left missing for want of a month. Pass --interpolate"),
        ("-c CPI --to-quarterly --interpolate", "inflation from 2026Q1"),
        ("-c CPI --predictors jobless,cpi", "Predictors: Jobless rate, CPI"),
        ("-c CPI --target average", "forecast of average CPI inflation"),
    ],
)
def test_forecast_options(run, no_figures, options, fact):
    assert fact in run(f"forecast prices.csv -m historical {options}")


def test_predictors_get_the_codes_of_their_file(run, folder, received):
    (folder / "qd.csv").write_text("date,P,U\ntransform,6,2\n2020Q1,100,4\n2020Q2,101,7\n")
    assert "U (code 2)" in run("forecast qd.csv -c P --predictors U")
    assert received[0].X["U"].iloc[-1] == 3
    assert received[0].y.iloc[-1] == pytest.approx(400 * np.log(1.01))


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("forecast absent.csv", 1, "no such file"),
        ("forecast prices.csv", 1, "--column one of: CPI, Jobless rate"),
        ("forecast prices.csv -c CPX", 1, "no column 'CPX'. Choose from: CPI."),
        ("forecast prices.csv -c CPI --sheet a", 1, "Leave out --sheet."),
        ("forecast prices.csv -c CPI --end 2030", 1, "--end must be a period"),
        ("forecast prices.csv -c CPI --horizons soon", 1, "--horizons takes whole numbers"),
        ("forecast prices.csv -c CPI --horizons 1-1000000000", 1, "at most 1,200"),
        ("forecast prices.csv -c CPI --since 2020 --end 2019", 1, "--since must be a period"),
        ("outlook prices.csv -c CPI --seed=-1", 1, "--seed must be 0 or more"),
        ("forecast prices.csv -c CPI --out prices.csv", 1, "another folder to --out"),
        ("forecast prices.csv -c CPI -m historical --save-fit", 1, "no fit to save"),
        ("backtest prices.csv -c CPI -m historical --start 2030", 1, "2030"),
        ("forecast prices.csv -c CPI --kind soup", 1, "Use --kind index, rate,"),
        ("outlook prices.csv -c jobless", 1, "say what this is: --kind 'rate'"),
        ("outlook prices.csv -c CPI --target 3 1", 1, "lower end first"),
        ("outlook prices.csv -c CPI --kind year-on-year", 1, "no price index can be rebuilt"),
        ("backtest prices.csv -c CPI -m historical --every 0", 1, "every must be"),
        ("forecast prices.csv --colum CPI", 2, "--colum"),
        ("forecast", 2, "FILE"),
    ],
)
def test_an_error_is_one_line(capsys, line, status, cause):
    assert main(line.split()) == status
    (message,) = capsys.readouterr().err.splitlines()
    assert message.startswith("Error: ") and cause in message


def test_an_unknown_model_lists_the_known(run):
    printed = run("forecast prices.csv -c CPI -m fit", status=1)
    known = printed.rpartition("Choose from: ")[2].rstrip(".\n").split(", ")
    assert {"ucqr", "historical"} <= set(known) and "fit" not in known


def test_an_unknown_column_lists_all_those_of_a_wide_download(run):
    table = pd.read_csv("prices.csv")
    table.assign(**{f"item {k}": table["CPI"] + k for k in range(40)}).to_csv("a.csv", index=False)
    assert "item 38, item 39." in run("outlook a.csv -c total", status=1)


def test_doubts_in_a_file_name_the_option(run, folder):
    (folder / "a.csv").write_text("date,x\n01/01/2024,30\n01/02/2024,45\n01/03/2024,25\n")
    assert "Pass --dayfirst or --no-dayfirst." in run("forecast a.csv", status=1)
    assert "--kind index or --kind rate" in run("forecast a.csv --dayfirst", status=1)


def test_a_bug_shows_no_traceback_unless_asked(run, monkeypatch):
    monkeypatch.setattr(demo, "us_cpi", lambda: 1 / 0)
    assert "TAILCAST_DEBUG" in run("demo", status=1)
    monkeypatch.setenv("TAILCAST_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        main(["demo"])


def test_a_column_name_stays_text(run, folder, out):
    name = r"=[/bold] $\nosuch$ :smile:"
    path = folder / "prices.csv"
    path.write_text(path.read_text().replace("CPI", name))
    assert f"forecast of {name} inflation" in run("forecast prices.csv -m historical -c", name)
    output = Output(out)
    output.table("a.csv", pd.DataFrame({"text": [name, "@a", "-a", "a=b"], "x": -1}))
    output.write()
    assert (out / "a.csv").read_text().splitlines()[1:] == [
        f"'{name},-1",
        "'@a,-1",
        "'-a,-1",
        "a=b,-1",
    ]


def test_backtest_writes_its_scores(run, out):
    printed = run("backtest prices.csv -c CPI -m historical --start 2024-01 --end 2024-12 --jobs 1")
    scores = pd.read_csv(out / "scores.csv")
    assert scores.query("horizon == 1")["origin"].tolist()[::11] == ["2024-01", "2024-12"]
    assert f"{scores.query('horizon == 1')['crps'].mean():.3f}" in printed
    assert tc.load(out / "backtest.nc").horizons == (1, 12)
    assert (out / "backtest.png").read_bytes().startswith(PNG)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_leaves_a_backtest_resumable(run, out):
    line = "backtest prices.csv -c CPI -m historical ar --start 2019-01 --horizons 1 --jobs 1"
    process = subprocess.Popen(
        [sys.executable, "-m", "tailcast", *line.split()],
        stderr=subprocess.PIPE,
        text=True,
        # A test run that was started in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(list(out.glob("store/*.npz"))) < 3 and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    complaint = process.communicate()[1]
    assert process.returncode == 130
    assert "resume" in complaint and "Traceback" not in complaint
    kept = {path: path.stat().st_mtime_ns for path in out.glob("store/*.npz")}
    assert "ratios to AR" in run(line)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert len(list(out.glob("store/*.npz"))) > len(kept)


@pytest.mark.slow
def test_a_saved_fit_loads(run, out):
    line = "forecast prices.csv -c CPI -m ar --horizons 2 --end 2025-12"
    assert "Pass --carry" in run(line, status=1)
    run(line, "--carry", "--save-fit")
    assert str(tc.load(out / "fit-ar-h2.nc").forecast().periods[0]) == "2026-02"


@pytest.mark.slow
def test_demo(run, out):
    printed = run("demo")
    assert "P(deflation)" in printed and "Warning" not in printed
    table = pd.read_csv(out / "forecast.csv")
    assert set(table["model"]) == {"QRBMA", "UCQR"}
    assert "AnchoredQR" in (out / "outlook.html").read_text(encoding="utf-8")
    assert (out / "outlook.png").stat().st_mtime_ns < (out / "fan-chart.png").stat().st_mtime_ns
    assert table["P(above 4)"].between(0.01, 0.7).all()
    assert (out / "fan-chart.png").read_bytes().startswith(PNG)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("ons_cpih_L522.csv", "a price index"),
        ("bls_CUUR0000SA0.xlsx", "a price index"),
        ("fred_new_CPIAUCSL.csv", "a price index"),
        ("ecb_portal_hicp.csv", "a rate"),
    ],
)
def test_real_downloads(run, shared, name, kind):
    assert kind in run("forecast -m historical --", str(shared(f"data/downloads/{name}")))


def write_series(name, heading, values):
    months = pd.period_range("2018-01", periods=len(values), freq="M")
    pd.Series(values, months, name=heading).to_csv(name, index_label="date")


NEAR_100 = 100 + np.random.default_rng(1).normal(0.5, 0.1, 48).round(1)


@pytest.mark.parametrize(
    ("heading", "options", "expected", "unit"),
    [
        ("CPI (same month last year = 100)", "", NEAR_100 - 100, "change on a year earlier, %"),
        ("CPI (previous month = 100)", "", 1200 * np.log(NEAR_100 / 100), "annualised one-month"),
        ("CPI", "--kind previous-year=100", NEAR_100 - 100, "change on a year earlier, %"),
    ],
)
def test_a_chained_index_is_not_taken_for_prices(run, received, heading, options, expected, unit):
    write_series("a.csv", heading, NEAR_100)
    assert "a chained index" in run(f"forecast a.csv {options}")
    np.testing.assert_allclose(received[0].y, expected)
    assert unit_of(received[0].y).startswith(unit) and received[0].y.name == "CPI inflation"


def test_an_index_that_was_rounded_coarsely_is_said_to_be(run, received):
    exact = 3 * np.exp(np.random.default_rng(0).normal(0.004, 0.001, 1000).cumsum())
    write_series("a.csv", "CPI", np.round(exact, 1))
    assert "rounded" in (printed := run("forecast a.csv")) and "--since" in printed
    assert "rounded" not in run("forecast a.csv --since 2085")


def test_a_chain_is_joined_before_its_months_are_averaged(run, received):
    write_series("a.csv", "CPI (previous month = 100)", NEAR_100)
    run("forecast a.csv --to-quarterly")
    quarters = np.cumprod(NEAR_100 / 100).reshape(-1, 3).mean(axis=1)
    np.testing.assert_allclose(received[0].y, 400 * np.diff(np.log(quarters)))


def test_values_near_100_are_an_index_with_a_note_and_a_vague_heading_asks(run, received):
    write_series("a.csv", "CPI", NEAR_100)
    note = next(line for line in run("forecast a.csv").splitlines() if line.startswith("Note"))
    assert "= 100" in note and "--kind" in note
    np.testing.assert_allclose(received[0].y, 1200 * np.diff(np.log(NEAR_100)))
    write_series("a.csv", "CPI (xyzzy = 100)", NEAR_100)
    assert "--kind" in run("forecast a.csv", status=1)


def test_a_column_is_found_by_its_title_or_its_id(run, received, shared):
    path = str(shared("faults/columns_named_by_id.csv"))
    for word in ("Headline", "XQ001"):
        run(f"forecast -c {word} --", path)
    assert [data.y.name for data in received] == ["XQ001 inflation"] * 2
    assert "XQ001 (Headline" in run("forecast --", path, status=1)


def test_a_file_may_be_an_address(run, folder, received, monkeypatch):
    monkeypatch.setenv("TAILCAST_CACHE", str(folder / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as host:
        threading.Thread(target=host.serve_forever, args=[0.01], daemon=True).start()
        try:
            run(f"forecast http://127.0.0.1:{host.server_port}/prices.csv?a=1 -c CPI --refresh")
        finally:
            host.shutdown()
    run("forecast prices.csv -c CPI")
    pd.testing.assert_series_equal(received[0].y, received[1].y)


@pytest.mark.parametrize("link", [os.replace, os.link, os.symlink])
@pytest.mark.parametrize(
    ("command", "name"),
    [("forecast", "forecast.csv"), ("backtest", "failures.csv"), ("outlook", "outlook.csv")],
)
def test_no_output_replaces_the_input(run, folder, out, command, name, link):
    out.mkdir()
    link(folder / "prices.csv", out / name)
    before, source = contents(out), out / name if link is os.replace else "prices.csv"
    assert "overwrite the input" in run(f"{command} -c CPI -m historical --", str(source), status=1)
    assert contents(out) == before


def test_a_full_disk_leaves_the_last_runs_results(run, out, monkeypatch):
    run("forecast prices.csv -c CPI -m historical")
    before, room = contents(out), [1]

    def fill_up(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", fill_up)
    assert "No space left" in run("forecast prices.csv -c CPI -m historical --above 1", status=1)
    assert contents(out) == before


def test_a_clean_backtest_removes_the_last_runs_troubles(run, out, no_figures):
    line = "backtest prices.csv -c CPI -m historical --horizons 1 --jobs 1"
    run(line, "--start", "2016-06", "--every", "19")
    assert {"failures.csv", "warnings.csv"} <= set(contents(out))
    run(line, "--start", "2024-01", "--end", "2024-03")
    assert not {"failures.csv", "warnings.csv"} & set(contents(out))


def test_a_backtest_of_year_on_year_rates(run, out, no_figures):
    line = "backtest prices.csv -c CPI -m historical --target year-on-year --horizons 3 --jobs 1"
    run(line, "--start", "2023-01", "--end", "2024-01", "--every", "6")
    scores, prices = pd.read_csv(out / "scores.csv"), tc.read("prices.csv")["CPI"]
    assert scores["origin"].tolist() == ["2023-01", "2023-07", "2024-01"]
    assert scores["actual"][0] == pytest.approx(100 * (prices["2023-04"] / prices["2022-04"] - 1))
    loaded = tc.load(out / "backtest.nc")
    assert list(map(str, loaded.origins)) == scores["origin"].tolist()
    np.testing.assert_allclose(loaded.scores["crps"], scores["crps"])


def test_outlook_prints_and_writes_what_the_library_gives(run, out):
    printed = run(
        "outlook prices.csv -c CPI -m historical --horizon 12 --anchor 2 --target 1.5 2.5"
    )
    options = {"horizon": 12, "model": tc.Historical(), "anchor": 2, "random_seed": 1}
    expected = tc.outlook(tc.read("prices.csv")["CPI"], **options).year_on_year()
    numbers = pd.read_csv(out / "outlook.csv").set_index(["table", "period", "statistic"])["value"]
    median = numbers["year_on_year", "2027-03", "median"]
    assert median == pytest.approx(expected.quantile(0.5)[12], abs=1e-5)
    assert f"{expected.probability(lower=2.5)[12]:.1%}" in printed and "P(1.5 to 2.5)" in printed
    assert printed.count("The index is missing in 2025-10") == 1
    assert {path.name for path in out.iterdir()} == {
        "outlook.html",
        "outlook.csv",
        "outlook.png",
        "outlook-2026-03.nc",
    }


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_command_even_if_a_library_swallows_it(run, out, monkeypatch):
    def swallowing(*_, **__):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(forecasting, "run_forecast", swallowing)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert "Interrupted" in run("forecast prices.csv -c CPI", status=130)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_an_outlook_averages_weeks_into_whole_months():
    weeks = pd.date_range("2019-01-07", "2023-03-20", freq="7D")
    prices = 100 * np.exp(np.random.default_rng(0).normal(0.001, 0.002, len(weeks)).cumsum())
    pd.Series(prices, weeks, name="petrol").to_csv("weeks.csv", index_label="week")
    data = prepare(load("weeks.csv", Run()), Selection(), prices=True)
    assert [str(month) for month in data.y.index[[0, -1]]] == ["2019-01", "2023-02"]
    assert data.y.iloc[0] == pytest.approx(prices[:4].mean())
