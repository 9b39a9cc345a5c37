"""The words and tables of a classification."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._clinical import prediction
from afx_plugins.studies.classify.scores import score_columns

if TYPE_CHECKING:
    from pandas import DataFrame

NAMES = {
    "auc": "AUC",
    "accuracy": "accuracy",
    "balanced_accuracy": "balanced accuracy",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "f1": "F1",
    "brier": "Brier score (lower is better)",
}
_IN_SUBGROUPS = re.compile(r"(auc|accuracy|sensitivity|specificity)(_low|_high)?")
_MOST_SUBGROUP_VALUES = 8  # a column with more, such as an age, is no grouping
_FEWEST_IN_SUBGROUP = 3  # a smaller group has no useful score, and its value may name a person


def score_table(name: str, caption: str, metrics: Mapping[str, float], chance: Mapping[str, float]) -> afx.Table:
    import pandas as pd

    rows = [
        (title, metrics[key], metrics.get(f"{key}_low"), metrics.get(f"{key}_high"), chance.get(key))
        for key, title in NAMES.items()
        if key in metrics
    ]
    frame = pd.DataFrame(rows, columns=["score", "value", "low", "high", "chance"])
    return afx.Table(name, caption, frame.dropna(axis=1, how="all"))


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
    scores = list(dict.fromkeys(["score", *score_columns(evidence).values(), *evidence.filter(["probability"])]))
    frame = evidence.groupby(["record", "patient", "label"], sort=True)[scores].mean().reset_index()
    votes = evidence.assign(certainty=(evidence["score"] - 0.5).abs()).groupby(["record", "predicted"])["certainty"]
    winners = (
        votes.agg(["size", "mean"]).sort_values(["size", "mean"]).reset_index().groupby("record")["predicted"].last()
    )
    frame.insert(1, "predicted", frame["record"].map(winners))
    columns = ["record", "predicted", *scores, "label", "patient"]
    return afx.Table("predictions", "Held-out predictions.", frame[columns], shown=False)


def calibration(evidence: DataFrame) -> tuple[afx.Table, afx.Plot]:
    groups, positive = prediction.risk_groups(evidence), evidence["positive"].iloc[0]
    shares = [((rows["label"] == positive).mean(), rows["patient"].nunique()) for rows in groups]
    observed = [afx.stats.Estimate(share, *afx.stats.proportion_interval(share, count)) for share, count in shares]
    return prediction.calibration(groups, observed, positive)


def subgroup_table(evidence: DataFrame, data: afx.Measurements, study: afx.ScoredStudy) -> list[afx.Table]:
    import pandas as pd

    rows = []
    for column in data.subgroups:
        values = evidence["record"].map(data.table.set_index("record")[column])
        if 1 < values.nunique() <= _MOST_SUBGROUP_VALUES:
            for value, part in evidence.groupby(values):
                if part["patient"].nunique() < _FEWEST_IN_SUBGROUP:
                    continue
                scores = afx.stats.score_metrics(study, part)
                kept = {key: score for key, score in scores.items() if _IN_SUBGROUPS.fullmatch(key)}
                largest = part["label"].value_counts(normalize=True).max()
                head = {"subgroup": column, "value": value, "patients": part["patient"].nunique()}
                rows.append(head | kept | {"chance_accuracy": largest})
    caption = "Held-out scores by subgroup, with 95 % intervals that are not corrected for the number of subgroups."
    return [afx.Table("subgroups", caption, pd.DataFrame(rows))] if rows else []


def protocol(evidence: DataFrame, trained: int) -> str:
    """Who was scored, and how. `trained` are the patients of one training set."""
    patients, repeats, folds = (evidence[name].nunique() for name in ("patient", "repeat", "fold"))
    if folds > 1:
        repeated = f" repeated {repeats} times" if repeats > 1 else ""
        return f"{patients} patients, by {folds}-fold cross-validation{repeated}"
    if repeats > 1:
        return f"{patients} patients, by {repeats} draws of {trained} to train on, each tested on the rest"
    return f"{patients} test patients, after training on {trained} others"


def notes(inputs: Sequence[str], features: Sequence[str], evidence: DataFrame) -> list[str]:
    listed = [f"The classifier's inputs: {', '.join(inputs)}."]
    if unused := [name for name in features if name not in inputs]:
        listed.append(
            f"Measured, but not given to the classifier, so they change no score: {', '.join(unused)}. "
            "To use one, add it to study.inputs."
        )
    if evidence["repeat"].nunique() == evidence["fold"].nunique() == 1:
        listed.append("The scores are those of one fitted model. Other training patients would give another.")
    return listed
