"""One pass of an averager over an era's dates, and the record that it keeps."""

from collections import defaultdict, deque
from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from tailcast._types import Array, Values
from tailcast.inference.kernels.model_weights import Average, moments_at
from tailcast.modelling.widening import recent_mean
from tailcast.models.bdqma_parts.averagers import Averager, Stream
from tailcast.models.bdqma_parts.feed import Era
from tailcast.models.bdqma_parts.space import REVISION_INTERVAL, Space

# A revised working set is filtered over as many dates as it takes to discount the first to e^−2.
_REPLAYED_MEMORIES = 2
_FEWEST_REPLAYED = 64

type TakeDate = Callable[["Pass", int, Executor | None], tuple[Array, Average]]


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
    """Learns an era's steps in order, each by the model's `take_date`.

    Attributes:
        beliefs: Those of the latest steps, as far back as the one whose forecast is next due.
        predictions: For each step so far, the prediction that it was forecast with.
        details: By name, what was known after each step that was taken in detail.
    """

    def __init__(
        self,
        era: Era,
        stream: Stream,
        space: Space,
        averager: Averager,
        horizon: int,
        take_date: TakeDate,
    ) -> None:
        self.era, self.stream, self.space, self.averager = era, stream, space, averager
        self._take_date = take_date
        self.delay, self._columns = max(horizon, 1), len(space.optional)
        self.beliefs: deque[Belief] = deque(maxlen=self.delay)
        self.predictions: list[Array] = []
        self.details: dict[str, list[Array]] = defaultdict(list)
        learned = np.where(np.isnan(stream.outcomes)[:, None], np.nan, stream.rows)
        self._typical = recent_mean(learned, horizon)
        # The working row at which the location is the intercept in the data's units.
        self._intercept_row = era.units.working_rows(np.eye(1, self._columns)[0])

    @property
    def steps(self) -> int:
        return len(self.predictions)

    def advance(self, threads: Executor | None, detailed: bool) -> None:
        """Take the next step. Unless `detailed`, keep only what forecasts need."""
        step, averager = self.steps, self.averager
        if not step:
            averager.start([self.space.first()] * len(averager.levels), self.stream, 0)
            prior = self._belief(averager.average(self._columns, threads), 0)
            self.beliefs.extend([prior] * self.delay)
        elif self.space.windowed and step % REVISION_INTERVAL == 0:
            self._revise(step, threads)
        log_density, average = self._take_date(self, step, threads)
        if detailed:
            results = average._asdict() | averager.extras()
            at_zero = np.empty((2, len(log_density)))
            moments_at(average.mean, average.covariance, self._intercept_row, at_zero)
            variance = results.pop("covariance").diagonal(0, 1, 2).copy()
            variance[:, 0] = at_zero[1]
            results |= {"variance": variance, "log_density": log_density, "models": averager.counts}
            for name, value in results.items():
                self.details[name].append(value)

    def predict(self, step: int) -> None:
        """Record the step's forecast, from the oldest belief."""
        self.predictions.append(self.beliefs[0].prediction(self.era.rows[step]))

    def average(self, step: int, threads: Executor | None) -> Average:
        """Record the models' joint view after a step."""
        average = self.averager.average(self._columns, threads)
        self.beliefs.append(self._belief(average, step))
        return average

    def state(self) -> Values:
        """What `restore` needs. It shares memory with the pass."""
        beliefs = zip(Belief._fields, zip(*self.beliefs, strict=True), strict=True)
        return (
            self.averager.state()
            | {f"belief_{name}": np.array(values) for name, values in beliefs}
            | {"outlooks": np.array(self.predictions)}
        )

    def restore(self, state: Values) -> None:
        """Go on from a copy of `state`."""
        self.averager.restore(state, len(self.stream.outcomes))
        self.beliefs.extend(saved_beliefs(state))
        self.predictions = list(state["outlooks"])

    def _belief(self, average: Average, step: int) -> Belief:
        count = self.averager.bank.seen[self.averager.bank.starts]
        return Belief(average.mean, average.covariance, average.noise, count, self._typical[step])

    def _revise(self, step: int, threads: Executor | None) -> None:
        """Choose new working sets, and bring them from the prior up to `step`."""
        averager, turn = self.averager, step // REVISION_INTERVAL
        members = [self.space.revised(averager, g, turn) for g in range(len(averager.levels))]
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
