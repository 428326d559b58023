"""An autoregressive path, for a declaration."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt


def autoregress(shocks: Any, persistence: Any, dim: str) -> Any:
    """h_t = persistence·h_{t−1} + shock_t along the last axis, `dim`, from h_0 = 0.

    Each pass doubles how far back the sum reaches, so the graph has no loop and is shallow.
    """
    path, weight, reach = shocks, persistence[..., None], 1
    while reach < len(pm.modelcontext(None).coords[dim]):
        path = pt.inc_subtensor(path[..., reach:], weight * path[..., :-reach])
        weight, reach = weight**2, 2 * reach
    return path
