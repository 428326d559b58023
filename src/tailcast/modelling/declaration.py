"""The `pm.Model` that `build` returns, and the steps that sample it."""

from contextlib import suppress
from numbers import Real
from typing import Any

from pytensor.graph.traversal import ancestors

from tailcast._support.overriding import is_ours
from tailcast.data.design import Design
from tailcast.data.series import time_labels
from tailcast.inference.derived.borrowed import Borrowed, BorrowedPrior, BorrowedSpread
from tailcast.inference.derived.prior_update import PriorUpdate
from tailcast.inference.lone_level import LoneLevelStep
from tailcast.inference.problem import Problem
from tailcast.inference.pymc_internals import ReusingModel
from tailcast.inference.step import GibbsStep, factors_of
from tailcast.inference.sweep import NoUpdate, Sweep


class Declaration(ReusingModel):
    """A PyMC model that remembers what declared it, and on which data.

    Attributes:
        source: The tailcast model.
        design: The data.
        variances: The tensor that each prior returned, by the prior's name.
        sds: What `ModelData.prior_sd` returned and was given, likewise.
        spread: The prior that `ModelData.spread` was given, if it was called.
        unused_means: The priors whose expectation `declare` has not asked for.
        location: What was passed to `ModelData.observe`, if anything was.
        original: The names of the factors that `declare` made, before any later additions.
    """

    def __init__(self, source: Any, design: Design) -> None:
        levels = {"level": source.quantiles} if source.by_level else {}
        coords = levels | {"time": time_labels(design.dates), "term": design.terms}
        super().__init__(coords=coords, model=None)
        self.source, self.design = source, design
        self.variances: dict[str, Any] = {}
        self.sds: dict[str, tuple[Any, Any, tuple[str, ...], Any]] = {}
        self.spread: Any = None
        self.unused_means: set[str] = set()
        self.location: Any = None
        self.original: set[str] = set()

    def offers(self) -> list[Borrowed]:
        """The written updates that a derived sweep may borrow: its priors', and its spread's."""
        source, rvs = self.source, self.free_RVs
        data = Problem.of(self.design, source.levels if source.by_level else None)
        offers: list[Borrowed] = [
            BorrowedPrior(sd, rvs, data, PriorUpdate(name, prior, (dims[-1], labels)), float(first))
            for name, (sd, prior, dims, first) in self.sds.items()
            if isinstance(first, Real)
            and (labels := self.coords[dims[-1]]) is not None
            and dims[:-1] in [("level",) * source.by_level + more for more in ((), ("term",))]
        ]
        if is_ours(type(source), "declare_likelihood") and self.spread is not None:
            with suppress(NoUpdate):
                if update := source._spread_update(self.design, self.spread):
                    offers.append(BorrowedSpread(self["sigma"], rvs, data, update))
        return [each for each in offers if each.names]

    def gibbs_step(self, sweep: Sweep) -> GibbsStep:
        """The step for all that `declare` made."""
        own = [rv for rv in self.free_RVs if rv.name in self.original]
        if touching := self._additions_that_depend_on(own):
            raise NoUpdate(
                f"{sorted(touching)} were added to the model and depend on its variables"
            )
        values = [self.rvs_to_values[rv] for rv in own]
        declared = {"variances": self.variances, "location": self.location}
        alone = len(own) == len(self.free_RVs) and LoneLevelStep.suits(sweep)
        kind = LoneLevelStep if alone else GibbsStep
        return kind(values, chain=sweep, model=self, **declared)

    def _additions_that_depend_on(self, variables: list[Any]) -> set[str]:
        return {
            name
            for name in factors_of(self) - self.original
            if not set(variables).isdisjoint(ancestors([self[name]], blockers=self._others(name)))
        }

    def _others(self, name: str) -> list[Any]:
        return [rv for rv in self.basic_RVs if rv.name != name]
