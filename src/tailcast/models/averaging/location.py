"""The declaration of one model's coefficients: random walks with correlated increments."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from tailcast.inference.correlated_walks import EXTRA_DEGREES, WalkPrior
from tailcast.models.declaration import Declaration


def declare_walks(model: Declaration, prior: WalkPrior, dims: tuple[str, ...]) -> Any:
    """Declare `state` and `state_covariance`, and return the location in the data's units.

    PyMC has no inverse Wishart, so Ω comes from Bartlett's decomposition of its inverse.
    """
    design, terms = model.design, len(model.design.terms)
    model.add_coords({"term": design.terms, "other_term": design.terms})
    degrees = EXTRA_DEGREES + np.arange(1, terms + 1)
    squares = pm.ChiSquared("state_bartlett_squares", degrees, dims=(*dims, "term"))
    bartlett = pt.sqrt(squares)[..., None] * np.eye(terms)
    if terms > 1:
        rows, columns = np.tril_indices(terms, -1)
        model.add_coord("term_pair", range(len(rows)))
        below = pm.Normal("state_bartlett", dims=(*dims, "term_pair"))
        bartlett = bartlett[..., rows, columns].set(below)
    identity = np.sqrt(prior.scatter) * np.eye(terms)
    root = pt.linalg.solve_triangular(bartlett, identity, lower=True, b_ndim=2)
    pm.Deterministic("state_covariance", root @ root.mT, dims=(*dims, "term", "other_term"))

    raw = pm.Normal("state_raw", dims=(*dims, "time", "term"))
    increments = (raw @ root.mT)[..., 0, :].set(prior.initial_sd * raw[..., 0, :])
    path = increments.cumsum(axis=-2)
    pm.Deterministic("state", design.units.coefficients(path), dims=(*dims, "time", "term"))
    return design.units.response((path * design.x).sum(axis=-1))
