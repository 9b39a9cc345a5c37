"""`afx manifest`: a spreadsheet of a folder's recordings, for the user to fill in."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path

from afx.basics.errors import InputError, counted
from afx.contracts.cohort import Source
from afx.files.reading.folders import list_recordings
from afx.files.reading.recording import Hints, open_recording
from afx.report.tables import write_csv

_LACKS = {"fs": "--fs", "unit": "--unit", "leads": "--leads"}  # a column, and the flag that a message names for it


def draft_manifest(folder: Path, output: Path) -> list[str]:
    """Write the draft, and return what to tell the user."""
    import pandas as pd

    if not folder.is_dir():
        raise InputError(f"There is no folder '{folder}'. Name the folder that holds your ECG files.")
    if output.exists() or output.suffix.lower() != ".csv":
        raise InputError(f"Give -o the name of a new .csv file: {output} exists already, or is not such a name.")
    cohort = list_recordings([folder])
    if not cohort.records:
        raise InputError(f"The folder '{folder}' holds no ECG file.")
    rows, lacking = [], Counter[str]()
    for record in cohort.records:
        file = Path(str(record.source.origin))
        below = file.relative_to(folder.absolute()).parts
        path = Path(os.path.relpath(file, output.absolute().parent)).as_posix()
        # A spreadsheet would run a name that starts with = as a formula.
        row = {"path": path if path[0].isalnum() or path[0] == "." else f"./{path}", "exam": record.source.exam}
        rows.append(row | {"patient": "", "label": below[0] if below[1:] else ""})
        said = _what_is_wrong(file, record.source)
        lacking.update(column for column, flag in _LACKS.items() if flag in said)
    frame = pd.DataFrame(rows).dropna(axis=1, how="all").assign(**dict.fromkeys(lacking, ""))
    write_csv(frame, output, for_excel=True)
    return [
        f"Wrote {output}, with {counted(len(rows), 'recording')}. Fill in `patient` and `label`, and add any columns.",
        *(f"`{column}` is needed for {counted(count, 'recording')}." for column, count in lacking.items()),
        *(f"Not listed: {name}. {reason}" for name, reason in cohort.skipped.items()),
    ]


def _what_is_wrong(file: Path, source: Source) -> str:
    try:
        opened = open_recording(file, None, Hints(), Hints(), source.exam)
    except InputError as error:
        return str(error)
    return " ".join([opened.doubt, *opened.warnings])
