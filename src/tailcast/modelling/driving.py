"""Runs a model's chains without PyMC, for a forecast or a backtest."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pytensor.graph.replace import clone_replace

from tailcast._support.overriding import hooks, is_ours
from tailcast._support.progress import part_of
from tailcast._support.seeds import Seed, root_seed
from tailcast._types import Target, Values
from tailcast.data.design import Design
from tailcast.forecasts.horizons import check_target
from tailcast.inference.batches import OverDraws
from tailcast.inference.derived.prior_update import PriorUpdate
from tailcast.inference.driver import Effort, run_chain
from tailcast.inference.sweep import NoUpdate
from tailcast.modelling.steps import derive

# A chain's draws, with its data and the horizons that it serves.
type Run = tuple[Values, Design, tuple[int, ...]]


def drive(
    model: Any,
    y: Any,
    X: Any,
    horizons: tuple[int, ...],
    target: Target,
    random_seed: Seed,
    effort: Effort,
    show: Callable[[float], None] | None = None,
) -> Iterator[Run]:
    """Run the chains that `horizons` need, without PyMC, or raise `NoUpdate`."""
    written = model._has_updates and all(is_ours(type(model), x) for x in hooks("needs_pymc"))
    if not (written or drives_derived(model)):
        raise NoUpdate
    target, groups = check_target(target), horizon_groups(model, horizons, random_seed)
    designs = [model.make_design(y, X, group[0], target) for group, _ in groups]
    for done, (design, (group, rng)) in enumerate(zip(designs, groups, strict=True)):
        tell = show and part_of(show, done, len(groups))
        if not written:
            yield run_derived(model, design, effort, rng, tell), design, group
            continue
        sweep = model._independent()._sweep(design)
        if not sweep or any(isinstance(u, PriorUpdate) and not u.current for u in sweep.updates):
            raise NoUpdate  # a prior without `start` takes its first values from PyMC
        name, sd = type(model).__name__, model.error_sd(design)
        yield run_chain(name, sweep, effort, sd, rng, tell), design, group


def run_derived(
    model: Any, design: Design, effort: Effort, rng: np.random.Generator, tell: Any = None
) -> Values:
    """Every declared variable's draws by the derived sweep, or `NoUpdate` if it leaves any."""
    declared = model.declared_on(design)
    sweep = derive(declared, declared.offers(), declared.location)
    if sweep.left or declared.location is None:
        raise NoUpdate
    draws = run_chain(type(model).__name__, sweep, effort, model.error_sd(design), rng, tell)
    data = {rv: declared.rvs_to_values[rv] for rv in declared.observed_RVs}
    graph = clone_replace([*declared.free_RVs, *declared.deterministics], data)
    free = [draws[rv.name] for rv in declared.free_RVs]
    derived = OverDraws(graph[: len(free)], graph[len(free) :]).everywhere(free)
    return draws | {x.name: each for x, each in zip(declared.deterministics, derived, strict=True)}


def horizon_groups(
    model: Any, horizons: tuple[int, ...], random_seed: Seed
) -> list[tuple[tuple[int, ...], np.random.Generator]]:
    """The horizons that each fit serves, with a stream that no other horizon affects."""
    root = root_seed(random_seed)
    if not model.per_horizon:
        return [(horizons, np.random.default_rng(root))]
    return [((horizon,), np.random.default_rng([root, horizon])) for horizon in horizons]


def drives_derived(model: Any) -> bool:
    """Whether a derived sweep may run here, which would bypass a user's version of these."""
    bypassed = "build", "steps", "fit", "make_fit", "draws_from"
    return not model._has_updates and all(is_ours(type(model), name) for name in bypassed)
