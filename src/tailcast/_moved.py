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
    ("models", "modelling"): "asymmetric_laplace checking declaration normal_model "
    "quantile_model regression_model sampling",
    ("models", "fits"): "comparison fit sandwich saving settings",
    ("models", "_support"): "options progress seeds storage",
    ("models.priors", "priors"): "dynamic_horseshoe horseshoe inverse_gamma lasso moves normal "
    "paths prior spike_and_slab stochastic_volatility",
    ("inference", "_support"): "threads",
    ("inference", "inference.updates"): "correlated_walks covariance shrinkage variance_in_mean "
    "volatility",
    ("inference.nonparametric", "inference.updates"): "adaptive_metropolis covariance "
    "gaussian_process level_shift",
    ("inference.nonparametric", "models.gpdpm_parts"): "dirichlet_process split_merge trend",
    ("inference", "models.bdqma_parts"): "averagers sequential_mcmc",
    ("inference.sequential", "models.bdqma_parts"): "averagers sequential_mcmc",
    ("forecasts", "data"): "prices",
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
    **dict.fromkeys(
        ["models.overlap", "modelling.overlap", "models.averaging.widening"], "modelling.widening"
    ),
    "ensemble.learning": "ensemble.track_record",
    "evaluation.results.packing": "evaluation.results.saving",
    "evaluation.uniformity": "evaluation.specification",
    "forecasts.linear_pool": "forecasts.pooling",
    "forecasts.lone_quantile": "forecasts.densities",
    **{f"outlook.report.{name}": "briefing.report.page" for name in ("charts", "writing")},
    "outlook.recommended": "briefing.making",
    "plots.drivers": "plots.rows",
    "models.base": "modelling.model",
    "models.priors": "priors",
    "models.nonparametric.covariances": "kernels",
    "inference.convergence": "inference.diagnostics",
    "inference.joint_test": "inference.geweke",
    "inference.mixtures": "models.gpdpm_parts.dirichlet_process",
    "inference.nonparametric": "inference.updates",
    "inference.process": "inference.updates.gaussian_process",
    "inference.random_walk": "inference.updates.adaptive_metropolis",
    "inference.sequential": "models.bdqma_parts",
    "inference.splitting": "models.gpdpm_parts.split_merge",
    **{f"models.{name}": _ADAPTER for name in ("likelihoods", "locations", "spreads")},
    **{f"inference.{name}": _ADAPTER for name in ("chain", "line_chain", "means", "noises")},
}
# Packages that were renamed with all that they hold.
_RENAMED = {
    "outlook": "briefing",
    "models.anchored": "models.anchored_qr_parts",
    "models.averaging": "models.bdqma_parts",
    "models.nonparametric": "models.gpdpm_parts",
}


def _new_name(name: str) -> str | None:
    if not name.startswith("tailcast."):
        return None
    inner = name.removeprefix("tailcast.")
    if inner in MOVED:
        return f"tailcast.{MOVED[inner]}"
    for old, new in _RENAMED.items():
        if inner == old or inner.startswith(f"{old}."):
            return f"tailcast.{new}{inner.removeprefix(old)}"
    return None


class _Redirect(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        new = _new_name(name)
        return None if new is None else ModuleSpec(name, self, origin=new)

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None and module.__spec__.origin is not None
        sys.modules[module.__name__] = import_module(module.__spec__.origin)


def _outlook_package() -> ModuleType:
    """The package that shared its name with the function `outlook`.

    It counts as imported already: importing it would put it in the function's place.
    """

    def function(name: str) -> object:
        if name != "outlook":
            raise AttributeError(name)
        return import_module("tailcast.briefing.making").outlook

    package = ModuleType("tailcast.outlook")
    vars(package).update(__path__=[], __getattr__=function)
    return package


def install() -> None:
    """Come first, or a moved package's modules would be loaded a second time under old names."""
    sys.meta_path.insert(0, _Redirect())
    sys.modules["tailcast.outlook"] = _outlook_package()
