"""Which members a subclass has redefined, and so which inherited ones are stale."""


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
