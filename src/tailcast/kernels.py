"""Covariance functions for `GPDPM`. Subclass `Kernel` to add your own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcast._support.options import check_choice, check_positive
from tailcast.errors import InputError

__all__ = ["Gaussian", "Kernel", "Matern"]


@dataclass(frozen=True, kw_only=True)
class Kernel(ABC):
    """How the values of f at two rows of k predictors covary.

        Cov(f(x), f(x′)) = ξ·correlation(d),   d² = φ·‖x − x′‖²/k

    `correlation` alone makes a whole kernel.

    Args:
        amplitude: ξ, the variance of f. By default it is learned, under a U(0, 1) prior.
        decay: φ, likewise. The larger it is, the rougher f.
    """

    amplitude: float | None = None
    decay: float | None = None

    def __post_init__(self) -> None:
        check_positive(**self.fixed)

    @abstractmethod
    def correlation(self, distance: Any) -> Any:
        """Return the correlation at each distance d, which is 1 at a distance of 0.

        `distance` is a NumPy array in the sampler and a PyTensor tensor in the declaration.
        Arithmetic and functions such as `np.exp`, `np.sqrt` and `np.log1p` work on both.
        """

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were given, and so are not learned."""
        given = {"amplitude": self.amplitude, "decay": self.decay}
        return {name: value for name, value in given.items() if value is not None}

    def check(self) -> None:
        """Refuse a `correlation` that is not one."""
        values = np.asarray(self.correlation(np.arange(3.0)), dtype=float)
        if values.shape != (3,) or not np.isclose(values[0], 1) or not np.isfinite(values).all():
            raise InputError(
                f"{type(self).__name__}.correlation must return a number for each distance, and 1 "
                f"at 0; at the distances 0, 1 and 2 it returned {values}. Leave the variance to "
                "`amplitude`."
            )


@dataclass(frozen=True, kw_only=True)
class Gaussian(Kernel):
    """exp(−d²), whose functions are infinitely smooth. It takes the options of `Kernel`."""

    def correlation(self, distance: Any) -> Any:
        return np.exp(-distance * distance)


@dataclass(frozen=True, kw_only=True)
class Matern(Kernel):
    """Rougher functions than `Gaussian`, which is its limit. It takes the options of `Kernel`.

    With s = 2√ν·d, it is exp(−s) times 1, 1 + s or 1 + s + s²/3.

    Args:
        smoothness: ν: 0.5, 1.5 or 2.5. f has ν − ½ derivatives.
    """

    smoothness: float = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("smoothness", self.smoothness, (0.5, 1.5, 2.5))

    def correlation(self, distance: Any) -> Any:
        s = 2 * self.smoothness**0.5 * distance
        linear, square = {0.5: (0, 0), 1.5: (1, 0), 2.5: (1, 1 / 3)}[self.smoothness]
        return (1 + s * (linear + square * s)) * np.exp(-s)
