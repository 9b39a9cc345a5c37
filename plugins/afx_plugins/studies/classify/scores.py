"""Classification scores, with intervals over patients."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
import scipy

import afx
from afx_plugins.studies._scoring import unweighted
from afx_plugins.studies.classify.rivals import CLINICAL

if TYPE_CHECKING:
    from pandas import DataFrame

# A gain is the whole model's score less the clinical model's, so it has the direction of that score.
DIRECTIONS: dict[str, Literal["max", "min"]] = {
    **dict.fromkeys(("accuracy", "balanced_accuracy", "sensitivity", "specificity", "f1"), "max"),
    **dict.fromkeys(("auc", "auc_clinical", "auc_ecg", "auc_gain"), "max"),
    **dict.fromkeys(("brier", "brier_clinical", "brier_ecg", "brier_gain"), "min"),
}
_BEST = {"auc": np.max, "brier": np.min}


def score_columns(evidence: DataFrame) -> dict[str, str]:
    """For each class that gets an ROC curve, the column of its score."""
    each = {name.removeprefix("score_"): name for name in evidence if name.startswith("score_")}
    return each or {evidence["positive"].iloc[0]: "score"}


def weighted_scores(evidence: DataFrame, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Each score for each row of weights (one weight an evidence row), as the mean over the repeats."""
    label, columns = evidence["label"].to_numpy(object), score_columns(evidence)
    right, members = label == evidence["predicted"].to_numpy(object), np.array([label == name for name in columns])
    scores = np.array([evidence[column].to_numpy(float) for column in columns.values()])
    repeats = evidence["repeat"].to_numpy() if "repeat" in evidence else np.zeros(len(evidence))
    parts = {f"_{part}": f"{part}_" for part in (*CLINICAL, "ecg") if f"{part}_score" in evidence}
    rivals = {
        ending: evidence[[prefix + name for name in columns.values()]].to_numpy(float).T
        for ending, prefix in parts.items()
    }
    errors = {
        f"brier{ending}": (evidence[f"{prefix}probability"].to_numpy(float) - members[0]) ** 2
        for ending, prefix in ({"": ""} | parts).items()
        if f"{prefix}probability" in evidence
    }
    each = []
    for repeat in np.unique(repeats):
        rows = repeats == repeat
        own, classes = weights[:, rows], members[:, rows]
        found = _one_repeat(right[rows], classes, scores[:, rows], own)
        found |= {f"auc{ending}": _mean_auc(classes, rival[:, rows], own) for ending, rival in rivals.items()}
        with np.errstate(invalid="ignore"):
            found |= {name: own @ error[rows] / own.sum(1) for name, error in errors.items()}
        for name, best in _BEST.items():
            if (clinical := f"{name}_clinical") in found:
                others = [found.pop(key) for part in CLINICAL[1:] if (key := f"{name}_{part}") in found]
                found[clinical] = best([found[clinical], *others], axis=0)
                found[f"{name}_gain"] = found[name] - found[clinical]
        each.append(found)
    return {name: _known_mean(np.array([scored[name] for scored in each])) for name in each[0]}


def point_scores(evidence: DataFrame) -> dict[str, float]:
    return unweighted(evidence, weighted_scores)


def intervals(evidence: DataFrame, variances: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """Each score's interval: that of so many patients with one recording each, widened to the measured variance."""
    pairs = set(zip(evidence["label"].tolist(), evidence["patient"].tolist()))
    labels, sizes = np.unique([label for label, _ in pairs], return_counts=True)
    positives = int(sizes[labels == evidence["positive"].iloc[0]].sum())
    counted = {
        "accuracy": len({patient for _, patient in pairs}),
        "balanced_accuracy": len(sizes) ** 2 / (1 / sizes).sum(),
        "sensitivity": positives,
        "specificity": sizes.sum() - positives,
        "f1": positives,
    }

    def interval(name: str, value: float) -> tuple[float, float]:
        if name in counted:
            return afx.stats.proportion_interval(value, counted[name], variances[name])
        if name == "auc":
            return _auc_interval(evidence, value, sizes, variances[name])
        if name.startswith("auc") and name != "auc_gain":
            return afx.stats.auc_interval(value, sizes.min(), sizes.sum() - sizes.min(), variances[name])
        half = scipy.special.stdtrit(max(1, sizes.min() - 1), 0.975) * np.sqrt(variances[name])
        if name.endswith("gain"):
            return max(-1.0, value - half), min(1.0, value + half)
        low, high = _least_brier_interval(value, positives / sizes.sum(), sizes.sum())
        return max(0.0, min(value - half, low)), min(1.0, max(value + half, high))

    return {name: interval(name, value) for name, value in point_scores(evidence).items()}


def chance_levels(labels: Sequence[str], positive: str) -> dict[str, float]:
    """What a guess scores: always the largest class for accuracy, always the positive one for F1, else a fair draw."""
    names, counts = np.unique(np.asarray(labels, str), return_counts=True)
    fair, shares = 1 / len(counts), counts / counts.sum()
    prevalence = float(shares[names == positive].sum())
    levels = {"auc": 0.5, "accuracy": float(shares.max()), "balanced_accuracy": fair}
    if len(counts) > 2:
        return levels
    levels |= {"sensitivity": fair, "specificity": fair, "f1": 2 * prevalence / (1 + prevalence)}
    return levels | {"brier": prevalence * (1 - prevalence)}


def _least_brier_interval(brier: float, prevalence: float, patients: int) -> tuple[float, float]:
    """The measured variance vanishes for a model that looks useless or perfect, though the true one may be neither.

    Over a guess's score pq, the Brier score of a calibrated model varies about as a share of n pq trials does. So this
    is Wilson's interval.
    """
    from statsmodels.stats.proportion import proportion_confint

    if not (guess := prevalence * (1 - prevalence)):
        return brier, brier
    trials = patients * guess
    low, high = proportion_confint(min(1, brier / guess) * trials, trials, method="wilson")
    return float(guess * low), float(guess * high)


def _auc_interval(evidence: DataFrame, area: float, sizes: np.ndarray, variance: float) -> tuple[float, float]:
    """Folds have models of their own, so pooling them lowers the AUC. The upper end allows for the AUC within folds."""
    counts = sizes.min(), sizes.sum() - sizes.min()
    low, high = afx.stats.auc_interval(area, *counts, variance)
    if "fold" not in evidence or (fold := evidence["fold"].to_numpy()).max() == 0:
        return low, high
    label, within = evidence["label"].to_numpy(object), []
    models = evidence["repeat"].to_numpy() * (fold.max() + 1) + fold
    for name, column in score_columns(evidence).items():
        own, score = label == name, evidence[column].to_numpy(float)
        within += [afx.stats.auc(own[models == model], score[models == model]) for model in np.unique(models)]
    return low, float(np.fmax(high, afx.stats.auc_interval(float(_known_mean(np.array(within))), *counts)[1]))


def _one_repeat(
    right: np.ndarray, members: np.ndarray, scores: np.ndarray, weights: np.ndarray
) -> dict[str, np.ndarray]:
    """`members` and `scores` have a row for each class that gets an ROC curve."""
    classes = members if len(members) > 1 else np.array([members[0], ~members[0]])
    sizes, hits = classes @ weights.T, (classes & right) @ weights.T
    with np.errstate(invalid="ignore", divide="ignore"):
        recalls = hits / sizes
        found = {
            "auc": _mean_auc(members, scores, weights),
            "accuracy": hits.sum(0) / sizes.sum(0),
            "balanced_accuracy": recalls.mean(0),
        }
        if len(members) > 1:
            return found
        f1 = np.where(sizes[0] > 0, 2 * hits[0] / (2 * hits[0] + (sizes - hits).sum(0)), np.nan)
        return found | {"sensitivity": recalls[0], "specificity": recalls[1], "f1": f1}


def _mean_auc(members: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.mean([afx.stats.auc(own, score, weights) for own, score in zip(members, scores)], axis=0)


def _known_mean(by_repeat: np.ndarray) -> np.ndarray:
    """In a small subgroup, a drawn training set may take every patient of a class."""
    known = np.isfinite(by_repeat)
    with np.errstate(invalid="ignore"):
        return np.where(known, by_repeat, 0).sum(0) / known.sum(0)
