"""What changed between two outlooks: the surprises, and the revision split by cause."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from tailcast.briefing.question import Question
from tailcast.briefing.readings import Readings
from tailcast.data.early_prices import EarlyPrice
from tailcast.errors import InputError
from tailcast.evaluation.backtests.fingerprints import full_digest
from tailcast.plots import Axes
from tailcast.plots.outlook import plot_stacked

CAUSES = {
    "revised": "revisions to past data",
    "arithmetic": "the new prices themselves",
    "model": "what the model makes of them",
    "early": "early prices",
    "shifts": "shifts",
    "judgement": "judgement",
    "settings": "another model or option",
    "simulation": "another random seed",
}
# Two series are not one if their changes differ by this share of their spread, or by the smaller
# share if their names differ too.
_OTHER_SERIES, _OTHER_NAME = 0.5, 0.3
_NEW_BASE = 0.005  # in logs


@dataclass(frozen=True, eq=False, repr=False)
class Change:
    """What `Outlook.since` returns. Rates are year on year, in percent.

    Attributes:
        surprise: For each newly published period, the median that was `expected`, the `outcome`,
            and its `percentile` in the earlier forecast, from 0 to 100.
        revision: For each period that both forecast, the medians `before` and `after`, and a
            column for each cause. The causes add up to the difference.
        notes: Whether the history was rebased or revised, in sentences.
    """

    surprise: pd.DataFrame
    revision: pd.DataFrame
    notes: tuple[str, ...]

    @classmethod
    def between(cls, old: Readings, new: Readings) -> Self:
        """Go from one outlook to the other by one cause at a time, with the same random numbers."""
        notes, before, after = _compared(old, new), old.rates(), new.rates().median(axis=1)
        outcome = new._known.past_rates("year-on-year").drop(new.interpolated, errors="ignore")
        outcome = outcome.reindex(before.index).dropna()
        surprise = pd.DataFrame({"expected": before.median(axis=1), "outcome": outcome}).dropna()
        surprise["percentile"] = 100 * before.loc[outcome.index].lt(outcome, axis=0).mean(axis=1)
        revision = pd.DataFrame({"before": before.median(axis=1), "after": after}).dropna()
        revision[list(CAUSES)], latest = 0.0, revision["before"]
        for cause, medians in _medians(old, new, revision.index[-1]) if len(revision) else ():
            revision[cause], latest = medians - latest, medians
        return cls(surprise, revision, notes)

    def plot(self, ax: Axes | None = None, *, title: str | None = "Revision by cause") -> Axes:
        """Draw the median's revision as a stacked bar for each period."""
        if self.revision.empty:
            raise InputError("The two outlooks forecast no period in common.")
        return plot_stacked(self.revision[list(CAUSES)], ax, title=title)

    def __repr__(self) -> str:
        tables = (t.loc[:, t.any()] for t in (self.surprise, self.revision) if len(t))
        shown = [each.to_string(float_format="{:z.2f}".format) for each in tables]
        return "\n\n".join([*shown, *self.notes])


def _compared(old: Readings, new: Readings) -> tuple[str, ...]:
    """Refuse a pair that cannot be compared, and say how their histories differ."""
    if not isinstance(old, Readings):
        raise InputError(f"previous must be an Outlook, such as tailcast.load(path); got {old!r}.")
    alike = old.origin.freq == new.origin.freq and old._part == new._part
    if alike and old.origin > new.origin:
        raise InputError(f"The previous outlook, from {old.origin}, is the later one. Swap them.")
    both = np.log(pd.concat([old.prices, new.prices], axis=1).dropna()) if alike else pd.DataFrame()
    if len(both) > old._known.year:
        first, second = both.iloc[-10 * old._known.year :].diff().dropna().to_numpy().T
        spread = max(np.median(np.abs(first - np.median(first))), 1e-4)
        limit = _OTHER_SERIES if old.name == new.name else _OTHER_NAME
        alike = np.median(np.abs(first - second)) <= limit * spread
    if not alike or len(both) <= old._known.year:
        raise InputError(f"The previous outlook, {old.name}, is of another series.")
    gaps, notes = both.iloc[:, 1] - both.iloc[:, 0], []
    if abs(gaps.median()) > _NEW_BASE:
        notes.append(f"The index was rebased, by a factor of {np.exp(gaps.median()):.4g}.")
    if (moved := (gaps - gaps.median()).abs()).max() > 1e-9:
        notes.append(f"Past prices were revised, most in {moved.idxmax()}: by {moved.max():.2%}.")
    return tuple(notes)


def _medians(old: Readings, new: Readings, last: pd.Period) -> Iterator[tuple[str, pd.Series]]:
    """The medians after each cause. The model is asked only where its question has changed."""
    answers = {_key(new._question): new._unjudged}
    pull = _median(old) - _median(replace(old, _statements=(), _settled=None))
    for cause, question in _questions(old._question, new._question, (last - old.origin).n):
        if (key := _key(question)) not in answers:
            answers[key] = question.answer(progressbar=False)
        step = Readings(question, answers[key], _part=new._part)
        medians = _median(step) + pull
        first, end = step.origin.end_time, (step.origin + step.horizon).end_time
        still_open = tuple(each for each in old._statements if first < each.period.end_time <= end)
        with suppress(InputError):  # if the old judgement no longer fits, its old effect stands
            step = replace(step, _statements=still_open, _settled=None)
            medians = _median(step)
        yield cause, medians
        if cause == "revised" and (ahead := (new.origin - old.origin).n):
            # The new prices, followed by the changes that had been expected.
            paths = step._paths[ahead:] / step._paths[ahead - 1] * new.filled_prices.iloc[-1]
            rolled = new._known.rates("year-on-year", paths).median(axis=1)
            yield "arithmetic", rolled + medians - _median(step)
    yield "judgement", _median(new)


def _questions(old: Question, new: Question, reach: int) -> Iterator[tuple[str, Question]]:
    """Turn the old question into the new one, but for its judgement."""
    origin, then, now = old.known.origin, old.basket, new.basket
    X = None if new.X is None else new.X.loc[:origin]
    parts = {name: each.up_to(origin) for name, each in now.parts.items()}
    step = replace(old, model=new.model, draws=new.draws, horizon=max(new.horizon, reach))
    if not then.weights.index.equals(now.weights.index):
        shifts = tuple(each for each in then.shifts if each.part in (None, *now.weights.index))
        then = replace(then, parts=parts, weights=now.weights, shifts=shifts)
    if [*(() if old.X is None else old.X)] != [*(() if X is None else X)]:
        step = replace(step, X=X, supposed={})
    yield "settings", (step := replace(step, basket=then))
    yield "simulation", (step := replace(step, seed=new.seed))
    weights = now.weights if new.known.origin == origin else then.weights
    basket = replace(then, total=now.total.up_to(origin), parts=parts, weights=weights)
    yield "revised", (step := replace(step, basket=basket, X=X))
    if new.known.origin > origin:
        # Early prices up to the new origin are what makes sense of the new prices.
        early = tuple(_extended(each, now.early, new.known.origin) for each in then.early)
        basket = replace(now, early=early, shifts=then.shifts)
        step = replace(step, basket=basket, X=new.X, horizon=new.horizon, supposed={})
        yield "model", step
    supposed = {each.name: each.supposed for each in then.early}
    early = tuple(replace(each, supposed=supposed.get(each.name, ())) for each in now.early)
    yield "early", replace(step, basket=(basket := replace(basket, early=early)))
    yield "shifts", replace(step, basket=replace(basket, shifts=now.shifts))


def _key(question: Question) -> str:
    """A digest of all that the model's answer depends on."""
    basket, past = question.basket, question.basket.past_shifts
    data = [each.index.to_numpy() for each in (basket.total, *basket.parts.values())]
    data += [(each.daily.to_numpy(), str(each.last_day), each.supposed) for each in basket.early]
    options = id(question.model), question.horizon, question.draws, question.seed, question.anchor
    return full_digest((data, basket.weights.to_dict(), past, question.predictors(), options))


def _extended(old: EarlyPrice, new: tuple[EarlyPrice, ...], origin: pd.Period) -> EarlyPrice:
    daily = next((each.daily for each in new if each.name == old.name), old.daily)
    return replace(old, daily=old.daily.combine_first(daily.loc[: origin.end_time]))


def _median(outlook: Any) -> pd.Series:
    return outlook.rates().median(axis=1)
