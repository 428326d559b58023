"""From a price index to its outlook."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tailcast._support.options import check_choice, check_count
from tailcast._support.seeds import Seed, root_seed
from tailcast.briefing.judgement import FEWEST_EFFECTIVE
from tailcast.briefing.notes import on_prices
from tailcast.briefing.question import Question
from tailcast.briefing.result import Outlook
from tailcast.briefing.statements import anchor_at, read_shifts
from tailcast.data.basket import Basket
from tailcast.data.gaps import carried
from tailcast.data.kinds import to_price_index
from tailcast.data.prices import KnownPrices, settle_kind
from tailcast.data.screening import screened_predictors
from tailcast.data.series import as_series
from tailcast.errors import InputError
from tailcast.forecasts.protocol import admit
from tailcast.modelling.model import Ragged
from tailcast.models.anchored_qr import AnchoredQR

_LONGEST_YEARS = 30


def outlook(
    prices: Any,
    X: Any = None,
    *,
    horizon: int | None = None,
    parts: Any = None,
    weights: Mapping[str, float] | None = None,
    early: Any = None,
    as_of: Any = None,
    shifts: Mapping[Any, Any] | None = None,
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
        parts: A frame of the indices that make it up, such as core, food and energy.
        weights: Their shares at the origin, as fractions by name. By default they are estimated.
        early: Daily, weekly or monthly levels of prices that are known sooner, such as petrol's.
        as_of: The last day of `early` that is seen. By default, all are.
        shifts: One-off changes of the price level in percent, by date: a size, None for a past one
            of unknown size, or a pair such as (0.8, "VAT"). Past ones are kept from the model.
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
    if isinstance(prices, pd.DataFrame) and prices.shape[1] > 1:
        raise InputError("prices must be one series. Pass its parts as parts=, or see outlooks().")
    series = as_series(prices, "prices")
    decision = settle_kind(series, kind)
    known = KnownPrices.of(to_price_index(series, decision.kind))
    horizon = 2 * known.year if horizon is None else check_count(horizon, "horizon")
    if horizon > _LONGEST_YEARS * known.year:
        raise InputError(
            f"horizon counts periods ahead, and {horizon} is over {_LONGEST_YEARS} years. "
            f"Two years is {2 * known.year}."
        )
    model = AnchoredQR() if model is None else model
    admitted = admit(model, type(model).__name__, or_paths=True)
    target, anchor_date = (None, None) if anchor is None else anchor_at(anchor, known)
    check_choice("ragged", ragged, ("raise", "carry"))
    basket, more = Basket.of(known, parts=parts, weights=weights, early=early, as_of=as_of)
    if shifts is not None and not (isinstance(shifts, Mapping) and not shifts):
        basket = basket.with_shifts(read_shifts(shifts, known, horizon))
    notes = [*on_prices(basket, decision, series.index[-1], admitted), *more]
    if X is not None:
        X = screened_predictors(known.changes(), X)
        if not admitted.per_horizon:
            notes.append(f"{type(model).__name__} makes no use of the predictors.")
        if ragged == "carry" and X.iloc[-1].isna().any():
            X, late = carried(X)
            notes.append(f"The latest values of {', '.join(late)} are carried to {known.origin}.")
    question = Question(
        basket=basket,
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
