"""The commands and their help. Each imports its work when it runs, so that `--help` is instant."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, Group, Parameter

from tailcast import __version__
from tailcast._support.interrupts import interruptible
from tailcast.cli.options import MANY, Knowledge, Reading, Selection, Words

app = App(
    name="tailcast",
    help="Forecast the whole distribution of inflation, tails included.",
    version=__version__,
    help_format="plaintext",
    default_parameter=Parameter(negative=()),
    group_arguments=Group("Arguments", sort_key=0),
    group_parameters=Group("Options", sort_key=1),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)

type Models = Annotated[Words, MANY, Parameter(alias=("--model", "-m"), show_default=" ".join)]
type Horizons = Annotated[Words, MANY, Parameter(alias="--horizon", show_default=False)]

_OUT = Path("tailcast-output")
_SELECTION, _READING, _KNOWLEDGE = Selection(), Reading(), Knowledge()


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("The finished forecasts are kept. Run the same command to resume.")
        raise


@app.command(sort_key=0)
@interruptible()
def demo(*, out: Path = _OUT) -> None:
    """Report the outlook for US inflation, and run two papers' models, on the bundled data.

    Args:
        out: The folder for the results.
    """
    from tailcast.cli.demo import run_demo

    run_demo(out)


@app.command(sort_key=1)
@interruptible()
def outlook(
    file: str,
    /,
    *,
    horizon: int | None = None,
    model: Annotated[str | None, Parameter(alias="-m")] = None,
    anchor: float | None = None,
    target: Annotated[tuple[float, float] | None, Parameter(alias="--target-range")] = None,
    point_target: float | None = None,
    previous: Path | None = None,
    all_columns: bool = False,
    excel: bool = False,
    track_record: bool = False,
    title: str | None = None,
    end: str | None = None,
    interpolate: bool = False,
    jobs: int = -1,
    out: Path = _OUT,
    seed: int = 1,
    selection: Selection = _SELECTION,
    knowledge: Knowledge = _KNOWLEDGE,
    reading: Reading = _READING,
) -> None:
    """Forecast year-on-year inflation from a price index, and write a report to forward.

    Args:
        file: A CSV, TSV, xlsx, xls, Parquet or Stata file, or its http(s) address.
        horizon: The number of periods ahead. By default, two years.
        model: Such as ucqr, ucsv or ensemble. By default, the recommended one.
        anchor: A rate that inflation heads for, in percent.
        target: The two ends of a target range, in percent. By default, 1 3 as an illustration.
        point_target: A target that is one rate, such as 2.
        previous: A saved outlook, or their folder, to say what changed. Its column, parts and
            shifts carry over.
        all_columns: Make an outlook for each series in the file, and a page that compares them.
        excel: Also write a workbook.
        track_record: Add a backtest on this series, against a random walk.
        title: The report's heading.
        end: The last period to use, such as 2019-12.
        interpolate: Also fill gaps in predictors, and months before --to-quarterly.
        jobs: The number of processes for a track record or --all-columns; -1 is one for each core.
        out: The folder for the results.
        seed: Fixes the random draws.
    """
    from tailcast.cli.outlooks import Job, one_model, one_target

    report = {"target": one_target(target, point_target), "title": title}
    options = {"horizon": horizon, "anchor": anchor, "random_seed": seed}
    options |= {"model": one_model(model, selection.carry), "progressbar": sys.stderr.isatty()}
    job = Job(file, selection, reading, knowledge, end, out, excel, options, report)
    if all_columns:
        job.run_many(jobs, alone=bool(previous or track_record))
    else:
        job.run(previous, interpolate, track_record=track_record, n_jobs=jobs)


@app.command(sort_key=2)
@interruptible()
def forecast(
    file: str,
    /,
    *,
    models: Models = ("ensemble",),
    horizons: Horizons = (),
    target: Literal["point", "average"] = "point",
    end: str | None = None,
    interpolate: bool = False,
    below: float = 0,
    above: float = 4,
    out: Path = _OUT,
    save_fit: bool = False,
    seed: int = 1,
    selection: Selection = _SELECTION,
    reading: Reading = _READING,
) -> None:
    """Forecast a series from a file, and write the quantiles and a fan chart.

    Args:
        file: A CSV, TSV, xlsx, xls, Parquet or Stata file, or its http(s) address.
        models: One or more, such as ensemble, ucqr, qrbma, ucsv, ar or historical.
        horizons: The periods ahead, such as 1 4 8. By default, up to a year.
        target: The value at each horizon, or the average up to it.
        end: The last period to use, such as 2019Q4.
        interpolate: Fill gaps, such as the US CPI of October 2025, from their neighbours.
        below: Report the chance of an outcome below this.
        above: Report the chance of an outcome above this.
        out: The folder for the results.
        save_fit: Also save each model's posterior, for tailcast.load.
        seed: Fixes the random draws.
    """
    from tailcast.cli.forecasting import FILES, Report, run_forecast
    from tailcast.cli.output import Output
    from tailcast.cli.preparing import prepare

    data = prepare(file, selection, reading, end=end, interpolate=interpolate)
    report = Report(Output(out, FILES, data.source), below, above)
    run_forecast(data, models, horizons, report, target=target, seed=seed, save_fit=save_fit)


@app.command(sort_key=3)
@_resumable()
@interruptible()
def backtest(
    file: str,
    /,
    *,
    models: Models = ("ensemble", "ar"),
    benchmark: str | None = None,
    horizons: Horizons = (),
    target: Literal["point", "average", "year-on-year"] = "point",
    start: str | None = None,
    end: str | None = None,
    every: int = 1,
    window: int | None = None,
    jobs: int = -1,
    out: Path = _OUT,
    seed: int = 1,
    selection: Selection = _SELECTION,
    reading: Reading = _READING,
) -> None:
    """Score models on a series' past. After Ctrl-C, the same command resumes.

    Args:
        file: A CSV, TSV, xlsx, xls, Parquet or Stata file, or its http(s) address.
        models: One or more, such as ensemble, ucqr, qrbma, ucsv, ar or historical.
        benchmark: The model that the others are compared with. By default, the last.
        horizons: The periods ahead, such as 1 4 8. By default, one period and one year.
        target: The value at each horizon, the average up to it, or the year-on-year rate there.
        start: The first origin, such as 2010Q1. By default, the last 40 origins are used.
        end: The last origin.
        every: The periods from one origin to the next.
        window: The periods in a rolling window. By default the window expands.
        jobs: The number of processes; -1 is one for each core.
        out: The folder for the results, and for the finished forecasts that a rerun reuses.
        seed: Fixes the random draws.
    """
    from tailcast.cli.backtesting import run_backtest
    from tailcast.cli.preparing import prepare

    data = prepare(file, selection, reading, prices=target == "year-on-year")
    options = {"target": target, "end": end, "every": every, "window": window}
    options |= {"n_jobs": jobs, "random_seed": seed}
    run_backtest(data, models, horizons, out, benchmark=benchmark, start=start, options=options)
