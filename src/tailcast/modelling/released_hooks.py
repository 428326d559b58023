"""Runs subclasses that were written for release 0.2.0, with `_design`, `_declare` and `_chain`.

Nothing else in tailcast uses any of this. `ReleasedHooks` points each public hook at the old one
that a subclass defines, and each old one, for `super()`, at the public one. The rest are the parts
that those subclasses import, which `tailcast._moved` finds here. Their draws always have an axis
for the level, and `state` one for the term.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from tailcast._support.overriding import overrides
from tailcast._types import Array, Values
from tailcast.data import pilot
from tailcast.data.design import Design
from tailcast.inference.derived.prior_update import PriorUpdate
from tailcast.inference.sweep import Location, NoUpdate, Sweep, every
from tailcast.inference.updates import coefficients, errors
from tailcast.inference.updates.errors import FixedSpread as FixedSpread
from tailcast.inference.updates.quantile_line import QuantileLineMoves
from tailcast.modelling import spreads
from tailcast.modelling.asymmetric_laplace import AsymmetricLaplace
from tailcast.modelling.asymmetric_laplace import calibrated_scale as calibrated_scale
from tailcast.modelling.asymmetric_laplace import density_at_quantiles as density_at_quantiles
from tailcast.modelling.spreads import SpreadPrior as SpreadPrior
from tailcast.modelling.spreads import variance_ahead as variance_ahead
from tailcast.priors import InverseGamma

_ATTRIBUTES = {
    "_direct": "per_horizon",
    "_headline": "headline",
    "_lengths": "lengths",
    "_forecast_effort": "forecast_effort",
    "_backtest_effort": "backtest_effort",
    "_levels": "levels",
}
_METHODS = {
    "_design": "make_design",
    "_arrange": "arrange",
    "_declare": "declare",
    "_chain": "updates",
    "_forecast": "forecast_from",
    "_quantiles": "quantiles_from",
    "_predictive": "predictive",
    "_fitted": "fitted",
    "_ahead": "predict",
    "_growth": "widening",
    "_error_sd": "error_sd",
    "_draws": "draws_from",
    "_fit": "make_fit",
    "_for_checking": "for_checking",
    "_backtest_forecast": "backtest_forecast",
}
_TAKE_DRAWS = ("_forecast", "_quantiles", "_predictive", "_fitted", "_ahead")
_FROM_LOCATION = ("_declare", "_chain", "_ahead", "_fitted")


class ReleasedHooks:
    """The base of `Model` that keeps the old hooks working."""

    _sweeps: ClassVar[int] = 1

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("tailcast."):
            return
        own = {old for old, new in (_METHODS | _ATTRIBUTES).items() if overrides(cls, old, new)}
        own -= {old for old in own if getattr(cls, old) is getattr(ReleasedHooks, old)}
        located = overrides(cls, "_location", "declare") and _has_location(cls)
        if not (own or located):
            return
        if located:
            own |= set(_FROM_LOCATION)
        for old in own & _ATTRIBUTES.keys():
            setattr(cls, _ATTRIBUTES[old], getattr(cls, old))
        for old in own & _METHODS.keys() | {"_error_sd"}:
            setattr(cls, _METHODS[old], _bridge(old))
        kind: Any = cls
        kind.headline = kind.headline or ("beta", "state", "sigma")
        kind.predict, kind.fitted, kind.linear = kind.predict, kind.fitted, kind.linear or located
        owner = next(base for base in cls.__mro__ if "lags" in vars(base))
        if owner.__name__ == "Model" and "lags" not in cls.__annotations__:
            cls.__annotations__["lags"] = ClassVar[int]  # it had no such field

    @classmethod
    def _published(cls, overrides: dict[str, Any], **options: Any) -> Any:
        return cls.published(overrides, **options)  # type: ignore[attr-defined]

    @property
    def _location(self: Any) -> Any:
        if hasattr(self, "shrinkage"):
            by_term = self.per_horizon or any(b.__name__ == "UCSVM" for b in type(self).__mro__)
            return RandomWalks(self.shrinkage, getattr(self, "initial_sd", 10**0.5), by_term)
        return Regression(self.prior, self.intercept_sd) if hasattr(self, "intercept_sd") else None

    def _noise(self: Any, design: Design) -> "_Noise":
        if self.by_level:
            return _Noise(design, self.scale_update(design), self.levels)
        return _Noise(design, self.noise_update())


def _has_location(kind: Any) -> bool:
    return kind._location is not vars(ReleasedHooks)["_location"]


def _bridge(old: str) -> Callable[..., Any]:
    """The public hook that calls an old one."""

    def bridge(self: Any, *given: Any, **options: Any) -> Any:
        if old == "_declare":
            given = (_OldDeclaration(given[0]),)
        elif old in _TAKE_DRAWS:
            given = (_padded(self, given[0]), *given[1:])
        result = getattr(self, old)(*given, **options)
        if old == "_draws":
            return _unpadded(self, result)
        if old == "_chain" and not isinstance(result, Sweep):
            return Sweep(_WholeChain(result), sweeps=result.sweeps)
        return result

    return bridge


def _inherited(old: str) -> Callable[..., Any]:
    """The old hook that a subclass calls, or inherits."""

    def hook(self: Any, *given: Any, **options: Any) -> Any:
        if old in _FROM_LOCATION and _has_location(type(self)):
            return _from_location(self, old, *given)
        found = (vars(base).get(_METHODS[old]) for base in type(self).__mro__)
        method = next(each for each in found if each and each.__name__ != "bridge")
        if old == "_error_sd" and method.__qualname__.startswith("QuantileModel."):
            return (pilot.static_sd if self.per_horizon else pilot.drifting_sd)(*given)
        if old == "_declare":
            given = (given[0].data,)
        elif old in _TAKE_DRAWS:
            given = (_unpadded(self, given[0]), *given[1:])
        result = method(self, *given, **options)
        if old == "_chain":
            return result.start(*given, self.levels if self.by_level else None)
        return _padded(self, result) if old == "_draws" else result

    return hook


for _old in _METHODS:
    setattr(ReleasedHooks, _old, _inherited(_old))
for _old, _new in _ATTRIBUTES.items():
    setattr(ReleasedHooks, _old, property(lambda self, new=_new: getattr(self, new)))  # type: ignore[misc]


def _from_location(model: Any, hook: str, first: Any, design: Any = None, rows: Any = None) -> Any:
    location = model._location
    if hook == "_declare":
        declared = location.declare(first, first.data.dims)
        return first.data.observe(first.design.units.working_response(declared))
    if hook == "_chain":
        mean = location.update(first, {"level": len(model.levels)} if model.by_level else {})
        least = 1 if isinstance(getattr(model, "noise", None), InverseGamma) else 2
        sweeps = model._sweeps if isinstance(model._sweeps, int) else model._sweeps()
        return Chain(first.y, mean, model._noise(first), max(sweeps, least))
    values = location.in_sample(first, design.rows) if rows is None else location.ahead(first, rows)
    return values if model.by_level else values[:, 0]


def _padded(model: Any, draws: Values) -> Values:
    # A subclass of `Model` itself may have declared the dim "level".
    by_level = model.by_level or (hasattr(model, "quantiles") and not hasattr(model, "noise"))
    padded = dict(draws)
    for name in draws.keys() & {"beta", "sigma", "state", "state_sd"}:
        x, axes = draws[name], 4 if name.startswith("state") else 3
        if x.ndim < axes:
            x = x if by_level else x[:, None]
            padded[name] = x.reshape(*x.shape, *[1] * (axes - x.ndim))
    return padded


def _unpadded(model: Any, draws: Values) -> Values:
    if model._location is None:
        return draws
    plain, by_term = dict(draws), getattr(model._location, "by_term", True)
    for name in draws.keys() & {"beta", "sigma", "state", "state_sd"}:
        x = _padded(model, {name: draws[name]})[name]
        x = x[..., 0] if name.startswith("state") and not by_term else x
        plain[name] = x if model.by_level else x[:, 0]
    return plain


class _OldDeclaration:
    """The `pm.Model` that `_declare` was given."""

    def __init__(self, data: Any) -> None:
        self.data, self._model = data, pm.modelcontext(None)
        self.observe = data.likelihood

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def __getitem__(self, name: str) -> Any:
        return self._model[name]

    def shrink(self, name: str, prior: Any, dims: tuple[str, ...], first_sd: float) -> Any:
        sd = self.data.prior_sd(name, prior, dims, first_sd)
        return self.data.prior_mean(name) + sd * pm.Normal(f"{name}_raw", dims=dims), sd


def declare_spread(prior: Any, dims: tuple[str, ...], floor: float = 0.0) -> Any:
    if spreads.is_constant(prior):
        parameters = np.array([prior.shape, prior.scale], float)
        return pm.InverseGamma("noise_spread", *parameters, dims=dims), dims
    return floor + prior.variance("noise", (*dims, "time")), (*dims, "time")


def declare_normal_noise(model: Any, prior: Any) -> tuple[Any, Any]:
    variance = model.data.error_variance(prior)
    return pt.atleast_1d(model["sigma"]), variance


def observe_quantiles(model: Any, location: Any, scale: Any, dims: Any, levels: Array) -> None:
    sigma = model.data.sigma(scale, dims)
    model.observe(AsymmetricLaplace, ("level",), location, sigma, levels[:, None])


def spread_update(prior: Any, problems: Any, dates: int, floor: float = 0.0) -> errors.Spread:
    return spreads.spread_update(prior, floor)


def ConstantSpread(problems: Any, shape: float, scale: float) -> errors.Spread:
    return errors.ConstantSpread(shape, scale)


@dataclass(frozen=True)
class Regression:
    prior: Any
    intercept_sd: float

    def declare(self, model: Any, dims: tuple[str, ...]) -> Any:
        working, _ = model.shrink("beta", self.prior, (*dims, "term"), self.intercept_sd)
        units = model.design.units
        pm.Deterministic("beta", units.fixed_coefficients(working), dims=(*dims, "term"))
        return units.response(working @ model.design.x.T)

    def update(self, design: Design, problems: dict[str, int]) -> "_Mean":
        return Coefficients(design, hook_for("beta", self.prior, problems, self.intercept_sd))

    def ahead(self, draws: Values, rows: Array) -> Array:
        return draws["beta"] @ rows.T

    in_sample = ahead


@dataclass(frozen=True)
class RandomWalks:
    prior: Any
    initial_sd: float
    by_term: bool

    def declare(self, model: Any, dims: Any, rows: Any = None, shift: Any = 0.0) -> Any:
        design, units = model.design, model.design.units
        shrunk = (*dims, "term", "time") if self.by_term else (*dims, "time")
        increments, sd = model.shrink("state", self.prior, shrunk, self.initial_sd)
        path = increments.cumsum(axis=-1)
        if self.by_term:
            location = units.response((path.mT * (design.x if rows is None else rows)).sum(axis=-1))
            state, sd = units.coefficients(path.mT), sd.mT * units.slope_scale
        else:
            state = location = units.response(path) + (0.0 if shift is None else shift)
            sd = sd * units.scale
        shown = (*dims, "time", "term") if self.by_term else shrunk
        pm.Deterministic("state", state, dims=shown)
        if "level" not in dims:
            pm.Deterministic("state_sd", sd, dims=shown)
        return location

    def update(self, design: Design, problems: dict[str, int], whole_path: bool = False) -> "_Mean":
        sizes = problems | ({"term": len(design.terms)} if self.by_term else {})
        hook = hook_for("state", self.prior, sizes, self.initial_sd)
        return States(design, hook, slice(None if whole_path else -1, None))

    def in_sample(self, draws: Values, rows: Array) -> Array:
        return np.einsum("dptk,tk->dpt", draws["state"], rows)

    def ahead(self, draws: Values, rows: Array) -> Array:
        return draws["state"][:, :, -1] @ rows.T


def hook_for(name: str, prior: Any, sizes: dict[str, int], first_sd: float) -> Any:
    return SimpleNamespace(name=name, prior=prior, sizes=sizes, first_sd=first_sd)


def _forwarded(part: str, method: str) -> Any:
    """A method that calls the one of that name on an attribute."""
    return lambda self, *given, **named: getattr(getattr(self, part), method)(*given, **named)


class _Part:
    """Some updates, in a sweep of their own."""

    read = _forwarded("own", "read")
    values = _forwarded("own", "values")
    report = _forwarded("own", "report")

    def __init__(self, design: Design, levels: Array | None, *updates: Any) -> None:
        self.own = Sweep(*updates).start(design, levels)


class _Mean(_Part):
    fitted = _forwarded("own", "fitted")
    watch = _forwarded("own", "watch")

    def __init__(self, design: Design, hook: Any, location: Any) -> None:
        levels = np.full(hook.sizes["level"], 0.5) if "level" in hook.sizes else None
        super().__init__(design, levels, PriorUpdate(hook.name, hook.prior), location)
        if not self.own.updates[0].current:
            raise NoUpdate(f"{hook.prior!r} has no `start`")

    def update(self, response: Array, weight: Array, rng: np.random.Generator) -> None:
        self.own.given_latents = response, weight
        for update in self.own.updates:
            update.draw(self.own, rng)


class Coefficients(_Mean):
    def __init__(self, design: Design, hook: Any) -> None:
        super().__init__(design, hook, coefficients.Coefficients(hook.name, hook.first_sd))


class States(_Mean):
    def __init__(self, design: Design, hook: Any, dates: slice) -> None:
        shown = {"by_term": "term" in hook.sizes, "whole_path": dates.start is None}
        path = coefficients.RandomWalkPath(hook.name, hook.first_sd, **shown)
        super().__init__(design, hook, path)


class _Given(Location):
    """A location that another part holds."""

    value: Array

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        pass

    def fitted(self) -> Array:
        return self.value


class _Noise(_Part):
    watch = _forwarded("spread", "watch")

    def __init__(self, design: Design, spread: Any, levels: Array | None = None) -> None:
        self.spread, self._given = spread, _Given()
        super().__init__(design, levels, spread, self._given)

    def update(self, y: Array, fitted: Array, rng: np.random.Generator) -> None:
        self.own.y, self._given.value = y, fitted
        self.spread.draw(self.own, rng)

    def gaussian(self, y: Array, fitted: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        self.own.y, self._given.value, self.own.given_latents = y, fitted, None
        if self.own.levels is not None:
            errors.LaplaceMixing().draw(self.own, rng)
        return self.own.gaussian()


NormalNoise = LaplaceNoise = _Noise


class Chain:
    """A location and errors, updated in turn."""

    def __class_getitem__(cls, parts: Any) -> type:
        return cls

    def __init__(self, y: Array, mean: Any, noise: Any, sweeps: int) -> None:
        self.y, self.mean, self.noise, self.sweeps = y, mean, noise, sweeps

    def advance(self, rng: np.random.Generator, tuning: bool) -> None:
        for _ in range(self.sweeps):
            self.sweep(rng, tuning)

    def sweep(self, rng: np.random.Generator, tuning: bool) -> None:
        fitted = self.mean.fitted()
        self.noise.update(self.y, fitted, rng)
        self.mean.update(*self.noise.gaussian(self.y, fitted, rng), rng)

    def read(self, values: Values) -> None:
        self.mean.read(values)
        self.noise.read(values)

    def values(self) -> Values:
        return self.mean.values() | self.noise.values()

    def watch(self) -> Array:
        return np.concatenate([self.mean.watch(), self.noise.watch()])

    def report(self) -> Values:
        return self.mean.report() | self.noise.report()


def LineChain(y: Array, mean: Any, noise: Any, sweeps: int, density: Array, fixed: bool) -> Sweep:
    mixture = every(32 if fixed else 1, errors.LaplaceMixing(), *mean.own.updates)
    return Sweep(noise.spread, *mixture, QuantileLineMoves(density), sweeps=sweeps)


class _WholeChain(Location):
    """An old chain, as one update."""

    read = _forwarded("_chain", "read")
    values = _forwarded("_chain", "values")
    report = _forwarded("_chain", "report")
    watch = _forwarded("_chain", "watch")

    def __init__(self, chain: Any) -> None:
        self._chain = chain

    def draw(self, sweep: Sweep, rng: np.random.Generator) -> None:
        self._chain.y, self._chain.sweeps = sweep.y, 1
        self._chain.advance(rng, sweep.tuning)

    def fitted(self) -> Array:
        return self._chain.mean.fitted()
