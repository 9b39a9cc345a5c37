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
from afx.stats.estimates import FEWEST, LEVEL, TAILS, Estimate, decided_by
from afx.stats.max_t import MaxT
from afx.stats.plain_studies import as_scored
from afx.stats.pooling import PooledVariance, weighted_sum
from afx.stats.resampling import Protocol, Resampled, resample

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = ["score", "low", "high", "p", "difference", "difference_low", "difference_high"]
_MOST_RELABELLED = 0.1  # of the recordings. A few labels may have been corrected; more are another outcome.

Judged = tuple[ScoredStudy, "DataFrame"]  # a study and its evidence
Weights = Mapping[int, float]  # of some variants, by their places. They add up to 1.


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


def compare_evidence(variants: Mapping[Any, Judged], *, objective: tuple[str, str] | None = None) -> DataFrame:
    """The table of `compare`, from each variant's study and evidence."""
    return Comparison({name: [judged] for name, judged in variants.items()}, objective).ranking()


class Comparison:
    """Variants of one study on the patients that they share, each under the same seeds.

    Seeds are replicates. A variant's score is its mean over them, and what they add to its variance is allowed for.
    """

    def __init__(self, variants: Mapping[Any, Sequence[Judged]], objective: tuple[str, str] | None = None) -> None:
        """`variants` has a study and its evidence for each seed, with the seeds in the same order in all.

        `objective` is a score and its direction; by default the first study's first.
        """
        self.names = list(variants)
        studies = [[study for study, _ in own] for own in variants.values()]
        self._study = studies[0][0]
        self.metric, self._direction = objective or next(iter(self._study.objectives.items()))
        self._evidence, self.restrictions = _on_shared_patients(
            [[rows for _, rows in own] for own in variants.values()]
        )
        """`restrictions` are sentences on what was left out to make the variants comparable; mostly there are none."""
        runs = [list(zip(*own)) for own in zip(studies, self._evidence)]
        self.scores = np.array([[study.score(rows).get(self.metric, np.nan) for study, rows in own] for own in runs])
        """Variants x seeds."""
        if not np.isfinite(self.scores).all():
            raise NotComparable(f"The recordings that the variants share do not give each of them its {self.metric}.")

        first = self._evidence[0][0]
        self.patients = first["patient"].nunique()
        self._learns = isinstance(self._study, LearningStudy)
        self._is_share = self.metric in self._study.proportions
        self._scale = _Arcsine(self.patients) if self._is_share else _Linear()
        self._freedom: float = self.patients - 1
        self._shortfall = 1.0
        if self._learns:
            self._freedom, self._shortfall = _few_in_a_class(first)
        self._resampled = [[resample(study, rows, self.metric)[self.metric] for study, rows in own] for own in runs]
        self.intervals = np.array(
            [[study.intervals(rows).get(self.metric, (np.nan, np.nan)) for study, rows in own] for own in runs], float
        )
        """Variants x seeds x the two ends of each run's own interval."""

    @property
    def least_p(self) -> float:
        """No test on n patients can be surer than a sign test on which they all agree."""
        return 2.0 ** -min(self._freedom, 1000)

    def ranking(self) -> DataFrame:
        """Each variant's score with its interval, and its difference from the best."""
        import pandas as pd

        means = self.scores.mean(1)
        best = int(means.argmax() if self._direction == "max" else means.argmin())
        # The best was picked by the data, so every pair counts as a test, and not only those with the best.
        pooled = [np.mean([self._scale.of(run).pooled for run in own], axis=0) for own in self._resampled]
        max_t = MaxT.of(pooled, self._freedom)
        table = []
        for index, score in enumerate(means):
            difference, p = (Estimate(0.0), np.nan) if index == best else self._test({index: 1}, {best: 1}, max_t)
            table.append((score, *self._interval(index), p, *difference))
        frame = pd.DataFrame(table, pd.Index(self.names, name="variant", tupleize_cols=False), COLUMNS)
        frame.attrs = {"metric": self.metric, "best": self.names[best], "patients": self.patients}
        described = _what_was_compared(self._study, [own[0] for own in self._evidence], self._whom())
        frame.attrs["notes"] = [*self.restrictions, *described]
        return frame

    def contrast(self, side: Mapping[Any, float], other: Mapping[Any, float], tests: int) -> tuple[Estimate, float]:
        """One weighted mean of variants less another, with its p-value. Both allow for so many tests, by Bonferroni."""
        sides = ({self.names.index(name): weight for name, weight in own.items()} for own in (side, other))
        return self._test(next(sides), next(sides), MaxT.bonferroni(tests, self._freedom))

    def _whom(self) -> str:
        """Say on which patients the differences are paired. A data set's seed may make other patients."""
        by_seed = [set(rows["record"]) for rows in self._evidence[0]]
        if len(by_seed) > 1 and len(set.union(*by_seed)) == sum(map(len, by_seed)):
            return (
                f"the same patients within each of {len(by_seed)} seeds, each of which has {self.patients} of its own"
            )
        return f"the same {self.patients} patients"

    def _interval(self, index: int) -> tuple[float, float]:
        """The mean of the seeds' intervals, with its arms scaled to the variance of their mean."""
        low, high = self.intervals[index].mean(0)
        single = np.mean([run.variance for run in self._resampled[index]])
        if len(self._resampled[index]) == 1 or not single > 0:
            return low, high
        spread = PooledVariance.of([[(1.0, run)] for run in self._resampled[index]])
        quantiles = scipy.special.stdtrit([spread.freedom(self._freedom), self._freedom], TAILS[1])
        factor, score = quantiles[0] / quantiles[1] * np.sqrt(spread.total / single), self.scores[index].mean()
        ends = score + factor * (np.array([low, high]) - score)
        return tuple(ends.clip(*self._study.range_of(self.metric)))

    def _test(self, side: Weights, other: Weights, max_t: MaxT) -> tuple[Estimate, float]:
        means, scale = self.scores.mean(1), self._scale
        score, base = (sum(weight * means[index] for index, weight in own.items()) for own in (side, other))
        spread = self._variance(side, other, (score, base))
        error = np.sqrt(spread.total)
        gap, middle = scale.forward(score) - scale.forward(base), (scale.forward(score) + scale.forward(base)) / 2
        if not np.isfinite(error):
            return Estimate(score - base), np.nan
        if error <= 1e-12 * max(abs(middle), abs(gap)):
            is_same = np.isclose(score, base, rtol=1e-12)
            return Estimate(score - base), 1.0 if is_same else min(1.0, self.least_p * max_t.pairs)
        if spread.between_seeds:
            max_t = replace(max_t, freedom=spread.freedom(self._freedom))
        ends = gap + np.array([-1, 1]) * max_t.critical * error
        low, high = scale.back(middle + ends / 2) - scale.back(middle - ends / 2)
        p = max(max_t.p(abs(gap) / error), self.least_p)
        if self.least_p >= LEVEL:  # where no test can succeed, no interval can exclude anything
            return Estimate(score - base), p
        return decided_by(p, Estimate(score - base, low, high)), p

    def _variance(self, side: Weights, other: Weights, scores: tuple[float, float]) -> PooledVariance:
        """Of a difference: the bootstrap's, and what the bootstrap cannot show for this kind of score."""
        seeds = range(self.scores.shape[1])
        spread = PooledVariance.of([[*self._terms(side, seed, 1), *self._terms(other, seed, -1)] for seed in seeds])
        if self._learns:
            return replace(spread, within=self._shortfall * spread.within)
        if self._is_share:  # no sample moves a share of 0 or 1
            return replace(spread, within=spread.within + np.isin(scores, (0, 1)).sum() / (4 * self.patients))
        involved = [*side, *other]
        own = np.array([[run.variance for run in self._resampled[index]] for index in involved])
        implied = _implied_variances(self.scores, self.intervals, self._freedom)[involved]
        return (
            replace(spread, within=spread.within * np.fmax(own, implied).sum() / own.sum()) if own.sum() > 0 else spread
        )

    def _terms(self, side: Weights, seed: int, sign: int) -> list[tuple[float, Resampled]]:
        """One side of a difference under one seed, on the scale of the test."""
        terms = [(weight, self._resampled[index][seed]) for index, weight in side.items()]
        if len({run.protocol for _, run in terms}) == 1:  # the mean is then taken first, as it is of the scores
            terms = [(1.0, weighted_sum(terms))]
        return [(sign * weight, self._scale.of(run)) for weight, run in terms]


def _on_shared_patients(evidence: list[list[DataFrame]]) -> tuple[list[list[DataFrame]], list[str]]:
    """Variants x seeds of evidence, on the records that each seed's runs share, of the patients that all seeds have."""
    by_seed, notes = zip(*(_on_shared_records(runs) for runs in zip(*evidence)))
    patients = [set(runs[0]["patient"]) for runs in by_seed]
    shared = set.intersection(*patients)
    told: list[str] = max(notes, key=len)
    if len(shared) < FEWEST:
        raise NotComparable(f"The seeds have fewer than {FEWEST} scored patients in common, so they cannot be pooled.")
    if any(own != shared for own in patients):
        by_seed = tuple([rows[rows["patient"].isin(shared)] for rows in runs] for runs in by_seed)
        told = [*told, f"The seeds are pooled on the {len(shared)} patients whom all of them scored."]
    return list(map(list, zip(*by_seed))), told


def _on_shared_records(evidence: Sequence[DataFrame]) -> tuple[list[DataFrame], list[str]]:
    """A record is shared if every variant scored it, with the same patient and label."""
    identities: list[set[tuple[Hashable, ...]]] = [
        set(zip(*(rows[name].to_numpy(str).tolist() for name in ("record", "patient", "label") if name in rows)))
        for rows in evidence
    ]
    shared = set.intersection(*identities)
    scored = set.intersection(*({identity[:2] for identity in own} for own in identities))
    if len(shared) < (1 - _MOST_RELABELLED) * len(scored):
        raise NotComparable(
            f"The runs have different outcomes: {len(scored) - len(shared)} of the {len(scored)} recordings that they "
            "share have another label in one of them. Different outcomes are never ranked together."
        )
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


def _implied_variances(scores: np.ndarray, intervals: np.ndarray, freedom: float) -> np.ndarray:
    """By the shorter arm of each score's own interval. The bootstrap gives less for an ICC of skewed values."""
    shorter = np.abs(intervals - scores[..., None]).min(-1)
    return (shorter / scipy.special.stdtrit(freedom, TAILS[1])) ** 2


def _what_was_compared(study: ScoredStudy, evidence: Sequence[DataFrame], whom: str) -> list[str]:
    if len(evidence) < 2:
        return []
    pairs, protocols = math.comb(len(evidence), 2), [Protocol.of(rows) for rows in evidence]
    text = f"Differences are paired on {whom}"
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
