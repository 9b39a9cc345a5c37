"""The protocol of a study that holds the features against a clinical outcome."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Ge

import afx
from afx_plugins.studies._clinical import cohort
from afx_plugins.studies._clinical.patients import Patients, column_of, covariates_of

if TYPE_CHECKING:
    from pandas import DataFrame

FEWEST_PATIENTS, FEWEST_EVENTS = 10, 3


@dataclass(frozen=True, eq=False)
class Outcome:
    values: np.ndarray
    """Recordings x parts, with NaN where it is not known. An event, if there is one, is the last part."""
    unknown: str
    """Why a recording with NaN is left out."""
    groups: tuple[str, ...] = ()
    """The names of those without and with the event; empty for a number."""


@dataclass(frozen=True)
class ClinicalStudy(afx.LearningStudy):
    covariates: tuple[str, ...] = ()
    """The columns to adjust for, as in `[age,sex]`: numbers, categories or dates, or a feature."""
    inputs: tuple[str, ...] = ()
    """The feature columns to test; empty for all but the quality ones. `amplitude_mv` means that of each lead."""
    folds: Annotated[int, Ge(2)] = 5
    """Folds of the cross-validation."""
    repeats: afx.Count = 10
    """How often the cross-validation is repeated, with other folds."""

    @property
    @abstractmethod
    def outcome_columns(self) -> Sequence[str]: ...

    @abstractmethod
    def outcome_of(self, data: afx.Measurements, like: afx.Measurements) -> Outcome:
        """Classes mean what they mean in `like`, which may be another cohort."""

    def patients(self, data: afx.Measurements, like: afx.Measurements) -> Patients:
        columns = [column_of(like, name) for name in self.covariates]
        taken = {column_of(like, name).name for name in self.outcome_columns}
        for name in taken & {column.name for column in columns}:
            raise afx.InputError(f"`{name}` is the outcome. Leave it out of study.covariates.")
        if not (inputs := [name for name in like.inputs(self.inputs) if name not in (*taken, *self.covariates)]):
            raise afx.InputError("Every input is a covariate or the outcome too. Name others in study.inputs.")
        outcome = self.outcome_of(data, like)
        return Patients.of(data, outcome.values, outcome.unknown, covariates_of(columns), inputs)

    def splits(self, data: afx.Measurements) -> list[afx.Split]:
        patients, groups = self.patients(data, data), self.outcome_of(data, data).groups
        if patients.count < max(FEWEST_PATIENTS, 2 * self.folds):
            first = "".join(f" The first that is left out: {why}" for why in list(patients.left_out.values())[:1])
            raise afx.Declined(
                f"Too few patients: {patients.count} have an outcome, the covariates and a feature, and it needs "
                f"{max(FEWEST_PATIENTS, 2 * self.folds)}.{first}"
            )
        self.require_outcomes(patients, groups)
        planned = data.table if data.planned is None else data.planned
        if planned["split"].notna().any():
            train, test = (frozenset(planned.loc[planned["split"] == side, "patient"]) for side in ("train", "test"))
            if train & test or min(len(side & set(patients.patient)) for side in (train, test)) < FEWEST_PATIENTS / 2:
                raise afx.InputError(
                    "The column `split` must put each patient on one side, and 5 usable patients or more on each. "
                    "Correct it, or delete it to cross-validate."
                )
            return [afx.Split(0, 0, train, test)]
        # By the planned recordings, so that what a method skips moves nobody to another fold.
        everyone = replace(data, table=data.table.drop(columns=planned.columns[1:]).merge(planned, "right", "record"))
        strata = self.outcome_of(everyone, data).values[:, -1]
        labels = (strata if groups else np.isnan(strata)).astype(str)
        return replace(data, planned=planned.assign(label=labels)).folds(self.folds, self.repeats)

    @abstractmethod
    def require_outcomes(self, patients: Patients, groups: Sequence[str]) -> None:
        """Decline a cohort whose outcomes vary too little."""

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        """Patients swap their outcomes. If these vary within patients, only those with as many recordings swap."""
        columns = [afx.Measurements(records).column(name).name for name in self.outcome_columns]
        rows = list(records.groupby("patient").indices.values())
        varies = (records.groupby("patient")[columns].nunique(dropna=False) > 1).any(axis=None)
        sizes, source = np.array([len(own) if varies else 0 for own in rows]), np.arange(len(records))
        for size in np.unique(sizes):
            for taker, giver in zip(alike := np.flatnonzero(sizes == size), rng.permutation(alike)):
                source[rows[taker]] = rows[giver] if varies else rows[giver][0]
        return records.assign(**{name: records[name].take(source).set_axis(records.index) for name in columns})

    def with_cohort(self, findings: afx.Findings, data: afx.Measurements, patients: Patients) -> afx.Findings:
        """Add who took part: the table of the cohort, the missing values, and the correlations."""
        outcomes, covariates = (
            [column_of(data, name) for name in each] for each in (self.outcome_columns, self.covariates)
        )
        groups, columns = self.outcome_of(data, data).groups, [*outcomes, *covariates]
        described = [column for column in columns if column.kind != "date" and (column in covariates or not groups)]
        missing, told = cohort.missing_values(columns, self.may_be_empty(data), data.table, list(patients.features))
        private = [column.name for column in columns if column.name not in data.features]
        return replace(findings, private=[*private, "label"]).extended(
            metrics={"analysed_patients": patients.count, "analysed_records": len(patients.recordings)},
            tables=[
                cohort.by_group(data.table, patients, described, groups),
                *missing,
                *cohort.correlations(patients, groups, outcomes[0].name),
            ],
            notes=patients.notes(),
            warnings=[*told, *filter(None, map(cohort.suspect_code, columns))],
            skipped=patients.left_out,
            methods=[
                *patients.notes()[:1],
                "Recordings with a missing outcome or covariate were left out, and each feature's model took the "
                "patients in whom that feature is defined. P-values were corrected over the features by Holm's method.",
            ],
        )

    def may_be_empty(self, data: afx.Measurements) -> Sequence[str]:
        """The columns in which an empty cell is no missing value."""
        return ()
