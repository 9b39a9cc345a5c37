"""The CSV file of corrections, as the viewer saves it or as a person writes it."""

from __future__ import annotations

import csv
import io
import os
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from afx.basics.columns.cells import plain_name
from afx.basics.errors import InputError
from afx.basics.replacing import draft_of, require_editable
from afx.cohort.corrections.rows import COLUMNS, ID, Corrections, as_text, cells_of, parse
from afx.contracts.corrections import Correction
from afx.files.reading.tables import decode_text, delimiter_of, manifest_rows
from afx.pipeline.fingerprints import digest

_LISTED_PROBLEMS = 10


class RemovedRows(NamedTuple):
    """The rows of one decision that were taken out of the file, with what is needed to put them back."""

    record: str
    id: str
    cells: list[dict[str, str]]
    """Each row by column, the user's own columns included."""
    next_id: str
    """That of the record's decision which followed them; empty if they were its last."""


@dataclass
class _Table:
    """The file while it is edited. The user's title rows and further columns are part of it."""

    rows: list[list[str]]
    header: list[str]
    """One of `rows`."""
    corrections: dict[int, tuple[str, Correction]]
    """The record and the correction of each row that has one, by the row's place in `rows`."""

    def places(self, record: str, id: str) -> list[int]:
        return [place for place, (name, each) in self.corrections.items() if (name, each.id) == (record, id)]

    def cells(self, place: int) -> dict[str, str]:
        return dict(zip(map(plain_name, self.header), self.rows[place]))

    def row_of(self, cells: Mapping[str, str]) -> list[str]:
        """Lay cells out under the header, which first gets any of afx's columns that they need."""
        self.header += [name for name in COLUMNS if cells.get(name) and name not in map(plain_name, self.header)]
        return [cells.get(plain_name(name), "") for name in self.header]

    def write_ids(self) -> None:
        """Store the ids that were derived for rows without one, since removing a row would change those."""
        for place, (_, correction) in self.corrections.items():
            self.row_of({ID: correction.id})
            self.rows[place] += [""] * (len(self.header) - len(self.rows[place]))
            self.rows[place][list(map(plain_name, self.header)).index(ID)] = correction.id


@dataclass(frozen=True)
class CorrectionsFile:
    """A file of corrections. Each change reads it anew and replaces it whole, under a lock.

    So neither a kill nor a second writer loses a row. A change names its rows by id, so repeating it does no harm.
    """

    path: Path

    def read(self) -> Corrections:
        by_record = defaultdict(list)
        for record, correction in self._parsed()[1].values():
            by_record[record].append(correction)
        return {record: tuple(corrections) for record, corrections in by_record.items()}

    def create(self, corrections: Corrections) -> None:
        """Write the file with these corrections, unless it exists."""
        if self.path.suffix.lower() == ".xlsx":
            raise InputError(f"afx does not write to a workbook. Save {self.path.name} as CSV.")
        if not self.path.exists():
            with self._lock():
                if not self.path.exists():  # another writer may have held the lock
                    self._replace(as_text(corrections))

    def add(self, record: str, corrections: Sequence[Correction]) -> None:
        """Append the rows of one decision, unless the file has their id already."""
        with self._editing() as table:
            if not table.places(record, corrections[0].id):
                table.rows += [table.row_of(cells_of(record, each)) for each in corrections]

    def remove(self, record: str, id: str) -> RemovedRows | None:
        """Take out the rows of one decision. Returns None if the file has none with this id."""
        with self._editing() as table:
            if not (places := table.places(record, id)):
                return None
            later = (
                each.id for place, (name, each) in table.corrections.items() if name == record and place > places[-1]
            )
            removed = RemovedRows(record, id, [table.cells(place) for place in places], next(later, ""))
            for place in reversed(places):
                del table.rows[place]
            return removed

    def restore(self, removed: RemovedRows) -> None:
        """Put removed rows back where they were among their record's, since the order of rows matters."""
        with self._editing() as table:
            if not table.places(removed.record, removed.id):
                place = min(table.places(removed.record, removed.next_id), default=len(table.rows))
                table.rows[place:place] = [table.row_of(cells) for cells in removed.cells]

    def _parsed(self) -> tuple[int, dict[int, tuple[str, Correction]]]:
        """Return the number of the header's row, and the record and the correction of each other row by number."""
        if not self.path.is_file():
            raise InputError(f"There is no file of corrections at {self.path}. Check --corrections.")
        (header_number, header), *rows = (manifest_rows(self.path, "action") or {1: []}).items()
        names = ["action" if name == "path" else plain_name(name) for name in header]
        if not {"record", "action"} <= set(names):
            raise InputError(f"{self.path.name} needs the columns {', '.join(COLUMNS[:4])} in its first row.")
        parsed, problems = {}, []
        repeats: Counter[tuple[str, Correction]] = Counter()
        for number, row in rows:
            try:
                if any(row[len(names) :]):
                    raise InputError("It has more cells than the header. Write decimals with a point.")
                record, correction = parse(dict(zip(names, row)))
            except InputError as error:
                problems.append(f"Row {number}: {error}")
                continue
            repeats[record, correction] += 1
            if not correction.id:
                correction = replace(
                    correction, id=f"row-{digest(record, correction, repeats[record, correction])[:10]}"
                )
            parsed[number] = record, correction
        if problems:
            raise InputError("\n  ".join([f"{self.path.name} cannot be used.", *problems[:_LISTED_PROBLEMS]]))
        return header_number, parsed

    @contextmanager
    def _editing(self) -> Iterator[_Table]:
        """Give the file's table to change, and write it back with the separator that it had."""
        self.create({})
        require_editable(self.path)
        with self._lock():
            header_number, parsed = self._parsed()
            text = decode_text(self.path.read_bytes())
            delimiter = delimiter_of(text, "action") or ","
            rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
            table = _Table(rows, rows[header_number - 1], {number - 1: row for number, row in parsed.items()})
            table.write_ids()
            yield table
            changed = io.StringIO()
            csv.writer(changed, delimiter=delimiter, lineterminator="\n").writerows(table.rows)
            self._replace(changed.getvalue())

    def _lock(self) -> FileLock:
        return FileLock(self.path.with_name(f".{self.path.name}.lock"))

    def _replace(self, text: str) -> None:
        with draft_of(self.path) as draft:
            with draft.open("w", encoding="utf-8" if text.isascii() else "utf-8-sig", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if self.path.exists():
                shutil.copymode(self.path, draft)
