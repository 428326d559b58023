"""One model on one series at one horizon: which passes run, and what is read from them."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import joblib
import numpy as np

from tailcast._support.interrupts import interruptible
from tailcast._support.options import check_count
from tailcast._support.progress import part_of
from tailcast._types import Array, Values
from tailcast.data.design import Design
from tailcast.forecasts.levels import straddles_median
from tailcast.modelling import widening
from tailcast.models.bdqma_parts.averagers import Stream
from tailcast.models.bdqma_parts.feed import Era, Feed
from tailcast.models.bdqma_parts.memory import check_memory
from tailcast.models.bdqma_parts.passes import Pass
from tailcast.models.bdqma_parts.scales import opening_sd
from tailcast.models.bdqma_parts.space import Space

type Show = Callable[[float], None]


class Study:
    """The passes of a model over its eras.

    Attributes:
        design: The data in the last era's units.
    """

    def __init__(self, model: Any, feed: Feed, checked: Design, seed: int) -> None:
        self.model, self.feed, self.seed, self._checked = model, feed, seed, checked
        self.eras = feed.eras(checked.horizon, checked.target, model.lags, model.standardize)
        self.design = feed.design(checked, self.eras[-1])
        self.space = Space(model.optional(checked.terms), int(model.max_models))
        self.steps, self.delay = len(checked.dates), max(checked.horizon, 1)
        self._ends = [era.begins for era in self.eras[1:]] + [self.steps]

    def quantiles(
        self, origins: Sequence[int], threads: Executor | None, show: Show
    ) -> dict[int, Array]:
        """The forecast's quantiles from each of those positions in y at which a fit is possible."""
        found: dict[int, Array] = {}
        for era, end in zip(self.eras, self._ends, strict=True):
            offset = era.first_origin + self.design.horizon
            steps = sorted({at - offset for at in origins if era.begins <= at - offset < end})
            if not steps:
                continue
            run, predictions = self._begin(era), []
            for step in steps:
                self._run(run, step + 1, threads, show)
                row = era.units.working_rows(era.next_row(step + offset))
                predictions.append(run.beliefs[-1].prediction(row))
            sd = self._error_sd(run, self._raw(run))[steps]
            working = quantiles_of(self.model, np.array(predictions), sd, self.design.horizon)
            season = era.season[np.add(steps, self.design.horizon), None]
            for step, values in zip(steps, era.units.response(working) + season, strict=True):
                found[step + offset] = values
        return found

    def is_doubtful(self, origin: int) -> bool:
        """Whether a fit might refuse the data up to a position: a ragged row, or no season yet."""
        era, seasons = self.eras[-1], self.feed.seasons
        early = self.model.seasonal is True and seasons is not None and origin < seasons.found
        return early or bool(np.isnan(era.known[origin - era.first_origin]).any())

    def continues(self, earlier: Design) -> bool:
        """Whether the last pass over `earlier`'s data is the start of the last pass over these."""
        design, steps = self.design, len(earlier.dates)
        settled = len(self.eras) == 1 or steps >= self.eras[-1].begins + self.delay
        seen = np.flatnonzero(earlier.observed)
        return (
            settled
            and design.dates[0] == earlier.dates[0]
            and np.array_equal(design.response[:steps], earlier.response, equal_nan=True)
            and np.array_equal(design.rows[seen], earlier.rows[seen])
            and np.array_equal(design.x[seen], earlier.x[seen])
        )

    def results(
        self, threads: Executor | None, show: Show, state: Values | None = None
    ) -> tuple[Values, Values, Pass]:
        """The results by date in the data's units, the state to go on from, and the last pass.

        From an earlier `state`, the results are those of the new dates alone.
        """
        pieces, first = [], 0
        for era, end in [*zip(self.eras, self._ends, strict=True)][-1 if state else 0 :]:
            # The forecasts of a later era's first dates were made while the one before held.
            run, first_forecast = self._begin(era), first + self.delay if first else 0
            if state:
                run.restore(state)
                first = first_forecast = run.steps
            self._run(run, first, threads, show)
            self._run(run, end, threads, show, detailed=True)
            self._run(run, min(end + self.delay, self.steps), threads, show)
            raw = self._raw(run)
            sd = self._error_sd(run, raw)
            forecasts = self._forecasts(run, raw, sd)
            pieces.append({name: values[first_forecast:] for name, values in forecasts.items()})
            pieces[-1] |= self._details(run)
            first = end
        joined = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
        return joined, run.state() | {"error_sd": np.asarray(sd[-1])}, run

    def _begin(self, era: Era) -> Pass:
        averager = self.model.averager(len(self.design.terms), self.seed)
        check_memory(self.space, averager, self.steps)
        scales = self.model.known_scales(self.feed.design(self._checked, era))
        rows = np.where(np.isnan(era.outcomes)[:, None], 0.0, era.rows)
        stream = Stream(rows, era.outcomes, *scales)
        return Pass(era, stream, self.space, averager, self.design.horizon, self.model._take_date)

    def _run(
        self, run: Pass, stop: int, threads: Executor | None, show: Show, detailed: bool = False
    ) -> None:
        for step in range(run.steps, stop):
            run.advance(threads, detailed)
            show(max(step, run.era.begins) / self.steps)

    def _raw(self, run: Pass) -> Array:
        return self.model.raw_quantiles(np.array(run.predictions), self.delay)

    def _error_sd(self, run: Pass, raw: Array) -> Array:
        if not _widens(self.model):
            return np.ones(run.steps)
        outcomes, levels = run.era.outcomes, self.model.levels
        first = opening_sd(outcomes)
        return widening.resolved_sd(
            raw[:, 0], outcomes[: run.steps], levels, self.design.horizon, first
        )

    def _forecasts(self, run: Pass, raw: Array, sd: Array) -> Values:
        sd_at_origin = sd[np.maximum(np.arange(run.steps) - self.delay, 0)]
        working = {"forecast": _finished(self.model, raw, sd_at_origin), "raw_forecast": raw[:, 0]}
        if not self.model.by_level:
            working["mean_forecast"] = np.array(run.predictions)[:, 0, 0]
        season = run.era.season[: run.steps, None]
        return {name: run.era.units.response(values) + season for name, values in working.items()}

    def _details(self, run: Pass) -> Values:
        units, details = run.era.units, {name: np.array(v) for name, v in run.details.items()}
        del details["noise"]
        details["beta"] = units.coefficients(details.pop("mean"))
        details["beta_sd"] = np.sqrt(np.maximum(details.pop("variance"), 0)) * units.slope_scale
        observed = ~np.isnan(run.era.outcomes[: self._ends[self.eras.index(run.era)]])
        shift = np.where(observed[-len(details["beta"]) :, None], np.log(units.scale), np.nan)
        details["log_density"] -= shift
        details["inclusion"][..., ~self.space.optional] = 1.0
        details["inclusion_mcse"][..., ~self.space.optional] = 0.0
        details["expected_size"] = details["inclusion"][..., 1 + self.design.lags :].sum(axis=-1)
        return details


def quantiles_of(model: Any, predictions: Array, sd: Array, horizon: int) -> Array:
    """Finished quantiles in working units, from predictions and the error sd of each."""
    return _finished(model, model.raw_quantiles(predictions, max(horizon, 1)), sd)


def forecast_each(
    studies: Sequence[Study], origins: Sequence[int], cores: int | None, show: Show
) -> dict[int, list[Array]]:
    """For each position that every study can forecast from, the quantiles of each study."""
    with thread_pool(cores) as threads:
        found = [
            study.quantiles(origins, threads, part_of(show, done, len(studies)))
            for done, study in enumerate(studies)
        ]
    return {at: [each[at] for each in found] for at in origins if all(at in f for f in found)}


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


def _widens(model: Any) -> bool:
    return model.widen and straddles_median(model.quantiles)


def _finished(model: Any, raw: Array, sd: Array) -> Array:
    if _widens(model):
        return widening.resized(raw[:, 0], raw[:, 1], sd, model.levels)
    return np.sort(raw[:, 0])
