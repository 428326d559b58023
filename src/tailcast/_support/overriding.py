"""Which members a subclass has redefined, and so which inherited ones are stale."""

from typing import Literal

type Role = Literal["tied", "needs_pymc", "reads"]

# A model's hooks, and what follows if a user's subclass changes things:
#   tied        It describes one declaration, so a subclass that declares another loses it.
#   needs_pymc  A user's version may need the graph or the trace, so no chain runs without PyMC.
#   reads       It stands between a fit's draws and its results, so a saved fit needs its code.
_HOOKS: dict[str, tuple[Role, ...]] = {
    "updates": ("tied", "needs_pymc"),
    **dict.fromkeys(["predict", "fitted"], ("tied", "needs_pymc", "reads")),
    **dict.fromkeys(["error_sd", "headline", "linear"], ("tied",)),
    **dict.fromkeys(["declare", "declare_likelihood", "build", "steps", "fit"], ("needs_pymc",)),
    **dict.fromkeys(["per_horizon", "predictive", "widening", "draws_from"], ("reads",)),
    **dict.fromkeys(["forecast_from", "quantiles_from", "make_fit"], ("reads",)),
}


def hooks(role: Role) -> list[str]:
    """The names of the hooks that have that role."""
    return [name for name, roles in _HOOKS.items() if role in roles]


def overrides(kind: type, name: str, after: str) -> bool:
    """Whether `name` is defined in a class that comes before every class that defines `after`."""
    for owner in kind.__mro__:
        if after in vars(owner):
            return False
        if name in vars(owner):
            return True
    return False


def is_ours(kind: type, name: str) -> bool:
    """Whether the member is tailcast's own, and not a user's replacement."""
    owner = next(each for each in kind.__mro__ if name in vars(each))
    return getattr(vars(owner)[name], "__module__", owner.__module__).startswith("tailcast.")
