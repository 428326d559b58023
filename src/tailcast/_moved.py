"""Where the modules of earlier releases went, so that old imports and pickles still find them."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ADAPTER = "modelling.released_hooks"
# From a package to a package, the modules that kept their names.
_GROUPS = {
    ("models", "models.benchmarks"): "ar cps dma historical ucsv ucsvm",
    ("models", "modelling"): "asymmetric_laplace checking declaration normal_model overlap "
    "quantile_model regression_model sampling",
    ("models", "fits"): "comparison fit sandwich saving settings",
    ("models", "_support"): "options progress seeds storage",
    ("models.priors", "priors"): "dynamic_horseshoe horseshoe inverse_gamma lasso moves normal "
    "paths prior spike_and_slab stochastic_volatility",
    ("inference", "_support"): "threads",
    ("inference", "inference.updates"): "correlated_walks shrinkage variance_in_mean volatility",
    ("inference", "inference.nonparametric"): "covariance",
    ("inference", "inference.sequential"): "averagers sequential_mcmc",
    ("evaluation", "evaluation.backtests"): "backtesting executors fingerprints isolation "
    "reporting store tasks",
    ("evaluation", "evaluation.results"): "drivers figures history outside packing paths record "
    "result saving scoring tables",
}
MOVED = {
    f"{old}.{name}": f"{new}.{name}"
    for (old, new), names in _GROUPS.items()
    for name in names.split()
} | {
    "models.base": "modelling.model",
    "models.priors": "priors",
    "models.nonparametric.covariances": "kernels",
    "inference.joint_test": "inference.geweke",
    "inference.mixtures": "inference.nonparametric.dirichlet_process",
    "inference.process": "inference.nonparametric.gaussian_process",
    "inference.random_walk": "inference.nonparametric.adaptive_metropolis",
    "inference.splitting": "inference.nonparametric.split_merge",
    **{f"models.{name}": _ADAPTER for name in ("likelihoods", "locations", "spreads")},
    **{f"inference.{name}": _ADAPTER for name in ("chain", "line_chain", "means", "noises")},
}


class _Redirect(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        ours = name.startswith("tailcast.") and name.removeprefix("tailcast.") in MOVED
        return ModuleSpec(name, self) if ours else None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.removeprefix("tailcast.")]
        sys.modules[module.__name__] = import_module(f"tailcast.{new}")


def install() -> None:
    """Come first, or a moved package's modules would be loaded a second time under old names."""
    sys.meta_path.insert(0, _Redirect())
