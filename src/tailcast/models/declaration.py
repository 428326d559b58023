"""The `pm.Model` that `build` returns, and the steps that sample it."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.sampling.mcmc import assign_step_methods, instantiate_steppers
from pymc.step_methods.compound import flatten_steps
from pytensor.graph.traversal import ancestors

from tailcast.data.design import Design
from tailcast.errors import InputError, warn
from tailcast.inference.chain import Chain
from tailcast.inference.step import INTERPRETED, GibbsStep, factors_of
from tailcast.models.priors.prior import Prior


class Declaration(pm.Model):
    """A PyMC model that remembers what declared it, and on which data.

    Attributes:
        source: The tailcast model.
        design: The data.
        for_nuts: Whether PyMC is to sample everything, so that no Gibbs step needs serving.
        variances: The tensor that each prior returned, by the prior's name.
        left_to_pymc: The names of the variables of priors that have no update.
        original: The names of the factors that tailcast declared, before any of the user's.
    """

    def __init__(self, source: Any, design: Design, for_nuts: bool) -> None:
        super().__init__(coords={"time": time_labels(design.dates)}, model=None)
        self.source, self.design, self.for_nuts = source, design, for_nuts
        self.variances: dict[str, Any] = {}
        self.left_to_pymc: set[str] = set()
        self.original: set[str] = set()

    def compile_fn(self, outs: Any, *, mode: Any = None, **options: Any) -> Any:
        """As PyMC's, but leave lists of outputs, such as the trace's, to NumPy.

        Compiling that function would take far longer than sampling, for each new length of data.
        """
        if mode is None and isinstance(outs, list):
            mode = INTERPRETED
        return super().compile_fn(outs, mode=mode, **options)

    def observe(self, family: Any, dims: tuple[str, ...], *parameters: Any) -> None:
        """Declare `y`, on the dates that were observed. The parameters' last axis is the date."""
        observed, time = self.design.observed, "time"
        parameters = tuple(map(pt.as_tensor, parameters))
        if not observed.all():
            time, rows = "observed_time", np.flatnonzero(observed)
            self.add_coord(time, time_labels(self.design.dates[observed]))
            parameters = tuple(
                each if each.broadcastable[-1] else each[..., rows] for each in parameters
            )
        shape = [len(self.coords[dim]) for dim in (*dims, time)]
        y = np.broadcast_to(self.design.response[observed], shape).copy()
        family("y", *parameters, observed=y, dims=(*dims, time))

    def shrink(self, name: str, prior: Prior, dims: tuple[str, ...], first_sd: float) -> Any:
        """Declare normal values with the prior's variances, bar the first, and return both."""
        before = len(self.free_RVs)
        returned = prior.variance(name, dims)
        variables = self.free_RVs[before:]
        self._check_separate(variables, prior, dims)
        variance = self._with_dims(returned, prior, dims)
        self.variances[name] = variance
        if prior._has("update"):
            _check_names(name, variables, returned, prior)
        else:
            self.left_to_pymc |= {variable.name for variable in variables}

        sd = pt.set_subtensor(pt.sqrt(variance)[..., 0], first_sd)
        if prior._has("update") or self.for_nuts:
            return sd * pm.Normal(f"{name}_raw", dims=dims), sd
        return pm.Normal(f"{name}_raw", 0.0, sd, dims=dims), sd

    def steps(self, chain: Chain) -> list[Any]:
        """One step for every free variable: the chain where it is exact, and PyMC's elsewhere."""
        own = [rv for rv in self.free_RVs if rv.name in self.original - self.left_to_pymc]
        steps = []
        if touching := self._additions_that_depend_on(own):
            warn(
                f"{sorted(touching)} were added to the model and depend on its variables, so the "
                "Gibbs steps no longer apply. PyMC's own steps will sample everything: they are "
                "exact, but slower."
            )
        else:
            values = [self.rvs_to_values[rv] for rv in own]
            steps.append(GibbsStep(values, chain=chain, variances=self.variances, model=self))
            # One step here compiles the kernels once for all workers, and tries a prior's update.
            steps[0].step(self.initial_point(random_seed=0))
            if len(own) == len(self.free_RVs):
                return steps
        provided, chosen = assign_step_methods(self, steps)
        made = instantiate_steppers(self, provided, chosen)
        return [leaf for step in np.ravel([made]) for leaf in flatten_steps(step)]

    def _additions_that_depend_on(self, variables: list[Any]) -> set[str]:
        return {
            name
            for name in factors_of(self) - self.original
            if not set(variables).isdisjoint(ancestors([self[name]], blockers=self._others(name)))
        }

    def _others(self, name: str) -> list[Any]:
        return [rv for rv in self.basic_RVs if rv.name != name]

    def _with_dims(self, returned: Any, prior: Prior, dims: tuple[str, ...]) -> Any:
        if returned is None:
            raise InputError(f"{type(prior).__name__}.variance returned nothing. Add a `return`.")
        variance, wanted = pt.as_tensor(returned), tuple(len(self.coords[dim]) for dim in dims)
        if isinstance(returned, np.ndarray | list | tuple) and variance.ndim == 1:
            variance = pt.atleast_Nd(variance, n=len(dims))  # plain numbers, one for each term
        found = _shape(variance)
        fits = len(found) == len(wanted) and all(map(lambda n, m: n in (1, m), found, wanted))
        if found and not fits:
            raise InputError(
                f"{type(prior).__name__}.variance returned the shape {found}, but its dims {dims} "
                f"have the shape {wanted}. Give a variable dims=dims, and a global scale "
                "dims=dims[:-1] followed by [..., None]."
            )
        known = pt.specify_shape(variance, found) if found else variance
        return pt.broadcast_to(known.astype("float64"), wanted)

    def _check_separate(self, variables: list[Any], prior: Prior, dims: tuple[str, ...]) -> None:
        if dims[0] != "level":
            return
        for variable in variables:
            named = self.named_vars_to_dims.get(variable.name)
            by_level = _shape(variable)[:1] == (len(self.coords["level"]),)
            if not ("level" in named if named else by_level):
                raise InputError(
                    f"{type(prior).__name__} shares {variable.name} across quantile levels. Each "
                    "level is a separate posterior of the same data, so a shared variable would "
                    "count the data once for each level. Give it dims=dims or dims=dims[:-1]."
                )


def time_labels(dates: pd.Index) -> pd.Index:
    """Dates as netCDF can store them: a period becomes its first day."""
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else pd.Index(dates.to_numpy())


def _shape(tensor: Any) -> tuple[int, ...]:
    return tuple(tensor.shape.eval(mode=INTERPRETED).tolist())


def _check_names(name: str, variables: list[Any], returned: Any, prior: Prior) -> None:
    for variable in variables:
        if not variable.name.startswith(f"{name}_"):
            problem = 'does not start with f"{name}_"'
        elif variable.name == f"{name}_variance" and variable is not returned:
            problem = "is named as the variance, but is not what `variance` returns"
        else:
            continue
        raise InputError(
            f"{type(prior).__name__} has an update, and its variable {variable.name} {problem}. "
            "Rename it."
        )
