"""A user's own recordings."""

from contextlib import suppress
from dataclasses import field, replace
from pathlib import Path
from typing import Annotated

import afx
from afx_plugins.datasets._duplicates import originals
from afx_plugins.datasets._file_finder import FileFinder
from afx_plugins.datasets._first_rules import columns_by_first_rules
from afx_plugins.datasets._manifest import OWN_PATIENTS, manifest_cohort, without_comments
from afx_plugins.datasets._manifest_columns import Role, columns_of, listing
from afx_plugins.datasets._spelling import alike

SPREADSHEETS = (".xlsx", ".csv", ".tsv")
SHORTEST_SIGNAL = 1000


@afx.method("dataset", "files")
class Files:
    """Your own ECGs: a manifest (.csv, .tsv or .xlsx), a folder, or one file.

    A manifest has a `path` column and, as the study needs them, `patient`, `label`, `condition`, `split`, `fs`,
    `overrule_fs`, `unit`, `lead`, `leads`, `exam`, `start_s`, `end_s` and `clock_start`. Its other columns are
    subgroups. In a folder, each first-level subfolder is a label, and each recording counts as a patient of its own
    (copies of one file as the same).
    """

    citation = afx.Citation("our own files")

    columns: dict[Role, str | tuple[str, ...] | None] = field(default_factory=dict)
    """Which of the manifest's columns has each of those roles, as in `dataset.columns.label=recurrence`. A list for
    `path` makes each of its columns a condition."""
    usual_names: Annotated[bool, afx.Formerly(False)] = True
    """Take a column such as `AF type` as the label, or `Patient no.` as the patient, and say so."""

    def __post_init__(self) -> None:
        for role, wanted in self.columns.items():
            if role != "path" and isinstance(wanted, tuple):
                raise afx.InputError(f"dataset.columns.{role} takes one column. Only `path` takes a list.")

    def by_first_rules(self, data: Path | None) -> afx.Cohort:
        """The cohort as `sheet_rules=1` reads it."""
        files = self.columns.get("path")
        if isinstance(files, tuple):
            raise afx.InputError("A list in dataset.columns.path needs today's rules. Add sheet_rules=2.")
        rows = afx.manifest_rows(data, files) if data and data.is_file() else None
        if not (data and rows):
            return self(data)
        columns = columns_by_first_rules(next(iter(rows.values())), self.columns, usual_names=self.usual_names)
        return manifest_cohort(data, without_comments(rows), columns, FileFinder(data.parent))

    def __call__(self, data: Path | None) -> afx.Cohort:
        if data is None:
            raise afx.InputError("dataset=files needs your recordings. Give a manifest or a folder with --data PATH.")
        data = Path(data)
        if data.is_dir():
            if self.columns:
                raise afx.InputError("dataset.columns is for a manifest, and --data is a folder. Give the manifest.")
            return _folder_cohort(data)
        files = self.columns.get("path")
        first_of_files = files[0] if files and isinstance(files, tuple) else files
        if rows := afx.manifest_rows(data, str(first_of_files) if files else None, as_shown=True):
            rows, finder = without_comments(rows), FileFinder(data.parent)
            columns = columns_of(list(rows.values()), self.columns, finder, usual_names=self.usual_names)
            return manifest_cohort(data, rows, columns, finder)
        if not data.is_file() and not Path(f"{data}.hea").is_file():
            raise afx.InputError(f"There is no file or folder '{data.name}'. Check the path given with --data.")
        if data.suffix.lower() in (".xls", ".ods"):
            raise afx.InputError(f"afx does not read workbooks such as {data.name}. Save it as .xlsx or .csv.")
        if data.suffix.lower() in SPREADSHEETS:
            _refuse_list_without_files(data)
        return afx.list_recordings([data])


def _refuse_list_without_files(sheet: Path) -> None:
    """A table that is no signal either was meant as a manifest."""
    with suppress(Exception):
        if (file := afx.locate(sheet)[0](sheet)).length >= SHORTEST_SIGNAL or file.fs:
            return
    header = next(iter((afx.manifest_rows(sheet, "path") or {}).values()), [])
    raise afx.InputError(
        f"{sheet.name} has no column that lists ECG files. {listing(header)} Name the one that does with "
        "dataset.columns.path=NAME, or draft a new list with `afx manifest FOLDER`."
    )


def _folder_cohort(folder: Path) -> afx.Cohort:
    cohort = afx.list_recordings([folder])
    if not cohort.records and not cohort.skipped:
        raise afx.InputError(f"The folder '{folder.name}' holds no ECG file. Check the path given with --data.")
    records = []
    for record, first in zip(cohort.records, originals([record.source for record in cohort.records])):
        parts = Path(str(record.source.origin)).relative_to(folder.absolute()).parts
        records.append(replace(record, patient=cohort.records[first].name, label=parts[0] if parts[1:] else None))
    warnings = alike("labels", (record.label for record in records if record.label), case_is_merged=False)
    return replace(cohort, records=records, caution=OWN_PATIENTS, warnings=warnings)
