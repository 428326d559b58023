"""One pass of an averager over an era's dates, and the record that it keeps."""

from collections import defaultdict, deque
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from tailcast._types import Array, Values
from tailcast.forecasts.levels import straddles_median
from tailcast.inference.kernels.model_weights import Average, moments_at
from tailcast.modelling import widening
from tailcast.models.bdqma_parts.averagers import Stream
from tailcast.models.bdqma_parts.feed import Era
from tailcast.models.bdqma_parts.scales import opening_sd
from tailcast.models.bdqma_parts.space import REVISION_INTERVAL, Space

# A revised working set is filtered over as many dates as it takes to discount the first to e^−2.
_REPLAYED_MEMORIES = 2
_FEWEST_REPLAYED = 64

type Show = Callable[[float], None]


class Belief(NamedTuple):
    """What forecasts are made from at one date, by group and in working units.

    Attributes:
        mean: The averaged coefficients.
        covariance: Their covariance.
        noise: The models' mean squared scale.
        seen: The discounted number of observations behind it.
        typical: The discounted mean of the rows so far.
    """

    mean: Array
    covariance: Array
    noise: Array
    seen: Array
    typical: Array

    def prediction(self, row: Array) -> Array:
        """At `row` and at the typical one: the location, its variance, `noise` and `seen`."""
        prediction = np.empty((2, 4, len(self.mean)))
        moments_at(self.mean, self.covariance, row, prediction[0])
        moments_at(self.mean, self.covariance, self.typical, prediction[1])
        prediction[:, 2], prediction[:, 3] = self.noise, self.seen
        return prediction


class Pass:
    """Learns an era's steps in order, each by the model's `_take_date`.

    Attributes:
        beliefs: Those of the latest steps, as far back as the one whose forecast is next due.
        predictions: For each step so far, the prediction that it was forecast with.
    """

    def __init__(self, model: Any, space: Space, era: Era, seed: int) -> None:
        design, self._columns = era.design, len(space.optional)
        self.averager = model.averager(self._columns, seed)
        space.check_memory(self.averager, len(design.dates))
        self._model, self._space, self._era, self._units = model, space, era, design.units
        self._rows = design.units.working_rows(era.known[: len(design.dates)])
        learned = np.where(design.observed[:, None], self._rows, np.nan)
        outcomes = design.units.working_response(design.response)
        self.stream = Stream(np.nan_to_num(learned), outcomes, *model.known_scales(design))
        self._typical = widening.recent_mean(learned, design.horizon)
        self._delay = max(design.horizon, 1)
        self.beliefs: deque[Belief] = deque(maxlen=self._delay)
        self.predictions: list[Array] = []
        self._details: dict[str, list[Array]] = defaultdict(list)

    def advance(self, stop: int, threads: Executor | None, show: Show, kept: range) -> None:
        """Take the steps up to `stop`. Outside `kept`, record only what forecasts need."""
        averager = self.averager
        # The working row at which the location is the intercept in the data's units.
        intercept = self._units.working_rows(np.eye(1, self._columns)[0])
        for step in range(len(self.predictions), stop):
            if not step:
                averager.start([self._space.first()] * len(averager.levels), self.stream, 0)
                self.average(0, threads)  # the prior, from which the first forecasts are made
            elif self._space.windowed and step % REVISION_INTERVAL == 0:
                self._revise(step, threads)
            log_density, average = self._model._take_date(self, step, threads)
            if step in kept:
                results = average._asdict() | averager.extras() | {"models": averager.counts}
                variance = results.pop("covariance").diagonal(0, 1, 2).copy()
                variance[:, 0] = self.beliefs[-1].prediction(intercept)[0, 1]
                jacobian = np.log(self._units.scale) if self._era.design.observed[step] else np.nan
                results |= {"variance": variance, "log_density": log_density - jacobian}
                for name, value in results.items():
                    self._details[name].append(value)
            show(max(step, self._era.steps.start) / len(self._rows))

    def predict(self, step: int) -> None:
        """Record the step's forecast, from the oldest belief."""
        self.predictions.append(self.beliefs[0].prediction(self._rows[step]))

    def average(self, step: int, threads: Executor | None) -> Average:
        """Record the models' joint view after a step."""
        average = self.averager.average(self._columns, threads)
        seen = self.averager.bank.seen[self.averager.bank.starts]
        belief = Belief(average.mean, average.covariance, average.noise, seen, self._typical[step])
        self.beliefs.extend([belief] * (1 if self.beliefs else self._delay))
        return average

    def error_sd(self) -> Array:
        """After each step so far, the sd that the next forecast should have."""
        model, outcomes = self._model, self.stream.outcomes
        if not _widens(model):
            return np.ones(len(self.predictions))
        raw = model.raw_quantiles(np.array(self.predictions), self._delay)[:, 0]
        horizon, first = self._era.design.horizon, opening_sd(outcomes)
        return widening.resolved_sd(raw, outcomes[: len(raw)], model.levels, horizon, first)

    def results(self, first: int) -> Values:
        """In the data's units: the forecasts from step `first` on, and the steps that were kept."""
        model, units, predictions = self._model, self._units, np.array(self.predictions)
        sd = self.error_sd()[np.maximum(np.arange(len(predictions)) - self._delay, 0)]
        working = {
            "forecast": quantiles_of(model, predictions, sd, self._delay),
            "raw_forecast": model.raw_quantiles(predictions, self._delay)[:, 0],
        } | ({} if model.by_level else {"mean_forecast": predictions[:, 0, 0]})
        season = self._era.season[: len(predictions), None]
        found = {name: (units.response(x) + season)[first:] for name, x in working.items()}
        found |= {name: np.array(x) for name, x in self._details.items() if name != "noise"}
        found["beta"] = units.coefficients(found.pop("mean"))
        found["beta_sd"] = np.sqrt(np.maximum(found.pop("variance"), 0)) * units.slope_scale
        found["inclusion"][..., ~self._space.optional] = 1.0
        found["inclusion_mcse"][..., ~self._space.optional] = 0.0
        return found | {"expected_size": found["inclusion"][..., 1 + model.lags :].sum(axis=-1)}

    def state(self) -> Values:
        """What `restore` and a forecast need. It shares memory with the pass."""
        beliefs = zip(Belief._fields, zip(*self.beliefs, strict=True), strict=True)
        return (
            self.averager.state()
            | {f"belief_{name}": np.array(values) for name, values in beliefs}
            | {"outlooks": np.array(self.predictions), "error_sd": np.asarray(self.error_sd()[-1])}
        )

    def restore(self, state: Values) -> None:
        """Go on from a copy of `state`."""
        self.averager.restore(state, len(self.stream.outcomes))
        self.beliefs.extend(saved_beliefs(state))
        self.predictions = list(state["outlooks"])

    def _revise(self, step: int, threads: Executor | None) -> None:
        """Choose new working sets, and bring them from the prior up to `step`."""
        averager, turn = self.averager, step // REVISION_INTERVAL
        members = [self._space.revised(averager, g, turn) for g in range(len(averager.levels))]
        states = 0.0 if averager.dynamics.drift else averager.dynamics.forgetting
        discount = 1 - max(averager.model_forgetting, states)
        replayed = max(round(_REPLAYED_MEMORIES / discount), _FEWEST_REPLAYED) if discount else step
        first = max(step - replayed, 0)
        averager.start(members, self.stream, first)
        for earlier in range(first, step):
            averager.update(self.stream, earlier, threads)
            averager.weigh_and_forget(threads)


def saved_beliefs(state: Values) -> list[Belief]:
    """The beliefs in a pass's state, the latest last."""
    return list(map(Belief, *(state[f"belief_{name}"] for name in Belief._fields)))


def quantiles_of(model: Any, predictions: Array, sd: Array, horizon: int) -> Array:
    """Finished quantiles in working units, from predictions and the error sd of each."""
    raw = model.raw_quantiles(predictions, max(horizon, 1))
    if _widens(model):
        return widening.resized(raw[:, 0], raw[:, 1], sd, model.levels)
    return np.sort(raw[:, 0])


def _widens(model: Any) -> bool:
    return model.widen and straddles_median(model.quantiles)
