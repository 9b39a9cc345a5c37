"""Compare the variants of a study in pairs, on the patients that they share."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from afx.basics.errors import InputError
from afx.contracts.measurements import Measurements
from afx.contracts.studies import LearningStudy, ScoredStudy
from afx.stats.estimates import FEWEST, TAILS, Estimate
from afx.stats.max_t import MaxT
from afx.stats.plain_studies import as_scored
from afx.stats.resampling import Protocol, Resampled, resample

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = ["score", "low", "high", "p", "difference", "difference_low", "difference_high"]


class NotComparable(InputError):
    """The variants share no study or no data."""


def compare(study: Any, variants: Mapping[str, Measurements]) -> DataFrame:
    """Put each variant's measurements through a study's protocol, and test each against the best.

    Returns a row for each variant, under its name and in the given order:

    - `score`, `low`, `high`: the study's first objective, with its 95 % interval;
    - `p`: for its difference from the best, corrected for all pairs of variants; NaN for the best itself;
    - `difference`, `difference_low`, `difference_high`: that difference, with intervals that hold all at once.

    `attrs["notes"]` says what was compared, and on whom.

    Args:
        study: An `afx.ScoredStudy`.
        variants: Each one's name, to its `afx.Measurements`.

    Example:
        >>> study = afx.create("study", "classify", folds=4, repeats=2, condition="all")
        >>> afx.stats.compare(study, {"a": data, "b": data})["difference"].tolist()
        [0.0, 0.0]
    """
    scored = as_scored(study)
    if not variants:
        raise InputError("There is nothing to compare. Give a dict of names to afx.Measurements.")
    return compare_evidence({name: (scored, scored.evidence(data)) for name, data in variants.items()})


def compare_evidence(
    variants: Mapping[Any, tuple[ScoredStudy, DataFrame]], *, objective: tuple[str, str] | None = None
) -> DataFrame:
    """The table of `compare`, from each variant's study and evidence.

    `objective` is a score and its direction; by default the first objective of the first study.
    """
    import pandas as pd

    names, (studies, evidence) = list(variants), zip(*variants.values())
    metric, direction = objective or next(iter(studies[0].objectives.items()))
    shared, notes = _on_shared_records(evidence)
    scores = np.array([study.score(rows).get(metric, np.nan) for study, rows in zip(studies, shared)])
    if not np.isfinite(scores).all():
        raise NotComparable(f"The recordings that the variants share do not give each of them its {metric}.")
    best = int(scores.argmax() if direction == "max" else scores.argmin())
    patients = shared[0]["patient"].nunique()
    learns, is_share = isinstance(studies[0], LearningStudy), metric in studies[0].proportions
    scale = _Arcsine(patients) if is_share else _Linear()
    resampled = [scale.of(resample(study, rows, metric)[metric]) for study, rows in zip(studies, shared)]
    # The best was picked by the data, so every pair counts as a test, and not only those with the best.
    freedom, shortfall = _few_in_a_class(shared[0]) if learns else (patients - 1, 1.0)
    max_t = MaxT.of([each.pooled for each in resampled], freedom)

    intervals = [study.intervals(rows).get(metric, (np.nan, np.nan)) for study, rows in zip(studies, shared)]

    def variance_from_best(index: int) -> float:
        """The bootstrap's, and what it cannot show for this kind of score."""
        pair, paired = [index, best], _difference_variance(resampled[index], resampled[best])
        if learns:
            return shortfall * paired
        if is_share:
            return paired + np.isin(scores[pair], (0, 1)).sum() / (4 * patients)  # no sample moves a share of 0 or 1
        own = np.array([resampled[each].variance for each in pair])
        implied = _implied_variances(scores, intervals, freedom)[pair]
        return paired * np.fmax(own, implied).sum() / own.sum() if own.sum() > 0 else paired

    table = []
    for index, score in enumerate(scores):
        difference, p = Estimate(0.0), np.nan
        if index != best:
            difference, p = _test(score, scores[best], np.sqrt(variance_from_best(index)), scale, max_t)
        table.append((score, *intervals[index], p, *difference))
    frame = pd.DataFrame(table, pd.Index(names, name="variant"), COLUMNS)
    frame.attrs = {"metric": metric, "best": names[best], "patients": patients}
    frame.attrs["notes"] = [*notes, *_what_was_compared(studies[0], shared, patients)]
    return frame


def _on_shared_records(evidence: Sequence[DataFrame]) -> tuple[list[DataFrame], list[str]]:
    """A record is shared if every variant scored it, with the same patient and label."""
    identities: list[set[tuple[Hashable, ...]]] = [
        set(zip(*(rows[name].to_numpy(str).tolist() for name in ("record", "patient", "label") if name in rows)))
        for rows in evidence
    ]
    shared = set.intersection(*identities)
    if len({identity[1] for identity in shared}) < FEWEST:
        raise NotComparable(
            f"The variants were scored on different data: fewer than {FEWEST} patients have the same recording and "
            "label in all of them. Repeat them on one cohort."
        )
    if all(own == shared for own in identities):
        return list(evidence), []
    records, counts = {identity[0] for identity in shared}, ", ".join(str(len(own)) for own in identities)
    note = (
        f"The variants differ in their data or in what they left out (recordings scored: {counts}). They are compared "
        f"on the {len(shared)} recordings that they share, so a score may differ from the variant's own."
    )
    return [rows[rows["record"].astype(str).isin(records)] for rows in evidence], [note]


def _few_in_a_class(evidence: DataFrame) -> tuple[float, float]:
    """Degrees of freedom, and the factor by which the bootstrap's variance falls short, as in Welch's test.

    A small class makes most of the variance, and has few patients to show it. Those with many recordings weigh more.
    """
    patients = evidence["patient"].nunique()
    if "label" not in evidence or not 1 < evidence["label"].nunique() <= patients / 2:
        return patients - 1, 1.0
    sizes = evidence.drop_duplicates("record").groupby(["label", "patient"]).size()
    counts = (sizes.groupby("label").sum() ** 2 / (sizes**2).groupby("label").sum()).to_numpy().clip(2)
    shares = 1 / counts / np.sum(1 / counts)
    freedom, shortfall = 1 / np.sum(shares**2 / (counts - 1)), shares @ (counts / (counts - 1))
    return float(freedom), max(1.0, float(shortfall) * (patients - 1) / patients)


def _implied_variances(scores: np.ndarray, intervals: Sequence[tuple[float, float]], freedom: float) -> np.ndarray:
    """By the shorter arm of each score's own interval. The bootstrap gives less for an ICC of skewed values."""
    shorter = np.abs(np.array(intervals) - scores[:, None]).min(1)
    return (shorter / scipy.special.stdtrit(freedom, TAILS[1])) ** 2


def _difference_variance(a: Resampled, b: Resampled) -> float:
    if a.protocol == b.protocol:
        return a.minus(b).variance
    # Other protocols share their test patients and no more, so what training adds to each is summed.
    training = sum(side.variance - side.test_variance(side.pooled) for side in (a, b))
    return a.test_variance(a.pooled - b.pooled) + training


def _test(score: float, best: float, error: float, scale: _Linear, max_t: MaxT) -> tuple[Estimate, float]:
    gap, middle = scale.forward(score) - scale.forward(best), (scale.forward(score) + scale.forward(best)) / 2
    if not np.isfinite(error):
        return Estimate(score - best), np.nan
    # No test on n patients can be surer than a sign test on which they all agree.
    least = 2.0 ** -min(max_t.freedom, 1000)
    if error <= 1e-12 * max(abs(middle), abs(gap)):
        return Estimate(score - best), 1.0 if np.isclose(score, best, rtol=1e-12) else min(1.0, least * max_t.pairs)
    ends = gap + np.array([-1, 1]) * max_t.critical * error
    low, high = scale.back(middle + ends / 2) - scale.back(middle - ends / 2)
    return Estimate(score - best, low, high), max(max_t.p(abs(gap) / error), least)


def _what_was_compared(study: ScoredStudy, evidence: Sequence[DataFrame], patients: int) -> list[str]:
    if len(evidence) < 2:
        return []
    pairs, protocols = math.comb(len(evidence), 2), [Protocol.of(rows) for rows in evidence]
    text = f"Differences are paired on the same {patients} patients"
    text += f", and corrected for all {pairs} pairs of variants by max-T." if pairs > 1 else "."
    if not isinstance(study, LearningStudy):
        return [text]
    if any(protocol.has_one_model for protocol in protocols):
        these = "two" if pairs == 1 else "the"
        return [
            f"{text} This compares {these} fitted models, and not {these} methods: each model was fitted once, and "
            "other training patients could reverse the result."
        ]
    return [f"{text} The tests allow for the choice of training patients as well as test patients."]


class _Linear:
    """The scale on which a difference is tested."""

    def forward(self, score: Any) -> Any:
        return score

    def back(self, value: Any) -> Any:
        return value

    def of(self, resampled: Resampled) -> Resampled:
        return replace(resampled, points=self.forward(resampled.points), samples=self.forward(resampled.samples))


@dataclass(frozen=True)
class _Arcsine(_Linear):
    """Anscombe's transformation, after which a share varies as much near 1 as in the middle."""

    patients: int

    def forward(self, score: Any) -> Any:
        return np.arcsin(np.sqrt((score * self.patients + 3 / 8) / (self.patients + 3 / 4)))

    def back(self, value: Any) -> Any:
        return ((np.sin(np.clip(value, 0, np.pi / 2)) ** 2 * (self.patients + 3 / 4) - 3 / 8) / self.patients).clip(
            0, 1
        )
