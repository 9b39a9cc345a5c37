"""The figures of a sweep or a comparison."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from afx.contracts.drawing import COLOURS
from afx.contracts.findings import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MARKERS = "osD^vP"


def forest_plot(variants: DataFrame, names: Sequence[str], metric: str) -> Plot:
    """`variants` is the table of variants, and `names` has a name for each of its rows."""

    def draw(figure: Figure) -> None:
        score_axes, difference_axes = figure.subplots(1, 2, sharey=True)
        places = np.arange(len(variants))
        colours = [COLOURS[1 if verdict == "worse" else 0] for verdict in variants["verdict"]]
        for axes, value, prefix in ((score_axes, metric, ""), (difference_axes, "difference", "difference_")):
            axes.hlines(places, variants[f"{prefix}low"], variants[f"{prefix}high"], color=colours)
            axes.scatter(variants[value], places, color=colours, zorder=3)
            axes.locator_params("x", nbins=5)
        difference_axes.axvline(0, color="0.5", linestyle=":")
        score_axes.set_yticks(places, [textwrap.fill(name, 44) for name in names])
        score_axes.set(xlabel=metric, ylim=(len(variants) - 0.5, -0.5))
        difference_axes.set_xlabel("paired difference from the best")

    caption = (
        "Scores with their own 95 % intervals, and paired differences with intervals that are corrected for all pairs. "
        "Orange is clearly worse."
    )
    return Plot("comparison", caption, draw, size=(8.4, 1.0 + 0.42 * len(variants)))


def conditions_plot(
    variants: DataFrame, names: Sequence[str], conditions: Sequence[str], axis: str, metric: str
) -> Plot:
    """Each variant's score against the condition. `names` and `conditions` have an item for each row of `variants`."""
    order, lines = list(dict.fromkeys(conditions)), list(dict.fromkeys(names))

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for number, name in enumerate(lines):
            rows = [row for row, own in enumerate(names) if own == name]
            shift = 0.3 * (number - (len(lines) - 1) / 2) / len(lines)
            own, colour = variants.iloc[rows], COLOURS[number % len(COLOURS)]
            x = [order.index(conditions[row]) + shift for row in rows]
            axes.plot(x, own[metric], marker=_MARKERS[number % len(_MARKERS)], color=colour, label=name)
            axes.vlines(x, own["low"], own["high"], color=colour, linewidth=0.9)
        axes.set_xticks(range(len(order)), [textwrap.fill(text, 24) for text in order])
        axes.set(xlabel=axis, ylabel=metric, xlim=(-0.5, len(order) - 0.5))
        if len(lines) > 1:
            figure.legend(loc="outside upper center", ncols=2 if max(map(len, lines)) < 45 else 1)

    caption = "The score of each variant in each condition, with its 95 % interval. The conditions are evenly spaced."
    return Plot("conditions", caption, draw, size=(7.5, 3.6 + 0.12 * len(lines)))
