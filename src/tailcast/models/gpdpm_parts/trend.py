"""A random-walk trend that reports what carries its volatility into the future."""

from tailcast._types import Values
from tailcast.inference.derived.prior_update import PriorUpdate
from tailcast.inference.sweep import Sweep
from tailcast.inference.updates.coefficients import RandomWalkPath

LAST_STEP = "last_step_sd"


class TrendPath(RandomWalkPath):
    """`RandomWalkPath`, with the last step's sd and the prior's scalar variables in its report."""

    runs_side_by_side = False  # its report is that of one chain

    def start(self, sweep: Sweep) -> None:
        super().start(sweep)
        self._prior = sweep.find(PriorUpdate, self.name)

    def report(self) -> Values:
        report = super().report()
        scalars = {name: x for name, x in self._prior.values().items() if not x.ndim}
        return scalars | report | {LAST_STEP: report[f"{self.name}_sd"][-1]}
