"""Intervals and paired tests for any scored study's evidence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy

from afx.registry.kinds import ScoredStudy

if TYPE_CHECKING:
    from pandas import DataFrame

RESAMPLES = 200
FOLD = ["repeat", "fold"]


@dataclass(frozen=True, eq=False)
class Scored:
    """One variant's evidence. Variants with the same patients get the same resamples, which pairs them."""

    study: ScoredStudy
    evidence: DataFrame

    @cached_property
    def scores(self) -> Mapping[str, float]:
        return self.study.score(self.evidence)

    @cached_property
    def patients(self) -> int:
        return self.evidence["patient"].nunique()

    @cached_property
    def folds(self) -> dict[frozenset[str], Mapping[str, float]]:
        """The scores of each test fold, by its records; empty unless the evidence is cross-validated."""
        parts = [part for _, part in self.evidence.groupby(FOLD)] if "fold" in self.evidence else []
        return {frozenset(part["record"]): self.study.score(part) for part in parts} if len(parts) > 1 else {}

    def interval(self, metric: str) -> tuple[float, float]:
        """95 %, by a bootstrap over patients."""
        drawn = self.resampled(metric)
        low, high = np.nanpercentile(drawn, [2.5, 97.5]) if np.isfinite(drawn).any() else (np.nan, np.nan)
        return float(low), float(high)

    def resampled(self, metric: str) -> np.ndarray:
        return np.array([scores.get(metric, np.nan) for scores in self._resamples])

    @cached_property
    def _resamples(self) -> list[Mapping[str, float]]:
        evidence = self.evidence.sort_values("record", kind="stable").reset_index(drop=True)
        rows = sorted(evidence.groupby("patient").indices.values(), key=min)
        rng, resamples = np.random.default_rng(0), []
        for _ in range(RESAMPLES):
            drawn = [rows[index] for index in rng.integers(len(rows), size=len(rows))]
            sample = evidence.take(np.concatenate(drawn)).reset_index(drop=True)
            # A patient who is drawn twice counts as two.
            copy = np.repeat(np.arange(len(drawn)), [len(part) for part in drawn]).astype(str).astype(object)
            resamples.append(
                self.study.score(sample.assign(patient=copy, record=sample["record"].to_numpy(object) + "#" + copy))
            )
        return resamples


@dataclass(frozen=True)
class Difference:
    value: float
    low: float
    high: float
    p: float


def paired_difference(a: Scored, b: Scored, metric: str) -> Difference:
    """a - b on the same patients, with a 95 % interval and a two-sided p-value.

    Two things vary: the test patients, which the paired bootstrap measures, and the training patients, which the
    folds show. The larger variance is used. Folds share training data, so theirs takes the correction of Nadeau and
    Bengio, with the degrees of freedom of one repeat: repeating the folds adds no patient.
    """
    value = a.scores[metric] - b.scores[metric]
    freedom = a.patients - 1
    variance = _variance(a.resampled(metric) - b.resampled(metric)) * a.patients / max(1, freedom)
    if a.folds and b.folds:
        if a.folds.keys() == b.folds.keys():
            between = _corrected(a, [a.folds[fold][metric] - b.folds[fold][metric] for fold in a.folds])
        else:  # other folds cannot be paired
            between = sum(_corrected(side, [scores[metric] for scores in side.folds.values()]) for side in (a, b))
        if between > variance:
            variance, freedom = between, min(freedom, a.evidence["fold"].nunique() - 1)
    if not (np.isfinite(value) and np.isfinite(variance) and freedom):
        return Difference(value, np.nan, np.nan, np.nan)
    error = np.sqrt(variance)
    p = 2 * scipy.stats.t.sf(abs(value) / error, freedom) if error > 1e-12 else float(abs(value) < 1e-12)
    half = scipy.stats.t.ppf(0.975, freedom) * error
    # No test on n patients can be surer than a sign test on which they all agree.
    return Difference(value, value - half, value + half, float(max(p, 2.0 ** (1 - min(a.patients, 1000)))))


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's step-down correction. A missing p-value counts as a test, and stays missing."""
    p = np.asarray(p_values, float)
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return corrected


def _corrected(scored: Scored, by_fold: Sequence[float]) -> float:
    folds = max(2, scored.evidence["fold"].nunique())
    return _variance(np.array(by_fold)) * (1 / len(by_fold) + 1 / (folds - 1))


def _variance(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.var(ddof=1)) if len(known) > 1 else np.nan
