"""Samples in an Excel workbook."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar

import afx
from afx_plugins.readers._table_text import table_file

MAX_UNPACKED_BYTES = 2**29
MAX_TEXT_BYTES = 2**27
MAX_ROWS, MAX_CHANNELS = 2**20, 1024
TOP_ROWS = 1000  # they show how wide the table is
MOST_LEAD_ROWS = 64  # a sheet with more has its leads in columns
LONGEST_CELL = 256
SHORTEST_SIGNAL = 100


@afx.method("reader", "workbook")
class Workbook:
    """An Excel workbook (`.xlsx`) with the samples on one sheet, laid out in any way that a CSV file may be."""

    generic: ClassVar[bool] = True

    sheet: str | None = None
    """The sheet that holds the ECG. By default the only one that holds a long table of numbers."""

    def recognises(self, path: Path, head: bytes) -> bool:
        is_zip = head.startswith(b"PK\3\4")
        return is_zip and (path.suffix.lower() in (".xlsx", ".xlsm") or b"xl/" in head)

    def __call__(self, path: Path) -> afx.SignalFile:
        import openpyxl

        if not zipfile.is_zipfile(path):
            raise afx.InputError("The workbook is truncated. Copy it again.")
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise afx.InputError("It unpacks to more than the limit of 512 MiB. Save it as CSV.")
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            texts = [_as_text(sheet) for sheet in sheets if self.sheet in (None, sheet.title)]
        if len(texts) == 1:
            return table_file(texts[0])
        found = []
        for text in texts:
            with suppress(afx.InputError):
                found += [table] if (table := table_file(text)).length >= SHORTEST_SIGNAL else []
        if len(found) != 1:
            raise afx.InputError(
                f"{len(found)} of its sheets hold samples. Name one with reader=workbook reader.sheet=NAME."
            )
        return found[0]


def _as_text(sheet: Any) -> str:
    """Without what stands far to the right of the table. A stray cell would pad every row to its column."""
    sheet.reset_dimensions()  # some writers state them wrongly
    top = [
        [column for column, value in enumerate(row, 1) if value is not None]
        for row in islice(sheet.iter_rows(values_only=True), TOP_ROWS)
    ]
    is_tall = sum(map(bool, top)) > MOST_LEAD_ROWS
    width = max((column for row in top for column in row if column <= MAX_CHANNELS or not is_tall), default=1)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in islice(sheet.iter_rows(max_col=width, values_only=True), MAX_ROWS if is_tall else TOP_ROWS):
        writer.writerow([value[:LONGEST_CELL] if isinstance(value, str) else value for value in row])
        if text.tell() > MAX_TEXT_BYTES:
            raise afx.InputError(
                f"Its cells are over the limit of {MAX_TEXT_BYTES >> 20} MiB as text. Delete what is not the ECG, or "
                "save it as CSV."
            )
    return text.getvalue()
