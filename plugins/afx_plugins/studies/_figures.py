"""The axes that several studies draw on."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROC = "1 - specificity", "sensitivity"


def unit_square(axes: Axes, xlabel: str, ylabel: str, diagonal: str | None = None) -> None:
    """For an ROC curve or a calibration: shares on both axes, and a dotted diagonal, which a legend may name."""
    axes.plot([0, 1], [0, 1], ":", color="0.5", label=diagonal)
    axes.set(xlabel=xlabel, ylabel=ylabel, xlim=(0, 1), ylim=(0, 1), aspect="equal")
