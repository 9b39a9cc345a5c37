"""Classification scores, with intervals over patients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pandas import DataFrame

RESAMPLES = 2000
Z = 1.959964  # for 95 %


def score_columns(evidence: DataFrame) -> dict[str, str]:
    """For each class that gets an ROC curve, the column of its score."""
    each = {name.removeprefix("score_"): name for name in evidence if name.startswith("score_")}
    return each or {evidence["positive"].iloc[0]: "score"}


def weighted_scores(evidence: DataFrame, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Each score for each row of weights (one weight an evidence row), as the mean over the repeats."""
    label, predicted = evidence["label"].to_numpy(object), evidence["predicted"].to_numpy(object)
    scores = {name: evidence[column].to_numpy(float) for name, column in score_columns(evidence).items()}
    repeats = evidence["repeat"].to_numpy() if "repeat" in evidence else np.zeros(len(evidence))
    each = []
    for repeat in np.unique(repeats):
        rows = repeats == repeat
        each.append(
            _one_repeat(label[rows], predicted[rows], {k: s[rows] for k, s in scores.items()}, weights[:, rows])
        )
    return {name: np.mean([scored[name] for scored in each], axis=0) for name in each[0]}


def point_scores(evidence: DataFrame) -> dict[str, float]:
    return {name: float(value[0]) for name, value in weighted_scores(evidence, np.ones((1, len(evidence)))).items()}


def scores_with_intervals(evidence: DataFrame, seed: int) -> dict[str, float]:
    """Each score, with `_low` and `_high`: the wider of a bootstrap over patients and a score interval.

    The bootstrap alone collapses to a point when no patient is wrong, however few they are.
    """
    patients, owner = np.unique(evidence["patient"].to_numpy(str), return_inverse=True)
    rng, draws = np.random.default_rng(seed), []
    at_once = max(1, min(RESAMPLES, 4_000_000 // len(evidence)))
    for _ in range(-(-RESAMPLES // at_once)):
        counts = rng.multinomial(len(patients), np.full(len(patients), 1 / len(patients)), at_once)
        draws.append(weighted_scores(evidence, counts[:, owner].astype(float)))
    sizes = evidence.groupby("label")["patient"].nunique()
    positives = int(sizes.get(evidence["positive"].iloc[0], 0))
    counted = {
        "accuracy": len(patients),
        "balanced_accuracy": len(sizes) ** 2 / (1 / sizes).sum(),
        "sensitivity": positives,
        "specificity": sizes.sum() - positives,
    }
    result = {}
    for name, value in point_scores(evidence).items():
        result[name] = low = high = value
        if np.isfinite(value):
            resampled = np.nanpercentile(np.concatenate([draw[name] for draw in draws]), [2.5, 97.5])
            formula = auc_interval(value, sizes.min(), sizes.sum() - sizes.min()) if name == "auc" else None
            formula = formula or wilson_interval(value, counted[name])
            low, high = min(resampled[0], formula[0]), max(resampled[1], formula[1])
        result[f"{name}_low"], result[f"{name}_high"] = float(low), float(high)
    return result


def chance_levels(labels: Sequence[str]) -> dict[str, float]:
    """What a guess scores: always the largest class for accuracy, a fair draw for the rest."""
    _, counts = np.unique(np.asarray(labels, str), return_counts=True)
    fair = 1 / len(counts)
    largest = float(counts.max() / counts.sum())
    return {"auc": 0.5, "accuracy": largest, "balanced_accuracy": fair, "sensitivity": fair, "specificity": fair}


def wilson_interval(share: float, n: float) -> tuple[float, float]:
    centre, half = share + Z**2 / (2 * n), Z * np.sqrt(share * (1 - share) / n + Z**2 / (4 * n**2))
    return max(0.0, (centre - half) / (1 + Z**2 / n)), min(1.0, (centre + half) / (1 + Z**2 / n))


def auc_interval(auc: float, m: int, n: int) -> tuple[float, float]:
    """Every true AUC within Z standard errors of the measured one, by the Hanley-McNeil variance."""
    true = np.linspace(0, 1, 10_001)
    others = (m + n) / 2 - 1
    variance = true * (1 - true) * (1 + others * ((1 - true) / (2 - true) + true / (1 + true))) / (m * n)
    inside = true[np.abs(true - auc) <= Z * np.sqrt(variance) + 1e-4]
    return float(inside[0]), float(inside[-1])


def _one_repeat(
    label: np.ndarray, predicted: np.ndarray, scores: dict[str, np.ndarray], weights: np.ndarray
) -> dict[str, np.ndarray]:
    right = label == predicted

    def share_right(rows: np.ndarray) -> np.ndarray:
        return weights @ (right & rows) / (weights @ rows)

    with np.errstate(invalid="ignore", divide="ignore"):
        if len(scores) == 1:
            positive = label == next(iter(scores))
            recalls = {"sensitivity": share_right(positive), "specificity": share_right(~positive)}
        else:
            recalls = {name: share_right(label == name) for name in scores}
        return {
            "auc": np.mean([_auc(label == name, score, weights) for name, score in scores.items()], axis=0),
            "accuracy": share_right(np.ones(len(label), bool)),
            "balanced_accuracy": np.mean(list(recalls.values()), axis=0),
        } | (recalls if len(scores) == 1 else {})


def _auc(positive: np.ndarray, score: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted share of (positive, negative) pairs in the right order; a tie counts half."""
    order = np.argsort(score)
    levels = np.flatnonzero(np.diff(score[order], prepend=-np.inf))
    above, below = (np.add.reduceat((weights * side)[:, order], levels, axis=1) for side in (positive, ~positive))
    return (above * (below.cumsum(1) - below / 2)).sum(1) / (above.sum(1) * below.sum(1))
