"""The report's charts, each drawn once for a desk and once for a phone."""

import base64
import io
from collections.abc import Callable
from typing import NamedTuple

from tailcast.plots import Axes

_WIDE, _NARROW = 8.2, 3.9  # inches, at which the text is about as large as the page's


class Chart(NamedTuple):
    """Two SVG images as data addresses. As images, nothing in them can act on the page."""

    wide: str
    narrow: str


def chart(draw: Callable[[Axes], object], height: float) -> Chart:
    """Return what `draw` puts on Axes of about `height` inches, at both widths."""
    return Chart(image(draw, _WIDE, height), image(draw, _NARROW, max(0.85 * height, 3.0)))


def image(draw: Callable[[Axes], object], width: float, height: float) -> str:
    """Return one SVG image, of a size in inches, as a data address."""
    from matplotlib import style
    from matplotlib.figure import Figure

    file = io.BytesIO()
    # The user's own style must not reach the page, and the same outlook gives the same bytes.
    with style.context(["default", {"svg.hashsalt": "tailcast"}]):
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(figure.subplots())
        figure.savefig(file, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
