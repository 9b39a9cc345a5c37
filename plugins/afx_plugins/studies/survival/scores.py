"""Harrell's concordance and the Brier score, of held-out risks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

import afx
from afx_plugins.studies.survival.follow_up import EVENT

if TYPE_CHECKING:
    from pandas import DataFrame

_FEWEST_FOLLOWED = 5
_MOST_PAIRED = 200  # rows whose pairs are listed one by one

# A gain is the whole model's score less the clinical model's, so it has the direction of that score.
DIRECTIONS: dict[str, Literal["max", "min"]] = {
    **dict.fromkeys(("concordance", "concordance_clinical", "concordance_ecg", "concordance_gain"), "max"),
    **dict.fromkeys(("brier", "brier_clinical", "brier_ecg", "brier_gain"), "min"),
}


def weighted_scores(evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
    """Of one repeat, for samples x rows of counts. Only patients of one fold are paired, since they share a model."""
    time, event = evidence[["time", "event"]].to_numpy(float).T
    weights = counts * evidence["weight"].to_numpy()
    fold = evidence["fold"].to_numpy() if "fold" in evidence else np.zeros(len(time))
    folds = [np.flatnonzero(fold == number) for number in np.unique(fold)]
    place = 2 * np.unique(time, return_inverse=True)[1] + (event != EVENT)  # who is censored at a time outlived it
    had_event, known = at_horizon(evidence)
    known = counts * known
    found = {}
    with np.errstate(invalid="ignore", divide="ignore"):
        for ending in ("", "_clinical", "_ecg"):
            if f"risk{ending}" not in evidence:
                continue
            risk = evidence[f"risk{ending}"].to_numpy(float)
            right, pairs = sum(_pairs(place[rows], risk[rows], weights[:, rows]) for rows in folds)  # type: ignore[misc]
            found[f"concordance{ending}"] = right / pairs
            if reaches_horizon(evidence):
                errors = (had_event - evidence[f"probability{ending}"].to_numpy()) ** 2
                found[f"brier{ending}"] = known @ errors / known.sum(1)
    for name in ("concordance", "brier"):
        if f"{name}_clinical" in found:
            found[f"{name}_gain"] = found[name] - found[f"{name}_clinical"]
    return found


def reaches_horizon(evidence: DataFrame) -> bool:
    """Whether the follow-up is long enough to show the risk at the horizon."""
    return _is_known_at(evidence["time"].to_numpy(), evidence["event"].to_numpy(), evidence["horizon"].iloc[0])


def about_horizon(time: np.ndarray, event: np.ndarray, horizon: float) -> list[str]:
    """A warning if nobody, or hardly anybody, was followed until the horizon."""
    if not len(time):
        return []
    fix = "Choose an earlier one with study.horizon."
    if not _is_known_at(time, event, horizon):
        return [
            f"The longest follow-up of the scored patients ends at time {time.max():g}, before the horizon of "
            f"{horizon:g}. So they have no Brier score and no calibration. {fix}"
        ]
    if 0 < (count := int(np.sum(time >= horizon))) < _FEWEST_FOLLOWED:
        return [
            f"Only {count} of the scored follow-ups reach the horizon of {horizon:g}, so the Brier score and the "
            f"calibration rest on few patients. {fix}"
        ]
    return []


def _is_known_at(time: np.ndarray, event: np.ndarray, horizon: float) -> bool:
    return bool(time.max() >= horizon or event.all())


def at_horizon(evidence: DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Whether each row had the event by then, and its weight."""
    time, event, weight, horizon = evidence[["time", "event", "weight", "horizon"]].to_numpy(float).T
    followed = _censoring_weights(time, 1.0 * (event > 0), weight, horizon[0])
    return (event == EVENT) & (time <= horizon), weight * followed


def _pairs(place: np.ndarray, risk: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weight of the pairs in the right order, and of all whose order is known. Events have even places."""
    if len(place) <= _MOST_PAIRED:
        known = (place[:, None] < place) & (place[:, None] % 2 == 0)
        right = known * (1 + np.sign(risk[:, None] - risk)) / 2
        return np.array([(weights @ pairs * weights).sum(1) for pairs in (right, known)])
    places = np.unique(place)
    if not (early := place < places[len(places) // 2]).any():
        return np.zeros((2, len(weights)))
    rows = ~early | (place % 2 == 0)
    mass = weights[:, early & rows].sum(1) * weights[:, ~early].sum(1)
    across = np.array([np.nan_to_num(afx.stats.auc(early[rows], risk[rows], weights[:, rows])) * mass, mass])
    return across + sum(_pairs(place[half], risk[half], weights[:, half]) for half in (early, ~early))


def _censoring_weights(time: np.ndarray, event: np.ndarray, weight: np.ndarray, horizon: float) -> np.ndarray:
    """Graf's: those whose state at the horizon is known stand in for those who left before it."""
    times, at = np.unique(time, return_inverse=True)
    at_risk = np.bincount(at, weight)[::-1].cumsum()[::-1] - np.bincount(at, weight * event)
    leaving = np.bincount(at, weight * (1 - event)) / np.maximum(at_risk, 1e-12)
    followed = np.r_[1, np.cumprod(1 - leaving)][np.searchsorted(times, np.minimum(time, horizon))]
    return ((event == 1) | (time >= horizon)) / followed
