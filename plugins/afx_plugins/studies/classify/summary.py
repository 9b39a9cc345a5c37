"""The tables and figures of a classification."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies.classify.scores import score_columns, scores_with_intervals

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

NAMES = {
    "auc": "AUC",
    "accuracy": "accuracy",
    "balanced_accuracy": "balanced accuracy",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
}
_MOST_SUBGROUP_VALUES = 8  # a column with more, such as an age, is no grouping
_FEWEST_IN_SUBGROUP = 3  # a smaller group has no useful score, and its value may name a person


def score_table(name: str, caption: str, metrics: Mapping[str, float], chance: Mapping[str, float]) -> afx.Table:
    import pandas as pd

    rows = [
        (title, metrics[key], metrics[f"{key}_low"], metrics[f"{key}_high"], chance[key])
        for key, title in NAMES.items()
        if key in metrics
    ]
    return afx.Table(name, caption, pd.DataFrame(rows, columns=["score", "value", "low", "high", "chance"]))


def confusion(evidence: DataFrame, classes: Sequence[str]) -> np.ndarray:
    """True class x predicted class, in recordings, as the mean over the repeats."""
    counts = evidence.groupby(["label", "predicted"]).size()
    return (
        np.array([[counts.get((true, said), 0) for said in classes] for true in classes]) / evidence["repeat"].nunique()
    )


def confusion_table(evidence: DataFrame, classes: Sequence[str]) -> afx.Table:
    import pandas as pd

    frame = pd.DataFrame(confusion(evidence, classes), columns=[f"predicted {name}" for name in classes])
    frame.insert(0, "label", classes)
    return afx.Table("confusion", "Confusion matrix, in recordings.", frame, shown=False)


def predictions_table(evidence: DataFrame) -> afx.Table:
    """One row a recording: its mean held-out score, and the class that most repeats gave it."""
    scores = list(dict.fromkeys(["score", *score_columns(evidence).values()]))
    frame = evidence.groupby(["record", "patient", "label"], sort=True)[scores].mean().reset_index()
    votes = evidence.assign(certainty=(evidence["score"] - 0.5).abs()).groupby(["record", "predicted"])["certainty"]
    winners = (
        votes.agg(["size", "mean"]).sort_values(["size", "mean"]).reset_index().groupby("record")["predicted"].last()
    )
    frame.insert(1, "predicted", frame["record"].map(winners))
    columns = ["record", "predicted", *scores, "label", "patient"]
    return afx.Table("predictions", "Held-out predictions.", frame[columns], shown=False)


def subgroup_table(evidence: DataFrame, data: afx.Measurements) -> list[afx.Table]:
    import pandas as pd

    rows = []
    for column in data.subgroups:
        values = evidence["record"].map(data.table.set_index("record")[column])
        if 1 < values.nunique() <= _MOST_SUBGROUP_VALUES:
            for value, part in evidence.groupby(values):
                if part["patient"].nunique() < _FEWEST_IN_SUBGROUP:
                    continue
                scores = scores_with_intervals(part, data.seed)
                kept = {key: score for key, score in scores.items() if not key.startswith("balanced")}
                largest = part["label"].value_counts(normalize=True).max()
                head = {"subgroup": column, "value": value, "patients": part["patient"].nunique()}
                rows.append(head | kept | {"chance_accuracy": largest})
    caption = "Held-out scores by subgroup, with 95 % intervals that are not corrected for the number of subgroups."
    return [afx.Table("subgroups", caption, pd.DataFrame(rows))] if rows else []


def roc_plot(evidence: DataFrame, classes: Sequence[str]) -> afx.Plot:
    def draw(figure: Figure) -> None:
        curve_axes, matrix_axes = figure.subplots(1, 2)
        false = np.linspace(0, 1, 1001)
        for name, column in score_columns(evidence).items():
            true = np.mean(
                [_roc(part["label"] == name, part[column], false) for _, part in evidence.groupby("repeat")], 0
            )
            curve_axes.plot(np.r_[0, false], np.r_[0, true], label=f"{name} against the rest", clip_on=False)
        curve_axes.plot([0, 1], [0, 1], ":", color="0.5", label="chance")
        curve_axes.set(xlabel="1 - specificity", ylabel="sensitivity", xlim=(0, 1), ylim=(0, 1), aspect="equal")
        curve_axes.legend(loc="lower right")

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


def inputs_plot(rows: DataFrame, inputs: Sequence[str], classes: Sequence[str]) -> afx.Plot:
    shown = inputs[:12]
    across = min(4, len(shown))
    down = -(-len(shown) // across)

    def draw(figure: Figure) -> None:
        rng = np.random.default_rng(0)
        for place, name in enumerate(shown, 1):
            axes = figure.add_subplot(down, across, place)
            for position, label in enumerate(classes):
                values = rows.loc[rows["label"] == label, name]
                jitter = rng.uniform(-0.2, 0.2, len(values))
                axes.plot(position + jitter, values, ".", alpha=0.6, rasterized=len(values) > 150)
                axes.hlines(values.median(), position - 0.3, position + 0.3, color="black")
            axes.set_xticks(range(len(classes)), classes, fontsize="small")
            axes.set_title(name, fontsize="small")

    caption = "The classifier's inputs by class, a dot for each recording and a bar at the median."
    return afx.Plot("inputs", caption, draw, size=(max(3.5, 1.9 * across), 2.3 * down))


def _roc(positive: np.ndarray, score: np.ndarray, at: np.ndarray) -> np.ndarray:
    from sklearn.metrics import roc_curve

    if positive.all() or not positive.any():
        return np.full(len(at), np.nan)
    false, true, _ = roc_curve(positive, score)
    return np.interp(at, false, true)
