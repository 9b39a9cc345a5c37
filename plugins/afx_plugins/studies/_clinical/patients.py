"""The rows that a model is fitted on: one for each patient and outcome."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.studies._repeated import values_of

if TYPE_CHECKING:
    from pandas import DataFrame

Covariates = Mapping[str, Sequence[str]]  # each column with its categories, or with none for a number
_MOST_CATEGORIES = 20


def column_of(data: afx.Measurements, name: str) -> afx.Column:
    """One of the cohort's columns, or a feature such as the heart rate."""
    if name in data.features:
        return afx.Column(name, "number", values_of(data.table, [name])[0])
    return data.column(name)


def covariates_of(columns: Sequence[afx.Column]) -> Covariates:
    for column in columns:
        if len(column.levels) > _MOST_CATEGORIES:
            raise afx.InputError(
                f"The covariate `{column.name}` has {len(column.levels)} categories, which is too many to adjust for. "
                "Merge them, or leave it out of study.covariates."
            )
        if len(column.levels) == 1:
            raise afx.InputError(
                f"The covariate `{column.name}` has one value only, and an empty cell counts as missing. Write yes or "
                "no in every row, or leave it out of study.covariates."
            )
    return {column.name: column.levels for column in columns}


@dataclass(frozen=True, eq=False)
class Patients:
    """The recordings of a patient that have the same outcome are averaged into one row."""

    outcome: np.ndarray
    """Rows x parts: a value, or a time and an event."""
    covariates: dict[str, np.ndarray]
    features: dict[str, np.ndarray]
    """NaN where a feature is undefined."""
    patient: np.ndarray
    recordings: DataFrame
    """The `record`, `patient` and `row` of each recording that takes part."""
    left_out: dict[str, str]
    """The other recordings, with the reason."""

    @classmethod
    def of(
        cls, data: afx.Measurements, outcome: np.ndarray, unknown: str, covariates: Covariates, inputs: Sequence[str]
    ) -> Patients:
        """`outcome` has a row for each recording, and `unknown` says why a row has NaN."""
        import pandas as pd

        features = values_of(data.table.reindex(columns=list(inputs)), inputs)
        faults = {unknown: np.isnan(outcome).any(1)}
        terms: dict[str, np.ndarray] = {}
        for name, levels in covariates.items():
            terms |= (own := column_of(data, name).terms(levels))
            faults[f"Its {name} is missing."] = np.isnan(list(own.values())).any(0)
        faults["None of its features in study.inputs is defined."] = np.isnan(features).all(0)
        records, owners = (data.table[name].to_numpy(object) for name in ("record", "patient"))
        left_out = {name: reason for reason, rows in reversed(faults.items()) for name in records[rows]}
        kept = ~np.any(list(faults.values()), axis=0)

        keys = np.column_stack([pd.factorize(owners[kept], sort=True)[0], outcome[kept]])
        _, first, row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return cls(
            outcome[kept][first],
            {name: _means(values[kept], row.ravel()) for name, values in terms.items()},
            {name: _means(values[kept], row.ravel()) for name, values in zip(inputs, features)},
            owners[kept][first],
            pd.DataFrame({"record": records[kept], "patient": owners[kept], "row": row.ravel()}),
            left_out,
        )

    def __len__(self) -> int:
        return len(self.patient)

    @property
    def count(self) -> int:
        return len(set(self.patient))

    @property
    def firsts(self) -> np.ndarray:
        """One row of each patient, that of the first recording by name: for what cannot allow for several."""
        return self.recordings.sort_values("record").drop_duplicates("patient")["row"].to_numpy()

    def evidence(self, **columns: np.ndarray | float) -> DataFrame:
        """Each row's values for each of its recordings, with a `weight` that makes the row count once."""
        row = self.recordings["row"].to_numpy()
        values = {name: np.broadcast_to(column, len(self))[row] for name, column in columns.items()}
        return self.recordings[["record", "patient"]].assign(weight=1 / np.bincount(row)[row], **values)

    def notes(self) -> list[str]:
        found = []
        if len(self.recordings) > len(self):
            found.append(
                f"{len(self.recordings)} recordings came from {self.count} patients. The features of a patient's "
                "recordings with the same outcome were averaged."
            )
        if len(self) > self.count:
            found.append(
                "Some patients have several outcomes, so the standard errors are robust to clustering by patient. "
                "Tables, curves and simple tests take each patient's first recording by name."
            )
        return found


def standardised(
    known: Mapping[str, np.ndarray], new: Mapping[str, np.ndarray], rows: tuple[int, int]
) -> list[np.ndarray]:
    """Both as rows x columns, on the scale of `known`. An undefined value is put at the mean."""
    sides = [np.array(list(side.values())).reshape(len(known), count).T for side, count in zip((known, new), rows)]
    masked = np.ma.masked_invalid(sides[0])
    centre, scale = masked.mean(0).filled(0), masked.std(0).filled(0)
    return [np.nan_to_num((side - centre) / np.where(scale > 0, scale, np.inf)) for side in sides]


def _means(values: np.ndarray, row: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(row, np.where(known, values, 0)) / np.bincount(row, known)
