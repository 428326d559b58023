"""One model on one series at one horizon: which passes run, and what is read from them."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import joblib
import numpy as np

from tailcast._support.interrupts import interruptible
from tailcast._support.options import check_count
from tailcast._support.progress import part_of
from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.forecasts.forecast import Forecast
from tailcast.models.bdqma_parts.feed import Feed
from tailcast.models.bdqma_parts.passes import Pass, Show, quantiles_of
from tailcast.models.bdqma_parts.space import Space


class Study:
    """The passes of a model over its eras.

    Attributes:
        design: The data in the last era's units.
    """

    def __init__(self, model: Any, feed: Feed, checked: Design, seed: int) -> None:
        self.model, self.feed, self.seed = model, feed, seed
        self.eras = feed.eras(checked, model.standardize)
        self.design = self.eras[-1].design
        self.space = Space(model.optional(checked.terms), int(model.max_models))
        self.steps, self.delay = len(checked.dates), max(checked.horizon, 1)

    def quantiles(
        self, origins: Sequence[int], threads: Executor | None, show: Show
    ) -> dict[int, Array]:
        """The forecast's quantiles from each of those positions in y at which a fit is possible."""
        found: dict[int, Array] = {}
        for era in self.eras:
            units, offset = era.design.units, era.first_origin + self.design.horizon
            if not (steps := sorted({at - offset for at in origins if at - offset in era.steps})):
                continue
            run, predictions = Pass(self.model, self.space, era, self.seed), []
            for step in steps:
                run.advance(step + 1, threads, show, kept=range(0))
                row = units.working_rows(era.next_row(step))
                predictions.append(run.beliefs[-1].prediction(row))
            sd = run.error_sd()[steps]
            working = quantiles_of(self.model, np.array(predictions), sd, self.delay)
            season = era.season[np.add(steps, self.design.horizon), None]
            found |= zip(
                np.add(steps, offset).tolist(), units.response(working) + season, strict=True
            )
        return found

    def is_doubtful(self, origin: int) -> bool:
        """Whether a fit might refuse the data up to a position: a ragged row, or no season yet."""
        era, seasons = self.eras[-1], self.feed.seasons
        early = self.model.seasonal is True and seasons is not None and origin < seasons.found
        return early or bool(np.isnan(era.known[origin - era.first_origin]).any())

    def continues(self, earlier: Design) -> bool:
        """Whether the last pass over `earlier`'s data is the start of the last pass over these."""
        design, steps = self.design, len(earlier.dates)
        settled = len(self.eras) == 1 or steps >= self.eras[-1].steps.start + self.delay
        seen = np.flatnonzero(earlier.observed)
        return (
            settled
            and design.dates[0] == earlier.dates[0]
            and np.array_equal(design.response[:steps], earlier.response, equal_nan=True)
            and np.array_equal(design.rows[seen], earlier.rows[seen])
            and np.array_equal(design.x[seen], earlier.x[seen])
        )

    def results(self, threads: Executor | None, show: Show, state: Values) -> tuple[Values, Pass]:
        """The results by date in the data's units, and the last pass.

        From an earlier pass's `state`, the results are those of the new dates alone.
        """
        pieces, first = [], 0
        for era in self.eras[-1:] if state else self.eras:
            # The forecasts of a later era's first dates were made while the one before held.
            first_forecast = first + self.delay if first else 0
            run = Pass(self.model, self.space, era, self.seed)
            if state:
                run.restore(state)
                first_forecast = len(run.predictions)
            stop = min(era.steps.stop + self.delay, self.steps)
            run.advance(stop, threads, show, kept=range(first, era.steps.stop))
            pieces.append(run.results(first_forecast))
            first = era.steps.stop
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}, run


def forecast_each(
    studies: Sequence[Study], origins: Sequence[int], cores: int | None, show: Show
) -> dict[int, Callable[[], Forecast]]:
    """For each position that every study can forecast from, what makes their joint forecast."""
    with thread_pool(cores) as threads:
        found = [
            study.quantiles(origins, threads, part_of(show, done, len(studies)))
            for done, study in enumerate(studies)
        ]
    model, y = studies[0].model, studies[0].feed.y
    asked = [study.design.horizon for study in studies], studies[0].design.target
    return {
        at: partial(model.labelled, np.array([x[at] for x in found]), y.iloc[: at + 1], *asked)
        for at in set(origins).intersection(*found)
    }


@contextmanager
def thread_pool(cores: int | None) -> Iterator[Executor | None]:
    """Threads for the kernels, which release the interpreter's lock; None for a single core.

    Ctrl-C ends the block at once. The threads finish only the parts that they have begun.
    """
    cores = joblib.cpu_count() if cores is None else cores
    check_count(cores, "cores", minimum=1)
    threads, finished = ThreadPoolExecutor(cores), False
    with interruptible():
        try:
            yield threads if cores > 1 else None
            finished = True
        finally:
            threads.shutdown(wait=finished, cancel_futures=True)
