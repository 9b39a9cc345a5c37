"""The words and tables of a classification."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._clinical import paper, prediction
from afx_plugins.studies._clinical.levels import level
from afx_plugins.studies._metrics import estimate_in
from afx_plugins.studies._wording import capitalised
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
_LINE = ("calibration_slope", "calibration_intercept")
_IN_SUBGROUPS = re.compile(r"(auc|accuracy|sensitivity|specificity)(_low|_high)?")
_MOST_SUBGROUP_VALUES = 8  # a column with more, such as an age, is no grouping
_FEWEST_IN_SUBGROUP = 3  # a smaller group has no useful score, and its value may name a person


def score_table(
    name: str,
    caption: str,
    metrics: Mapping[str, float],
    chance: Mapping[str, float],
    line: Mapping[str, float] | None = None,
) -> afx.Table:
    """With the calibration's `line`, it is a table for the paper too."""
    import pandas as pd

    rows = [
        (title, *estimate_in(metrics, key), chance.get(key, np.nan)) for key, title in NAMES.items() if key in metrics
    ]
    frame = pd.DataFrame(rows, columns=["score", "value", "low", "high", "chance"]).dropna(axis=1, how="all")
    if line is None:
        return afx.Table(name, caption, frame)
    rows += [(afx.in_words(key), *estimate_in(line, key), np.nan) for key in _LINE if key in line]
    printed = [(capitalised(row[0]), row[1:4], row[4]) for row in rows]
    return paper.table(name, caption, frame, ["Score", "Value (95 % CI)", "Chance"], printed)


def decision(model: afx.Model) -> tuple[str, str]:
    """At which probability it is taken: for the reader, and for the methods."""
    at = f"{model.classes[1]} above a probability of {model.decides_at:.2g}"
    is_own = model.scores_are_odds
    how = (
        "Scores were shifted to the classes' shares in the training patients, to give probabilities."
        if is_own
        else "Scores were calibrated to probabilities within the training patients, by Platt's method."
    )
    if model.decision_probability is not None:
        return f"The prediction is {at}.", f"{how} The prediction was {at}."
    is_even = abs(model.decides_at - 0.5) < 0.05
    why = "" if is_even else ", since a classifier weighs a rare class as much as a common one"
    return (
        f"The stored model predicts {at}{why}. study.decision_probability sets another.",
        f"{how} Each model made its own decision, which in the final one is {at}.",
    )


def alike_labels(data: afx.Measurements, classes: Sequence[str]) -> list[str]:
    """A warning of labels that a column of categories would count as one."""
    try:
        column = data.column("label")
        meanings = [level(column, name) for name in classes]
    except afx.InputError:  # labels are free text, and need not read as a column
        return []
    alike = [name for name, meaning in zip(classes, meanings) if meanings.count(meaning) > 1]
    warning = f"The labels {', '.join(alike)} count as classes of their own. Spell alike those that are one."
    if column.kind == "number":
        warning += " From Python, name them as text: as numbers they are the same."
    return [warning] if alike else []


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


def calibration(evidence: DataFrame, line: Mapping[str, float]) -> tuple[afx.Table, afx.Plot]:
    groups, positive = prediction.risk_groups(evidence), evidence["positive"].iloc[0]
    shares = [((rows["label"] == positive).mean(), rows["patient"].nunique()) for rows in groups]
    observed = [afx.stats.Estimate(share, *afx.stats.proportion_interval(share, count)) for share, count in shares]
    return prediction.calibration(groups, observed, positive, line)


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
