"""Priors as a user would write them, right and wrong."""

from dataclasses import dataclass

import numpy as np
import pymc as pm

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
