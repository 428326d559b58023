"""What a model's `declare` is given: the data as tensors, and the means to observe them."""

from itertools import count
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from tailcast.data.series import time_labels
from tailcast.errors import InputError, warn
from tailcast.inference.step import INTERPRETED
from tailcast.modelling.declaration import Declaration
from tailcast.modelling.spreads import is_constant
from tailcast.priors.prior import Prior

_SHARED = (
    "{} shares {} across quantile levels. Each level is a separate posterior of the same data, so "
    "a shared variable counts the data once for each level. Give it {}."
)


class ModelData:
    """The argument of `Model.declare`. The dims "time", "term" and, for quantiles, "level" exist.

    Priors are stated in working units, in which y and each predictor have mean 0 and sd 1, unless
    the model has `standardize=False`.

    Attributes:
        X: The (time, term) tensor in working units: the intercept, the lags, then the predictors.
        dims: ("level",) in a quantile model, and () in any other.
        units: `units.response(location)` and `units.coefficients(beta)` give the data's units.
        design: The data as arrays: `y`, `x`, `dates` and `terms`. Numbers taken from it are fixed
            in the graph, which a backtest must then compile at every origin.
        mixture: Whether `build` was asked for the asymmetric Laplace's normal mixture.
    """

    def __init__(
        self, model: Declaration, *, mixture: bool = False, observing: bool = True
    ) -> None:
        self._model, self._observing = model, observing
        self._variance: Any = None
        self._means: dict[str, Any] = {}
        self.design, self.units, self.mixture = model.design, model.design.units, mixture
        self.dims: tuple[str, ...] = ("level",) if model.source.by_level else ()
        self.X = pytensor.shared(self.design.x, "X", shape=(None, len(self.design.terms)))
        self._names = count()  # other samplers want every shared variable to have its own
        self._center, self._unit = map(self.tensor, (self.units.center, self.units.scale))

    def observe(self, location: Any) -> None:
        """Declare y about a location in working units, with the dims (level, time) or (time,).

        In a `QuantileModel`, y ~ AsymmetricLaplace(location, sigma, level). In a `NormalModel`,
        y ~ Normal(location, sigma). The model's options say what `sigma` is.
        """
        model, dims = self._model, (*self.dims, "time")
        location, wanted = pt.as_tensor(location), tuple(len(model.coords[dim]) for dim in dims)
        if model.location is not None:
            raise InputError("`declare` calls data.observe twice. Call it once, with the location.")
        if self._observing and (found := _shape(location)) != wanted:
            raise InputError(
                f"data.observe takes a location with the dims {dims} and the shape {wanted}; got "
                f"the shape {found}. For a regression, that is beta @ data.X.T."
            )
        model.location = location
        if self._observing:
            if shared := self._shared(model.free_RVs, dims):
                warn(_SHARED.format(type(model.source).__name__, shared, 'the dim "level"'))
            model.source.declare_likelihood(self, self._center + self._unit * location)

    def prior_sd(self, name: str, prior: Prior, dims: tuple[str, ...], first: float) -> Any:
        """Declare a `Prior`'s variables, and return the sd that it gives each term or date.

        Args:
            name: What the variables' names start with.
            prior: The prior.
            dims: The dims of the sd. The last is what is shrunk.
            first: The sd of the intercept or the initial state, which is not shrunk.
        """
        sd = pt.sqrt(self.prior_variance(name, prior, dims))[..., 0].set(first)
        self._model.sds[name] = sd, prior, dims, first
        return sd

    def prior_mean(self, name: str) -> Any:
        """Return the mean that a prior gives each term or date, once `prior_sd` has declared it."""
        if name not in self._model.variances:
            raise InputError(f"There is no prior named {name!r} yet. Call data.prior_sd first.")
        self._model.unused_means.discard(name)
        return self._means.get(name, 0.0)

    def prior_variance(self, name: str, prior: Prior, dims: tuple[str, ...]) -> Any:
        """Declare a `Prior`'s variables, and return its variance, with `dims`."""
        before = len(self._model.free_RVs)
        prior = prior._on(dims, self.design.terms, self.units.slope_scale)
        returned = prior.variance(name, dims)
        variables = self._model.free_RVs[before:]
        if prior.defines("expectation"):
            mean = self._with_dims(prior.expectation(name, dims), prior, "expectation", dims)
            for each in prior._bounded():
                mean = mean[..., each.term].set(each.declare(name, dims[:-1]))
            self._means[name] = mean[..., 0].set(0.0)
            self._model.unused_means.add(name)
        if shared := self._shared(self._model.free_RVs[before:], dims):
            advice = "dims=dims or dims=dims[:-1]"
            raise InputError(_SHARED.format(type(prior).__name__, shared, advice))
        self._model.variances[name] = self._with_dims(returned, prior, "variance", dims)
        if prior.defines("update"):
            _check_names(name, variables, returned, prior)
        return self._model.variances[name]

    def spread(self, prior: Prior, dims: tuple[str, ...]) -> tuple[Any, tuple[str, ...]]:
        """Declare the errors' variance or scale, and return it with its dims."""
        if prior.defines("expectation"):
            raise InputError(
                f"Errors have a mean of zero, so {prior!r} cannot have an expectation."
            )
        if self.design.scale_term:
            raise InputError("A design with a scale profile needs a scale that is plugged in.")
        self._model.spread = prior
        if is_constant(prior):
            parameters = np.array([prior.shape, prior.scale], float)
            return pm.InverseGamma("noise_spread", *parameters, dims=dims), dims
        return self.prior_variance("noise", prior, (*dims, "time")), (*dims, "time")

    def error_variance(self, prior: Prior) -> Any:
        """Declare normal errors' `sigma`, once, and return their variance in working units."""
        if self._variance is None:
            self._variance, dims = self.spread(prior, ())
            self.sigma(pt.sqrt(self._variance), dims)
        return self._variance

    def sigma(self, scale: Any, dims: tuple[str, ...]) -> Any:
        """Store a scale in the data's units as `sigma`, and return it with an axis for time."""
        sigma = pm.Deterministic("sigma", self._unit * scale, dims=dims)
        return sigma if "time" in dims else sigma[..., None]

    def likelihood(self, family: Any, dims: tuple[str, ...], *parameters: Any) -> None:
        """Declare `y`, in the data's units, on the dates that were observed.

        Args:
            family: A PyMC distribution, such as `pm.StudentT`.
            dims: The dims of y before time.
            *parameters: Those of the family. Each has a last axis for time, of any length or 1.
        """
        model, observed, time = self._model, self.design.observed, "time"
        parameters = tuple(pt.atleast_1d(pt.as_tensor(each)) for each in parameters)
        if not observed.all():
            time, rows = "observed_time", self.tensor(np.flatnonzero(observed))
            model.add_coord(time, time_labels(self.design.dates[observed]))
            parameters = tuple(x if x.broadcastable[-1] else x[..., rows] for x in parameters)
        shape = [len(model.coords[dim]) for dim in (*dims, time)]
        y = np.broadcast_to(self.design.response[observed], shape).copy()
        family("y", *parameters, observed=y, dims=(*dims, time))
        model.outcomes = self.tensor(y)

    def _overlapping(self, sigma: Any, power: float) -> Any:
        """The scale under which y has its likelihood to the power 1/factor, given a potential."""
        if (factor := self._model.source._overlap(self.design)) is None:
            return sigma
        if self._model.spread is not None:  # an estimated scale would only shrink to make up
            weight = self.tensor(len(self.design.y) * (1 - 1 / factor.item()))
            pm.Potential("overlap", weight * pt.log(pt.atleast_1d(sigma)).mean(axis=-1))
        factor = factor[:, None] if self.dims else factor
        return pt.specify_shape(self.tensor(factor**power), factor.shape) * sigma

    def tensor(self, value: Any) -> Any:
        """Return numbers that depend on the data as a tensor, so that a graph is compiled once."""
        return pytensor.shared(np.asarray(value), f"data_{next(self._names)}")

    def _shared(self, variables: list[Any], dims: tuple[str, ...]) -> str:
        """The names of those variables that all levels would have in common."""
        model, coords = self._model, self._model.coords

        def by_level(variable: Any) -> bool:
            named = model.named_vars_to_dims.get(variable.name)
            return "level" in named if named else _shape(variable)[:1] == (len(coords["level"]),)

        return ", ".join(v.name for v in variables if dims[0] == "level" and not by_level(v))

    def _with_dims(self, returned: Any, prior: Prior, method: str, dims: tuple[str, ...]) -> Any:
        source = f"{type(prior).__name__}.{method}"
        if returned is None:
            raise InputError(f"{source} returned nothing. Add a `return`.")
        tensor = pt.as_tensor(returned)
        wanted = tuple(len(self._model.coords[dim]) for dim in dims)
        if isinstance(returned, np.ndarray | list | tuple) and tensor.ndim == 1:
            tensor = pt.atleast_Nd(tensor, n=len(dims))  # plain numbers, one for each term
        found = _shape(tensor)
        fits = len(found) == len(wanted) and all(map(lambda n, m: n in (1, m), found, wanted))
        if found and not fits:
            raise InputError(
                f"{source} returned the shape {found}, but its dims {dims} have the shape "
                f"{wanted}. Give a variable dims=dims, and a global scale dims=dims[:-1] followed "
                "by [..., None]."
            )
        known = pt.specify_shape(tensor, found) if found else tensor
        return pt.broadcast_to(known.astype("float64"), wanted)


def _shape(tensor: Any) -> tuple[int, ...]:
    return tuple(tensor.shape.eval(mode=INTERPRETED).tolist())


def _check_names(name: str, variables: list[Any], returned: Any, prior: Prior) -> None:
    for variable in variables:
        if not variable.name.startswith(f"{name}_"):
            problem = 'does not start with f"{name}_"'
        elif variable.name == f"{name}_variance" and variable is not returned:
            problem = "is named as the variance, but is not what `variance` returns"
        else:
            continue
        raise InputError(
            f"{type(prior).__name__} has an update, and its variable {variable.name} {problem}. "
            "Rename it."
        )
