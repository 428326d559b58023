"""Runs `pm.sample` on a declaration."""

import multiprocessing
import platform
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any

import joblib
import pymc as pm
import xarray as xr

from tailcast._support.interrupts import interruptible
from tailcast._support.memory import check_room
from tailcast._support.options import check_count
from tailcast._support.quiet import only_warnings_logged
from tailcast._support.threads import one_blas_thread
from tailcast.inference import pymc_internals
from tailcast.inference.step import INTERPRETED, GibbsStep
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


def check_lengths(draws: Any, tune: Any, chains: Any, cores: Any = None) -> None:
    """Refuse counts that are given, and are not whole numbers within the limits."""
    for name, count in {"draws": draws, "tune": tune, "chains": chains, "cores": cores}.items():
        if count is not None:
            check_count(count, name, minimum=0 if name == "tune" else 1)


def check_size(declaration: Declaration, draws: int, chains: int | None) -> None:
    """Refuse a posterior that memory cannot hold, with the log likelihood that goes with it."""
    chains, variables = chains or _CHAINS, [*declaration.basic_RVs, *declaration.deterministics]
    check_room(
        int(chains) * int(draws) * sum(_size(declaration, each) for each in variables),
        f"{chains} chain(s) of {draws:,} draws",
        "Lower draws or chains, or use fewer quantiles, predictors or dates.",
    )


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
    all_gibbs = sum(len(s.vars) for s in steps or () if isinstance(s, GibbsStep)) == len(
        declaration.free_RVs
    )
    usual = gibbs_lengths if all_gibbs else _PYMC_LENGTHS
    draws = usual.draws if draws is None else draws
    tune = usual.tune if tune is None else tune
    chains = _CHAINS if chains is None else chains
    cores = min(chains, joblib.cpu_count()) if cores is None else cores
    check_size(declaration, draws, chains)

    recorder = Recorder(declaration, chains, draws) if pymc_internals.KNOWN else None
    with interruptible(), _workers_ended(), only_warnings_logged(), one_blas_thread():
        idata = pm.sample(
            draws,
            tune=tune,
            chains=chains,
            cores=cores,
            step=steps or None,
            trace=recorder and pymc_internals.Trace(declaration, recorder.add),
            nuts_sampler="pymc",
            random_seed=random_seed,
            progressbar=progressbar,
            quiet=not progressbar,
            compute_convergence_checks=False,
            # Forked workers inherit the limit of one thread, and this sets it in spawned ones.
            blas_cores=cores,
            mp_ctx=None if _forks() else _Spawning(),
            model=declaration,
        )
    if recorder is None:
        return idata
    if not recorder.complete:  # PyMC stops short only where it has caught this
        raise KeyboardInterrupt
    idata["posterior"] = recorder.posterior().assign_attrs(idata["posterior"].attrs)
    return idata


def _size(declaration: Declaration, variable: Any) -> int:
    dims = declaration.named_vars_to_dims.get(variable.name, [None] * variable.ndim)
    labels = [declaration.coords.get(dim) for dim in dims]
    shape = [n if x is None else len(x) for n, x in zip(variable.type.shape, labels, strict=True)]
    return prod(variable.shape.eval(mode=INTERPRETED).tolist() if None in shape else shape)


def _forks() -> bool:
    """Whether PyMC would start its chains by fork, which on a Mac it never does."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    method = chosen or multiprocessing.get_all_start_methods()[0]
    return method == "fork" and platform.system() != "Darwin"


class _Chain(SpawnProcess):
    """A process that does not run the user's script again. Its step brings all that it needs."""

    def start(self) -> None:
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _Spawning(SpawnContext):
    Process = _Chain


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
