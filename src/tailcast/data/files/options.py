"""The arguments with which a user settles what a file leaves open."""

from collections.abc import Collection
from dataclasses import dataclass

from tailcast._support.options import check_choice
from tailcast.data.files.cells import folded
from tailcast.data.periods import FREQUENCY_NAMES
from tailcast.errors import InputError

_FREQUENCY_CODES = {
    **{name: code for code, name in FREQUENCY_NAMES.items()},
    **{code.lower(): code for code in FREQUENCY_NAMES},
    **{"a": "Y", "yearly": "Y", "year": "Y", "quarter": "Q", "month": "M"},
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `tailcast.read`."""

    frequency: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    dash: str | None = None
    missing: Collection[str | float] = ()

    def __post_init__(self) -> None:
        if self.frequency is not None and self.frequency_code is None:
            check_choice("frequency", self.frequency, (*FREQUENCY_NAMES.values(),))
        choices = {"dayfirst": (True, False), "decimal": (".", ","), "dash": ("zero", "missing")}
        for name, (first, second) in choices.items():
            if (value := getattr(self, name)) not in (None, first, second):
                raise InputError(f"{name} must be {first!r} or {second!r}, not {value!r}.")
        if isinstance(self.missing, str) or not isinstance(self.missing, Collection):
            raise InputError(f"missing must be a list of marks, such as [{self.missing!r}].")

    @property
    def missing_marks(self) -> set[str]:
        """The user's marks for a missing value, as cells are compared with them."""
        return {folded(mark if isinstance(mark, float) else str(mark)) for mark in self.missing}

    @property
    def frequency_code(self) -> str | None:
        """The letter by which pandas knows the frequency."""
        return _FREQUENCY_CODES.get(str(self.frequency).lower())
