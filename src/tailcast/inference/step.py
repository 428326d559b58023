"""The PyMC step method that runs a chain."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.distributions import transforms
from pymc.step_methods.compound import BlockedStep
from scipy import special

from tailcast._types import Array, Values
from tailcast.errors import InputError
from tailcast.inference.sweep import Sweep

# These graphs are a few whole-array operations, so compiling them would cost more than it saves.
# Two rewrites are left out: on an autoregressive path they are slow, and do its sums twice.
INTERPRETED = pytensor.compile.mode.Mode(linker="py", optimizer="fast_compile").excluding(
    "local_useless_subtensor", "local_lift_specify_shape_inc_subtensor"
)
_LOCATION = "the location"


class GibbsStep(BlockedStep):
    """Gives a chain the values in PyMC's point, advances it, and puts its values back.

    Args:
        vars: The value variables that the chain updates.
        chain: The chain, before its first sweep.
        variances: The tensor that each prior declared, by the prior's name.
        location: The declared location in working units, if there is one to hold the chain to.
        model: The model that declares them.
    """

    name = "gibbs"

    def __init__(
        self,
        vars: list[Any],
        *,
        chain: Sweep,
        variances: dict[str, Any],
        location: Any = None,
        model: pm.Model,
        blocked: bool = True,
    ) -> None:
        self.vars, self.model, self.rng = vars, model, np.random.default_rng()
        self._unused, self._factors = chain, factors_of(model)
        self._own = {var.name: model.values_to_rvs[var].name for var in vars}
        self._forward = {var.name: _forward(model, model.values_to_rvs[var]) for var in vars}
        declared = {f"{name}_variance": tensor for name, tensor in variances.items()}
        self._variances = [name for name in declared if name not in self._own.values()]
        wanted = declared | {name: model[name] for name in self._own.values()}
        wanted |= {} if location is None else {_LOCATION: location}
        self._names, self._keys = list(wanted), [var.name for var in model.value_vars]
        self._backward = interpret(
            model.value_vars, model.replace_rvs_by_values([*wanted.values()])
        )
        self.setup_chain(self.rng, 0, 0)
        point = model.initial_point(random_seed=0)
        self._owned = self._owners(point)
        self.step(point)  # this compiles the kernels once for all workers, and tries each update

    def __repr__(self) -> str:
        chain, lines = self._unused, []
        for update in chain.updates:
            owned = self._owned[chain.distinct.index(update)]
            rarely = f" (one sweep in {update.interval})" * (update.interval > 1)
            lines.append(f"  {type(update).__name__:<19}{', '.join(owned) or update.note}{rarely}")
        return "\n".join([f"Gibbs step, with {chain.sweeps} of these sweeps a draw:", *lines])

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        if factors_of(self.model) != self._factors:
            raise InputError(
                "The model gained variables or potentials after its steps were made, so they would "
                "sample the wrong posterior. Call `steps` again, after the last addition."
            )
        super().setup_chain(rng, tune, draws)
        self.chain, self.tune = copy.deepcopy(self._unused), tune > 0
        self._left: Values = {}
        self._verified = False

    def step(self, point: Values) -> tuple[Values, list[dict[str, Any]]]:
        if self._is_new(point):
            self.chain.read(self._read(point))
        self.chain.advance(self.rng, self.tune)
        values = self.chain.values()
        # Copies, since parallel workers overwrite their point in place. The order must be kept.
        self._left = {
            key: self._transformed(key, values).astype(old.dtype)
            if key in self._own
            else old.copy()
            for key, old in point.items()
        }
        if not self._verified:
            self._verify(point, values)
        return dict(self._left), [{}]

    def _is_new(self, point: Values) -> bool:
        """Whether it differs from where the last step left the chain."""
        for key, given in point.items():
            if given is not (left := self._left.get(key, ())) and not np.array_equal(given, left):
                return True
        return False

    def _transformed(self, key: str, values: Values) -> Array:
        """An update may give a variable in its transformed form too, under that form's name."""
        if key in values:
            return np.asarray(values[key])
        return self._forward[key](values[self._own[key]])

    def _read(self, point: Values) -> Values:
        arrays = self._backward(*(point[key] for key in self._keys))
        named = point | dict(zip(self._names, arrays, strict=True))
        return {name: np.array(array) for name, array in named.items()}

    def _owners(self, point: Values) -> list[list[str]]:
        """The variables of each update, having made sure that each variable has one update."""
        try:
            self.chain.read(self._read(point))
        except KeyError as error:
            raise InputError(f"An update draws {error}, which `declare` does not make.") from error
        names, updates = self._own.values(), self.chain.distinct
        owned = [[name for name in names if name in update.values()] for update in updates]
        for name in names:
            owners = [
                type(u).__name__ for u, its in zip(updates, owned, strict=True) if name in its
            ]
            if len(owners) != 1:
                found = f"{len(owners)} owners, {' and '.join(owners)}" if owners else "no owner"
                raise InputError(
                    f"The variable {name!r} has {found}. Each needs one update in `updates`. "
                    "Without that method, PyMC samples them all."
                )
        return owned

    def _verify(self, before: Values, values: Values) -> None:
        """Hold the updates to the declaration, once a chain."""
        for key, name in self._own.items():
            if self._left[key].shape != before[key].shape:
                raise InputError(
                    f"The update gave {name} the shape {self._left[key].shape}, but it is declared "
                    f"with the shape {before[key].shape}. Correct the update."
                )
        declared = self._read(self._left)
        for name in self._variances:
            if name in values and not np.allclose(values[name], declared[name], 1e-5, atol=0):
                raise InputError(
                    'The "variance" that the prior\'s `update` returned is not finite, or is not '
                    "what its `variance` method gives for the same variables. Make them agree."
                )
        if _LOCATION in declared and not np.allclose(self.chain.fitted(), declared[_LOCATION]):
            raise InputError(
                "The updates' location is not the one that `declare` passed to `data.observe`, so "
                "they would sample another model. Make them agree, or remove `updates`."
            )
        self._verified = True


def factors_of(model: pm.Model) -> set[str]:
    """The names of everything that adds to a model's log density."""
    return {variable.name for variable in (*model.basic_RVs, *model.potentials)}


def interpret(inputs: list[Any], outputs: Any) -> Callable[..., Any]:
    """A function of `inputs` that NumPy evaluates."""
    return pytensor.function(inputs, outputs, mode=INTERPRETED, on_unused_input="ignore")


def _forward(model: pm.Model, variable: Any) -> Callable[[Array], Array]:
    """The map from a variable to its transformed value."""
    transform = model.rvs_to_transforms[variable]
    known: dict[type, Callable[[Array], Array]] = {
        type(None): np.asarray,
        type(transforms.log): np.log,
        type(transforms.logodds): special.logit,
    }
    if plain := known.get(type(transform)):
        return lambda value: np.asarray(plain(value))
    given = variable.type()
    (output,) = model.replace_rvs_by_values([transform.forward(given, *variable.owner.inputs)])

    def refuse(value: Array) -> Array:
        raise InputError(
            f"The bounds of {variable.name} depend on other variables, which a Gibbs update cannot "
            "follow. Declare it with default_transform=None."
        )

    moving = set(pytensor.graph.traversal.ancestors([output])) & set(model.value_vars)
    return refuse if moving else interpret([given], output)
