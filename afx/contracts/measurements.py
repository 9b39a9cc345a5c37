"""The measured cohort, as a study gets it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.contracts.analysis import Analysis
from afx.contracts.kinds import Classifier
from afx.contracts.splits import Split, patient_folds
from afx.errors import InputError, unknown

if TYPE_CHECKING:
    from pandas import DataFrame

Judge = Callable[["Measurements", "Measurements"], "DataFrame"]

IDENTITY = ("record", "patient", "label", "condition", "split")
QUALITY_PREFIXES = ("flag_", "quality_")  # features that describe the measurement, not the heart
BURDEN = "af_burden_percent"  # only a long recording has it, so it is no default input either
_INTERVAL_END = re.compile(r"(dominant_frequency|amplitude)_(low|high)_(hz|mv)")


def is_feature(column: str) -> bool:
    """Whether studies take a measured column by default. They leave out flags, quality, and the ends of an interval."""
    return not (column.startswith((*QUALITY_PREFIXES, BURDEN)) or _INTERVAL_END.fullmatch(column))


def _unavailable(*_: Any) -> Any:
    raise InputError("These measurements were not made by a run, so they cannot be made again.")


@dataclass(frozen=True, eq=False)
class Measurements:
    """A table of features with each record's patient and label."""

    table: DataFrame
    """A row for each measured recording: record, patient, label, condition, split (text, or missing), the
    subgroups (text), lead, and the features."""
    features: tuple[str, ...] = ()
    """The measured columns, without those named flag_* and quality_*, the ends of intervals and the AF burden."""
    subgroups: tuple[str, ...] = ()
    simulated: bool = False
    seed: int = 0
    classifier: Classifier | None = None
    config: Mapping[str, Any] = field(default_factory=dict)
    """The settings, under the keys that `vary` takes."""
    skipped: Mapping[str, str] = field(default_factory=dict)
    """Record name to the reason why it could not be measured."""
    planned: DataFrame | None = None
    """The identity columns of every record, skipped or not. Folds drawn from it are the same for every method."""
    _remeasure: Callable[[Mapping[str, Any], DataFrame], Measurements] = field(default=_unavailable, repr=False)
    _analyse: Callable[[str], Analysis] = field(default=_unavailable, repr=False)

    def vary(self, overrides: Mapping[str, Any]) -> Measurements:
        """The same records under other settings, such as `{"canceller": "pca", "canceller.components": 2}`."""
        return self._remeasure(overrides, self._all)

    def analysis(self, record: str) -> Analysis:
        """Every stage of one record, to draw from."""
        if record not in set(self.table["record"]):
            raise unknown("record", record, self.table["record"].head(20))
        return self._analyse(record)

    def of(self, patients: Collection[str]) -> Measurements:
        """These patients' records, and no trace of the others."""
        table = _rows_of(self.table, patients)
        planned = table if self.planned is None else _rows_of(self.planned, patients)
        records = set(planned["record"]) if self.skipped else set()
        skipped = {record: reason for record, reason in self.skipped.items() if record in records}
        return replace(self, table=table, planned=planned, skipped=skipped)

    def folds(self, count: int, repeats: int = 1) -> list[Split]:
        """Stratified folds by patient. They depend on the seed and the cohort, not on what a method skipped."""
        return patient_folds(self._all, count, repeats, self.seed)

    def cross_validate(self, judge: Judge, splits: Iterable[Split]) -> DataFrame:
        """The rows of `judge(train, test)` for each split, with the columns `repeat` and `fold` added."""
        import pandas as pd

        splits = list(splits)
        parts = [judge(self.of(split.train), self.of(split.test)) for split in splits]
        repeat, fold = np.repeat([(split.repeat, split.fold) for split in splits], list(map(len, parts)), axis=0).T
        return pd.concat(parts, ignore_index=True).assign(repeat=repeat, fold=fold)

    @property
    def _all(self) -> DataFrame:
        return self.table if self.planned is None else self.planned


def _rows_of(table: DataFrame, patients: Collection[str]) -> DataFrame:
    """As `isin` would, in a fraction of its time: every fold of every trial comes here."""
    wanted = frozenset(patients)
    rows = table.take([row for row, patient in enumerate(table["patient"].tolist()) if patient in wanted])
    rows.index = range(len(rows))
    return rows
