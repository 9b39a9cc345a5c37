from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, replace
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np

import afx
from afx_plugins.studies._metrics import finite
from afx_plugins.studies._scoring import over_repeats, patient_counts
from afx_plugins.studies.paired import scores, statistics, trial_report, two_conditions
from afx_plugins.studies.paired.arms import Arms, pooled_warnings
from afx_plugins.studies.paired.pairs import ordered_conditions, permuted, swapped
from afx_plugins.studies.paired.settings import setting_of
from afx_plugins.studies.paired.trial import Trial

if TYPE_CHECKING:
    from pandas import DataFrame

PAPER_INPUTS = ("stability_percent", "bandwidth_hz")


@afx.method("study", "paired")
class Paired(afx.ScoredStudy):
    """Follow the same patients over two or more visits, in one group or in the arms of a trial.

    Records belong together by `patient` and `condition`; several in one condition are averaged. With `groups`, an
    effect is the difference from the reference group at a visit, adjusted for the baseline and the `covariates`.
    Without, it is the change from the baseline. A mixed model for repeated measures keeps the patients who miss a
    visit. The control shuffles the groups among the patients, or else the visits within each.

    Two conditions without groups or covariates are compared as by Mora et al., in the patients who have both. Each
    feature gets its range across patients in each condition (the 95th less the 5th percentile), the paired t-test and
    Wilcoxon's test (raw, and corrected by Holm's method), the effect size (the mean change over its SD) and the area
    under the ROC curve between the conditions. That area is taken in its better direction, so its chance level is
    above 0.5; swapping each pair at random gives it. A range has an interval from 72 patients on: with fewer, nothing
    bounds a 95th percentile.

    Searches have the paper's two aims, each as a mean over `inputs`, for the first and the last condition. `auc` is the
    area with its direction learnt from the training patients; with groups, it tells the changes of the reference group
    from those of the others. `range` is the range in the two conditions as a share of a full scale: 100 for a
    percentage, 5 Hz for a frequency, and otherwise the training patients' root mean square.

    Interpretation: the paper weighs its two aims by eye. Here the recommended setting has the highest AUC among those
    with at least 80 % of the widest range. Percentiles are interpolated linearly.
    """

    citation = afx.Citation("a comparison of visits in the same patients")

    proportions: ClassVar[tuple[str, ...]] = ("auc",)
    outcome_parameters: ClassVar[tuple[str, ...]] = ("conditions", "groups", "reference")

    conditions: tuple[str, ...] = ()
    """The visits in their order, with the baseline first; empty for the cohort's two. These are sorted, numbers by
    their value; one with before, pre, base, control, placebo or untreated comes first."""
    inputs: tuple[str, ...] = ()
    """The feature columns that are tested, corrected for and scored; the first is in the headline. If it is empty, all
    are tested, and searches score `stability_percent` and `bandwidth_hz`, or all if neither was measured."""
    groups: str | None = None
    """The column with each patient's arm."""
    reference: str | None = None
    """The group that the others are compared with; null for one with placebo, control or sham in its name, or else the
    first in alphabetical order."""
    covariates: tuple[str, ...] = ()
    """The columns to adjust for, as in `[age,sex]`. Each patient's value at the first visit counts."""
    categories: tuple[str, ...] = ()
    """The covariates whose numbers are codes of categories, as in `[centre]`."""
    tests_every_feature: Annotated[bool, afx.Formerly(True)] = field(default=False, kw_only=True)
    """Whether every feature is tested and corrected for, although `inputs` names some."""

    def __post_init__(self) -> None:
        if self.conditions and len(set(self.conditions)) < max(2, len(self.conditions)):
            raise afx.InputError(
                "conditions needs at least two different names, each once, as in study.conditions=[before,after]."
            )
        if self.reference is not None and self.groups is None:
            raise afx.InputError("study.reference names one of the groups. Name their column in study.groups.")
        if unused := [name for name in self.categories if name not in (*self.covariates, self.groups)]:
            raise afx.InputError(f"study.categories names {unused[0]}, which is not in study.covariates. Add it there.")

    @property
    def _is_two_conditions(self) -> bool:
        return len(self.conditions) <= 2 and not (self.groups or self.covariates)

    @property
    def title(self) -> str:
        if self.groups:
            return "Difference between the arms of a trial"
        return "Change from the baseline"

    def study_columns(self) -> afx.StudyColumns:
        return afx.StudyColumns(covariates=self.covariates, groups=tuple(filter(None, (self.groups, "condition"))))

    def __call__(self, data: afx.Measurements) -> afx.Findings:
        conditions, features = self._conditions(data), self._tested(data)
        covariates = [data.column(name, categories=name in self.categories) for name in self.covariates]
        trial = Trial(data, conditions, features, self._arms(data), covariates)
        if self._is_two_conditions and len(conditions) == 2:
            findings = two_conditions.findings(data, conditions, features)
        else:
            findings = trial_report.findings(trial)
        if self.covariates:  # a sweep shows its runs' warnings, and not their notes
            unadjusted = (
                "A sweep or a search goes by the metric auc, which ignores the covariates and whoever lacks one."
            )
            findings = findings.extended(warnings=[afx.Sentence(unadjusted, rank="minor")])
        if not self.groups:
            values = trial.values[features[0]]
            pooled = pooled_warnings(data, dict(zip(trial.patients, values[:, -1] - values[:, 0])))
            findings = replace(findings, warnings=[*pooled, *findings.warnings])

        evidence = self.judge(data, data)
        note = (
            f"The metrics auc and range, which searches and comparisons go by, are means over "
            f"{', '.join(self._scored(data))}, from {conditions[0]} to {conditions[-1]}. They take no covariate into "
            "account, and auc is taken in its better direction."
        )
        return replace(
            findings,
            metrics={**findings.metrics, **self._metrics(evidence, data.seed)},
            notes=[note, *findings.notes],
            ineligible={
                record: f"Its condition {visit} is not among study.conditions."
                for record, visit in zip(data.all_records["record"], data.all_records["condition"])
                if isinstance(visit, str) and visit not in conditions
            },
            evidence=evidence,
        )

    @property
    def objectives(self) -> Mapping[str, Literal["max", "min"]]:
        return {"auc": "max", "range": "max"}

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        conditions, inputs, arms = self._conditions(train), self._scored(train), self._arms(train)
        test_arms = Arms.of(test, self.groups, arms.names[0]) if self.groups and arms else None
        known = scores.paired_rows(train, conditions, inputs, arms)
        return scores.evidence_of(known, scores.paired_rows(test, conditions, inputs, test_arms), inputs)

    def score(self, evidence: DataFrame) -> dict[str, float]:
        return over_repeats(evidence, scores.score)

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        return {"auc": scores.mean_area(evidence, patient_counts(evidence, counts))}

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        return scores.intervals(self, evidence)

    def range_of(self, score: str) -> tuple[float, float]:
        return 0.0, 1.0 if score == "auc" else np.inf

    def chance(self, evidence: DataFrame) -> dict[str, float]:
        return {"auc": 0.5}

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        if arms := self._arms(afx.Measurements(records)):
            return arms.shuffled(records, rng)
        named = self.conditions or sorted(set(records["condition"].dropna()))
        conditions = ordered_conditions(records, named if len(named) > 1 else ())
        return (swapped if len(conditions) == 2 else permuted)(records, conditions, rng)

    def _metrics(self, evidence: DataFrame, seed: int) -> dict[str, float]:
        metrics = afx.stats.score_metrics(self, evidence)
        if np.isfinite(metrics.get("auc", np.nan)) and not self.groups:
            pairs, _ = scores.complete_pairs(evidence, scores.SCORE)
            metrics["chance_auc"] = float(
                np.mean([statistics.chance_auc(before, after, seed) for before, after in pairs])
            )
        return finite(metrics)

    def _conditions(self, data: afx.Measurements) -> tuple[str, ...]:
        declared = data.sheet.conditions if data.sheet else ()
        return ordered_conditions(data.all_records, self.conditions or (declared if len(declared) > 1 else ()))

    def _arms(self, data: afx.Measurements) -> Arms | None:
        return Arms.of(data, self.groups, self.reference) if self.groups else None

    def _tested(self, data: afx.Measurements) -> list[str]:
        """Without `inputs`, a feature comes before the further settings of any."""
        if self.inputs and not self.tests_every_feature:
            return list(data.inputs(self.inputs))
        features = list(data.inputs())
        return (
            features
            if self._is_two_conditions
            else sorted(features, key=lambda name: bool(setting_of(name)["measure"]))
        )

    def _scored(self, data: afx.Measurements) -> tuple[str, ...]:
        named = self.inputs or [name for name in PAPER_INPUTS if name in data.features]
        return data.inputs(named or [name for name in data.features if data.table[name].count()])
