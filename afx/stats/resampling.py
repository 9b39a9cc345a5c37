"""How much a score would change in another cohort, from its evidence alone.

A bootstrap over patients shows what the choice of test patients does. Where the same patients also trained the models,
that is too little: for a weak model it is half of the variance. The repeats of a protocol show the rest, since they
judge each patient by models from other training sets.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

from afx.contracts.studies import ScoredStudy
from afx.stats.estimates import FEWEST, TAILS, Estimate

if TYPE_CHECKING:
    from pandas import DataFrame

RESAMPLES = 500
_MOST_COUNTS = 4_000_000  # at once, to bound the memory
_ROLES_OF_A_DRAWN_PATIENT = 3  # training, and twice its covariance with testing, which is taken to be as large


@dataclass(frozen=True)
class Protocol:
    """How evidence was made, as its columns `repeat` and `fold` tell."""

    patients: int
    repeats: int
    folds: int
    """In each repeat."""
    tested: float
    """Patients in each repeat."""

    @classmethod
    def of(cls, evidence: DataFrame) -> Protocol:
        repeats = _repeats(evidence)
        patient = evidence["patient"].to_numpy(str)
        folds = evidence["fold"].nunique() if "fold" in evidence else 1
        return cls(len(set(patient)), len(repeats), folds, float(np.mean([len(set(patient[r])) for r in repeats])))

    @property
    def has_one_model(self) -> bool:
        return self.repeats == self.folds == 1


@dataclass(frozen=True, eq=False)
class Resampled:
    """One score in each repeat of a protocol, and in each bootstrap sample of its patients."""

    protocol: Protocol
    points: np.ndarray
    """One for each repeat."""
    samples: np.ndarray
    """Repeats x samples."""

    @property
    def pooled(self) -> np.ndarray:
        """Each sample's mean over the repeats."""
        with warnings.catch_warnings(action="ignore"):  # a sample may lack a class
            return np.nanmean(self.samples, axis=0)

    def test_variance(self, samples: np.ndarray) -> float:
        """Of bootstrap samples, without the bootstrap's shortfall of one part in n."""
        patients = self.protocol.patients
        with warnings.catch_warnings(action="ignore"):
            return float(np.nanmean(np.nanvar(samples, axis=-1, ddof=1))) * patients / max(1, patients - 1)

    @property
    def variance(self) -> float:
        protocol, testing = self.protocol, self.test_variance(self.pooled)
        if protocol.has_one_model:
            return testing
        if protocol.repeats == 1:
            return 2 * testing  # with nothing to show how steady the models are, the worst is assumed
        if protocol.folds == 1:
            # Drawn training sets. The cohort's own luck in training is their variance, in proportion to their size.
            share = (protocol.patients - protocol.tested) / protocol.tested
            between = float(np.var(self.points, ddof=1))
            training = between * (1 / protocol.repeats + min(1, _ROLES_OF_A_DRAWN_PATIENT * share))
            return testing + max(training, testing)  # the draws can agree and yet miss the rare model that fails
        # Cross-validation. Leaving out a fold unsettles a model 1 / (folds - 1) as much as a new cohort would. Each
        # pair of patients trains and tests each other, so at worst the variance doubles.
        single = self.test_variance(self.samples)
        unsteady = max(0, single - testing) * protocol.repeats / (protocol.repeats - 1)
        return single + min((protocol.folds - 1) * unsteady, single)


def resample(study: ScoredStudy, evidence: DataFrame, needed: str | None = None) -> dict[str, Resampled]:
    """Each score of the evidence. Evidence on the same patients gets the same samples, which pairs it.

    If the study's own quick resampling lacks the `needed` score, each sample is scored in full.
    """
    everyone, owner = np.unique(evidence["patient"].to_numpy(str), return_inverse=True)
    count, rng = len(everyone), np.random.default_rng(0)
    repeats = [(evidence.take(rows), owner[rows]) for rows in _repeats(evidence)]
    blocks: list[list[Mapping[str, np.ndarray]]] = []
    for block in np.array_split(np.arange(1 + RESAMPLES), 1 + RESAMPLES * count // _MOST_COUNTS):
        drawn = rng.integers(count, size=(len(block), count)) + count * np.arange(len(block))[:, None]
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)
        counts[block == 0] = 1  # the cohort as it is
        samples = [study.resampled_scores(rows, counts[:, owners]) for rows, owners in repeats]
        if needed and needed not in samples[0]:
            samples = [ScoredStudy.resampled_scores(study, rows, counts[:, owners]) for rows, owners in repeats]
        blocks.append(samples)
    protocol = Protocol.of(evidence)
    scores = {name: np.hstack([[each[name] for each in block] for block in blocks]) for name in blocks[0][0]}
    return {name: Resampled(protocol, values[:, 0], values[:, 1:]) for name, values in scores.items()}


def score_variances(study: ScoredStudy, evidence: DataFrame) -> dict[str, float]:
    """The variance of each of a study's scores from cohort to cohort, training included.

    Args:
        study: An `afx.ScoredStudy`.
        evidence: Its held-out rows.

    Returns:
        Each score's name, to its variance.

    Example:
        >>> study = afx.create("study", "classify", folds=4, repeats=2, condition="all")
        >>> afx.stats.score_variances(study, study.evidence(data))["brier"] > 0
        True
    """
    return {name: score.variance for name, score in resample(study, evidence).items()} if len(evidence) else {}


def score_intervals(study: ScoredStudy, evidence: DataFrame) -> dict[str, tuple[float, float]]:
    """Student's interval from `score_variances`, or the bootstrap's percentiles where those are wider.

    It suits a smooth score such as a mean. A score that no sample changes gets none.

    Args:
        study: An `afx.ScoredStudy`.
        evidence: Its held-out rows.

    Returns:
        Each score's name, to the ends of its 95 % interval.

    Example:
        >>> study = afx.create("study", "classify", folds=4, repeats=2, condition="all")
        >>> low, high = afx.stats.score_intervals(study, study.evidence(data))["brier"]
    """
    if (patients := evidence["patient"].nunique()) < FEWEST:
        return {}
    scores, intervals = study.score(evidence), {}
    for name, resampled in resample(study, evidence).items():
        half = scipy.special.stdtrit(patients - 1, TAILS[1]) * np.sqrt(resampled.variance)
        if half > 1e-12 * abs(value := scores.get(name, np.nan)):
            low, high = np.nanquantile(resampled.pooled, TAILS)
            found = Estimate(value, float(min(low, value - half)), float(max(high, value + half)))
            intervals[name] = found.within(*study.range_of(name))[1:]
    return intervals


def _repeats(evidence: DataFrame) -> list[np.ndarray]:
    """The rows of each repeat."""
    repeat = evidence["repeat"].to_numpy() if "repeat" in evidence else np.zeros(len(evidence))
    return [np.flatnonzero(repeat == number) for number in np.unique(repeat)]
