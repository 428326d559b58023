"""Steps that are derived from a PyMC model's graph."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.type import TensorType

from tailcast._types import Values
from tailcast.errors import InputError
from tailcast.inference.derived.borrowed import Borrowed
from tailcast.inference.derived.model_sweep import ModelSweep
from tailcast.inference.pymc_internals import with_pymc_steps
from tailcast.inference.step import GibbsStep
from tailcast.inference.sweep import NoUpdate


def steps(model: pm.Model | None = None) -> list[Any]:
    """Return Gibbs steps for any PyMC model, to pass as `pm.sample(step=...)`.

    They apply where errors are asymmetric Laplace (ours or PyMC's), normal or Student t. Normal
    variables in which the location is linear are drawn at once, random walks by a simulation
    smoother, and other variables by Metropolis with those integrated out. What cannot be proved
    from the graph is left to PyMC's own steps. Print the result to see what draws each variable.

    Args:
        model: By default, that of the enclosing `with pm.Model()`.
    """
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model):
        raise InputError(
            f"tc.steps needs a pm.Model, as its argument or in a `with` block; got {model!r}. "
            "For a tailcast model, call model.steps(model.build(y, X))."
        )
    if hasattr(model, "source"):  # `build` made it, so it may have written updates
        return model.source.steps(model)
    return Steps(model)


class Steps(list[Any]):
    """A derived step, and PyMC's own for the rest.

    Attributes:
        left: The variables that PyMC samples, each with the reason.
    """

    def __init__(
        self, model: pm.Model, offers: Sequence[Borrowed] = (), variances: Values | None = None
    ) -> None:
        try:
            sweep = derive(model, offers)
            self.left = sweep.left
        except NoUpdate as reason:
            self.left = {rv.name: str(reason) for rv in model.free_RVs}
        own = [model.rvs_to_values[rv] for rv in model.free_RVs if rv.name not in self.left]
        ours = (
            [DerivedStep(own, chain=sweep, variances=variances or {}, model=model)] if own else []
        )
        super().__init__(with_pymc_steps(model, ours))

    def __repr__(self) -> str:
        lines = [repr(each) for each in self if isinstance(each, DerivedStep)]
        if self.left:
            lines += ["Left to PyMC:", *(f"  {name}: {why}" for name, why in self.left.items())]
        return "\n".join(lines)


class DerivedStep(GibbsStep):
    """Runs a `ModelSweep`, which has the model's data as they were when it was made."""

    def __init__(self, vars: list[Any], *, model: pm.Model, **options: Any) -> None:
        read = [*model.basic_RVs, *model.potentials, *model.rvs_to_values.values()]
        shared = (x for x in graph_inputs(read) if isinstance(x, SharedVariable))
        self._data = [(x, x.get_value()) for x in shared if isinstance(x.type, TensorType)]
        super().__init__(vars, model=model, **options)

    def __repr__(self) -> str:
        lines: Any = self._unused.lines  # type: ignore[attr-defined]
        width = max(len(method) for method, _ in lines) + 2
        title = f"Gibbs step, with {self._unused.sweeps} of these sweeps a draw:"
        return "\n".join([title, *(f"  {how:<{width}}{', '.join(names)}" for how, names in lines)])

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        if not all(np.array_equal(x.get_value(), old, equal_nan=True) for x, old in self._data):
            raise InputError(
                "The model's data changed after its steps were made, so they would sample the "
                "wrong posterior. Call `steps` again, after pm.set_data."
            )
        super().setup_chain(rng, tune, draws)


def derive(model: pm.Model, offers: Sequence[Borrowed] = (), location: Any = None) -> ModelSweep:
    """The sweep, or `NoUpdate` for a graph that cannot be read, which PyMC samples or explains."""
    try:
        return ModelSweep(model, offers, location)
    except InputError:
        raise
    except Exception as error:
        why = error if isinstance(error, NoUpdate) else repr(error)
        raise NoUpdate(f"the model's graph could not be analysed: {why}") from error
