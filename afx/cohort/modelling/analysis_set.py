"""The one step that decides which rows and values enter a model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from afx.basics.columns.cells import find_column
from afx.basics.columns.column import Column
from afx.basics.errors import InputError
from afx.basics.words import in_words
from afx.cohort.modelling import account, checks
from afx.cohort.modelling.outcome import Outcome
from afx.cohort.modelling.repeats import Repeats, follow_ups_of
from afx.contracts.findings import Findings
from afx.contracts.measurements import Measurements
from afx.contracts.predictor import Covariates, is_defined
from afx.contracts.splits import Split
from afx.stats.fits import Scale

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_MOST_CATEGORIES = 20


@dataclass(frozen=True, eq=False)
class AnalysisSet:
    """The rows that a model is fitted on. Make them with `AnalysisSet.of`, and return `reported` findings.

    A row is one follow-up, with the mean of its recordings. A patient has one, unless the cohort shows another start.
    If outcomes vary between recordings without that, each recording is a row. Where a patient has several rows, a
    model must cluster its errors by `patient`.

    Attributes:
        outcome, patient: For each row, its outcome's parts, and whose it is.
        features, covariates: Each term's name, to its value in each row. An undefined feature is NaN.
        left_out: Each recording that takes no part, to the reason.

    Example:
        >>> rows = afx.AnalysisSet.of(data, "follow_up", condition="before")
        >>> len(rows), rows.standardised(rows.features).shape, len(rows.splits(folds=4))
        (16, (16, 2), 4)
        >>> [table.name for table in rows.reported(afx.Findings("Done.")).tables]
        ['analysis_set', 'columns']
    """

    data: Measurements
    read_outcome: Callable[[Measurements], Outcome]
    inputs: tuple[str, ...]
    levels: Covariates
    """Each covariate's categories, or none for a number."""
    condition: str | None
    each_recording: bool
    repeats: Repeats
    training: AnalysisSet | None = field(default=None, repr=False)
    """The set that this one takes its categories and its scale from."""
    categories: tuple[str, ...] = ()
    """The columns whose numbers are codes of categories."""

    @classmethod
    def of(
        cls,
        data: Measurements,
        outcome: str | Callable[[Measurements], Outcome],
        *,
        inputs: Sequence[str] = (),
        covariates: Sequence[str] = (),
        condition: str | None = None,
        each_recording: bool = False,
        categories: Sequence[str] = (),
    ) -> AnalysisSet:
        """`outcome` is a column's name, or a function that reads an `afx.Outcome` from any measurements.

        `inputs`, `covariates`, `condition` and `categories` are as in the built-in studies. `each_recording` is for a
        classifier: every recording is then a row, and must have all inputs.

        It declines a cohort in which missing values remove all or nearly all patients of one outcome.
        """
        coded = tuple(data.column(name, categories=True).name for name in categories)
        read = _reader(_read(data, outcome, coded), coded) if isinstance(outcome, str) else outcome
        columns, own = [_read(data, name, coded) for name in covariates], read(data)
        taken = {column.name for column in own.columns}
        for name in taken & {column.name for column in columns}:
            raise InputError(f"`{name}` is the outcome. Leave it out of study.covariates.")
        if not (names := tuple(name for name in data.inputs(inputs) if name not in (*taken, *covariates))):
            raise InputError("Every input is a covariate or the outcome too. Name others in study.inputs.")
        for name in () if each_recording else set(names) & set(data.arrays):
            raise InputError(f"The feature {name} is an array, which only study=classify takes. Name numbers.")
        repeats = Repeats.of(data if taken & set(data.features) else data.whole_cohort, read, condition)
        rows = cls(data, read, names, _levels(columns), condition, each_recording, repeats, categories=coded)
        return rows._checked() if data.is_whole else rows

    def applied_to(self, data: Measurements) -> AnalysisSet:
        """The rows of held-out patients or of another cohort, with this set's categories and scale."""
        applied = replace(self, data=data, training=self.training or self)
        if data.is_of_cohort(self.data):
            return applied
        return replace(applied, repeats=Repeats.of(data.whole_cohort, self.read_outcome, self.condition))._checked()

    def _checked(self) -> AnalysisSet:
        if not self.data.has_first_rules:
            eligible = ~np.any(list(self.ineligible.values()), axis=0)
            checks.require_every_outcome(
                self.given, self.data.table["patient"].to_numpy(object), eligible, self.incomplete
            )
            if self.repeats.outcome_varies and not self.data.config.get("shuffle_labels"):
                checks.require_own_outcomes(self.given, self.data)
        return self

    def __len__(self) -> int:
        return len(self._first)

    def __repr__(self) -> str:
        return f"<AnalysisSet: {len(self)} rows of {self.patient_count} patients, {len(self.left_out)} left out>"

    @cached_property
    def given(self) -> Outcome:
        """The outcome of every measured recording."""
        return self.read_outcome(self.data)

    @cached_property
    def planned_outcome(self) -> Outcome:
        """The outcome of every recording, measured or not, in the order of `data.all_records`."""
        planned, table = self.data.all_records, self.data.table
        everyone = table.drop(columns=planned.columns[1:]).merge(planned, "right", "record")
        return self.read_outcome(replace(self.data, table=everyone))

    @cached_property
    def outcome(self) -> np.ndarray:
        return self.given.values[self._first]

    @cached_property
    def patient(self) -> np.ndarray:
        return self.data.table["patient"].to_numpy(object)[self._first]

    @cached_property
    def features(self) -> dict[str, np.ndarray]:
        return {name: self._means(values) for name, values in self.measured.items()}

    @cached_property
    def covariates(self) -> dict[str, np.ndarray]:
        return {name: self._means(values) for terms in self._terms.values() for name, values in terms.items()}

    @property
    def covariate_titles(self) -> list[str]:
        """As the user headed them."""
        return [self.by_recording(name).title for name in self.levels]

    @property
    def patient_count(self) -> int:
        return len(set(self.patient))

    @property
    def records(self) -> np.ndarray:
        """The names of the recordings that take part."""
        return self.data.table["record"].to_numpy(object)[self._kept]

    @cached_property
    def ineligible(self) -> dict[str, np.ndarray]:
        """A reason, to the measured recordings that the study's design leaves out for it."""
        other = f"Its {self.repeats.column} is not {self.repeats.baseline}."
        return {other: self.repeats.others(self.data), **self.given.ineligible}

    @property
    def not_eligible(self) -> dict[str, str]:
        """Each recording that the study's design leaves out, measured or not, to the reason."""
        planned = self.data.all_records
        other = f"Its {self.repeats.column} is not {self.repeats.baseline}."
        reasons = {other: self.repeats.others(replace(self.data, table=planned)), **self.planned_outcome.ineligible}
        records = planned["record"].to_numpy(object)
        return {name: reason for reason, rows in reversed(reasons.items()) for name in records[rows]}

    @cached_property
    def incomplete(self) -> dict[str, np.ndarray]:
        """A reason, to the measured recordings that lack a value."""
        found = {self.given.unknown: np.isnan(self.given.values).any(1)}
        for name, terms in self._terms.items():
            unseen = ", or is a category that the model never saw" if self.training and self.levels[name] else ""
            found[f"Its {name} is missing{unseen}."] = np.isnan(list(terms.values())).any(0)
        undefined = {f"Its {name} is undefined.": np.isnan(values) for name, values in self.measured.items()}
        if self.each_recording:
            return found | undefined
        return found | {"None of its features in study.inputs is defined.": np.all(list(undefined.values()), axis=0)}

    @cached_property
    def left_out(self) -> dict[str, str]:
        records, reasons = self.data.table["record"].to_numpy(object), self.ineligible | self.incomplete
        return {name: reason for reason, rows in reversed(reasons.items()) for name in records[rows]}

    @cached_property
    def table(self) -> DataFrame:
        """The recordings that take part, with the covariates as numbers, as `afx.Model` takes them."""
        terms = {name: values for own in self._terms.values() for name, values in own.items()}
        table = self.data.table.assign(**terms) if terms else self.data.table
        return table if self._kept.all() else table[self._kept]

    @cached_property
    def firsts(self) -> np.ndarray:
        """One row of each patient, that of the first recording by name: for what cannot allow for several."""
        order = np.argsort(self.records)
        return self._row[order][np.sort(np.unique(self.patient[self._row][order], return_index=True)[1])]

    def by_recording(self, name: str) -> Column:
        """A feature, or any column of the cohort, with one value for each measured recording."""
        return _read(self.data, name, self.categories)

    def column(self, name: str) -> Column:
        """A feature, or any column of the cohort, with one value for each row."""
        column = self.by_recording(name)
        own = column.take(self._first)
        return replace(own, values=self._means(column.values)) if column.kind == "number" else own

    def title(self, term: str) -> str:
        """A feature or a covariate's term in words, with its unit or its reference category."""
        for name, levels in self.levels.items():
            if term in self._terms[name]:
                column = self.by_recording(name)
                if levels:
                    return f"{column.title}: {term.removeprefix(f'{name}=')} (against {levels[0]})"
                return column.title + " (years)" * (column.kind == "date")
        return in_words(term)

    def matrix(self, terms: Sequence[str] | Mapping[str, object]) -> np.ndarray:
        """These features and covariates as rows x terms."""
        values = self.features | self.covariates
        return np.reshape([values[name] for name in terms], (len(terms), len(self))).T

    def standardised(self, terms: Sequence[str] | Mapping[str, object]) -> np.ndarray:
        """The same, on the scale of the training patients. An undefined value is put at their mean."""
        return Scale.of((self.training or self).matrix(terms), ddof=0)(self.matrix(terms))

    def given_split(self) -> Split | None:
        """The one in the cohort's column `split`."""
        planned = self.data.all_records
        if not planned["split"].notna().any():
            return None
        train, test = (frozenset(planned.loc[planned["split"] == side, "patient"]) for side in ("train", "test"))
        if both := train & test:
            raise InputError(f"Patient '{min(both)}' is in both splits. Keep each patient on one side.")
        return Split(0, 0, train, test)

    def splits(self, folds: int, repeats: int = 1) -> list[Split]:
        """The cohort's own split, or else folds of patients that are alike in their outcomes."""
        if given := self.given_split():
            return [given]
        # By the planned recordings, so that what a method skips moves nobody to another fold.
        planned, outcome = self.data.all_records, self.planned_outcome
        strata = np.where(outcome.is_usable, outcome.values[:, -1], np.nan)
        labels = (strata if outcome.groups else np.isnan(strata)).astype(str)
        return replace(self.data, planned=planned.assign(label=labels)).folds(folds, repeats)

    def evidence(self, **columns: np.ndarray | float) -> DataFrame:
        """Each row's values for each of its recordings, with a `weight` that makes the row count once."""
        import pandas as pd

        row = self._row
        whose = {"record": self.records, "patient": self.patient[row], "weight": 1 / np.bincount(row)[row]}
        return pd.DataFrame(whose | {name: np.broadcast_to(values, len(self))[row] for name, values in columns.items()})

    def reported(self, findings: Findings, decisions: Mapping[str, str] | None = None) -> Findings:
        """The findings, with the decisions, the columns as they were read, and who was left out.

        `decisions` are the study's own sentences by topic, such as "scaling". They join the table and the methods.
        """
        return account.reported(self, findings, decisions or {})

    @cached_property
    def measured(self) -> dict[str, np.ndarray]:
        """The inputs in every measured recording. An array counts as 0, or as undefined if any of it is."""
        table, nothing = self.data.table, np.full(len(self.data.table), np.nan)
        columns = {name: _numbers(table[name]) if name in table else nothing for name in self.inputs}
        return {name: np.where(np.isfinite(values), values, np.nan) for name, values in columns.items()}

    @cached_property
    def _terms(self) -> dict[str, dict[str, np.ndarray]]:
        return {name: replace(self.by_recording(name), name=name).terms(own) for name, own in self.levels.items()}

    @cached_property
    def _kept(self) -> np.ndarray:
        return ~np.any([*self.ineligible.values(), *self.incomplete.values()], axis=0)

    @cached_property
    def _row(self) -> np.ndarray:
        """Of each recording that takes part. Rows are never formed by their outcome, which would bias the effects."""
        if self.each_recording or self.repeats.unit == "recording":
            return np.arange(self._kept.sum())
        starts = (
            self.given.starts[self._kept] if self.given.starts is not None and self.repeats.outcome_varies else None
        )
        follow_ups = follow_ups_of(self.data.table["patient"].to_numpy(object)[self._kept].tolist(), starts)
        places = {follow_up: place for place, follow_up in enumerate(sorted(set(follow_ups)))}
        return np.array([places[follow_up] for follow_up in follow_ups], int)

    @cached_property
    def _first(self) -> np.ndarray:
        """Where each row's first recording is in the measured table."""
        return np.flatnonzero(self._kept)[np.unique(self._row, return_index=True)[1]]

    def _means(self, values: np.ndarray) -> np.ndarray:
        known = ~np.isnan(values := values[self._kept])
        with np.errstate(invalid="ignore"):
            return np.bincount(self._row, np.where(known, values, 0)) / np.bincount(self._row, known)


def _numbers(column: Series) -> np.ndarray:
    if column.dtype != object:
        return column.to_numpy(float)
    return np.array([(0.0 if np.ndim(x) else x) if is_defined(x) else np.nan for x in column.tolist()], float)


def _read(data: Measurements, name: str, categories: Sequence[str]) -> Column:
    return data.column(name, categories=find_column(name, categories) is not None)


def _reader(like: Column, categories: Sequence[str]) -> Callable[[Measurements], Outcome]:
    return lambda data: Outcome.of(_read(data, like.name, categories), like.levels)


def _levels(columns: Sequence[Column]) -> Covariates:
    for column in columns:
        if len(column.levels) > _MOST_CATEGORIES:
            raise InputError(
                f"The covariate `{column.name}` has {len(column.levels)} categories, which is too many to adjust for. "
                "Merge them, or leave it out of study.covariates."
            )
        if len(column.levels) == 1:
            raise InputError(
                f"The covariate `{column.name}` has one value only, since an empty cell and a dash count as missing. "
                "Write yes or no in every row, or leave it out of study.covariates."
            )
    return {column.name: column.levels for column in columns}
