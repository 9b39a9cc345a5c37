"""The CSV file of corrections, as the viewer saves it or as a person writes it."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from afx.basics.columns.cells import plain_name
from afx.basics.errors import InputError, unknown
from afx.basics.formulas import from_cell, inert
from afx.contracts.corrections import ACTIONS, MARKS, VERDICTS, Correction
from afx.files.reading.tables import decode_text, delimiter_of, manifest_rows

COLUMNS = ("record", "action", "start_s", "end_s", "lead")
Corrections = Mapping[str, tuple[Correction, ...]]  # by record, each in the order of the file
_LISTED_PROBLEMS = 10


def parse(cells: Mapping[str, str]) -> tuple[str, Correction]:
    """One row, as its record and its correction."""
    record, action, lead = (
        from_cell(cells.get("record", "")),
        plain_name(cells.get("action", "")),
        cells.get("lead", ""),
    )
    if action not in ACTIONS:
        raise unknown("action", action, ACTIONS)
    if not record:
        raise InputError("It names no record.")
    if action == "lead" and not lead:
        raise InputError("The action `lead` needs the lead's name, in a column `lead`.")
    start_s, end_s = (_seconds(cells.get(name, "")) for name in ("start_s", "end_s"))
    if action in ("lead", *VERDICTS):
        if (start_s, end_s) != (None, None):
            raise InputError(f"`{action}` is for the whole recording. Empty start_s and end_s, or write `exclude`.")
        return record, Correction(action, lead=from_cell(lead) if action == "lead" else "")
    needs_end = action in ("exclude", "move_beat", *MARKS)
    if start_s is None or (end_s is None and needs_end):
        raise InputError(f"`{action}` needs start_s{' and end_s' * needs_end}.")
    if action == "add_beat" or (action == "delete_beat" and end_s == start_s):
        end_s = None
    if action != "move_beat" and end_s is not None and end_s <= start_s:
        raise InputError("end_s must be later than start_s.")
    return record, Correction(action, start_s, end_s)


def as_text(corrections: Corrections) -> str:
    rows = [_cells(record, each).values() for record, own in corrections.items() for each in own]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([COLUMNS, *rows])
    return text.getvalue()


@dataclass(frozen=True)
class CorrectionsFile:
    """Each change reads the file anew and replaces it whole, under a lock. So a kill or a second writer loses none."""

    path: Path

    def read(self) -> Corrections:
        found: dict[str, tuple[Correction, ...]] = {}
        for record, correction in self._table()[1].values():
            found[record] = (*found.get(record, ()), correction)
        return found

    def create(self, corrections: Corrections) -> None:
        """Unless it exists."""
        with self._lock():
            if not self.path.exists():
                self._replace(as_text(corrections))

    def add(self, record: str, correction: Correction) -> None:
        with self._editing() as (rows, header, _):
            cells = _cells(record, correction)
            header += [name for name in COLUMNS if cells[name] and name not in map(plain_name, header)]
            rows.append([cells.get(plain_name(name), "") for name in header])

    def remove(self, record: str, correction: Correction) -> None:
        """The last row that says this."""
        with self._editing() as (rows, _, parsed):
            if numbers := [number for number, row in parsed.items() if row == (record, correction)]:
                del rows[numbers[-1] - 1]

    def _table(self) -> tuple[int, dict[int, tuple[str, Correction]]]:
        """The number of the header's row, and the other rows by theirs."""
        if not self.path.is_file():
            raise InputError(f"There is no file of corrections at {self.path}. Check --corrections.")
        (top, header), *rows = (manifest_rows(self.path, "action") or {1: []}).items()
        names = ["action" if name == "path" else plain_name(name) for name in header]
        if not {"record", "action"} <= set(names):
            raise InputError(f"{self.path.name} needs the columns {', '.join(COLUMNS[:4])} in its first row.")
        parsed, problems = {}, []
        for number, row in rows:
            try:
                if any(row[len(names) :]):
                    raise InputError("It has more cells than the header. Write decimals with a point.")
                parsed[number] = parse(dict(zip(names, row)))
            except InputError as error:
                problems.append(f"Row {number}: {error}")
        if problems:
            raise InputError("\n  ".join([f"{self.path.name} cannot be used.", *problems[:_LISTED_PROBLEMS]]))
        return top, parsed

    @contextmanager
    def _editing(self) -> Iterator[tuple[list[list[str]], list[str], dict[int, tuple[str, Correction]]]]:
        """The user's title rows, further columns and separator stay."""
        self.create({})
        with self._lock():
            (top, parsed), text = self._table(), decode_text(self.path.read_bytes())
            delimiter = delimiter_of(text, "action") or ","
            rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
            yield rows, rows[top - 1], parsed
            csv.writer(changed := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
            self._replace(changed.getvalue())

    def _lock(self) -> FileLock:
        if self.path.suffix.lower() == ".xlsx":
            raise InputError(f"afx does not write to a workbook. Save {self.path.name} as CSV.")
        return FileLock(self.path.with_name(f".{self.path.name}.lock"))

    def _replace(self, text: str) -> None:
        draft = self.path.with_name(f".{self.path.name}.draft")
        with draft.open("w", encoding="utf-8" if text.isascii() else "utf-8-sig", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)


def _cells(record: str, correction: Correction) -> dict[str, str]:
    times = ("" if time_s is None else f"{time_s:.12g}" for time_s in (correction.start_s, correction.end_s))
    return dict(zip(COLUMNS, (inert(record), correction.action, *times, inert(correction.lead))))


def _seconds(text: str) -> float | None:
    """As 75.5, 75,5 or 0:01:15.5."""
    if not (text := text.strip()):
        return None
    if match := re.fullmatch(r"(?:(\d+):(\d\d?):)?(\d*[.,]?\d+(?:e[-+]?\d+)?) ?s?", text, re.IGNORECASE):
        value = 3600 * int(match[1] or 0) + 60 * int(match[2] or 0) + float(match[3].replace(",", "."))
        if math.isfinite(value) and value < 1e9:
            return round(value, 4)
    raise InputError(f"'{text[:40]}' is not a time. Write seconds from the start of the file, or H:MM:SS.")
