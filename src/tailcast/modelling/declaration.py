"""The `pm.Model` that `build` returns, and the steps that sample it."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.sampling.mcmc import assign_step_methods, instantiate_steppers
from pymc.step_methods.compound import flatten_steps
from pytensor.graph.traversal import ancestors

from tailcast.data.design import Design
from tailcast.data.series import time_labels
from tailcast.inference.reuse import LogDensityAndGradient
from tailcast.inference.step import INTERPRETED, GibbsStep, factors_of
from tailcast.inference.sweep import NoUpdate, Sweep


class Declaration(pm.Model):
    """A PyMC model that remembers what declared it, and on which data.

    Attributes:
        source: The tailcast model.
        design: The data.
        variances: The tensor that each prior returned, by the prior's name.
        location: What was passed to `ModelData.observe`, if anything was.
        outcomes: y, as a shared variable.
        original: The names of the factors that `declare` made, before any later additions.
    """

    def __init__(self, source: Any, design: Design) -> None:
        levels = {"level": source.quantiles} if source.by_level else {}
        coords = levels | {"time": time_labels(design.dates), "term": design.terms}
        super().__init__(coords=coords, model=None)
        self.source, self.design = source, design
        self.variances: dict[str, Any] = {}
        self.location: Any = None
        self.outcomes: Any = None
        self.original: set[str] = set()

    def compile_fn(self, outs: Any, *, mode: Any = None, **options: Any) -> Any:
        """As PyMC's, but leave lists of outputs, such as the trace's, to NumPy.

        Compiling that function would take far longer than sampling, for each new length of data.
        """
        if mode is None and isinstance(outs, list):
            mode = INTERPRETED
        return super().compile_fn(outs, mode=mode, **options)

    def logp_dlogp_function(self, grad_vars: Any = None, *more: Any, **options: Any) -> Any:
        """As PyMC's, but give NUTS a function that was compiled for other data, if there is one."""
        asked = {key for key, value in options.items() if value} - {"initial_point", "trust_input"}
        if more or asked != {"ravel_inputs"} or self.outcomes is None:
            return super().logp_dlogp_function(grad_vars, *more, **options)
        others = [each for each in (*self.basic_RVs, *self.potentials) if each is not self["y"]]
        (likelihood,) = self.replace_rvs_by_values([pm.logp(self["y"], self.outcomes).sum()])
        moved = [self.rvs_to_values.get(v, v) for v in grad_vars or self.continuous_value_vars]
        held = [var for var in self.value_vars if var not in moved]
        point = options.get("initial_point") or self.initial_point(random_seed=0)
        return LogDensityAndGradient(self.logp(others) + likelihood, moved, held, point)

    def share_outcomes(self) -> Any:
        """Return y as a shared variable, whose new values PyMC's own steps will see."""
        y = self["y"]
        shared = pytensor.shared(self.rvs_to_values[y].eval(mode=INTERPRETED), shape=y.type.shape)
        self.rvs_to_values[y], self.values_to_rvs[shared], self.outcomes = shared, y, None
        return shared

    def gibbs_step(self, sweep: Sweep) -> GibbsStep:
        """The step for all that `declare` made."""
        own = [rv for rv in self.free_RVs if rv.name in self.original]
        if touching := self._additions_that_depend_on(own):
            raise NoUpdate(
                f"{sorted(touching)} were added to the model and depend on its variables"
            )
        values = [self.rvs_to_values[rv] for rv in own]
        declared = {"variances": self.variances, "location": self.location}
        return GibbsStep(values, chain=sweep, model=self, **declared)

    def completed(self, steps: list[Any]) -> list[Any]:
        """`steps`, and PyMC's own for every variable that they leave."""
        if sum(len(step.vars) for step in steps) == len(self.free_RVs):
            return steps
        made = instantiate_steppers(self, *assign_step_methods(self, steps))
        return [leaf for step in np.ravel([made]) for leaf in flatten_steps(step)]

    def _additions_that_depend_on(self, variables: list[Any]) -> set[str]:
        return {
            name
            for name in factors_of(self) - self.original
            if not set(variables).isdisjoint(ancestors([self[name]], blockers=self._others(name)))
        }

    def _others(self, name: str) -> list[Any]:
        return [rv for rv in self.basic_RVs if rv.name != name]
