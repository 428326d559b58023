"""Any PyMC model as one `Program`, and the factors of its density that read the program's slots."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import PartialObservedRV
from pymc.distributions.timeseries import RandomWalkRV
from pytensor.graph.traversal import ancestors
from scipy import special

from tailcast._types import Array
from tailcast.inference.derived.graph import initial_values, without_checks
from tailcast.inference.derived.program import Program, Slots
from tailcast.inference.kernels import mixing
from tailcast.inference.step import INTERPRETED

type Family = Literal["normal", "student", "laplace", "other"]


@dataclass(frozen=True, eq=False)
class Factor:
    """One variable's density, or a potential.

    Attributes:
        name: The variable's or the potential's.
        family: Given a mixing variable, each but "other" is normal.
        places: The slots of the value, the location, the scale and any level or degrees of
            freedom. For "other", that of PyMC's log density.
        shape: That of its log density.
    """

    name: str
    family: Family
    places: tuple[int, ...]
    shape: tuple[int, ...]

    def flat(self, array: Any) -> Array:
        """Return one number for each element of the density."""
        if getattr(array, "shape", None) == self.shape:
            return array.ravel()
        full = np.empty(self.shape)
        full[...] = array
        return full.ravel()

    def log_density(self, slots: Slots) -> Array:
        """By element, up to a constant. It is not a number where a parameter is impossible."""
        if self.family == "other":
            return slots[self.places[0]]
        value, location, scale, *more = (slots[place] for place in self.places)
        z = (value - location) / scale
        if self.family == "normal":
            return -0.5 * z * z - np.log(scale)
        if self.family == "laplace":
            level = more[0]
            return np.log(level * (1 - level)) - np.log(scale) - z * (level - (z < 0))
        half = 0.5 * more[0]
        constant = special.gammaln(half + 0.5) - special.gammaln(half) - 0.5 * np.log(half)
        return constant - np.log(scale) - (half + 0.5) * np.log1p(0.5 * z * z / half)

    def mix(self, slots: Slots, rng: np.random.Generator) -> tuple[Array, Array] | None:
        """Draw any mixing variables. Return what makes an error's mean 0, and its precision."""
        if self.family == "normal":
            return None
        value, location, scale, more = (slots[place] for place in self.places)
        excess = self.flat(location - value)
        if self.family == "student":
            freedom, variance = self.flat(more), self.flat(scale**2)
            gamma = rng.standard_gamma(0.5 * (freedom + 1))
            return np.zeros(len(excess)), 2 * gamma / (freedom * variance + excess**2)
        # The kernel takes rows that have one level each, and one scale or one for each element.
        shape = self.shape if self.shape and np.shape(more)[-1:] in ((), (1,)) else (*self.shape, 1)
        if shape != self.shape:
            more, scale = np.expand_dims(more, -1), np.expand_dims(scale, -1)
        rows, zeros = np.zeros((*shape[:-1], 1)), np.zeros(shape[-1])
        levels, scale = (rows + more).ravel(), np.reshape(rows + scale, (rows.size, -1))
        given = zeros, excess.reshape(rows.size, -1), zeros + 1, levels, scale, rng.random()
        shift, weight = mixing.gaussian_given_mixing(*given)
        return shift.ravel(), weight.ravel()

    def simulate(self, slots: Slots, rng: np.random.Generator) -> Array:
        """Draw the variable given its parameters."""
        _, location, scale, *more = (slots[place] for place in self.places)
        if self.family == "laplace":
            above, below = rng.standard_exponential((2, *self.shape))
            return location + scale * (above / more[0] - below / (1 - more[0]))
        if self.family == "student":
            return location + scale * rng.standard_t(more[0], self.shape)
        return location + scale * rng.standard_normal(self.shape)


class ModelGraph:
    """A model at its initial point. Nothing is compiled, so new data cost only this analysis.

    Args:
        model: The model.
        cuts: Tensors that are to be inputs, with the names of the variables that make each.
        location: A tensor to keep as well.

    Attributes:
        variables: The free variables, by name, less those behind a cut.
        inputs: By name, the slot of each free variable's value, and of each observed one's.
        natural: The slot of each of `variables` as it was declared.
        cuts: The slot of each cut.
        walks: The `pm.GaussianRandomWalk`s, whose factors are those of their steps.
        mixtures: The declared mixing variables, each with the factor that integrates it out.
    """

    def __init__(self, model: pm.Model, cuts: Mapping[Any, set[str]], location: Any) -> None:
        hidden = set().union(*cuts.values())
        self.variables = {rv.name: rv for rv in model.free_RVs if rv.name not in hidden}
        self.keys = {rv.name: model.rvs_to_values[rv].name for rv in model.free_RVs}
        self.observed = [rv.name for rv in model.observed_RVs]
        tagged: Any = {rv: getattr(rv.tag, "mixture", None) for rv in model.observed_RVs}
        latent = {rv: each[0] for rv, each in tagged.items() if _is_alone(model, rv, each)}
        rvs = [rv for rv in model.basic_RVs if rv.name not in hidden and rv not in latent.values()]
        known = {
            rv: ("laplace", [rv, *tagged[rv][1:]]) if rv in latent else _recognised(model, rv)
            for rv in rvs
        }
        parts = {rv.name: found for rv, found in known.items() if found}
        self.walks = {rv.name for rv in rvs if known[rv] and isinstance(rv.owner.op, RandomWalkRV)}
        kept = [*model.observed_RVs, *cuts, *self.variables.values(), location]
        tensors = [*kept, *(x for _, tensors in parts.values() for x in tensors)]
        tensors = [x for x in dict.fromkeys(tensors) if x is not None]
        valued = dict(zip(tensors, model.replace_rvs_by_values(tensors), strict=True))
        groups = {name: (kind, [valued[x] for x in xs]) for name, (kind, xs) in parts.items()}
        others = [*(rv for rv in rvs if not known[rv]), *model.potentials]
        for each, term in zip(others, model.logp(others, sum=False) if others else [], strict=True):
            groups[each.name] = "other", _by_element(term)

        first = dict(zip(model.value_vars, _evaluated({}, initial_values(model)), strict=True))
        given = [valued[x] for x in (*model.observed_RVs, *cuts)]
        first |= dict(zip(given, _evaluated(first, given), strict=True))
        outputs = [*valued.values(), *(x for _, tensors in groups.values() for x in tensors)]
        outputs = [*dict.fromkeys([*outputs, *first])]
        self.program = Program(first, outputs, {})
        place = dict(zip(outputs, self.program.outputs, strict=True))

        self.inputs = {rv.name: place[model.rvs_to_values[rv]] for rv in model.free_RVs}
        self.inputs |= {rv.name: place[valued[rv]] for rv in model.observed_RVs}
        self.natural = {name: place[valued[rv]] for name, rv in self.variables.items()}
        self.cuts = {x: place[valued[x]] for x in cuts}
        self.location = None if location is None else place[valued[location]]
        self.factors = [
            self._factor(name, kind, tuple(place[x] for x in tensors))
            for name, (kind, tensors) in groups.items()
        ]
        self.mixtures = {v.name: self.own(rv.name) for rv, v in latent.items()}
        wanted = [p for each in self.factors for p in each.places] + [*self.natural.values()]
        self.wanted = tuple({*wanted, self.location or 0})

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # it holds no state

    def own(self, name: str) -> Factor:
        """Return a variable's own factor."""
        return next(each for each in self.factors if each.name == name)

    def reached(self, place: int) -> list[Factor]:
        """Return the factors that depend on an input."""
        reaches = self.program.reaches
        return [f for f in self.factors if any(reaches(each, [place]) for each in f.places)]

    def children(self, name: str) -> list[Factor]:
        """Return the factors that depend on a variable, bar its own."""
        return [each for each in self.reached(self.inputs[name]) if each.name != name]

    def _factor(self, name: str, family: Any, places: tuple[int, ...]) -> Factor:
        shapes = [np.shape(self.program.first[each]) for each in places]
        return Factor(name, family, places, np.broadcast_shapes(*shapes))


def _by_element(term: Any) -> list[Any]:
    """A log density in which an impossible parameter spoils only the elements that it reaches."""
    bare, *checks = without_checks([term])
    return [sum((x if x.ndim <= bare.ndim else x.sum() for x in checks), bare)]


def _evaluated(inputs: Mapping[Any, Array], outputs: list[Any]) -> list[Array]:
    program = Program(inputs, outputs, {})
    return [np.asarray(program.first[place]) for place in program.outputs]


def _recognised(model: pm.Model, rv: Any) -> tuple[Family, list[Any]] | None:
    """A variable's family, with its value and parameters, unless it is transformed."""
    if model.rvs_to_transforms.get(rv) is not None:
        return None
    if isinstance(rv.owner.op, PartialObservedRV):  # outcomes of which some are missing
        whole, missing = rv.owner.inputs
        if not (found := _parameters(whole)):
            return None
        chosen, shape = missing if rv.index else ~missing, whole.shape.eval(mode=INTERPRETED)
        return found[0], [rv, *(pt.broadcast_to(x, tuple(shape))[chosen] for x in found[1])]
    if isinstance(rv.owner.op, RandomWalkRV):
        first, later = map(_parameters, rv.owner.inputs[:2])
        if not (first and later and first[0] == later[0] == "normal"):
            return None
        dates = pt.moveaxis(rv, -1, 0)
        parts = [(dates[:1], dates[1:] - dates[:-1])] + [
            (pt.broadcast_to(a, dates[:1].shape), pt.broadcast_to(b, dates[1:].shape))
            for a, b in zip(first[1], later[1], strict=True)
        ]
        return "normal", [pt.moveaxis(pt.concatenate(each), 0, -1) for each in parts]
    found = _parameters(rv)
    return found and (found[0], [rv, *found[1]])


def _parameters(rv: Any) -> tuple[Family, list[Any]] | None:
    op = rv.owner.op
    ours = getattr(op, "name", "") == "tailcast_asymmetric_laplace"
    if not (ours or isinstance(op, pm.Normal | pm.StudentT | pm.AsymmetricLaplace | pm.Laplace)):
        return None
    given = [each.astype("float64") for each in op.dist_params(rv.owner)]
    if isinstance(op, pm.StudentT):
        return "student", [*given[1:], given[0]]
    if isinstance(op, pm.Laplace):
        return "laplace", [given[0], given[1] / 2, pt.as_tensor(np.float64(0.5))]
    if isinstance(op, pm.AsymmetricLaplace):
        rate, kappa, location = given
        level = pt.switch(kappa > 0, kappa**2 / (1 + kappa**2), np.nan)
        return "laplace", [location, level / (rate * kappa), level]
    return "laplace" if ours else "normal", given


def _is_alone(model: pm.Model, rv: Any, mixture: Any) -> bool:
    """Whether the mixing variable of an asymmetric Laplace is the model's, and serves it alone."""
    if mixture is None or mixture[0] not in model.free_RVs:
        return False
    others = [x for x in (*model.basic_RVs, *model.potentials) if x not in (rv, mixture[0])]
    parents = ancestors([y for x in others for y in x.owner.inputs], blockers=model.basic_RVs)
    shapes = [x.shape.eval(mode=INTERPRETED) for x in (rv, mixture[0])]
    return mixture[0] not in set(parents) and np.array_equal(*shapes)
