"""Priors as a user would write them, right and wrong."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

import tailcast as tc


@dataclass(frozen=True)
class NormalGamma(tc.priors.Prior):
    shape: float = 0.3

    def variance(self, name, dims):
        return pm.Gamma(f"{name}_variance", self.shape, self.shape, dims=dims)


@dataclass(frozen=True)
class Student(tc.priors.Prior):
    """Each value has its own IG(3, 2) variance, with the conjugate update."""

    def variance(self, name, dims):
        return pm.InverseGamma(f"{name}_variance", 3.0, 2.0, dims=dims)

    def start(self, sizes):
        return {"variance": np.ones(tuple(sizes.values()))}

    def update(self, current, evidence, rng):
        return {"variance": self.draw(evidence.values, rng)}

    def draw(self, values, rng, shape=3.5):
        return (2.0 + values**2 / 2) / rng.gamma(shape, size=values.shape)


class WithoutStart(Student):
    start = tc.priors.Prior.start


class WrongShape(Student):
    def draw(self, values, rng):
        return super().draw(values, rng, shape=4.0)


class ShiftedByOneDate(Student):
    def draw(self, values, rng):
        return np.roll(super().draw(values, rng), 1, axis=-1)


@dataclass(frozen=True)
class Metropolis(Student):
    """The same prior, by a random walk on the log variance with the values integrated out."""

    jacobian: bool = True

    def update(self, current, evidence, rng):
        old = current["variance"]
        new = old * np.exp(rng.normal(size=old.shape))
        log_ratio = -(4 - self.jacobian) * np.log(new / old) - 2 / new + 2 / old
        return {"variance": np.where(evidence.propose(old, new, log_ratio), new, old)}


class FromCrossProducts(Student):
    """The same prior again, proposed from itself and judged by X'X and X'y."""

    def update(self, current, evidence, rng):
        def log_evidence(variance):
            precision = evidence.gram + np.eye(variance.shape[-1]) / variance[..., None]
            mean = np.linalg.solve(precision, evidence.moment[..., None])[..., 0]
            logs = np.linalg.slogdet(precision)[1] + np.log(variance).sum(-1)
            return 0.5 * ((evidence.moment * mean).sum(-1) - logs)

        old = current["variance"]
        new = 2.0 / rng.gamma(3.0, size=old.shape)
        take = log_evidence(new) - log_evidence(old) > np.log(rng.random(old.shape[:-1]))
        return {"variance": np.where(take[..., None], new, old)}


@dataclass(frozen=True, repr=False)
class Declared(tc.priors.Prior):
    """The prior whose `variance` is that function of (name, dims, length of the last dim)."""

    declare: object

    def variance(self, name, dims):
        return self.declare(name, dims, len(pm.modelcontext(None).coords[dims[-1]]))

    def __repr__(self):
        return self.declare.__name__


@Declared
def horseshoe(name, dims, _):
    sd = pm.HalfCauchy(f"{name}_global", 1.0, dims=dims[:-1])
    return (sd[..., None] * pm.HalfCauchy(f"{name}_local", 1.0, dims=dims)) ** 2


@Declared
def bounded(name, dims, _):
    top = pm.Uniform(f"{name}_top", 1.0, 3.0, dims=dims[:-1])[..., None]
    floor = pm.TruncatedNormal(f"{name}_floor", 0.2, 0.3, lower=0.0, upper=1.0, dims=dims)
    return floor * pm.Uniform(f"{name}_within", 0.1, top, dims=dims)


@Declared
def real_and_unnamed(name, dims, _):
    """No name has the prefix, and one variable has a shape in place of dims."""
    shape = [len(pm.modelcontext(None).coords[dim]) for dim in dims]
    mean = pm.Normal(f"mean_of_{name}", -1.0, 1.0, dims=dims[:-1])
    return pt.exp(pm.StudentT(f"log_{name}", nu=8, mu=mean[..., None], sigma=0.7, shape=shape))


@Declared
def named_as_the_variance(name, dims, _):
    rate = pm.Gamma(f"{name}_rate", 4.0, 4.0, dims=dims[:-1])[..., None]
    return 0.5 * pm.Gamma(f"{name}_variance", 1.5, rate, dims=dims)


@Declared
def dirichlet(name, dims, length):
    r2 = pm.Beta(f"{name}_r2", 2, 4, dims=dims[:-1])
    shares = pm.Dirichlet(f"{name}_shares", np.linspace(0.4, 2, length), dims=dims)
    return length * shares * (r2 / (1 - r2))[..., None]


@Declared
def ordered_shares(name, dims, length):
    return 2 * pm.Dirichlet(f"{name}_shares", np.ones(length), dims=dims).cumsum(axis=-1)


@Declared
def point_mass(name, dims, _):
    share = pm.Beta(f"{name}_share", 2, 2, dims=dims[:-1])[..., None]
    return 4.0 * pm.Bernoulli(f"{name}_included", share, dims=dims)


@Declared
def categories(name, dims, _):
    kind = pm.Categorical(f"{name}_kind", [0.5, 0.3, 0.2], dims=dims)
    count = pm.Poisson(f"{name}_count", 2.0, dims=dims[:-1])
    return pt.as_tensor([0.02, 0.3, 2.0])[kind] * (1 + count[..., None])


@Declared
def log_random_walk(name, dims, _):
    step = pm.HalfNormal(f"{name}_step", 0.5, dims=dims[:-1])[..., None]
    return pt.exp((step * pm.Normal(f"{name}_shocks", dims=dims)).cumsum(axis=-1))


@Declared
def centred_autoregression(name, dims, length):
    start, rho = pm.Normal.dist(0, 1), np.array([0.8])
    return pt.exp(pm.AR(f"{name}_log", rho, sigma=0.6, init_dist=start, dims=dims))


@Declared
def moving_average(name, dims, _):
    shocks = pm.Normal(f"{name}_shocks", dims=dims)
    return pt.exp(shocks[..., 1:].inc(0.9 * shocks[..., :-1]))


@Declared
def correlated(name, dims, length):
    """The graph has no rule for a matrix product, so perturbation shows that rows are apart."""
    return pt.exp(pm.Normal(f"{name}_shocks", dims=dims) @ (0.6 * np.eye(length) + 2 / length))


@Declared
def by_season(name, dims, length):
    shape = [len(pm.modelcontext(None).coords[dim]) for dim in dims[:-1]]
    return pm.Gamma(f"{name}_season", 2.0, 2.0, shape=(*shape, 2))[..., np.arange(length) % 2]


@Declared
def across_terms(name, dims, _):
    """For TVPQR: a scale for each level, one for each term, and one for each date."""
    level = pm.LogNormal(f"{name}_level", -1.0, 1.0, dims=dims[0])[:, None, None]
    term = pm.Gamma(f"{name}_term", 2.0, 2.0, dims=dims[:2])[..., None]
    return level * term * pm.Gamma(f"{name}_date", 2.0, 2.0, dims=dims[::2])[:, None]


@Declared
def rarely_coupled(name, dims, _):
    own = pm.Exponential(f"{name}_own", 1.0, dims=dims)
    return pt.where(own.max(axis=-1, keepdims=True) > 1e6, 1.0, own)


@Declared
def student(name, dims, _):
    scale = pm.LogNormal(f"{name}_scale", -1.0, 1.0, dims=dims[:-1])[..., None]
    return scale * pm.InverseGamma(f"{name}_mixing", 2.5, 2.5, dims=dims)


@Declared
def change_point(name, dims, length):
    """Its constants are whole numbers, whose reciprocal NumPy would round to 0."""
    when = pm.DiscreteUniform(f"{name}_when", 0, length - 1, dims=dims[:-1])[..., None]
    before = pm.Gamma(f"{name}_before", 2, 8, dims=dims[:-1])[..., None]
    after = pm.Gamma(f"{name}_after", 6, 3, dims=dims[:-1])[..., None]
    return pt.where(np.arange(length) < when, before, after)


@Declared
def multivariate(name, dims, length):
    correlation = 0.8 ** np.abs(np.subtract.outer(range(length), range(length)))
    return pt.exp(pm.MvNormal(f"{name}_log", -np.ones(length), correlation, dims=dims))


@Declared
def underivable(name, dims, length):
    return 0.5 + pm.Multinomial(f"{name}_counts", 3, np.ones(length) / length, dims=dims)


@Declared
def scanned(name, dims, _):
    shocks = pt.moveaxis(pm.Normal(f"{name}_shocks", 0, 0.6, dims=dims), -1, 0)
    start = pt.zeros_like(shocks[0])
    path = pytensor.scan(lambda e, h: 0.8 * h + e, [shocks], [start], return_updates=False)
    return pt.exp(pt.moveaxis(path, 0, -1))
