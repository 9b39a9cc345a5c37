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
from afx_plugins.datasets._clock_start import clock_start_s, is_date_alone
from afx_plugins.datasets._duplicates import originals
from afx_plugins.datasets._file_finder import FileFinder
from afx_plugins.datasets._manifest_columns import UNSTATED, Columns
from afx_plugins.datasets._quantities import decimal_marks, parse_quantity
from afx_plugins.datasets._spelling import alike, code_page_warning
from afx_plugins.studies._wording import first_few

NUMBERS = ("fs", "overrule_fs", "start_s", "end_s")
OWN_PATIENTS = (
    "No patient ids were given, so each recording counts as a patient of its own. If a patient has several, the "
    "result is too optimistic: give a manifest with a `patient` column."
)
_OF_THE_RECORDING = (*NUMBERS, "unit", "lead", "leads", "split", "clock_start")
SPLITS = {"train": "train", "training": "train", "test": "test", "testing": "test"}
SHOWN_PROBLEMS = 1000

Problems = list[tuple[int, str]]


@dataclass(frozen=True)
class _Row:
    """One recording. A row of the manifest gives one for each of its ECGs."""

    number: int
    cells: dict[str, str]
    """The filled ones, by column."""
    source: afx.Source
    path: Path


def without_comments(table: dict[int, list[str]]) -> dict[int, list[str]]:
    width = len(next(iter(table.values())))
    return {number: row for number, row in table.items() if row[0][:1] != "#" or len(row) >= width}


def manifest_cohort(manifest: Path, table: dict[int, list[str]], columns: Columns, finder: FileFinder) -> afx.Cohort:
    (top, header), *body = table.items()
    problems: Problems = [(top, text) for text in columns.problems]
    places = columns.subgroups | columns.roles
    filled = {number: _cells(number, row, len(header), places, problems) for number, row in body}
    warnings = [*columns.warnings, *code_page_warning(cell for row in table.values() for cell in row)]
    for role in ("label", "condition", "patient"):
        warnings += alike(f"{role}s", (cells[role] for cells in filled.values() if role in cells), case_is_merged=True)
    _unify_case(list(filled.values()))
    _check_patients(filled, problems)

    marks = decimal_marks(cells.get(column, "") for cells in filled.values() for column in NUMBERS)
    rows = [
        _row(number, filled[number] | ecg, finder, marks, problems)
        for number, row in body
        for ecg in _ecgs(row, columns)
    ]
    firsts = [rows[index] for index in originals([row.source for row in rows])]
    _check_copies(rows, firsts, problems)
    if problems:
        lines = [f"  row {number}: {text}" for number, text in sorted(dict.fromkeys(problems), key=lambda x: x[0])]
        count = f"{len(lines)} problems" if len(lines) > 1 else "1 problem"
        raise afx.InputError("\n".join([f"{manifest.name} has {count}:", *lines[:SHOWN_PROBLEMS]]))
    if not rows:
        raise afx.InputError(f"{manifest.name} lists no recording. Add a row for each file below its header.")

    with_ecg = {row.number for row in rows}
    others = {number: cells for number, cells in filled.items() if number not in with_ecg}
    described = {"patient", "label", "condition", *columns.subgroups}
    other_rows = [
        {column: text for column, text in cells.items() if column in described}
        for cells in others.values()
        if "patient" in cells
    ]
    conditions = tuple(filter(None, columns.files.values()))
    return afx.Cohort(
        _records(rows, firsts, set(columns.subgroups)),
        caution=""
        if "patient" in rows[0].cells
        else OWN_PATIENTS.replace("recording", "row" if conditions else "recording"),
        warnings=[*warnings, *_without_an_ecg(others, rows), *_without_a_time(rows)],
        headings={name: header[index] for name, index in places.items()},
        sheet=afx.Sheet(other_rows, conditions, columns.undecided),
    )


def _records(rows: list[_Row], firsts: list[_Row], subgroups: set[str]) -> list[afx.Record]:
    """Without ids, a patient is named after the first recording of the row, and copies of one file are one patient."""
    names = _names(rows)
    first_names: dict[int, str] = {}
    records = []
    for row, first, name in zip(rows, firsts, names):
        first_names.setdefault(row.number, first_names.get(first.number, name))
        records.append(
            afx.Record(
                name,
                row.source,
                patient=row.cells.get("patient", first_names[row.number]),
                label=row.cells.get("label"),
                condition=row.cells.get("condition"),
                split=_split(row.cells),
                subgroups={column: text for column, text in row.cells.items() if column in subgroups},
            )
        )
    return records


def _cells(number: int, row: list[str], width: int, places: dict[str, int], problems: Problems) -> dict[str, str]:
    """The filled cells of a row, by column. An id or a label stays text, even if it reads as an empty cell does."""
    if any(row[width:]):
        problems.append((number, "it has more cells than the header. Put quotes around a cell that holds a comma."))
    cells = {name: _cell(row, index) for name, index in places.items()}
    return {
        name: cell
        for name, cell in cells.items()
        if cell and not (name in _OF_THE_RECORDING and cell.lower() in UNSTATED)
    }


def _cell(row: list[str], index: int) -> str:
    return unicodedata.normalize("NFC", row[index]) if index < len(row) else ""


def _ecgs(row: list[str], columns: Columns) -> list[dict[str, str]]:
    """The `path` of each ECG in a row, with the `condition` that its column stands for, if any."""
    return [
        {"path": _cell(row, index)} | ({"condition": condition} if condition else {})
        for index, condition in columns.files.items()
        if _cell(row, index).lower() not in UNSTATED
    ]


def _without_an_ecg(others: dict[int, dict[str, str]], rows: list[_Row]) -> list[str]:
    """A warning of the rows whose values reach no recording. One may have a misspelt id."""
    recorded = {row.cells["patient"] for row in rows if "patient" in row.cells}
    lost = {
        cells.get("patient", f"row {number}"): None
        for number, cells in others.items()
        if cells.get("patient") not in recorded
    }
    if not lost:
        return []
    return [
        f"The manifest names no ECG for {len(lost)} of its patients, who take no part: {first_few(list(lost), 5)}. "
        "If one is another spelling of an id in `patient`, correct it, or that patient lacks the row's values."
    ]


def _without_a_time(rows: list[_Row]) -> list[str]:
    """Return a warning of the rows whose `clock_start` is a date alone."""
    numbers = [str(row.number) for row in rows if is_date_alone(row.cells.get("clock_start", ""))]
    if not numbers:
        return []
    return [
        f"`clock_start` has a date and no time in row {first_few(numbers, 5)}, so only the file can tell the time of "
        "day there. For a start at midnight sharp, write 00:00 without a date."
    ]


def _unify_case(rows: list[dict[str, str]]) -> None:
    """P01 and p01 are one patient, and AF and af one label. The first spelling holds."""
    spellings: dict[tuple[str, str], str] = {}
    for cells in rows:
        for column in cells.keys() - {"unit", "leads"}:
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

    path = finder.find(cells["path"])
    if not path and (several := finder.with_stem(cells["path"])):
        problem(f"'{cells['path']}' could be any of {', '.join(map(finder.shown, several[:5]))}. Give its whole path.")
    elif not path:
        name = PureWindowsPath(cells["path"]).name
        hint = "" if cells["path"].isascii() else " If its accents look wrong, save the manifest as UTF-8."
        problem(f"there is no file '{name}' at its path, which starts from the manifest's folder.{hint}")
    if "unit" in cells and not afx.millivolts(cells["unit"]):
        problem(f"`unit` is '{cells['unit']}'. Give V, mV, uV, nV, or the size of one count, such as 4.88uV.")
    fs, start_s, end_s = quantity("fs", "Hz", 20), quantity("start_s", "s", 0), quantity("end_s", "s", 0)
    if end_s is not None and end_s <= (start_s or 0):
        problem("`end_s` is not after `start_s`.")
    path = path or Path(
        f"row {number} {cells.get('condition', '')}"
    )  # a stand-in, so that the row's other problems are found too
    leads = (
        tuple(re.split(r"\s*[,;|]\s*" if re.search("[,;|]", text) else r"\s+", text))
        if (text := cells.get("leads"))
        else ()
    )
    exam = cells["exam"] if "exam" in cells and _has_exams(path) else None
    lead, true_fs = _lead(cells.get("lead")), quantity("overrule_fs", "Hz", 20)
    clock = cells.get("clock_start", "")
    start_time_s = clock_start_s(clock)
    if clock and start_time_s is None and not is_date_alone(clock):
        problem(f"`clock_start` is '{clock}'. Give the local time, as 14:30 or 2024-03-31 14:30:00.")
    source = afx.Source(
        path, fs, cells.get("unit"), lead, start_s, end_s, leads, exam, overrule_fs=true_fs, start_time_s=start_time_s
    )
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


def _split(cells: dict[str, str]) -> str | None:
    return SPLITS.get(cells.get("split", "").lower())


def _check_patients(rows: dict[int, dict[str, str]], problems: Problems) -> None:
    """Every row needs its patient if any has one. The split is the patient's, so it is copied to each of the rows."""
    has_ids = any("patient" in cells for cells in rows.values())
    first_split: dict[str | int, int] = {}
    for number, cells in rows.items():
        if has_ids and "patient" not in cells:
            problems.append((number, "`patient` is empty. Fill it in every row, or in none."))
        if "split" in cells and not _split(cells):
            problems.append((number, f"`split` is '{cells['split']}'. Give train or test."))
        elif "split" in cells:
            first = first_split.setdefault(cells.get("patient", number), number)
            if _split(rows[first]) != _split(cells):
                where = f"{_split(rows[first])} in row {first}"
                problems.append((number, f"patient '{cells['patient']}' is in both splits: {where}."))
    for number, cells in rows.items():
        if (patient := cells.get("patient", number)) in first_split:
            cells.setdefault("split", rows[first_split[patient]]["split"])


def _check_copies(rows: list[_Row], firsts: list[_Row], problems: Problems) -> None:
    """What is wrong in view of the other recordings. `firsts` has the first row with each row's recording."""
    parts: dict[object, _Row] = {}
    has_split = any("split" in row.cells for row in rows)
    for row, first in zip(rows, firsts):
        patient, source = row.cells.get("patient"), row.source
        part = (os.path.realpath(row.path), source.exam, source.lead, source.start_s or 0, source.end_s)
        earlier = parts.setdefault(part, row)
        if patient and first.cells.get("patient", patient) != patient:
            problems.append((row.number, f"its recording is that of row {first.number}, under another patient."))
        elif earlier is not row:
            problems.append((row.number, f"it repeats the recording of row {earlier.number}. Delete one of the two."))
        if has_split and "split" not in row.cells:
            problems.append((row.number, "`split` is empty. Fill it in for every patient, or for none."))
        elif not patient and _split(first.cells) and _split(first.cells) != _split(row.cells):
            problems.append(
                (row.number, f"its recording is in both splits: {_split(first.cells)} in row {first.number}.")
            )


def _names(rows: list[_Row]) -> list[str]:
    """A file's name, and for a file in several rows what tells them apart."""
    uses, paths = Counter((row.path, row.source.exam) for row in rows), dict.fromkeys(row.path for row in rows)
    stems = dict(zip(paths, afx.record_names(paths)))
    names: list[str] = []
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
        names.append(f"{name}#{row.number}" if name in taken else name)
        taken.add(name)
    return names
