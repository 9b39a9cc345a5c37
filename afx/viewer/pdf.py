"""One page as a PDF, from the lines and texts that the page laid out in millimetres. So both have one layout."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

_MM_PER_INCH, _POINTS_PER_MM = 25.4, 72 / 25.4
_LONGEST_MM, _LARGEST_LETTER_MM = 5000, 20
_drawing = threading.Lock()  # Matplotlib's fonts are shared


def as_pdf(page: Mapping[str, Any]) -> bytes:
    """`page` has a `width`, a `height` and `items`, as static/shapes.js makes them."""
    from matplotlib.figure import Figure

    width, height = float(page["width"]), float(page["height"])
    if not (0 < width <= _LONGEST_MM and 0 < height <= _LONGEST_MM):
        raise ValueError("the size of the page")
    with _drawing, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width / _MM_PER_INCH, height / _MM_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        for order, item in enumerate(page["items"]):
            (_write if "text" in item else _draw)(axes, dict(item), order)
        figure.savefig(content := io.BytesIO(), format="pdf", bbox_inches=figure.bbox_inches)
    return content.getvalue()


def _draw(axes: Any, item: Mapping[str, Any], order: int) -> None:
    x, y = np.array(item["x"], float), np.array(item["y"], float)
    if "fill" in item:
        axes.fill(x, y, color=item["fill"], linewidth=0, zorder=order)
    else:
        axes.plot(x, y, color=item["color"], linewidth=item["width"] * _POINTS_PER_MM, zorder=order, snap=False)


def _write(axes: Any, item: Mapping[str, Any], order: int) -> None:
    axes.text(
        float(item["x"]),
        float(item["y"]),
        str(item["text"]),
        color=item["color"],
        size=min(item["size"], _LARGEST_LETTER_MM) * _POINTS_PER_MM,
        weight="bold" if item.get("bold") else "normal",
        ha={"start": "left", "middle": "center", "end": "right"}[item["align"]],
        zorder=order,
        parse_math=False,
        usetex=False,
    )
