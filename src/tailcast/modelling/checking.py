"""The public test that a model's steps sample the posterior that it declares."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
from pymc.step_methods.compound import CompoundStep
from scipy import stats

from tailcast._support.options import check_count
from tailcast._support.seeds import Seed
from tailcast._types import Array, Values
from tailcast.errors import InputError
from tailcast.forecasts.levels import check_levels
from tailcast.inference.geweke import Ranks, joint_ranks
from tailcast.inference.pymc_internals import ReusingModel
from tailcast.inference.step import INTERPRETED, GibbsStep
from tailcast.modelling.model import Model
from tailcast.modelling.steps import steps
from tailcast.plots import Axes
from tailcast.plots.checks import plot_rank_deviations
from tailcast.priors import ByTerm

_FALSE_ALARM = 0.001
# Few dates leave the prior in charge, so that an error in it shows.
_DATES = 14
_PREDICTORS = 2
_LEVELS = (0.1, 0.5, 0.9)


@dataclass(frozen=True, eq=False, repr=False)
class SamplerCheck:
    """The verdict of `check_sampler`. It is true if the sampler passed.

    Attributes:
        model: The model as it was tested, with any diffuse priors tightened.
        table: For each level and quantity, z-scores for the mean and the spread of its ranks.
        threshold: The largest |z| that passes. An exact sampler exceeds it in 1 check in 1,000.
        sampler: Which of the model's samplers was tested.
    """

    model: Any
    table: pd.DataFrame
    threshold: float
    sampler: str = field(default="the steps that `fit` runs", kw_only=True)
    _ranks: dict[Any, Ranks] = field(kw_only=True)

    @property
    def passed(self) -> bool:
        """Whether every z-score is within the threshold."""
        return bool((self.table.abs() <= self.threshold).all(axis=None))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw how far each quantity's distribution is from the declared one, naming the worst."""
        worst = self._largest()
        ranks = {
            _label(key): (self._ranks[key].chains[:, 1:], self._ranks[key].reference)
            for key in worst.index
        }
        failed = int((~(worst <= self.threshold)).sum())
        return plot_rank_deviations(ranks, failed, self._verdict(), ax)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        worst = self._largest()
        return (
            f"{self._verdict()}: {self.model!r}\nChecked: {self.sampler}.\n"
            f"The largest |z| of {self.table.size} is "
            f"{worst.iloc[0]:.1f}, for {_label(worst.index[0])}. The limit is {self.threshold:.1f}."
        )

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def _verdict(self) -> str:
        return "Sampler check passed" if self.passed else "Sampler check FAILED"

    def _largest(self) -> pd.Series:
        largest = self.table.abs().max(axis=1, skipna=False)
        return largest.sort_values(ascending=False, na_position="first")


def check_sampler(
    model: Any,
    y: Any = None,
    X: Any = None,
    *,
    levels: Any = None,
    chains: int = 150,
    rounds: int = 20,
    random_seed: Seed = 0,
) -> SamplerCheck:
    """Test that `model.steps` leaves the model's declared posterior unchanged.

    This is Geweke's joint test. It simulates parameters and data from the PyMC declaration, one
    level at a time, and alternates the steps with fresh data. Plugged-in quantities, such as the
    calibrated scale and the lags, stay fixed. Built-in priors too diffuse to simulate from are
    tightened; yours are used as they are.

    Args:
        model: Any model with `build` and `steps`. Or a `pm.Model`, whose `tc.steps` are tested
            on outcomes simulated from its own priors.
        y: A short series that sets the dates, gaps and plugged-in quantities. Simulated by default.
        X: Predictors to go with `y`.
        levels: The levels to test. By default the model's own if it has three or fewer, and
            otherwise 0.1, 0.5 and 0.9.
        chains: Independent chains for each level. More find smaller errors.
        rounds: Steps in each chain. More let the error of a slow sampler build up.
        random_seed: Fixes the result.
    """
    if not isinstance(model, Model | pm.Model):
        raise InputError(
            "check_sampler needs a model with a sampler, such as UCQR(), or a pm.Model; "
            f"got {model!r}."
        )
    check_count(chains, "chains", minimum=30)
    check_count(rounds, "rounds", minimum=1)
    rng = np.random.default_rng(random_seed)
    if isinstance(model, pm.Model):
        if not (y is None and X is None and levels is None):
            raise InputError("A pm.Model has its data and levels already. Drop y, X and levels.")
    elif y is None:
        y, simulated = rng.standard_normal(_DATES), rng.standard_normal((_DATES, _PREDICTORS))
        X = _named(simulated, model, rng) if X is None else X

    ranks: dict[Any, Ranks] = {}
    for level in _levels(model, levels):
        tested = model.for_checking(level) if isinstance(model, Model) else model
        declared = tested.build(y, X) if isinstance(model, Model) else model
        for name, each in _ranks(declared, chains, rounds, rng).items():
            ranks[(level, name) if hasattr(model, "quantiles") else name] = each
    scores = [(each.z_score(1), each.z_score(2)) for each in ranks.values()]
    table = pd.DataFrame(scores, pd.Index(list(ranks)), ["z_mean", "z_spread"])
    table.index.names = ["level", "quantity"][-table.index.nlevels :]
    threshold = float(stats.t.isf(_FALSE_ALARM / (2 * table.size), chains - 1))
    sampler = SamplerCheck.sampler
    if isinstance(model, pm.Model):
        sampler = "the steps that `tc.steps` returns"
    elif hasattr(model, "fit_declaration"):
        sampler = (
            "the Gibbs steps of `fit_declaration`, and not the sequential pass that `fit` runs"
        )
    return SamplerCheck(tested, table, threshold, sampler=sampler, _ranks=ranks)


def _named(X: Array, model: Any, rng: np.random.Generator) -> Any:
    """Simulated predictors, with a column for each that the model's options name."""
    names = [*(model.predictors or ()), *model._always]
    names += [
        x for each in vars(model).values() if isinstance(each, ByTerm) for _, x in each._names
    ]
    own = re.compile(r"intercept|(lag|mean)[\d*?]+|\*")
    if not (
        names := [re.sub(r"[*?]", "x", x) for x in dict.fromkeys(names) if not own.fullmatch(x)]
    ):
        return X
    columns = [*dict.fromkeys([*names, "x1"])]
    return pd.DataFrame(rng.standard_normal((len(X), len(columns))), columns=columns)


def _levels(model: Any, levels: Any) -> tuple[float, ...]:
    if not hasattr(model, "quantiles"):
        return (0.5,)
    if levels is not None:
        return check_levels(levels)
    return model.quantiles if len(model.quantiles) <= len(_LEVELS) else _LEVELS


def _ranks(model: pm.Model, chains: int, rounds: int, rng: np.random.Generator) -> dict[str, Ranks]:
    if model.potentials:
        raise InputError(
            "The model has potentials, which a simulation from its prior would ignore. Declare the "
            "prior with random variables alone."
        )
    flat = [rv.name for rv in model.free_RVs if isinstance(rv.owner.op, pm.Flat | pm.HalfFlat)]
    if flat or not (model.observed_RVs and model.free_RVs):
        raise InputError(
            "check_sampler simulates from the model, which needs free and observed variables, and "
            f"proper priors. The flat ones are {flat}."
        )
    with _outcomes_shared(model) as outcomes, warnings.catch_warnings():
        every = steps(model)
        compound = CompoundStep(every)
        compound.setup_chain(rng, tune=0, draws=1)  # at a time, since y then changes
        compound.stop_tuning()
        sweeps = [each.chain for each in every if isinstance(each, GibbsStep)]
        for chain in sweeps:
            chain.sweeps = min(chain.sweeps, 2)

        def step(point: Values, fresh: list[Array]) -> Values:
            for shared, values in zip(outcomes.values(), fresh, strict=True):
                shared.set_value(values)
            for chain in sweeps:
                chain.observe(dict(zip(outcomes, fresh, strict=True)))
            return compound.step(point)[0]

        warnings.simplefilter("ignore", RuntimeWarning)  # a wrong sampler may overflow
        return joint_ranks(model, step, chains, rounds, rng)


@contextmanager
def _outcomes_shared(model: pm.Model) -> Iterator[dict[str, Any]]:
    """For a while, make the observed values shared variables, whose changes PyMC's steps see."""
    before = {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
    if isinstance(model, ReusingModel):
        model.outcomes = None  # or NUTS would keep the first ones
    for rv, value in before.items():
        shared = pytensor.shared(value.eval(mode=INTERPRETED), shape=rv.type.shape)
        model.rvs_to_values[rv], model.values_to_rvs[shared] = shared, rv
    try:
        yield {rv.name: model.rvs_to_values[rv] for rv in before}
    finally:
        for rv, value in before.items():
            del model.values_to_rvs[model.rvs_to_values[rv]]
            model.rvs_to_values[rv] = value


def _label(key: Any) -> str:
    return f"{key[1]} at level {key[0]:g}" if isinstance(key, tuple) else str(key)
