"""The figures of a classification."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._figures import ROC, unit_square
from afx_plugins.studies._wording import held_out
from afx_plugins.studies.classify.scores import score_columns
from afx_plugins.studies.classify.summary import confusion

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

CALIBRATION_BINS = 5


def roc_plot(evidence: DataFrame, classes: Sequence[str], metrics: Mapping[str, float]) -> afx.Plot:
    def draw(figure: Figure) -> None:
        curve_axes, matrix_axes = figure.subplots(1, 2)
        false = np.linspace(0, 1, 1001)
        for name, column in score_columns(evidence).items():
            if (evidence["label"] == name).nunique() < 2:
                continue
            true = np.nanmean(
                [_roc(part["label"] == name, part[column], false) for _, part in evidence.groupby("repeat")], 0
            )
            curve_axes.plot(np.r_[0, false], np.r_[0, true], label=f"{name} against the rest", clip_on=False)
        unit_square(curve_axes, *ROC, diagonal="chance")
        mean = "mean " * (len(classes) > 2)
        curve_axes.legend(loc="lower right", title=f"{mean}AUC {held_out(metrics, 'auc')}", alignment="left")

        counts = confusion(evidence, classes)
        shares = counts / np.maximum(counts.sum(1, keepdims=True), 1e-9)
        matrix_axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, col), count in np.ndenumerate(counts):
            colour = "white" if shares[row, col] > 0.6 else "black"
            matrix_axes.text(col, row, f"{round(count, 1):g}", ha="center", va="center", color=colour)
        matrix_axes.set_xticks(range(len(classes)), classes)
        matrix_axes.set_yticks(range(len(classes)), classes, rotation=90 if len(classes) < 4 else 0, va="center")
        matrix_axes.set(xlabel="predicted", ylabel="true")
        matrix_axes.grid(False)

    caption = "ROC curve and confusion matrix (recordings) on held-out patients, as the mean over any repeats."
    return afx.Plot("roc", caption, draw)


def calibration_plot(evidence: DataFrame) -> afx.Plot:
    edges = np.linspace(0, 1, CALIBRATION_BINS + 1)

    def draw(figure: Figure) -> None:
        share_axes, count_axes = figure.subplots(1, 2)
        for name, column in score_columns(evidence).items():
            bins = [rows for _, rows in evidence.groupby(np.digitize(evidence[column], edges[1:-1]))]
            said, true = np.transpose([(rows[column].mean(), (rows["label"] == name).mean()) for rows in bins])
            ends = [afx.stats.proportion_interval(share, rows["patient"].nunique()) for share, rows in zip(true, bins)]
            [line] = share_axes.plot(said, true, "o-", markersize=4, label=name, clip_on=False)
            share_axes.vlines(said, *np.transpose(ends), color=line.get_color())
        unit_square(share_axes, "score", "share that has the label", diagonal="calibrated")
        share_axes.legend(loc="upper left")
        for label, rows in evidence.groupby("label"):
            count_axes.hist(rows["score"], np.linspace(0, 1, 21), histtype="step", log=True, label=label)
        count_axes.set(xlabel="score", ylabel="recordings", xlim=(0, 1))
        count_axes.legend(loc="upper center")

    caption = (
        "Calibration: the share of recordings that have the label, by score, with 95 % intervals; and the scores of "
        "each label. A classifier that weighs the classes equally scores a rare class too high, so a score is "
        "not a probability."
    )
    return afx.Plot("calibration", caption, draw)


def inputs_plot(rows: DataFrame, inputs: Sequence[str], classes: Sequence[str]) -> afx.Plot:
    shown = inputs[:12]
    across = min(4, len(shown))
    down = math.ceil(len(shown) / across)

    def draw(figure: Figure) -> None:
        rng = np.random.default_rng(0)
        figure.set_layout_engine("none")  # laying out a dozen panels would take longer than drawing them
        width, height = figure.get_size_inches()
        margins = {"left": 0.55 / width, "bottom": 0.3 / height, "right": 1 - 0.1 / width, "top": 1 - 0.3 / height}
        grid = figure.add_gridspec(down, across, wspace=0.4, hspace=0.35, **margins)
        for place, name in enumerate(shown):
            axes = figure.add_subplot(grid[place])
            for position, label in enumerate(classes):
                values = rows.loc[rows["label"] == label, name]
                jitter = rng.uniform(-0.2, 0.2, len(values))
                axes.plot(position + jitter, values, ".", alpha=0.6, rasterized=len(values) > 150)
                axes.hlines(values.median(), position - 0.3, position + 0.3, color="black")
            axes.set_xticks(range(len(classes)), classes, fontsize="small")
            axes.locator_params("y", nbins=3)
            axes.set_title(name, fontsize="small")

    caption = "The classifier's inputs by class, a dot for each recording and a bar at the median."
    return afx.Plot("inputs", caption, draw, size=(max(3.5, 1.9 * across), 2.3 * down))


def _roc(positive: np.ndarray, score: np.ndarray, at: np.ndarray) -> np.ndarray:
    from sklearn.metrics import roc_curve

    if positive.all() or not positive.any():
        return np.full(len(at), np.nan)
    false, true, _ = roc_curve(positive, score)
    return np.interp(at, false, true)
