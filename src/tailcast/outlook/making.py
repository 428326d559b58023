"""From a price index to its outlook."""

from typing import Any

import pandas as pd

from tailcast._support.options import check_choice, check_count
from tailcast._support.seeds import Seed, root_seed
from tailcast.data.kinds import Decision, to_price_index
from tailcast.data.screening import screened_predictors
from tailcast.data.series import as_series
from tailcast.errors import DataWarning, InputError, warn
from tailcast.evaluation.backtests.backtesting import check_model
from tailcast.forecasts.prices import KnownPrices, settle_kind, warn_of_jump
from tailcast.modelling.model import Ragged
from tailcast.outlook import recommended
from tailcast.outlook.judgement import FEWEST_EFFECTIVE, anchor_at
from tailcast.outlook.question import Question
from tailcast.outlook.result import Outlook

_LONGEST_YEARS = 30
_LISTED = 6


def outlook(
    prices: Any,
    X: Any = None,
    *,
    horizon: int | None = None,
    model: Any = None,
    anchor: float | pd.Series | None = None,
    kind: str | None = None,
    ragged: Ragged = "raise",
    draws: int = 20_000,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Outlook:
    """Forecast a price index as joint paths, to be read as the rates that offices publish.

    Args:
        prices: A monthly or quarterly price index, adjusted for seasons or not. The outlook
            starts from its last value. Missing periods before that are interpolated.
        X: Predictors, aligned by date. Row t is what is known at t; later rows are not used.
        horizon: The number of periods ahead. By default, two years.
        model: Any model, or an object with a method `paths(y, X=None, *, horizon, draws,
            random_seed)` that returns draws by periods. It gets annualised log changes in
            percent. By default, the recommended one.
        anchor: A target, in percent a year, or a series of long-run expectations whose latest
            value serves as one. The model's gap from it is made to halve every six months.
        kind: What `prices` holds, if its heading does not say: "index" (the default), "rate"
            for annualised log changes, "period-on-period" for percent changes,
            "previous-period=100" or "previous-december=100". These are chained into an index.
        ragged: If "carry", a predictor that is not out yet for the last period keeps its latest
            value. Otherwise the model decides, and the built-in ones refuse.
        draws: The number of paths.
        random_seed: Fixes the paths.
        progressbar: Whether to show progress.

    Raises:
        InputError: If `prices` is no index or has under three years, or an option is not valid.
    """
    series = as_series(prices, "prices")
    decision = settle_kind(series, kind)
    known = KnownPrices.of(to_price_index(series, decision.kind))
    horizon = 2 * known.year if horizon is None else check_count(horizon, "horizon")
    if horizon > _LONGEST_YEARS * known.year:
        raise InputError(
            f"horizon counts periods ahead, and {horizon} is over {_LONGEST_YEARS} years. "
            f"Two years is {2 * known.year}."
        )
    model = recommended.recommended_model() if model is None else model
    check_model(type(model).__name__, model, or_paths=True)
    target, anchor_date = (None, None) if anchor is None else anchor_at(anchor, known)
    check_choice("ragged", ragged, ("raise", "carry"))
    notes = _notes(known, decision, series.index[-1])
    if X is not None:
        X = screened_predictors(known.changes(), X)
        if not getattr(model, "per_horizon", True):
            notes.append(f"{type(model).__name__} makes no use of the predictors.")
        if ragged == "carry" and (late := X.columns[X.iloc[-1].isna()]).size:
            X.iloc[-1] = X.ffill().iloc[-1]
            notes.append(f"The latest values of {', '.join(late)} are carried to {known.origin}.")
    question = Question(
        known=known,
        X=X,
        kind=decision.kind,
        model=model,
        horizon=horizon,
        draws=check_count(draws, "draws", minimum=FEWEST_EFFECTIVE),
        seed=root_seed(random_seed),
        anchor=target,
        anchor_date=anchor_date,
        notes=tuple(notes),
    )
    return Outlook(question, question.answer(progressbar=progressbar))


def _notes(known: KnownPrices, decision: Decision, end: pd.Period) -> list[str]:
    """Say what was done to the data, and warn where that is more than filling the odd period."""
    notes = [] if decision.note is None else [decision.note]
    if decision.kind != "index":
        notes.append(f"The data are read as {decision.meaning}, and chained into an index.")
    if len(filled := known.filled):
        earlier = f" and {len(filled) - _LISTED} earlier periods" if len(filled) > _LISTED else ""
        notes.append(
            f"The index is missing in {', '.join(map(str, filled[-_LISTED:]))}{earlier}, and was "
            "interpolated there. Rates that compare with a missing period rest on that estimate."
        )
        if sum(filled > known.origin - known.year) > 1:
            warn(notes[-1], DataWarning)
    if known.dropped is not None:
        notes.append(f"The data up to {known.dropped} are left out: a gap there lasts over a year.")
        warn(notes[-1], DataWarning)
    if jump := warn_of_jump(known.index):
        notes.append(jump)
    if end > known.origin:
        notes.append(f"The index has no value after {known.origin}, so the outlook starts there.")
    return notes
