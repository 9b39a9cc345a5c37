"""A user's own recordings."""

from pathlib import Path

import afx
from afx_plugins.datasets._duplicates import originals
from afx_plugins.datasets._manifest import OWN_PATIENTS, manifest_cohort


@afx.method("dataset", "files")
class Files:
    """Your own ECGs: a manifest (.csv, .tsv or .xlsx), a folder, or one file.

    A manifest has a `path` column and, as the study needs them, `patient`, `label`, `condition`, `split`, `fs`,
    `unit`, `lead`, `start_s` and `end_s`. Its other columns are subgroups. In a folder, each first-level subfolder
    is a label, and each recording counts as a patient of its own (copies of one file as the same).
    """

    def __call__(self, data: Path | None) -> afx.Cohort:
        if data is None:
            raise afx.InputError("dataset=files needs your recordings. Give a manifest or a folder with --data PATH.")
        data = Path(data)
        if data.is_dir():
            return _folder_cohort(data)
        if (rows := afx.manifest_rows(data)) is not None:
            return manifest_cohort(data, rows)
        if not data.is_file() and not Path(f"{data}.hea").is_file():
            raise afx.InputError(f"There is no file or folder '{data.name}'. Check the path given with --data.")
        if data.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise afx.InputError(f"{data.name} is no manifest. Save it as .xlsx or .csv, with a column `path`.")
        (name,) = afx.record_names([data])
        return afx.Cohort([afx.Record(name, afx.Source(data), patient=name)])


def _folder_cohort(folder: Path) -> afx.Cohort:
    paths = afx.find_recordings(folder)
    if not paths:
        raise afx.InputError(f"The folder '{folder.name}' holds no ECG file. Check the path given with --data.")
    names, records = afx.record_names(paths), []
    for path, name, original in zip(paths, names, originals(paths)):
        parts = path.relative_to(folder).parts
        records.append(afx.Record(name, afx.Source(path), names[original], label=parts[0] if len(parts) > 1 else None))
    return afx.Cohort(records, caution=OWN_PATIENTS)
