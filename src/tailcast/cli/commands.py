"""The commands and their help. Each imports its work when it runs, so that `--help` is instant."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, Group, Parameter

from tailcast import __version__
from tailcast.cli.options import MANY, Reading, Selection, Words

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
_SELECTION, _READING = Selection(), Reading()


@app.command(sort_key=0)
def demo(*, out: Path = _OUT) -> None:
    """Fit QRBMA and UCQR to the bundled US data, and draw their fan charts.

    Args:
        out: The folder for the results.
    """
    from tailcast.cli.forecasting import run_demo

    run_demo(out)


@app.command(sort_key=1)
def forecast(
    file: Path,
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
        file: A CSV, TSV, xlsx, xls or Parquet file, as it was downloaded.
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
    from tailcast.cli.forecasting import Report, run_forecast
    from tailcast.cli.preparing import prepare

    data = prepare(file, selection, reading, end=end, interpolate=interpolate)
    report = Report(out, below, above)
    run_forecast(data, models, horizons, report, target=target, seed=seed, save_fit=save_fit)


@app.command(sort_key=2)
def backtest(
    file: Path,
    /,
    *,
    models: Models = ("ensemble", "ar"),
    benchmark: str | None = None,
    horizons: Horizons = (),
    target: Literal["point", "average"] = "point",
    start: str | None = None,
    end: str | None = None,
    window: int | None = None,
    jobs: int = -1,
    out: Path = _OUT,
    seed: int = 1,
    selection: Selection = _SELECTION,
    reading: Reading = _READING,
) -> None:
    """Score models on a series' past. After Ctrl-C, the same command resumes.

    Args:
        file: A CSV, TSV, xlsx, xls or Parquet file, as it was downloaded.
        models: One or more, such as ensemble, ucqr, qrbma, ucsv, ar or historical.
        benchmark: The model that the others are compared with. By default, the last.
        horizons: The periods ahead, such as 1 4 8. By default, one period and one year.
        target: The value at each horizon, or the average up to it.
        start: The first origin, such as 2010Q1. By default, 40 periods before the end.
        end: The last origin.
        window: The periods in a rolling window. By default the window expands.
        jobs: The number of processes; -1 is one for each core.
        out: The folder for the results, and for the finished forecasts that a rerun reuses.
        seed: Fixes the random draws.
    """
    from tailcast.cli.backtesting import run_backtest
    from tailcast.cli.preparing import prepare

    data = prepare(file, selection, reading)
    options = {"target": target, "end": end, "window": window, "n_jobs": jobs, "random_seed": seed}
    run_backtest(data, models, horizons, out, benchmark=benchmark, start=start, options=options)
