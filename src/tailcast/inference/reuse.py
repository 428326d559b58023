"""Compiles a graph once, however often it is built again on other data.

A backtest declares its model anew at each origin, so nothing from an earlier one can linger. If the
data are in shared variables, those graphs are equal, and one compiled function serves them all.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import equal_computations
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs

from tailcast._types import Array

_compiled: deque[tuple[Any, list[Any], list[Any], Any]] = deque(maxlen=32)


def compile_once(
    inputs: list[Any], outputs: list[Any], gradient_in: int = 0
) -> Callable[..., list[Array]]:
    """A function of `inputs` that gives `outputs`. Shared variables keep the values they have now.

    With `gradient_in`, it gives the one output and its gradient in that many first inputs.
    """
    shared = [each for each in graph_inputs(outputs) if isinstance(each, SharedVariable)]
    fresh = [each.type() for each in (*inputs, *shared)]
    outputs = clone_replace(outputs, dict(zip([*inputs, *shared], fresh, strict=True)))
    kind = gradient_in, len(inputs), len(outputs), [each.type for each in fresh]
    for known, known_inputs, known_outputs, function in _compiled:  # noqa: B007
        if known == kind and equal_computations(outputs, known_outputs, fresh, known_inputs):
            break
    else:
        wanted = _with_gradient(outputs[0], fresh[:gradient_in]) if gradient_in else outputs
        function = pm.compile(fresh, wanted, on_unused_input="ignore", trust_input=True)
        _compiled.append((kind, fresh, outputs, function))
    data = [each.get_value() for each in shared]
    return lambda *values: function(*values, *data)


def _with_gradient(logp: Any, inputs: list[Any]) -> list[Any]:
    logp = rewrite_pregrad(clone_replace(logp))  # it rewrites in place
    gradients = pytensor.grad(logp, inputs, disconnected_inputs="ignore")
    return [logp, pt.concatenate([each.ravel() for each in gradients])]
