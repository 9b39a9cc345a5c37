"""From the rows of a manifest to a cohort, with all of its problems told at once."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath

import afx
from afx_plugins.datasets._duplicates import originals
from afx_plugins.datasets._file_finder import FileFinder
from afx_plugins.datasets._quantities import decimal_marks, parse_quantity

COLUMNS = ("path", "patient", "label", "condition", "split", "fs", "unit", "lead", "start_s", "end_s")
NUMBERS = ("fs", "start_s", "end_s")
UNSTATED = ("na", "n/a", "#n/a", "nan", "null", "-")  # as R and spreadsheets write it; an id or a label stays text
ALIASES = {
    "patient": r"(patient|subject|participant)(s|_?id)?",
    "label": "labels",
    "fs": r"fs_hz|sampl(e|ing)_?(rate|frequency)(_hz)?",
    "unit": "units",
}
LIKE_PATIENT = re.compile(
    r"(pat|pt|patient|subj|subject|participant|person|case)_?(id|no\.?|nr\.?|num|number|code|#)|p?id|mrn"
)
OWN_PATIENTS = (
    "No patient ids were given, so each recording counts as a patient of its own. If a patient has several, the "
    "result is too optimistic: give a manifest with a `patient` column."
)
SPLITS = {"train": "train", "training": "train", "test": "test", "testing": "test"}
SHOWN_PROBLEMS = 1000

Problems = list[tuple[int, str]]


@dataclass(frozen=True)
class _Row:
    number: int
    cells: dict[str, str]
    """The filled ones, by column."""
    source: afx.Source
    path: Path


def manifest_cohort(manifest: Path, table: dict[int, list[str]]) -> afx.Cohort:
    problems: Problems = []
    (top, header), *body = table.items()
    columns = _columns(header, top, problems)
    filled = {
        number: _cells(number, row, columns, problems)
        for number, row in body
        if row[0][:1] != "#" or len(row) >= len(header)  # a comment
    }
    if not filled:
        raise afx.InputError(f"{manifest.name} lists no recording. Add a row for each file below its header.")
    _unify_case(list(filled.values()))
    finder = FileFinder(manifest.parent)
    marks = decimal_marks(cells.get(column, "") for cells in filled.values() for column in NUMBERS)
    rows = [_row(number, cells, finder, marks, problems) for number, cells in filled.items()]
    firsts = [rows[index] for index in originals([row.path for row in rows])]
    _check_rows(rows, firsts, problems)
    if problems:
        lines = [f"  row {number}: {text}" for number, text in sorted(problems, key=lambda problem: problem[0])]
        count = f"{len(lines)} problems" if len(lines) > 1 else "1 problem"
        raise afx.InputError("\n".join([f"{manifest.name} has {count}:", *lines[:SHOWN_PROBLEMS]]))
    names = _names(rows)
    return afx.Cohort(
        [
            afx.Record(
                names[row.number],
                row.source,
                patient=row.cells.get("patient", names[first.number]),
                label=row.cells.get("label"),
                condition=row.cells.get("condition"),
                split=_split(row),
                subgroups={column: text for column, text in row.cells.items() if column not in COLUMNS},
            )
            for row, first in zip(rows, firsts)
        ],
        caution="" if "patient" in rows[0].cells else OWN_PATIENTS,
    )


def _columns(header: list[str], number: int, problems: Problems) -> list[str]:
    """Lower-case names. A misspelt `patient` must not become a subgroup, or one patient would train and test."""
    columns = [re.sub(r"[\s()\[\]-]+", "_", cell.lower()).strip("_") for cell in header]
    for name, pattern in ALIASES.items():
        index = next((i for i, column in enumerate(columns) if re.fullmatch(pattern, column)), None)
        if name not in columns and index is not None:
            columns[index] = name
    absent = [name for name in COLUMNS if name not in columns]
    for column, count in Counter(filter(None, columns)).items():
        if count > 1:
            problems.append((number, f"the column `{column}` stands {count} times. Keep one."))
        near = [f"{column}_s"] if f"{column}_s" in absent else get_close_matches(column, absent, 1, 0.8)
        if "patient" in absent and LIKE_PATIENT.fullmatch(column):
            near = ["patient"]
        if near and column not in COLUMNS:
            problems.append((number, f"is the column `{column}` meant to be `{near[0]}`? Rename it either way."))
    return columns


def _cells(number: int, row: list[str], columns: list[str], problems: Problems) -> dict[str, str]:
    if any(row[len(columns) :]):
        problems.append((number, "it has more cells than the header. Put quotes around a cell that holds a comma."))
    cells = {column: unicodedata.normalize("NFC", cell) for column, cell in zip(columns, row) if column and cell}
    unstated = [column for column in (*NUMBERS, "unit", "lead", "split") if cells.get(column, "").lower() in UNSTATED]
    return {column: cell for column, cell in cells.items() if column not in unstated}


def _unify_case(rows: list[dict[str, str]]) -> None:
    """P01 and p01 are one patient, and AF and af one label. The first spelling holds."""
    spellings: dict[tuple[str, str], str] = {}
    for cells in rows:
        for column in cells.keys() - {"path", "unit"}:
            cells[column] = spellings.setdefault((column, cells[column].casefold()), cells[column])


def _row(number: int, cells: dict[str, str], finder: FileFinder, marks: set[str], problems: Problems) -> _Row:
    def problem(text: str) -> None:
        problems.append((number, text))

    def quantity(column: str, unit: str, lowest: float) -> float | None:
        if column not in cells:
            return None
        value = parse_quantity(cells[column], unit, marks)
        if value is not None and value >= lowest:
            return value
        problem(f"`{column}` is '{cells[column]}'. Give a number of {lowest:g} or more in {unit}, such as 1200.5.")
        return None

    path = finder.find(cells["path"]) if "path" in cells else None
    if "path" not in cells:
        problem("`path` is empty. Name the file, or delete the row.")
    elif not path:
        name = PureWindowsPath(cells["path"]).name
        hint = "" if cells["path"].isascii() else " If its accents look wrong, save the manifest as UTF-8."
        problem(f"there is no file '{name}' at its path, which starts from the manifest's folder.{hint}")
    if "unit" in cells and not afx.millivolts(cells["unit"]):
        problem(f"`unit` is '{cells['unit']}'. Give V, mV, uV, nV, or the size of one count, such as 4.88uV.")
    if "split" in cells and cells["split"].lower() not in SPLITS:
        problem(f"`split` is '{cells['split']}'. Give train or test.")
    fs, start_s, end_s = quantity("fs", "Hz", 20), quantity("start_s", "s", 0), quantity("end_s", "s", 0)
    if end_s is not None and end_s <= (start_s or 0):
        problem("`end_s` is not after `start_s`.")
    path = path or Path()  # a stand-in, so that the row's other problems are found too
    return _Row(number, cells, afx.Source(path, fs, cells.get("unit"), _lead(cells.get("lead")), start_s, end_s), path)


def _lead(text: str | None) -> str | None:
    if not text or text.lower() == "auto":
        return text and "auto"
    name = afx.ecg_leads([text]).get(0, "")
    return name if re.fullmatch(r"I+|aV.|V\d", name) and not re.search(r"_\d$", text) else text


def _split(row: _Row) -> str | None:
    return SPLITS.get(row.cells.get("split", "").lower())


def _check_rows(rows: list[_Row], firsts: list[_Row], problems: Problems) -> None:
    """What is wrong only in view of other rows. `firsts` has the first row with each row's recording."""
    for column in ("patient", "split"):
        if any(column in row.cells for row in rows):
            empty = [row.number for row in rows if column not in row.cells]
            problems += [(number, f"`{column}` is empty. Fill it in every row, or in none.") for number in empty]
    parts: dict[object, int] = {}
    sides: dict[object, _Row] = {}
    for row, first in zip(rows, firsts):
        patient, source = row.cells.get("patient"), row.source
        part = (os.path.realpath(row.path), source.lead, source.start_s or 0, source.end_s)
        if patient and first.cells.get("patient", patient) != patient:
            problems.append((row.number, f"its recording is that of row {first.number}, under another patient."))
        elif first is not row and parts.get(part, row.number) != row.number:
            problems.append((row.number, f"it repeats the recording of row {parts[part]}. Delete one of the two."))
        parts.setdefault(part, row.number)
        if _split(row) and _split(other := sides.setdefault(patient or first.number, row)) != _split(row):
            who = f"patient '{patient}'" if patient else "its recording"
            problems.append((row.number, f"{who} is in both splits: {_split(other)} in row {other.number}."))


def _names(rows: list[_Row]) -> dict[int, str]:
    """A file's name, and for a file in several rows what tells them apart."""
    uses = Counter(row.path for row in rows)
    stems = dict(zip(uses, afx.record_names(uses)))
    names: dict[int, str] = {}
    taken: set[str] = set()
    for row in rows:
        name, source = stems[row.path], row.source
        if uses[row.path] > 1:
            end = "end" if source.end_s is None else f"{source.end_s:.10g}s"
            if source.start_s or source.end_s:
                name += f"@{source.start_s or 0:.10g}-{end}"
            if source.lead:
                name += f"@{source.lead}"
        names[row.number] = f"{name}#{row.number}" if name in taken else name
        taken.add(name)
    return names
