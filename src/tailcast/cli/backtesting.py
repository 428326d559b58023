"""The work of `tailcast backtest`."""

import sys
from functools import partial

import pandas as pd

from tailcast.cli import terminal
from tailcast.cli.choosing import choose_horizons, choose_models
from tailcast.cli.options import BacktestRun
from tailcast.cli.output import Output
from tailcast.cli.preparing import load, prepare
from tailcast.errors import InputError
from tailcast.evaluation.backtests.backtesting import backtest
from tailcast.evaluation.results.history import History
from tailcast.evaluation.results.result import BacktestResult

_FILES: tuple[str, ...] = ("backtest.nc", "backtest.png", "failures.csv", "warnings.csv")
_FILES += ("scores.csv", "table.csv", "calibration.csv")
_DEFAULT_ORIGINS = 40
_HEADINGS = {"crps_left": "left", "crps_right": "right", "coverage_90": "in 90%"}


def run_backtest(file: str, run: BacktestRun) -> None:
    """Run or resume a backtest, and report it."""
    data = prepare(load(file, run), run.selection, prices=run.target == "year-on-year")
    horizons = choose_horizons(run.horizons, (1, data.year if data.year <= 12 else 4))
    models, benchmark = choose_models(run.models, run.selection.carry), None
    if run.benchmark is not None:
        models |= (named := choose_models([run.benchmark], run.selection.carry))
        benchmark = next(iter(named))
    elif len(models) > 1:
        benchmark = list(models)[-1]
    output = Output(run.out, _FILES, file)
    result = backtest(
        models,
        data.y,
        data.X,
        start=run.start or _default_start(data.y, run.end, run.every),
        end=run.end,
        every=run.every,
        window=run.window,
        kind=data.kind,
        horizons=horizons,
        target=run.target,
        store=output.folder / "store",
        n_jobs=run.jobs,
        random_seed=run.seed,
        progressbar=sys.stderr.isatty(),
    )
    _report(result, benchmark, output)


def _default_start(y: pd.Series, end: str | None, every: int) -> pd.Period:
    """The first of the latest origins, leaving at least half of the sample to learn from."""
    origins = History(y, None, window=None, release=None).origins(y.index[0], end)
    return origins[
        max(len(origins) - 1 - (_DEFAULT_ORIGINS - 1) * max(every, 1), len(origins) // 2)
    ]


def _report(result: BacktestResult, benchmark: str | None, output: Output) -> None:
    if result.scores.empty:
        raise InputError("No forecast has an outcome yet. Pass an earlier --start.")
    output.saved("backtest.nc", result.save)
    output.table("failures.csv", result.failures)
    output.table("warnings.csv", result.warnings)
    output.table("scores.csv", result.scores)
    output.table("table.csv", result.table(benchmark, numeric=True).reset_index())
    output.table("calibration.csv", result.calibration().reset_index())

    title = f"Mean scores from the origins {result.origins[0]} to {result.origins[-1]}"
    terminal.show_table(title, result.table(benchmark).reset_index().rename(columns=_HEADINGS))
    terminal.say("Left and right are the CRPS of each tail. Only the log score is better high.")
    if benchmark is not None:
        terminal.say(
            f"Other models show ratios to {benchmark} (differences, for the log score); stars "
            "mark Diebold-Mariano tests at 10, 5 and 1%."
        )
    output.figure("backtest.png", [partial(result.plot, model) for model in result.models])
    output.write()
