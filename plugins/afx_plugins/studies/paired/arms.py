"""The arms of a trial: which patient is in which, and whether a study pools some."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

import afx
from afx_plugins.studies._clinical.levels import level
from afx_plugins.studies._wording import first_few, p_text

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_ARMS = 8
_CONTROL = re.compile(r"placebo|control|sham|kontroll|usual care|standard care", re.IGNORECASE)
_HEADING_OF_ARMS = re.compile(
    r"(^|[^a-z])(arms?|rx|tx|trt\w*)($|[^a-z])|gro?upp?|treat|random|allocat|drug|dos[ei]|therap|interven|medic|behandl",
    re.IGNORECASE,
)
_NO_CHANCE = 0.01


@dataclass(frozen=True, eq=False)
class Arms:
    """The groups that a column divides the patients into."""

    column: afx.Column
    names: tuple[str, ...]
    """The first is the reference."""
    of_patient: Mapping[str, str]

    @classmethod
    def of(cls, data: afx.Measurements, name: str, reference: str | None = None) -> Arms:
        """Read from the whole cohort, so that every fold has the same arms."""
        whole = data.whole_cohort
        column = whole.column(name, categories=True)
        of_patient: dict[str, str] = {}
        for patient, arm in zip(whole.table["patient"], column.values):
            if arm is not None and of_patient.setdefault(patient, arm) != arm:
                raise afx.InputError(
                    f"Patient {patient} is in two groups of `{column.title}`: {of_patient[patient]} and {arm}. Correct "
                    "that. If each patient got every treatment, those are conditions: name the column in "
                    "dataset.columns.condition instead."
                )
        if not 2 <= len(column.levels) <= MOST_ARMS:
            raise afx.InputError(
                f"study.groups must name a column with 2 to {MOST_ARMS} values, and `{column.title}` has "
                f"{len(column.levels)}: {first_few(column.levels, MOST_ARMS)}."
            )
        controls = [arm for arm in column.levels if _CONTROL.search(arm)]
        if reference is None and len(controls) > 1:
            raise afx.InputError(
                f"In `{column.title}`, each of {', '.join(controls)} may be the control. Name the one that the others "
                "are compared with in study.reference."
            )
        first = level(column, reference) if reference is not None else (controls or column.levels)[0]
        return cls(column, (first, *(arm for arm in column.levels if arm != first)), of_patient)

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        """The arms are dealt anew among the patients who have one."""
        patients = sorted(self.of_patient)
        dealt = dict(zip(patients, rng.permutation([self.of_patient[patient] for patient in patients]).tolist()))
        return records.assign(**{self.column.name: [dealt.get(patient) for patient in records["patient"]]})


def pooled_warnings(data: afx.Measurements, changes: Mapping[str, float]) -> list[str]:
    """For a study without groups, each column that looks like arms. `changes` are the patients', in one feature.

    It does so by its heading, by a value such as placebo, or because the change differs between its values.
    """
    found = {}
    for name in ("label", *data.subgroups):
        with suppress(afx.InputError):  # it is no column of groups
            arms = Arms.of(
                data, name, reference=next(iter(data.whole_cohort.column(name, categories=True).levels), None)
            )
            p = _difference_p(arms, changes)
            if _HEADING_OF_ARMS.search(arms.column.title) or any(map(_CONTROL.search, arms.names)) or p < _NO_CHANCE:
                differs = f" The change differs between them ({p_text(p)})." if p < _NO_CHANCE else ""
                found[arms.column.title] = (
                    f"The groups in `{arms.column.title}` ({', '.join(arms.names)}) are pooled.{differs} If they are "
                    f"the arms of a trial, this is not the treatment's effect: add study.groups={name}."
                )
    return [afx.Sentence(text, rank="grave") for text in found.values()]


def _difference_p(arms: Arms, changes: Mapping[str, float]) -> float:
    """Kruskal and Wallis's test."""
    known = {patient: change for patient, change in changes.items() if np.isfinite(change)}
    sides = [[change for patient, change in known.items() if arms.of_patient.get(patient) == arm] for arm in arms.names]
    sides = [side for side in sides if side]
    return float(scipy.stats.kruskal(*sides).pvalue) if len(sides) > 1 and np.ptp(np.concatenate(sides)) else np.nan
