"""The commands and their help. Each imports its work when it runs, so that `--help` is instant."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Group, Parameter

from tailcast import __version__
from tailcast._support.interrupts import interruptible
from tailcast.cli.options import OUT, BacktestRun, ForecastRun, OutlookRun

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

_FILE = "A CSV, TSV, xlsx, xls, Parquet or Stata file, or its http(s) address."
type File = Annotated[str, Parameter(help=_FILE)]

_OUTLOOK, _FORECAST, _BACKTEST = OutlookRun(), ForecastRun(), BacktestRun()


@app.command(sort_key=0)
@interruptible()
def demo(*, out: Path = OUT) -> None:
    """Report the outlook for US inflation, and run two papers' models, on the bundled data.

    Args:
        out: The folder for the results.
    """
    from tailcast.cli.demo import run_demo

    run_demo(out)


@app.command(sort_key=1)
@interruptible()
def outlook(file: File, /, *, run: OutlookRun = _OUTLOOK) -> None:
    """Forecast year-on-year inflation from a price index, and write a report to forward."""
    from tailcast.cli.outlooks import run_many, run_outlook

    (run_many if run.all_columns else run_outlook)(file, run)


@app.command(sort_key=2)
@interruptible()
def forecast(file: File, /, *, run: ForecastRun = _FORECAST) -> None:
    """Forecast a series from a file, and write the quantiles and a fan chart."""
    from tailcast.cli import forecasting, output, preparing

    frame = preparing.load(file, run, run.end)
    data = preparing.prepare(frame, run.selection, interpolate=run.interpolate)
    forecasting.run_forecast(data, run, output.Output(run.out, forecasting.FILES, file))


@app.command(sort_key=3)
def backtest(file: File, /, *, run: BacktestRun = _BACKTEST) -> None:
    """Score models on a series' past. After Ctrl-C, the same command resumes."""
    try:
        with interruptible():
            from tailcast.cli.backtesting import run_backtest

            run_backtest(file, run)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("The finished forecasts are kept. Run the same command to resume.")
        raise
