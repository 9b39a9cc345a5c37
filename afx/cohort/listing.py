"""List a data set's records for a study, and carry one manifest's roles over to another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from afx.basics.columns.cells import find_column
from afx.cohort.sheet import with_shared_values
from afx.config.settings import Settings
from afx.contracts.cohort import Cohort
from afx.contracts.kinds import Dataset, name_of
from afx.contracts.studies import StudyColumns
from afx.files.reading.tables import manifest_rows, sheets_of_recordings

FIRST_RULES = (
    "These settings are those of a stored run, and read the manifest by the rules of its day (sheet_rules=1). Add "
    "sheet_rules=2 to share values between a patient's rows, and to check the study."
)
_IDENTITIES = ("patient", "label", "condition")


def list_cohort(dataset: Dataset, path: Path | None, settings: Settings) -> Cohort:
    """The records as the data set lists them, by the rules that the settings ask for."""
    if settings.options.sheet_rules == 1 and hasattr(dataset, "by_first_rules"):
        return dataset.by_first_rules(path)
    cohort = dataset(path)
    if cohort.sheet is None or not (path and path.is_file()) or len(titles := sheets_of_recordings(path)) < 2:
        return cohort
    warning = (
        f"The workbook lists ECGs on several sheets ({', '.join(titles)}), and afx reads only one: the first that has "
        "its column of files. To study them all, copy their rows into one sheet."
    )
    return replace(cohort, warnings=[*cohort.warnings, warning])


def for_study(cohort: Cohort, used: StudyColumns | None, settings: Settings) -> Cohort:
    """The same records, each with the values of its patient and its follow-up."""
    return cohort if settings.options.sheet_rules == 1 else with_shared_values(cohort, used)


@dataclass(frozen=True)
class Roles:
    """The roles of the columns of the manifest that a model learns from. They hold for other manifests too."""

    declared: Mapping[str, Any]
    """As in `dataset.columns`."""
    headings: Mapping[str, str]
    """The heading of each of its columns, by its role or else by its name."""

    @classmethod
    def of(cls, dataset: Dataset, cohort: Cohort) -> Roles:
        if name_of(dataset) != "files":
            return cls({}, {})
        return cls(dataset.columns, cohort.headings)  # type: ignore[attr-defined]

    def for_manifest(self, manifest: Path, own: Mapping[str, Any], *, needs_label: bool) -> dict[str, Any]:
        """The `dataset.columns` of another manifest: its `own`, and these roles wherever it has their columns.

        A declared label is never replaced by another column. If the manifest lacks it, there is no label, or with
        `needs_label` the data set says that the column is missing.
        """
        header = _header(manifest, own.get("path") or self.declared.get("path"))
        found = {role: self.headings[role] for role in _IDENTITIES if role in self.headings}
        carried: dict[str, Any] = {}
        for role, wanted in (found | dict(self.declared)).items():
            if wanted is None:
                # That one sheet has no ids says nothing of a sheet with further columns.
                further = [name for name in header if not find_column(name, self.headings.values())]
                if role != "patient" or len(further) <= len(_as_list(self.declared.get("path") or "path")):
                    carried[role] = None
            elif present := [name for name in _as_list(wanted) if find_column(name, header)]:
                carried[role] = wanted if isinstance(wanted, str) else present
            elif role == "label" and role in self.declared:
                carried[role] = wanted if needs_label else None
        if isinstance((carried | dict(own)).get("path"), list | tuple) and carried.get("condition"):
            del carried["condition"]
        return carried | dict(own)


def _header(manifest: Path, files: Any) -> list[str]:
    for name in (*_as_list(files or ()), None):
        header = next(iter((manifest_rows(manifest, name, as_shown=True) or {}).values()), [])
        if name is None or find_column(name, header):
            break
    return list(filter(None, header))


def _as_list(names: Any) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
