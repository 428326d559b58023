"""A prior's declaration, as graphs of its variance, its variables and their log densities."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.initial_point import make_initial_point_expression
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import equal_computations
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors, graph_inputs
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import MakeVector, ScalarFromTensor
from pytensor.tensor.math import All
from pytensor.tensor.random.type import RandomType

from tailcast._types import Array
from tailcast.errors import InputError
from tailcast.inference.step import INTERPRETED
from tailcast.inference.sweep import NoUpdate

type Kind = Literal["continuous", "binary", "integer", "shares"]

_PLAIN_TRANSFORMS = (None, transforms.log, transforms.logodds, transforms.simplex)
_known: deque["PriorGraph"] = deque(maxlen=32)


@dataclass(frozen=True)
class Variable:
    """One of a prior's variables.

    Attributes:
        name: As it was declared.
        key: The name under which PyMC keeps its transformed value.
        kind: How it moves. A Dirichlet's "shares" move as they are, and the rest unconstrained.
        dims: Those that it was given, if any.
    """

    name: str
    key: str
    kind: Kind
    dims: tuple[str, ...]


class PriorGraph:
    """What `variance` declared. One serves all data, unless the prior reads their coordinates.

    Attributes:
        variables: The free variables.
        inputs: The value of each, as it moves.
        shared: The shared variables, such as the dims' lengths, for which each data set has values.
    """

    def __init__(self, model: pm.Model, variance: Any) -> None:
        self._model, self._variance, rvs = model, variance, model.free_RVs
        self.variables = [_variable(model, rv) for rv in rvs]
        self._declared = [variance, *model.basic_RVs, *model.potentials]
        self._declared += [model.rvs_to_values[rv] for rv in model.observed_RVs]
        for rv in rvs:
            if (transform := model.rvs_to_transforms[rv]) not in _PLAIN_TRANSFORMS:
                self._declared.append(transform.backward(rv, *rv.owner.inputs))
        self.shared = [x for x in graph_inputs(self._declared) if isinstance(x, SharedVariable)]
        starts = [repr(model.rvs_to_initial_values[rv]) for rv in rvs]
        self._kind = self.variables, starts, len(self._declared), [x.type for x in self.shared]
        self._gradients: dict[int, tuple[list[Any], Any]] = {}
        self._redraws: dict[tuple[int, ...], Any] = {}

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # it holds no state

    def same_as(self, other: "PriorGraph") -> bool:
        """Whether they differ in nothing but the values of their shared variables."""
        graphs = self._declared, other._declared, self.shared, other.shared
        return self._kind == other._kind and equal_computations(*graphs)

    def refuse_point_masses(self) -> None:
        """PyMC's steps would miss them just as ours would, so there is nothing to fall back on."""
        for rv, variable in zip(self._model.free_RVs, self.variables, strict=True):
            if variable.kind == "continuous" and has_point_mass(self._model, rv):
                raise InputError(
                    f"{rv.name} is continuous but has a point mass, which a sampler would never "
                    "visit. Multiply a continuous variable by a pm.Bernoulli, or use pm.math.clip."
                )

    @cached_property
    def inputs(self) -> list[Any]:
        model = self._model
        for rv, variable in zip(model.free_RVs, self.variables, strict=True):
            if variable.kind == "shares":
                model.rvs_to_transforms[rv], model.rvs_to_values[rv] = None, rv.type()
                model.values_to_rvs[model.rvs_to_values[rv]] = rv
        return model.value_vars

    @cached_property
    def outputs(self) -> list[Any]:
        """The variance, each variable as declared, and then the terms of the log density.

        The terms start with each variable's own, by element, with its Jacobian.
        """
        model, _ = self._model, self.inputs
        factors = [*model.basic_RVs, *model.potentials]
        terms = model.logp(factors, sum=False) if factors else []
        for i, (rv, variable) in enumerate(zip(model.free_RVs, self.variables, strict=True)):
            if variable.kind == "shares":  # apart from its constant, each share has its own term
                (a,) = rv.owner.op.dist_params(rv.owner)
                a = a.astype("float64")
                constant = pt.gammaln(a.sum(axis=-1)) - pt.gammaln(a).sum(axis=-1)
                parts = [(a - 1) * pt.log(rv), constant, _allowed(a > 0)]
                terms[i], *more = model.replace_rvs_by_values(parts)
                terms += more
        values = model.replace_rvs_by_values([self._variance, *model.free_RVs])
        return _simplified(without_checks([*values, *terms]))

    @cached_property
    def start(self) -> list[Any]:
        """PyMC's initial value of each input, without jitter."""
        model, _ = self._model, self.inputs
        return initial_values(model)

    def gradient(self, index: int) -> tuple[list[Any], Any]:
        """Three more inputs, and the log posterior's gradient in one variable.

        They are those of the log likelihood −power·log v − below/v − above·v of each variance v.
        """
        if index not in self._gradients:
            variance, terms = self.outputs[0], self.outputs[1 + len(self.variables) :]
            given = power, below, above = [pt.tensor(shape=variance.type.shape) for _ in range(3)]
            terms = [*terms, -power * pt.log(variance) - below / variance - above * variance]
            (total,) = _simplified([pt.add(*(term.sum() for term in terms))])
            (gradient,) = _simplified([pytensor.grad(total, self.inputs[index])])
            self._gradients[index] = given, gradient
        return self._gradients[index]

    def by_container(self, fixed: Sequence[Any]) -> dict[Any, Any]:
        """The values of `shared` as a `Program` takes them."""
        pairs = zip(self.shared, fixed, strict=True)
        return {x.container: value for x, value in pairs if value is not None}

    def redrawn(
        self, fresh: tuple[int, ...], values: Sequence[Array], fixed: Sequence[Any], rng: Any
    ) -> Array:
        """The variance, with the variables `fresh` drawn from their prior given the others."""
        rvs = self._model.free_RVs
        if fresh not in self._redraws:
            swaps = {x: x.type() for x in self.shared}
            swaps |= {rv: rv.type() for i, rv in enumerate(rvs) if i not in fresh}
            variance, inputs = clone_replace(self._variance, swaps), list(swaps.values())
            options = {"mode": INTERPRETED, "on_unused_input": "ignore", "accept_inplace": True}
            given = [pytensor.In(x, mutable=isinstance(x.type, RandomType)) for x in inputs]
            self._redraws[fresh] = pm.compile(given, variance, **options)
        shared = [np.random.default_rng(rng.integers(2**63)) if x is None else x for x in fixed]
        return self._redraws[fresh](*shared, *(x for i, x in enumerate(values) if i not in fresh))


def declare(
    prior: Any, name: str, dims: tuple[str, ...], coords: Mapping[str, Sequence[Any]]
) -> tuple[PriorGraph, list[Any]]:
    """Call `variance` in a model of its own. Return its graph, and the shared variables' values.

    Those of generators are None. A backtest declares the prior at every origin, which is quick,
    so nothing stale can linger. The rest of the work is done once for equal graphs.
    """
    with pm.Model(coords=coords, model=None) as model:
        variance = pt.as_tensor(prior.variance(name, dims)).astype("float64")
    new = PriorGraph(model, variance)
    if (graph := next(filter(new.same_as, list(_known)), None)) is None:
        _known.append(graph := new)
    return graph, [None if isinstance(x.type, RandomType) else x.get_value() for x in new.shared]


def _variable(model: pm.Model, rv: Any) -> Variable:
    op, transform = rv.owner.op, model.rvs_to_transforms[rv]
    kind: Kind = "continuous"
    if isinstance(op, pm.Dirichlet) and transform in (None, transforms.simplex):
        kind = "shares"
    elif not rv.dtype.startswith("float"):
        if getattr(op, "ndim_supp", 0):
            raise NoUpdate(f"{rv.name} is discrete and multivariate, so it may have a fixed total")
        kind = "binary" if isinstance(op, pm.Bernoulli) else "integer"
    dims = tuple(model.named_vars_to_dims.get(rv.name, ()))
    return Variable(rv.name, model.rvs_to_values[rv].name, kind, dims)


def initial_values(model: pm.Model) -> list[Any]:
    """The graph of PyMC's initial point, without jitter."""
    return make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        return_transformed=True,
    )


def has_point_mass(model: pm.Model, rv: Any) -> bool:
    """Whether it is censored, or a mixture of which one part is, or is a constant."""
    others = model.free_RVs
    parts = [x.owner.op for x in ancestors(rv.owner.inputs, others) if x.owner and x not in others]
    mixed = any(isinstance(op, pm.Censored | pm.DiracDelta) for op in parts)
    return mixed or isinstance(rv.owner.op, pm.Censored)


def _allowed(condition: Any) -> Any:
    return pt.where(condition, np.float64(0), np.float64(-np.inf))


def without_checks(outputs: list[Any]) -> list[Any]:
    """Turn PyMC's checks of parameters, which tie all elements together, into terms by element."""
    checks = [
        x.owner for x in ancestors(outputs) if x.owner and isinstance(x.owner.op, CheckAndRaise)
    ]
    leaves = {leaf: None for node in checks for x in node.inputs[1:] for leaf in _conditions(x)}
    outputs = [*outputs, *map(_allowed, leaves)]
    graph = FunctionGraph(outputs=outputs, copy_inputs=False, copy_orphans=False)
    for node in graph.toposort():
        if isinstance(node.op, CheckAndRaise) and node in graph.apply_nodes:
            graph.replace(node.outputs[0], node.inputs[0])
    return graph.outputs


def _conditions(tensor: Any) -> Iterator[Any]:
    if tensor.owner and isinstance(tensor.owner.op, All | MakeVector | ScalarFromTensor):
        for each in tensor.owner.inputs:
            yield from _conditions(each)
    else:
        yield tensor


def _simplified(outputs: list[Any]) -> list[Any]:
    graph = FunctionGraph(outputs=outputs, copy_inputs=False, copy_orphans=False)
    stages = "canonicalize", "stabilize", "specialize"
    # The rewrite to sparse products looks for a BLAS library, and warns if there is none.
    return rewrite_graph(graph, include=stages, exclude=("cxx_only", "local_usmm")).outputs
