"""Refuses, before any work, a set of models that the machine cannot hold."""

from decimal import Decimal

from tailcast._support.memory import spare_bytes
from tailcast.errors import InputError
from tailcast.models.bdqma_parts.averagers import Averager
from tailcast.models.bdqma_parts.sequential_mcmc import SequentialSampler
from tailcast.models.bdqma_parts.space import Space


def check_memory(space: Space, averager: Averager, steps: int) -> None:
    """Raise an error with the estimate and the remedy if the models cannot fit."""
    models, size = space.largest()
    levels, widest = len(averager.levels), len(space.optional)
    # The widest of a working set holds about twice the terms that matter, not all of them.
    each = levels * averager.bytes_a_model(size, round(size) if space.windowed else widest, steps)
    allowed = spare_bytes()
    if models <= allowed / each:
        return
    needed = Decimal(models * int(each)) / 10**9  # past what a float holds, for some requests
    affordable = 2 ** max(int(allowed / each).bit_length() - 1, 1)
    sampled = ', use method="filter"' if isinstance(averager, SequentialSampler) else ""
    raise InputError(
        f"{Decimal(models):.3g} models at {levels} level(s) need about {needed:.3g} GB of "
        f"memory, and this machine can spare {allowed / 1e9:,.1f} GB. Lower max_models to "
        f"{affordable:,} or less (the dynamic Occam's window then searches the rest){sampled}, or "
        "use fewer predictors or quantiles."
    )
