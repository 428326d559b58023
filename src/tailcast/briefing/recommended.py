"""The model that an outlook uses unless it is given one."""

from typing import Any

from tailcast.models.anchored_qr import AnchoredQR


def recommended_model() -> Any:
    """Return the default model of `tailcast.outlook`."""
    return AnchoredQR()
