"""All that rests on PyMC's private parts, which buy speed and smaller fits.

With a version of PyMC that they were not written for, `KNOWN` is false and none of them is used.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.backends.ndarray import NDArray
from pymc.step_methods.compound import flatten_steps

from tailcast._types import Array, Values
from tailcast.inference.reuse import compile_once
from tailcast.inference.step import INTERPRETED

KNOWN = pm.__version__.startswith("6.5.")


class ReusingModel(pm.Model):
    """A model that compiles as little as it can.

    Attributes:
        outcomes: The variable "y" as a shared variable, if it has one.
    """

    outcomes: Any = None

    def compile_fn(self, outs: Any, *, mode: Any = None, **options: Any) -> Any:
        """As PyMC's, but leave lists of outputs, such as the trace's, to NumPy.

        Compiling that function would take far longer than sampling, for each new length of data.
        """
        if KNOWN and mode is None and isinstance(outs, list):
            mode = INTERPRETED
        return super().compile_fn(outs, mode=mode, **options)

    def logp_dlogp_function(self, grad_vars: Any = None, *more: Any, **options: Any) -> Any:
        """As PyMC's, but give NUTS a function that was compiled for other data, if there is one."""
        asked = {key for key, value in options.items() if value} - {"initial_point", "trust_input"}
        if not KNOWN or more or asked != {"ravel_inputs"} or self.outcomes is None:
            return super().logp_dlogp_function(grad_vars, *more, **options)
        others = [each for each in (*self.basic_RVs, *self.potentials) if each is not self["y"]]
        (likelihood,) = self.replace_rvs_by_values([pm.logp(self["y"], self.outcomes).sum()])
        moved = [self.rvs_to_values.get(v, v) for v in grad_vars or self.continuous_value_vars]
        held = [var for var in self.value_vars if var not in moved]
        point = options.get("initial_point") or self.initial_point(random_seed=0)
        return LogDensityAndGradient(self.logp(others) + likelihood, moved, held, point)


class LogDensityAndGradient:
    """What NUTS takes in place of PyMC's `ValueGradFunction`, whose attributes these are."""

    dtype, _raveled_inputs = "float64", True

    def __init__(self, logp: Any, moved: Sequence[Any], held: Sequence[Any], point: Values) -> None:
        self._extra_vars_shared = {var.name: pytensor.shared(point[var.name]) for var in held}
        self._function = compile_once([*moved, *held], [logp], gradient_in=len(moved))
        ends = np.cumsum([point[var.name].size for var in moved]).tolist()
        self._places = [
            (slice(start, end), point[var.name].shape)
            for var, start, end in zip(moved, [0, *ends], ends, strict=False)
        ]

    def __call__(self, raveled: list[Array], extra_vars: Any = None) -> list[Array]:
        return self._pytensor_function(raveled[0])

    def _pytensor_function(self, raveled: Array) -> list[Array]:
        moved = (raveled[place].reshape(shape) for place, shape in self._places)
        held = (each.get_value(borrow=True) for each in self._extra_vars_shared.values())
        return self._function(*moved, *held)


class Trace(NDArray):
    """Keeps the samplers' statistics, and hands the draws to `take`, with their chain."""

    def __init__(
        self, model: pm.Model, take: Callable[[int, Values], None] | None = None, **given: Any
    ) -> None:
        # PyMC measures a trace by its variables, so it needs one.
        given |= {"vars": [pt.constant(0, name="nothing")], "fn": lambda *point: [0]}
        given |= {"var_shapes": {"nothing": ()}, "var_dtypes": {"nothing": "int8"}}
        super().__init__(model=model, **given)
        self._take = take

    def setup(self, draws: int, chain: int, sampler_vars: Any = None) -> None:
        self.samples: Values = {}  # each chain has a shallow copy of this trace
        super().setup(draws, chain, sampler_vars)

    def record(self, point: Values, sampler_stats: Any = None, *, in_warmup: bool) -> None:
        if any(sampler_stats or ()):
            super().record(point, sampler_stats, in_warmup=in_warmup)
        else:  # a Gibbs step has no statistics, and a quick one costs less than that call
            self.draw_idx += 1
        if self._take and not in_warmup:
            self._take(self.chain, point)


def with_pymc_steps(model: pm.Model, steps: list[Any]) -> list[Any]:
    """`steps`, and PyMC's own for every variable that they leave. `pm.sample` adds those too."""
    if sum(len(step.vars) for step in steps) == len(model.free_RVs) or not KNOWN:
        return steps
    made = pm.sampling.mcmc.instantiate_steppers(
        model, *pm.sampling.mcmc.assign_step_methods(model, steps)
    )
    return [leaf for step in np.ravel([made]) for leaf in flatten_steps(step)]
