"""Runs `pm.sample` on a declaration."""

import multiprocessing
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import joblib
import pymc as pm
import xarray as xr

from tailcast._support.interrupts import interruptible
from tailcast._support.options import check_count
from tailcast._support.quiet import only_warnings_logged
from tailcast._support.threads import one_blas_thread
from tailcast.inference.step import GibbsStep
from tailcast.modelling.declaration import Declaration
from tailcast.modelling.recording import Recorder

_CHAINS = 4


@dataclass(frozen=True)
class Lengths:
    """How many draws each chain keeps, after how many of tuning."""

    draws: int
    tune: int


# PyMC's own steps need longer to adapt, and mix more slowly than the Gibbs steps.
_PYMC_LENGTHS = Lengths(draws=1000, tune=1000)


def sample(
    declaration: Declaration,
    steps: list[Any] | None,
    gibbs_lengths: Lengths,
    *,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None,
    cores: int | None,
    random_seed: Any,
    progressbar: bool = False,
) -> xr.DataTree:
    """Sample with `steps`, or with PyMC's own if there are none."""
    all_gibbs = steps is not None and all(isinstance(step, GibbsStep) for step in steps)
    usual = gibbs_lengths if all_gibbs else _PYMC_LENGTHS
    draws = usual.draws if draws is None else draws
    tune = usual.tune if tune is None else tune
    chains = _CHAINS if chains is None else chains
    for name, count, least in (("draws", draws, 1), ("tune", tune, 0), ("chains", chains, 1)):
        check_count(count, name, least)
    cores = min(chains, joblib.cpu_count()) if cores is None else cores
    check_count(cores, "cores", 1)

    recorder = Recorder(declaration, chains, draws)
    with interruptible(), _workers_ended(), only_warnings_logged(), one_blas_thread():
        idata = pm.sample(
            draws,
            tune=tune,
            chains=chains,
            cores=cores,
            step=steps,
            trace=recorder.trace(),
            nuts_sampler="pymc",
            random_seed=random_seed,
            progressbar=progressbar,
            quiet=not progressbar,
            compute_convergence_checks=False,
            # Forked workers inherit the limit of one thread, and this sets it in spawned ones.
            blas_cores=cores,
            model=declaration,
        )
    if not recorder.complete:  # PyMC stops short only where it has caught this
        raise KeyboardInterrupt
    idata["posterior"] = recorder.posterior().assign_attrs(idata["posterior"].attrs)
    return idata


@contextmanager
def _workers_ended() -> Iterator[None]:
    """An interrupt that comes while PyMC starts its chains would leave them waiting for ever."""
    before = set(multiprocessing.active_children())
    try:
        yield
    except BaseException:
        if threading.current_thread() is threading.main_thread():
            for child in set(multiprocessing.active_children()) - before:
                if child.name.startswith("worker_chain_"):
                    child.terminate()
        raise
