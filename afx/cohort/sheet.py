"""A spreadsheet as three tables: patients, their follow-ups, and the recordings of those.

A sheet may hold a patient in one row or in many, and a value in each of those rows or in only one. This module groups
the rows, and gives each recording the values of its follow-up and of its patient. Studies never see the layout.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

from afx.basics.columns.cells import Unreadable, cell_text, find_column, is_blank, is_missing
from afx.basics.columns.column import read_column
from afx.basics.errors import InputError, counted
from afx.basics.words import first_few, listed
from afx.contracts.cohort import Cohort, Record
from afx.contracts.studies import StudyColumns

_NAMED = 3


@dataclass(frozen=True, eq=False)
class _Row:
    """One row of the sheet."""

    patient: str
    condition: str | None
    typed: dict[str, str]
    """Its cells that are not blank, by column."""
    cells: dict[str, str]
    """The same, and those that it took from other rows."""
    record: Record | None
    """None for a row that names no ECG."""


def with_shared_values(cohort: Cohort, used: StudyColumns | None) -> Cohort:
    """The cohort, with each blank cell filled from the other rows of its follow-up or its patient.

    It raises an `InputError` where the sheet does not show whose a value is that the study uses.
    """
    if cohort.sheet is None:
        return cohort
    used = used or StudyColumns(outcome=("label",))
    for role, message in cohort.sheet.undecided.items():
        if role in (*used.outcome, *used.covariates, *used.groups):
            raise InputError(message)
    tables = _Tables(cohort, used)
    tables.share_values()

    records, filled = [], defaultdict(set)
    for row in tables.recordings:
        assert row.record is not None
        taken = {column: text for column, text in row.cells.items() if column not in row.typed}
        for column in taken:
            filled[column].add(row.record.name)
        label = taken.pop("label", row.record.label)
        records.append(replace(row.record, label=label, subgroups={**row.record.subgroups, **taken}))
    sheet = replace(cohort.sheet, filled={column: frozenset(names) for column, names in filled.items()})
    return replace(cohort, records=records, sheet=sheet, warnings=[*cohort.warnings, *tables.warnings()])


class _Tables:
    """The rows of a sheet, grouped by patient and by follow-up."""

    def __init__(self, cohort: Cohort, used: StudyColumns) -> None:
        assert cohort.sheet is not None
        self.recordings = [_recording_row(record) for record in cohort.records]
        rows = [*self.recordings, *(_other_row(dict(cells)) for cells in cohort.sheet.other_rows)]
        self.patients = [
            own for own in _grouped(rows, lambda row: row.patient) if len(own) > 1 and any(row.record for row in own)
        ]
        """The rows of each patient who has a recording and several rows."""

        present = list(dict.fromkeys(column for row in rows for column in row.typed))

        def columns(*names: str | None) -> list[str]:
            return list(dict.fromkeys(filter(None, (find_column(name, present) for name in names if name))))

        self._start = next(iter(columns(used.start)), None)
        self._outcome = columns(*used.outcome, used.start)
        self._covariates = columns(*used.covariates, *used.groups)
        never_shared = {*self._outcome, *columns(*used.of_recordings, cohort.headings.get("condition"))}
        self._others = [column for column in present if column not in never_shared]
        self._meanings = {column: _meanings(rows, column) for column in present if self.patients}
        self._varying = {
            column for column in present if any(len(self._values(own, column)) > 1 for own in self.patients)
        }
        """The columns in which some patient has several values."""
        self._with_one_start: list[str] = []
        """The patients who have several outcomes from one start."""

    def share_values(self) -> None:
        """From the narrowest group of rows to the widest: a visit, a follow-up, a patient."""
        for patient in self.patients:
            for follow_up in self._follow_ups(patient):
                for visit in _grouped(follow_up, lambda row: row.condition):
                    if visit[0].condition and not all(row.record for row in visit):
                        self._share(visit, [*self._others, *self._agreed_outcome(visit)])
                self._share(follow_up, [*self._others, *self._agreed_outcome(follow_up)])
                self._check_outcome(follow_up)
            self._share(patient, self._others)
            self._check_covariates(patient)

    def warnings(self) -> list[str]:
        found = self._about_outcomes_of_other_occasions()
        if self._with_one_start:
            found.append(
                f"{counted(len(self._with_one_start), 'patient')} ({first_few(self._with_one_start, _NAMED)}) had "
                f"several outcomes in {_quoted(self._outcome)} from one and the same start. Each counts as a "
                "follow-up. If the later row only brings the earlier one up to date, keep its values alone."
            )
        for column in (
            column for column in dict.fromkeys([*self._outcome, *self._covariates]) if column in self._varying
        ):
            if self._start and column in self._outcome:
                continue
            took = {row.patient: None for row in self.recordings if column in row.cells and column not in row.typed}
            if took:
                found.append(
                    f"The column `{column}` differs between the rows of some patients, so it may belong to a visit. In "
                    f"{counted(len(took), 'other patient')} ({first_few(list(took), _NAMED)}) a blank cell took the "
                    "value of another row. Write `unknown` in a cell whose value is missing."
                )
        return found

    def _about_outcomes_of_other_occasions(self) -> list[str]:
        """Where outcomes stand beside their ECGs, a row with an outcome and no ECG may be another procedure."""
        outcome = {column for column in self._outcome if column != self._start}
        if not any(row.typed.keys() & outcome for row in self.recordings):
            return []
        doubtful: dict[str, list[str]] = {}
        for rows in (rows for patient in self.patients for rows in self._follow_ups(patient)):
            takers = [
                row for row in rows if row.record and row.cells.keys() & outcome and not row.typed.keys() & outcome
            ]
            givers = [row for row in rows if not row.record and row.typed.keys() & outcome]
            for pair in product(takers, givers):
                if differing := [column for column in self._others if len(self._values(pair, column)) > 1]:
                    doubtful[pair[0].patient] = differing
        if not doubtful:
            return []
        return [
            f"In {counted(len(doubtful), 'patient')} ({first_few(list(doubtful), _NAMED)}), an ECG took its outcome "
            f"from a row without an ECG that differs in {_quoted(next(iter(doubtful.values())))}. If that row is "
            "another procedure, the result is wrong: write `unknown` as the outcome in the ECG's row."
        ]

    def _follow_ups(self, patient: list[_Row]) -> list[list[_Row]]:
        """A patient's rows, in one group for each start."""
        start = self._start
        if start is None or len(starts := self._values(patient, start)) < 2:
            return [patient]
        for row in patient:
            if start not in row.typed and (row.record or row.typed.keys() & self._outcome):
                raise InputError(
                    f"Patient {row.patient} has several starts in `{start}` ({', '.join(starts)}), and a row with "
                    f"none. Fill in `{start}` in each of that patient's rows, to show which follow-up it belongs to."
                )
        return _grouped(patient, lambda row: self._meanings[start].get(row.typed.get(start, "")))

    def _agreed_outcome(self, rows: list[_Row]) -> list[str]:
        """The outcome's columns that these rows may share. They are none if the rows show several outcomes."""
        if any(len(self._values(rows, column)) > 1 for column in self._outcome):
            return [self._start] if self._start else []
        if self._start:
            return self._outcome
        # Where visits have outcomes of their own, two that happen to agree say nothing of a third.
        return [
            column
            for column in self._outcome
            if column not in self._varying or sum(column in row.typed for row in rows) == 1
        ]

    def _share(self, rows: list[_Row], columns: Iterable[str]) -> None:
        for column in columns:
            blank = [row for row in rows if column not in row.cells]
            if not 0 < len(blank) < len(rows):
                continue
            values = self._values(rows, column) or [next(row.cells[column] for row in rows if column in row.cells)]
            if len(values) == 1:
                for row in blank:
                    row.cells[column] = values[0]

    def _check_outcome(self, follow_up: list[_Row]) -> None:
        """Stop where the rows have several outcomes, and do not show which one belongs to a recording."""
        recordings = [row for row in follow_up if row.record]
        differing = [column for column in self._outcome if len(self._values(follow_up, column)) > 1]
        if not (recordings and differing):
            return
        values = ", ".join(self._values(follow_up, differing[0])[:_NAMED])
        fact = f"Patient {follow_up[0].patient} has several values in `{differing[0]}` ({values})"
        for row in (row for row in follow_up if not row.record):
            stated = [column for column in self._outcome if column in row.typed]
            if not any(
                all(len(self._values([row, own], column)) <= (column in own.cells) for column in stated)
                for own in recordings
            ):
                raise InputError(
                    f"{fact}, and not each is in a row with an ECG. So afx cannot tell which outcome follows the "
                    "recording. Keep that one, and empty the other cells."
                )
        if not (self._start and self._values(follow_up, self._start)):
            return
        for column in self._outcome:
            if 0 < sum(column in row.cells for row in recordings) < len(recordings):
                raise InputError(
                    f"{fact} from one start, and `{column}` is blank in some of those rows. A follow-up has one "
                    f"outcome: keep one value in each of {_quoted(self._outcome)}, or give each follow-up its own "
                    "start."
                )
        self._with_one_start.append(follow_up[0].patient)

    def _check_covariates(self, patient: list[_Row]) -> None:
        """Stop where a recording lacks a covariate only because the rows without an ECG disagree."""
        others = [row for row in patient if not row.record]
        for column in self._covariates:
            is_lacking = any(row.record and column not in row.cells for row in patient)
            if is_lacking and len(values := self._values(others, column)) > 1:
                raise InputError(
                    f"Patient {patient[0].patient} has several values in `{column}` ({', '.join(values[:_NAMED])}), "
                    "and none in the row of an ECG. Type the one that counts into that row."
                )

    def _values(self, rows: Iterable[_Row], column: str) -> list[str]:
        """One text for each distinct value that the rows have in a column. `unknown` is no value."""
        meanings = self._meanings[column]
        texts = sorted(row.cells[column] for row in rows if row.cells.get(column) in meanings)
        return list({meanings[text]: text for text in texts}.values())


def _recording_row(record: Record) -> _Row:
    typed = {column: text for column, text in record.subgroups.items() if not is_blank(cell_text(text))}
    if record.label is not None:  # a label counts as it is typed, even NA
        typed["label"] = record.label
    return _Row(record.patient, record.condition, typed, dict(typed), record)


def _other_row(cells: dict[str, str]) -> _Row:
    patient, condition = cells.pop("patient"), cells.pop("condition", None)
    typed = {column: text for column, text in cells.items() if not is_blank(cell_text(text))}
    return _Row(patient, condition, typed, dict(typed), None)


def _meanings(rows: Sequence[_Row], column: str) -> dict[str, Hashable]:
    """What each text of a column stands for, so that `1` equals `1.0`, and a date equals itself in another order."""
    texts = {row.typed[column]: cell_text(row.typed[column]) for row in rows if column in row.typed}
    if column == "label":
        return {typed: typed for typed in texts}
    try:
        read = read_column(tuple(dict.fromkeys(texts.values()))).meanings
    except Unreadable:  # a study that uses the column says so
        read = {}
    return {typed: read.get(text, text.casefold()) for typed, text in texts.items() if not is_missing(text)}


def _grouped(rows: Iterable[_Row], key: Callable[[_Row], Hashable]) -> list[list[_Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return list(groups.values())


def _quoted(columns: Sequence[str]) -> str:
    return listed([f"`{column}`" for column in columns])
