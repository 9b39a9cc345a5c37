"""The protocol of a study that holds the features against a clinical outcome."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Ge

import afx
from afx_plugins.studies._clinical import cohort

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_PATIENTS, FEWEST_EVENTS = 10, 3


class ModelStudy(afx.LearningStudy):
    """One whose models are fitted on an `afx.AnalysisSet`."""

    @abstractmethod
    def analysis_set(self, data: afx.Measurements) -> afx.AnalysisSet: ...

    def account_of(self, train: afx.Measurements, test: afx.Measurements) -> afx.Findings:
        return self.analysis_set(train).applied_to(test).reported(afx.Findings(""))

    def cohorts_described(self, train: afx.Measurements, others: Mapping[str, afx.Measurements]) -> list[afx.Table]:
        rows = self.analysis_set(train)
        applied = {name: rows.applied_to(data) for name, data in others.items()}
        return [cohort.by_group(rows, getattr(self, "summary", "auto"), applied)]


@dataclass(frozen=True)
class ClinicalStudy(ModelStudy):
    covariates: tuple[str, ...] = ()
    """The columns to adjust for, as in `[age,sex]`: numbers, categories or dates, or a feature."""
    inputs: tuple[str, ...] = ()
    """The feature columns to test; empty for all but the quality ones. `amplitude_mv` means that of each lead."""
    folds: Annotated[int, Ge(2)] = 5
    """Folds of the cross-validation."""
    repeats: afx.Count = 10
    """How often the cross-validation is repeated, with other folds."""
    condition: Annotated[str | None, afx.Formerly("all")] = field(default=None, kw_only=True)
    """Where a patient has one outcome and several conditions or visits, the one whose ECGs count; or `all`."""
    summary: Annotated[cohort.Summary, afx.Formerly("mean")] = field(default="auto", kw_only=True)
    """How the table of the cohort gives a number: mean (SD), median (IQR), or `auto` for the median if it is skewed."""
    categories: tuple[str, ...] = field(default=(), kw_only=True)
    """The columns whose numbers are codes of categories, as in `[centre]`."""

    @abstractmethod
    def outcome_reader(self, data: afx.Measurements) -> Callable[[afx.Measurements], afx.Outcome]:
        """The function that reads any cohort's outcome as that of `data` is read."""

    def analysis_set(self, data: afx.Measurements) -> afx.AnalysisSet:
        return afx.AnalysisSet.of(
            data,
            self.outcome_reader(data),
            inputs=self.inputs,
            covariates=self.covariates,
            condition=self.condition,
            categories=self.categories,
        )

    @abstractmethod
    def require_outcomes(self, rows: afx.AnalysisSet) -> None:
        """Decline outcomes that give no model."""

    def splits(self, data: afx.Measurements) -> list[afx.Split]:
        rows, fewest = self.analysis_set(data), max(FEWEST_PATIENTS, 2 * self.folds)
        if rows.patient_count < fewest:
            first = "".join(f" The first that is left out: {why}" for why in list(rows.left_out.values())[:1])
            raise afx.Declined(
                f"Too few patients: {rows.patient_count} have an outcome, the covariates and a feature, and it needs "
                f"{fewest}.{first}"
            )
        self.require_outcomes(rows)
        split = rows.given_split()
        if split and min(len(side & set(rows.patient)) for side in (split.train, split.test)) < FEWEST_PATIENTS / 2:
            raise afx.InputError(
                "The column `split` must put 5 usable patients or more on each side. Correct it, or delete it to "
                "cross-validate."
            )
        return rows.splits(self.folds, self.repeats)

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        """Patients swap their outcomes. If these vary within patients, only those with like follow-ups swap.

        A recording whose outcome is missing or not eligible keeps it, so that the control has the rows of the study.
        """
        data = afx.Measurements(records).of(set(records["patient"]))  # as a fold, which is not checked again
        outcome = self.outcome_reader(data)(data)
        columns, usable = (
            list(dict.fromkeys(column.name for column in outcome.columns)),
            np.flatnonzero(outcome.is_usable),
        )
        by_patient = records.take(usable).groupby("patient")
        rows = [usable[own] for own in by_patient.indices.values()]
        varies = (by_patient[columns].nunique(dropna=False) > 1).any(axis=None)
        starts = np.zeros(len(records)) if outcome.starts is None else outcome.starts
        # Which of a patient's recordings share a start.
        shapes = [tuple(np.unique(starts[own], return_inverse=True)[1]) if varies else () for own in rows]
        source = np.arange(len(records))
        for shape in sorted(set(shapes), key=lambda shape: (len(shape), shape)):
            alike = np.flatnonzero([own == shape for own in shapes])
            for taker, giver in zip(alike, rng.permutation(alike)):
                source[rows[taker]] = rows[giver] if varies else rows[giver][0]
        return records.assign(**{name: records[name].take(source).set_axis(records.index) for name in columns})

    def with_cohort(self, findings: afx.Findings, rows: afx.AnalysisSet) -> afx.Findings:
        """Add who took part: the table of the cohort, the correlations, and the analysis set's own account."""
        decisions = {"scaling": "Held-out models learnt any scaling from their training patients alone."}
        if len(rows) > rows.patient_count:
            decisions["unit"] = "Standard errors are robust to clustering by patient."
        if np.isnan(rows.matrix(rows.features)).any():
            decisions["missing values"] = (
                "Where a feature is undefined, its effect was estimated without that row, and the held-out model took "
                "the mean of the training patients."
            )
        tables = [cohort.by_group(rows, self.summary), *cohort.correlations(rows)]
        return rows.reported(findings.extended(tables=tables), decisions)
