"""From the rows of a manifest to a cohort, with all of its problems told at once."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import afx
from afx_plugins.datasets._duplicates import originals
from afx_plugins.datasets._file_finder import FileFinder
from afx_plugins.datasets._manifest_columns import Columns
from afx_plugins.datasets._quantities import decimal_marks, parse_quantity
from afx_plugins.datasets._spelling import alike, code_page_warning

NUMBERS = ("fs", "overrule_fs", "start_s", "end_s")
UNSTATED = ("na", "n/a", "#n/a", "nan", "null", "-")  # as R and spreadsheets write it; an id or a label stays text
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


def manifest_cohort(manifest: Path, table: dict[int, list[str]], columns: Columns) -> afx.Cohort:
    (top, header), *body = table.items()
    problems: Problems = [(top, text) for text in columns.problems]
    filled = {
        number: _cells(number, row, columns, problems)
        for number, row in body
        if row[0][:1] != "#" or len(row) >= len(header)  # a comment
    }
    if not filled:
        raise afx.InputError(f"{manifest.name} lists no recording. Add a row for each file below its header.")
    warnings = [*columns.warnings, *code_page_warning(cell for row in table.values() for cell in row)]
    for role in ("label", "condition", "patient"):
        warnings += alike(f"{role}s", (cells[role] for cells in filled.values() if role in cells), case_is_merged=True)
    _unify_case(list(filled.values()))
    finder = FileFinder(manifest.parent)
    marks = decimal_marks(cells.get(column, "") for cells in filled.values() for column in NUMBERS)
    rows = [_row(number, cells, finder, marks, problems) for number, cells in filled.items()]
    firsts = [rows[index] for index in originals([row.source for row in rows])]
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
                subgroups={column: text for column, text in row.cells.items() if column in columns.subgroups},
            )
            for row, first in zip(rows, firsts)
        ],
        caution="" if "patient" in rows[0].cells else OWN_PATIENTS,
        warnings=warnings,
        headings={name: header[index] for name, index in (columns.subgroups | columns.roles).items()},
    )


def _cells(number: int, row: list[str], columns: Columns, problems: Problems) -> dict[str, str]:
    if any(row[len(columns.names) :]):
        problems.append((number, "it has more cells than the header. Put quotes around a cell that holds a comma."))
    places = (columns.subgroups | columns.roles).items()
    cells = {name: unicodedata.normalize("NFC", row[index]) for name, index in places if any(row[index : index + 1])}
    unstated = [
        name for name in (*NUMBERS, "unit", "lead", "leads", "split") if cells.get(name, "").lower() in UNSTATED
    ]
    return {name: cell for name, cell in cells.items() if name not in unstated}


def _unify_case(rows: list[dict[str, str]]) -> None:
    """P01 and p01 are one patient, and AF and af one label. The first spelling holds."""
    spellings: dict[tuple[str, str], str] = {}
    for cells in rows:
        for column in cells.keys() - {"path", "unit", "leads"}:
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
    elif not path and (several := finder.with_stem(cells["path"])):
        problem(f"'{cells['path']}' could be any of {', '.join(map(finder.shown, several[:5]))}. Give its whole path.")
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
    path = path or Path(f"row {number}")  # a stand-in, so that the row's other problems are found too
    leads = (
        tuple(re.split(r"\s*[,;|]\s*" if re.search("[,;|]", text) else r"\s+", text))
        if (text := cells.get("leads"))
        else ()
    )
    exam = cells["exam"] if "exam" in cells and _has_exams(path) else None
    lead, true_fs = _lead(cells.get("lead")), quantity("overrule_fs", "Hz", 20)
    source = afx.Source(path, fs, cells.get("unit"), lead, start_s, end_s, leads, exam, overrule_fs=true_fs)
    return _Row(number, cells, source, path)


def _has_exams(path: Path) -> bool:
    """Else a column `exam` is a subgroup like any other."""
    with suppress(Exception):  # a damaged file is reported when it is read
        return bool(afx.locate(path)[0].exams(path))
    return False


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
        part = (os.path.realpath(row.path), source.exam, source.lead, source.start_s or 0, source.end_s)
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
    uses, paths = Counter((row.path, row.source.exam) for row in rows), dict.fromkeys(row.path for row in rows)
    stems = dict(zip(paths, afx.record_names(paths)))
    names: dict[int, str] = {}
    taken: set[str] = set()
    for row in rows:
        name, source = stems[row.path], row.source
        name += f"@{source.exam}" if source.exam else ""
        if uses[row.path, source.exam] > 1:
            end = "end" if source.end_s is None else f"{source.end_s:.10g}s"
            if source.start_s or source.end_s:
                name += f"@{source.start_s or 0:.10g}-{end}"
            if source.lead:
                name += f"@{source.lead}"
        names[row.number] = f"{name}#{row.number}" if name in taken else name
        taken.add(name)
    return names
