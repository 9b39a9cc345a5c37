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
MAX_ROWS, MAX_COLUMNS = 2**20, 2**14  # Excel's own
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
    sheet.reset_dimensions()  # some writers state them wrongly
    rows, cells = [], 0
    for row in islice(sheet.iter_rows(values_only=True), MAX_ROWS):
        rows.append(row[:MAX_COLUMNS])
        afx.SignalFile.check_size(cells := cells + len(row), 1)
    width, text = max(map(len, rows), default=0), io.StringIO()
    afx.SignalFile.check_size(len(rows) * width, 1)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [*row, *[None] * (width - len(row))] for row in rows
    )
    return text.getvalue()
