"""Runs a chain without PyMC, for as long as the forecast's Monte Carlo error requires."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from tailcast._support.threads import one_blas_thread
from tailcast._types import Array, Values
from tailcast.errors import ConvergenceWarning, warn
from tailcast.inference.kernels.lanes import LANES
from tailcast.inference.sweep import Sweep


@dataclass(frozen=True)
class Effort:
    """How long a chain runs.

    Attributes:
        tune: The draws to discard.
        least: The fewest draws to keep.
        most: The most draws to keep.
        tolerance: The Monte Carlo error to reach, as a share of the predictive sd.
        sweeps: The sweeps in a draw, if not the chain's own. A draw is cheap to keep here.
    """

    tune: int
    least: int
    most: int
    tolerance: float
    sweeps: int | None = None


def run_chain(
    name: str,
    chain: Sweep,
    effort: Effort,
    error_sd: float,
    rng: np.random.Generator,
    on_progress: Callable[[float], None] | None = None,
) -> Values:
    """Return the chain's reports, stacked by draw.

    The chain stops when the root mean square of the standard errors of what it watches is within
    the tolerance. `on_progress` is told the share of the work that seems to be done, and `name`
    is the model's, for a warning.

    A model of the mean would leave all lanes but one empty, so where its updates allow, the draws
    are shared among that many chains, and returned chain by chain. Each has the whole warm-up, and
    then keeps every second sweep, since it is short and a sweep of all costs little more than one.
    """
    chains, chain.sweeps = 1, effort.sweeps or chain.sweeps
    if chain.levels is None and all(update.runs_side_by_side for update in chain.distinct):
        chain.start(chain.design, None, chains := LANES)
        chain.sweeps *= 2
        least, most = ceil(effort.least / chains), ceil(effort.most / chains)
        effort = replace(effort, tune=effort.tune // 2, least=least, most=most)
    with one_blas_thread():
        reports, error = _run(chain, chains, effort, error_sd, rng, on_progress)
    if error > 3 * effort.tolerance:
        warn(
            f"{name}'s chain mixes slowly, and at its longest the forecast's Monte Carlo error is "
            f"{error:.1%} of its sd, against a target of {effort.tolerance:.1%}. Try another seed "
            "to see whether that matters. A single model can also be fitted with a large draws=.",
            ConvergenceWarning,
        )
    stacked = {key: np.stack([report[key] for report in reports]) for key in reports[0]}
    if chains == 1:
        return stacked
    return {key: np.concatenate(draws.swapaxes(0, 1)) for key, draws in stacked.items()}


def _run(
    chain: Sweep,
    chains: int,
    effort: Effort,
    error_sd: float,
    rng: np.random.Generator,
    on_progress: Callable[[float], None] | None,
) -> tuple[list[Values], float]:
    """The reports, and their Monte Carlo error as a share of the predictive sd."""
    reports: list[Values] = []
    watched: list[Array] = []
    wanted, done = effort.least, -effort.tune
    while done < wanted:
        chain.advance(rng, tuning=done < 0)
        done += 1
        if done > 0:
            reports.append(chain.report())
            watched.append(chain.watch())
        if done == wanted:
            draws = np.concatenate(np.reshape(watched, (done, -1, chains)).transpose(2, 0, 1))
            error = np.sqrt(np.mean(standard_error(draws) ** 2 / (error_sd**2 + draws.var(axis=0))))
            if not np.isfinite(error):
                raise FloatingPointError(
                    "The sampler's draws overflowed. Use standardize=True, or rescale the data."
                )
            if error > effort.tolerance:
                growth = np.clip((error / effort.tolerance) ** 2, 1.25, 3)
                wanted = min(int(growth * done), effort.most)
        if on_progress:
            on_progress((done + effort.tune) / (wanted + effort.tune))
    return reports, error


def standard_error(draws: Array) -> Array:
    """The Monte Carlo standard error of the mean over the first axis, by overlapping batches."""
    count = len(draws)
    length = max(count // 12, 1)
    totals = np.cumsum(draws - draws.mean(axis=0), axis=0)
    means = (totals[length:] - totals[:-length]) / length
    return np.sqrt((means**2).sum(axis=0) * length) / max(count - length, 1)
