"""What an outlook says of its data."""

from collections.abc import Iterator

import pandas as pd

from tailcast.data.basket import Basket, Shift
from tailcast.data.kinds import Decision
from tailcast.data.oddities import jumps, repeats_quarters
from tailcast.data.prices import KnownPrices, warn_of_jump
from tailcast.data.regimes import regime_start
from tailcast.errors import DataWarning, warn
from tailcast.forecasts.protocol import Admitted

_LISTED = 6
_RULING_RATE = 50  # in percent; a past above it spoils most models' forecasts
_FELT_YEARS = 5  # for so long, a small jump still shows in the seasons and the band


def on_prices(basket: Basket, decision: Decision, end: pd.Period, model: Admitted) -> Iterator[str]:
    """Say what was done to the data, and warn where that is more than filling the odd period."""
    known, unshifted = basket.total, basket.without_past_shifts().total.index
    if decision.note is not None:
        yield decision.note
    if decision.kind != "index":
        yield f"The data are read as {decision.meaning}, and chained into an index."
    if len(filled := known.filled):
        earlier = f" and {len(filled) - _LISTED} earlier periods" if len(filled) > _LISTED else ""
        yield _warned(
            f"The index is missing in {', '.join(map(str, filled[-_LISTED:]))}{earlier}, and was "
            "interpolated there. Rates that compare with a missing period rest on that estimate.",
            when=sum(filled > known.origin - known.year) > 1,
        )
        yield from _on_averages(known)
    if (dropped := known.dropped) is not None:
        yield _warned(f"The data up to {dropped} are left out: a gap there lasts over a year.")
    start = regime_start(known.changes())
    if jump := warn_of_jump(unshifted.iloc[start if model.forgets_regimes else 0 :]):
        yield jump
    if len(small := jumps(unshifted, large=False).loc[known.origin - _FELT_YEARS * known.year :]):
        yield (
            f"The change of {small.iloc[-1]:+.1%} in {small.index[-1]} stands out, and counts in "
            "the seasons and the band. If it was a one-off, such as a tax change, say so with "
            f"shifts={{'{small.index[-1]}': None}}."
        )
    if repeats_quarters(known.index):
        yield _warned(
            "The index moves only every third month, so it looks quarterly, and the bands for the "
            "months between are false. Use tailcast.to_quarterly(prices), or --to-quarterly."
        )
    if end > known.origin:
        yield f"The index has no value after {known.origin}, so the outlook starts there."
    if start:
        yield _on_regime(known, known.index.index[start], model)


def _on_regime(known: KnownPrices, first: pd.Period, model: Admitted) -> str:
    """Say that a regime has ended, and warn if the model learns from it all the same."""
    rates = known.past_rates("year-on-year").loc[: first + known.year]
    peak, name = rates.abs().idxmax(), type(model.model).__name__
    past = f"Inflation was far from today's before {first} ({rates[peak]:,.0f}% in {peak})"
    if model.forgets_regimes:
        return f"{past}, so the model leaves out the prices before that."
    note = f"{past}, and {name} learns from those years too. To leave them out, start at {first}."
    return _warned(note, when=rates[peak] > _RULING_RATE)


def _warned(note: str, when: bool = True) -> str:
    if when:
        warn(note, DataWarning)
    return note


def without_advice(notes: tuple[str, ...], shifts: tuple[Shift, ...]) -> tuple[str, ...]:
    """Drop the notes that ask for one of these shifts."""
    return tuple(note for note in notes if not any(f"{{'{s.period}'" in note for s in shifts))


def _on_averages(known: KnownPrices) -> list[str]:
    """An office may average a year's published prices alone, where we count the filled ones."""
    index = known.index
    if (year := known.filled[-1].year) < known.origin.year - 1:
        return []
    own = index[index.index.year == year]
    if (published := own.drop(known.filled, errors="ignore")).empty:
        return []
    ratio, rates = published.mean() / own.mean(), known.past_rates("calendar-years")
    figure = f"may differ from ours by about {100 * abs(ratio - 1):.2f} points for {year}"
    if len(rates) and rates.index[-1].year >= year and len(ours := rates[rates.index.year == year]):
        theirs = (100 + ours.iloc[0]) * ratio - 100
        figure = f"would give {theirs:.2f}% for the calendar year {year}, not {ours.iloc[0]:.2f}%"
    return [
        f"An office that averages only the published periods {figure}, and differ by as much the "
        f"other way for {year + 1}."
    ]
