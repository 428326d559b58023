"""Geweke's (2004) joint test, on many short chains that start from exact draws of the prior.

Draw θ from the prior and y given θ, then alternate a step on θ with a fresh y. If the step is
exact, every (θ, y) is a draw from the joint distribution, however slowly the chain mixes. So each
quantity's rank among independent joint draws is uniform, and the chains give honest errors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pymc.logprob.utils import replace_rvs_by_values
from pymc.pytensorf import compile as compile_with_seeds
from pytensor.graph.replace import clone_replace, vectorize_graph

from tailcast._types import Array, Values
from tailcast.inference.step import INTERPRETED, interpret

_REFERENCE_PER_CHAIN = 15

type Step = Callable[[Values, list[Array]], Values]


@dataclass(frozen=True)
class Ranks:
    """A quantity's ranks in [0, 1]: in the chains, by chain and round, and in the reference."""

    chains: Array
    reference: Array

    def z_score(self, power: int) -> float:
        """Test that the chains and the reference agree in the mean of (rank − ½)^power.

        A chain's start predicts its later ranks if it mixes slowly, so it is a control variate.
        """
        expected = (self.reference - 0.5) ** power
        scores = (self.chains - 0.5) ** power - expected.mean()
        start, later = scores[:, 0], scores[:, 1:].mean(axis=1)
        if expected.var() < 1e-12:  # two values, equally likely, have one squared rank
            return 0.0
        slope = np.clip(np.cov(start, later)[0, 1] / expected.var(), 0, 1)
        adjusted = later - slope * start
        variance = adjusted.var(ddof=1) / len(later)
        variance += (1 - slope) ** 2 * expected.var() / len(expected)
        return float(adjusted.mean() / np.sqrt(variance)) if variance > 0 else 0.0


def joint_ranks(
    model: pm.Model, step: Step, chains: int, rounds: int, rng: np.random.Generator
) -> dict[str, Ranks]:
    """Return the ranks of each quantity that varies.

    The observed values must be shared variables. `step(point, y)`, with a list of them,
    returns the next point. Round 0 is the exact start.
    """
    observed, values = model.observed_RVs, model.value_vars
    transformed = [_transformed(model, rv) for rv in model.free_RVs]
    draw_joint = _sampler([], [*transformed, *observed], rng)
    free = {rv: model.rvs_to_values[rv] for rv in model.free_RVs}
    given = {"rvs_to_values": free, "rvs_to_transforms": model.rvs_to_transforms}
    draw_y = _sampler(values, replace_rvs_by_values(observed, **given), rng)

    reference = [draw_joint() for _ in range(_REFERENCE_PER_CHAIN * chains)]
    visited = []
    for _ in range(chains):
        drawn = draw_joint()
        parameters, y = drawn[: len(values)], drawn[len(values) :]
        point = {var.name: np.asarray(x) for var, x in zip(values, parameters, strict=True)}
        visited.append([*point.values(), *y])
        for _ in range(rounds):
            point = step(point, y)
            visited.append([*point.values(), *y])  # the y that the step saw, which tests the fit
            y = draw_y(*point.values())

    quantities = _quantities(model)
    with np.errstate(all="ignore"):
        expected, found = quantities(reference), quantities(visited)
    return {
        name: Ranks(_rank(found[name], draws).reshape(chains, rounds + 1), _rank(draws, draws))
        for name, draws in expected.items()
        if not np.allclose(draws, draws[0], rtol=1e-9, atol=0)
    }


def _sampler(inputs: list[Any], outputs: Any, rng: np.random.Generator) -> Callable[..., Any]:
    seed = int(rng.integers(2**31))
    return compile_with_seeds(inputs, outputs, seed, mode=INTERPRETED, on_unused_input="ignore")


def _transformed(model: pm.Model, rv: Any) -> Any:
    transform = model.rvs_to_transforms[rv]
    return rv if transform is None else transform.forward(rv, *rv.owner.inputs)


def _quantities(model: pm.Model) -> Callable[[list[list[Array]]], Values]:
    """A function from a list of [*point, *y] to scalar summaries of each.

    They are each variable's first, middle and last element and its log density. The densities see
    errors in how variables depend on each other, which their own ranks can miss.
    """
    variables = [*model.free_RVs, *model.deterministics]
    tensors = dict(zip(variables, model.replace_rvs_by_values(variables), strict=True))
    outputs = {variable.name: tensor for variable, tensor in tensors.items()}
    for rv, density in zip(model.free_RVs, model.logp(model.free_RVs, sum=False), strict=True):
        outputs[f"log density of {rv.name}"] = density.sum()
    outputs["log likelihood"] = model.logp(model.observed_RVs)
    y = {model.rvs_to_values[rv]: model.rvs_to_values[rv].type() for rv in model.observed_RVs}
    outputs = dict(zip(outputs, clone_replace([*outputs.values()], y), strict=True))

    inputs = [*model.value_vars, *y.values()]
    batches = [each.type.clone(shape=(None, *each.type.shape))() for each in inputs]
    batched = vectorize_graph(list(outputs.values()), dict(zip(inputs, batches, strict=True)))
    evaluate = interpret(batches, batched)

    def summarise(draws: list[list[Array]]) -> Values:
        results, summaries = evaluate(*map(np.array, zip(*draws, strict=True))), {}
        for (name, tensor), result in zip(outputs.items(), results, strict=True):
            if result.ndim == tensor.ndim:  # it is constant, so it gained no axis
                continue
            flat = result.reshape(len(draws), -1).astype(float)
            size = flat.shape[1]
            for i in sorted({0, size // 2, size - 1}):
                summaries[name if size == 1 else f"{name}[{i}]"] = flat[:, i]
        return summaries

    return summarise


def _rank(values: Array, reference: Array) -> Array:
    """The share of the reference below each value, with ties counted as half."""
    ordered = np.sort(reference)
    below, up_to = np.searchsorted(ordered, values), np.searchsorted(ordered, values, "right")
    return (below + up_to) / (2 * len(ordered))
