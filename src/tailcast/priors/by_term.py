"""A prior for each term."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from tailcast._support.options import check_kind
from tailcast._types import Array, Values
from tailcast.data.new_rows import check_names
from tailcast.errors import InputError, warn
from tailcast.inference.updates.bounded import Bounded
from tailcast.inference.updates.shrinkage import Evidence
from tailcast.priors.horseshoe import Horseshoe
from tailcast.priors.inverse_gamma import InverseGamma
from tailcast.priors.lasso import Lasso
from tailcast.priors.normal import Normal
from tailcast.priors.prior import Prior, by_term
from tailcast.priors.spike_and_slab import SpikeAndSlab

# Their updates work on a share of the evidence. With any other, the whole update is derived.
_SHARING = Normal, Horseshoe, Lasso, InverseGamma, SpikeAndSlab


@dataclass(frozen=True, repr=False)
class ByTerm(Prior):
    """Gives terms their own priors. The k-th one's variables are named as in `beta_k_global`.

    Args:
        priors: By a term's name, a pattern such as "lag*", or a tuple of those. A name goes before
            any pattern, and otherwise the first match counts. One that matches nothing is an error.
        default: The prior of the other terms.
    """

    priors: Any
    default: Prior = Normal()

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "priors", tuple(dict(self.priors).items()))
        except (TypeError, ValueError):
            raise InputError(
                f"ByTerm takes a dict of priors by term; got {self.priors!r}."
            ) from None
        for name, prior in (*self.priors, ("default", self.default)):
            check_kind(f"The prior of {name!r}", prior, (Prior,))

    def variance(self, name: str, dims: tuple[str, ...]) -> Any:
        total, declared = 0.0, getattr(pm.modelcontext(None), "variances", {})
        for k, (prior, own) in enumerate(self._known("parts")):
            variance = pt.as_tensor(prior.variance(f"{name}_{k}" if k else name, dims))
            declared[f"{name}_{k}"] = variance  # a step reads it into `current`
            total += pt.where(own, variance, 0.0)
        return pt.atleast_Nd(total, n=len(dims))

    def expectation(self, name: str, dims: tuple[str, ...]) -> Any:
        return pt.zeros((1,) * len(dims)) + sum(
            pt.where(own, prior.expectation(f"{name}_{k}" if k else name, dims), 0.0)
            for k, (prior, own) in enumerate(self._known("parts"))
            if prior.defines("expectation")
        )

    def start(self, sizes: Mapping[str, int]) -> Values:
        current = {"variance": np.zeros(tuple(sizes.values()))}
        for k, (prior, own) in enumerate(self._known("parts")):
            current |= _placed(prior.start(sizes), k, own, current["variance"])
        return current

    def update(self, current: Values, evidence: Evidence, rng: np.random.Generator) -> Values:
        for k, (prior, own) in enumerate(self._known("parts")):
            if not isinstance(prior, Normal):
                start, whole = f"{k}_" if k else "", current["variance"]
                keys = (key.removeprefix(start) for key in current if key.startswith(start))
                state = {key: current[start + key] for key in keys if not key[0].isdigit()}
                state["variance"] = np.broadcast_to(current[f"{k}_variance"], whole.shape)
                share = _Share(evidence, own, state["variance"], whole, rng)
                current |= _placed(prior.update(state, share, rng), k, own, whole)
        return current

    def defines(self, method: str) -> bool:
        every = [self.default, *dict(self.priors).values()]
        if method == "expectation":
            return any(each.defines(method) for each in every)
        written = all(type(each) in (*_SHARING, ByTerm) and each.defines(method) for each in every)
        return written and super().defines(method)

    def tightened(self) -> Self:
        return self._mapped(lambda prior: prior.tightened())

    def __repr__(self) -> str:
        return f"ByTerm({dict(self.priors)!r}, default={self.default!r})"

    @property
    def _names(self) -> list[tuple[int, str]]:
        """Each name or pattern, with the number of its prior."""
        return [(k, x) for k, (key, _) in enumerate(self.priors, 1) for x in check_names(key)]

    def _mapped(self, change: Callable[[Prior], Prior]) -> Self:
        priors = {name: change(prior) for name, prior in self.priors}
        return replace(self, priors=priors, default=change(self.default))

    def _on(self, dims: tuple[str, ...], terms: Sequence[str], slopes: Array) -> Prior:
        owner, first, parts = np.zeros(len(terms), int), int(dims[-1] == "term"), []
        for k, name in sorted(self._names, key=lambda each: (each[1] in terms, -each[0])):
            found = [x == name if name in terms else fnmatchcase(x, name) for x in terms[first:]]
            if not any(found):
                raise InputError(
                    f"{name!r} matches none of the terms {list(terms[first:])}. Correct it. The "
                    "prior of a fixed intercept is the model's intercept_sd."
                )
            owner[first:][found] = k
        for k, prior in enumerate([self.default, *dict(self.priors).values()]):
            if k and k not in owner:
                warn(f"{self.priors[k - 1][0]!r} has no effect: other keys take all of its terms.")
            prior, own = prior._on(dims, terms, slopes), by_term(self, owner, dims) == k
            inner = prior._known("parts") if isinstance(prior, ByTerm) else [(prior, True)]
            parts += [(each, own & its) for each, its in inner if (own & its).any()]
        return self._with(parts=parts)

    def _bounded(self) -> list[Bounded]:
        return [each for x, own in self._known("parts") for each in x._bounded() if own[each.term]]


def _placed(state: Values, k: int, own: Array, whole: Array) -> Values:
    """The k-th prior's state under its keys in `ByTerm`'s, with the variances of all terms."""
    placed = {f"{k}_{key}" if k or key == "variance" else key: x for key, x in state.items()}
    return placed | {"variance": np.where(own, state["variance"], whole)}


class _Share:
    """The evidence for one prior's terms. On the rest the data are silent, as on an intercept."""

    def __init__(self, evidence: Any, own: Array, variance: Array, whole: Array, rng: Any) -> None:
        self._evidence, self._own, self._rng = evidence, own, rng
        self._variance, self._whole = variance, whole

    @cached_property
    def values(self) -> Array:
        silent = np.sqrt(self._variance) * self._rng.standard_normal(self._whole.shape)
        return np.where(self._own, self._evidence.values, silent)

    def propose(self, current: Array, proposed: Array, *more: Any, **options: Any) -> Array:
        both = (np.where(self._own, each, self._whole) for each in (current, proposed))
        accepted = self._evidence.propose(*both, *more, **options)
        self._variance = np.where(accepted, proposed, current)
        vars(self).pop("values", None)
        return accepted


def keeping(prior: Prior, names: tuple[str, ...]) -> Prior:
    """The prior, changed so that it keeps those terms. Under a user's, they are N(0, 1)."""
    if isinstance(prior, ByTerm):
        return prior._mapped(lambda each: keeping(each, names))
    if isinstance(prior, SpikeAndSlab) and type(prior).variance is SpikeAndSlab.variance:
        return ByTerm({names: replace(prior, spike=1 - 1e-12)}, prior)  # as wide as the slab
    return prior if type(prior) in _SHARING else ByTerm({names: Normal()}, prior)
