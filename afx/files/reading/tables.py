"""Text and spreadsheets as people save them, and how to tell a manifest from a signal."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from afx.basics.columns.cells import is_blank
from afx.basics.errors import InputError
from afx.contracts.files import SignalFile
from afx.files.reading.choice import naming

MAX_MANIFEST_BYTES = 2**26
MAX_MANIFEST_ROWS = 1_000_000
MAX_MANIFEST_COLUMNS = 1024
_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".tab")
MANIFEST_ENDINGS = (*_TEXT_ENDINGS, ".xlsx", ".xlsm")
_MOST_SHEETS = 50
TITLE_ROWS = 50  # how far down the header may stand
_PATH_COLUMN = re.compile(
    r"((ecg|ekg|record(ing)?|signal|data|trace)[ _-]?)?((file[ _-]?)?paths?|files?([ _-]?names?)?|datei(name)?)"
    r"|pfad|fichier|archivo|bestand"
)
_FILE_NAME = re.compile(r"(?i).+\.(hea|dat|[eb]df|dcm|scp|xml|atc|ecg|mat|np[yz]|h5|hdf5|parquet|[ct]sv|txt|xlsx)")
_CONTROLS = re.compile("[\0-\x1f\u200b\ufeff]")
_OTHER_COLUMN = re.compile(r"(patient|subject|label|condition|split|start_s|end_s)(s|[ _-]?id)?|fs|unit|lead")

# For bytes that are no UTF-8. The five holes of Windows-1252 are filled, so texts in another code page stay distinct.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class _Merged(NamedTuple):
    """A merged cell of a workbook. Columns count from 0, and rows from 1."""

    column: int
    first_row: int
    last_row: int


def decode_text(data: bytes) -> str:
    """Read text in UTF-8, UTF-16, UTF-32 or else Windows-1252.

    Args:
        data: A file's bytes, or only its start.

    Returns:
        The text, with plain newlines.

    Example:
        >>> afx.decode_text("µV".encode("cp1252"))
        'µV'
    """
    encoding = next((name for bom, name in _BOMS.items() if data.startswith(bom)), None)
    for name, high_bytes in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])):
        if not encoding and high_bytes.count(0) > len(high_bytes) / 2:
            encoding = name
    try:
        text = codecs.getincrementaldecoder(encoding or "utf-8")("replace" if encoding else "strict").decode(data)
        if not encoding and text.isascii():  # a last byte beyond ASCII is then a letter, and not half of one
            text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def is_manifest(path: str | os.PathLike[str]) -> bool:
    """Whether a file is a table of recordings: one with a column of files, by its name or by its cells."""
    path = Path(path)
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(2**16)
        if _is_workbook(path, head):
            return bool(_sheet_rows(path, TITLE_ROWS)[0])
        return path.suffix.lower() in _TEXT_ENDINGS and bool(delimiter_of(decode_text(head)))
    except Exception:
        return False


def manifest_rows(path: Path, path_column: str | None = None, *, as_shown: bool = False) -> dict[int, list[str]] | None:
    """Read a manifest, in any separator and encoding, or as a workbook.

    Args:
        path: The file.
        path_column: The name of its column of files, if that is an unusual one. If no column has that name, the first
            row is taken for the header.
        as_shown: Give the sheet as a spreadsheet shows it: with each heading as it was typed, and with a merged cell's
            text in each of its rows. Otherwise the column of files is headed `path`.

    Returns:
        The filled rows by their numbers, with the header first. None if the file is no manifest.

    Example:
        >>> _ = Path("cohort.csv").write_text("ECG file;label\\necgs/a.csv;AF")
        >>> afx.manifest_rows(Path("cohort.csv"))
        {1: ['path', 'label'], 2: ['ecgs/a.csv', 'AF']}
    """
    if not (is_manifest(path) or (path_column and path.is_file())):
        return None
    with naming(path):
        data = SignalFile.load_bytes(path, MAX_MANIFEST_BYTES)
        merged: list[_Merged] = []
        if _is_workbook(path, data):
            rows, merged = _sheet_rows(path, MAX_MANIFEST_ROWS + 1, path_column, with_merged=as_shown)
        else:
            text = decode_text(data)
            rows = list(islice(_split(text, delimiter_of(text, path_column) or ","), MAX_MANIFEST_ROWS + 1))
        if len(rows) > MAX_MANIFEST_ROWS:
            raise InputError(f"It has more than the limit of {MAX_MANIFEST_ROWS:,} rows. Split it.")
    top, column = _header(rows, path_column) or _widest(rows)
    cells = {
        number: [_CONTROLS.sub(" ", cell).strip() for cell in row] for number, row in enumerate(rows[top:], top + 1)
    }
    _fill_merged(cells, [span for span in merged if span.first_row > top + 1])
    if column is not None and not as_shown:
        cells[top + 1] = [
            "path" if i == column else "own path" if cell.lower() == "path" else cell
            for i, cell in enumerate(cells[top + 1])
        ]
    return {number: row for number, row in cells.items() if any(row)}


def _is_workbook(path: Path, head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04") and path.suffix.lower() not in (".npz", ".zip")


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _header(rows: list[list[str]], wanted: str | None) -> tuple[int, int | None] | None:
    """The header's row and the column of files. A line such as `File,a.ecg` above samples is no header, nor a title."""
    table = [["" if is_blank(cell.strip()) else cell.strip().lower() for cell in row] for row in rows[:TITLE_ROWS]]
    if wanted:
        key = _letters(wanted)
        places = ((top, i) for top, row in enumerate(table) for i, cell in enumerate(row) if _letters(cell) == key)
        return next(places, None) or _widest(rows) if table else None
    ranks: dict[tuple[int, int], tuple[bool, bool, bool]] = {}
    for top, row in enumerate(table):
        others = [cell for cell in row if cell and not _PATH_COLUMN.fullmatch(cell)]
        is_heading = not any(re.search(r"\\|^/|\.[a-z]\w{1,3}$", cell) for cell in others)
        known = any(map(_OTHER_COLUMN.fullmatch, others))
        for column, cell in enumerate(row[:MAX_MANIFEST_COLUMNS]):
            below = [lower[column] for lower in table[top + 1 :] if any(lower[column : column + 1])]
            lists_files = is_heading and 2 * sum(map(bool, map(_FILE_NAME.fullmatch, below))) > len(below)
            if _PATH_COLUMN.fullmatch(cell):
                if (
                    known
                    or lists_files
                    or (is_heading and _are_record_names(below))
                    or (cell == "path" and is_heading)
                    or not (others or top)
                ):
                    ranks[top, column] = known, cell == "path", True
            elif cell and lists_files and below and _FILE_NAME.fullmatch(below[0]):
                ranks[top, column] = known, False, False
    return max(ranks, key=lambda place: ranks[place], default=None)


def _are_record_names(cells: list[str]) -> bool:
    """Whether cells are distinct codes of letters and digits, as the names of files without their ending are."""
    is_code = (re.search(r"[a-df-z]", cell) and re.search(r"\d", cell) for cell in cells)  # e may be an exponent
    return len(set(cells)) == len(cells) > 1 and all(is_code)


def _widest(rows: list[list[str]]) -> tuple[int, None]:
    counts = [sum(map(bool, row)) for row in rows[:TITLE_ROWS]]
    return counts.index(max(counts)) if counts else 0, None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def delimiter_of(text: str, wanted: str | None = None) -> str | None:
    """The one that gives the widest header with a column of files."""
    widths = {}
    for delimiter in ",;\t|":
        rows = list(islice(_split(text[: 2**16], delimiter), TITLE_ROWS))
        if place := _header(rows, wanted):
            widths[delimiter] = len(rows[place[0]])
    return max(widths, key=lambda delimiter: widths[delimiter], default=None)


def _sheet_rows(
    path: Path, most: int, wanted: str | None = None, *, with_merged: bool = False
) -> tuple[list[list[str]], list[_Merged]]:
    """The rows of the first sheet that has a column of files, and its merged cells if they are asked for."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > 8 * MAX_MANIFEST_BYTES:
            raise InputError(f"It unpacks to more than the limit of {MAX_MANIFEST_BYTES >> 17} MiB. Save it as CSV.")
    first: list[list[str]] = []
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
            top = list(islice(_cells(sheet, MAX_MANIFEST_COLUMNS), TITLE_ROWS))
            place = _header(top, wanted)
            if place and place[1] is not None:
                rows = list(islice(_cells(sheet, max(map(len, top))), most))
                return rows, _merged_cells(sheet) if with_merged else []
            first = first or top
    return (first if wanted else []), []


def sheets_of_recordings(path: Path) -> list[str]:
    """The names of a workbook's sheets that have a column of files. Any other file has none."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        if not _is_workbook(path, file.read(4)):
            return []
        import openpyxl

        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()
        tops = {
            sheet.title: list(islice(_cells(sheet, MAX_MANIFEST_COLUMNS), TITLE_ROWS))
            for sheet in sheets[:_MOST_SHEETS]
        }
    return [title for title, top in tops.items() if _header(top, None)]


def _merged_cells(sheet: Any) -> list[_Merged]:
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:  # openpyxl lists them only for a sheet that it loads whole
        ranges = re.findall(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)", source.read())
    bounds = (range_boundaries(text.decode()) for text in ranges)
    return [_Merged(column - 1, first_row, last_row) for column, first_row, _, last_row in bounds]


def _fill_merged(rows: dict[int, list[str]], merged: list[_Merged]) -> None:
    """Copy each merged cell's text down to its other rows. A workbook holds it in the first row alone."""
    filled_until: dict[int, int] = {}
    last_row = max(rows, default=0)
    for span in sorted(merged):
        first = rows.get(span.first_row, [])
        if span.column >= len(first) or span.first_row <= filled_until.get(span.column, 0):
            continue
        filled_until[span.column] = min(span.last_row, last_row)
        for number in range(span.first_row + 1, filled_until[span.column] + 1):
            rows[number] += [""] * (span.column + 1 - len(rows[number]))
            rows[number][span.column] = first[span.column]


def _cells(sheet: Any, width: int) -> Iterator[list[str]]:
    """The rows up to their last filled cell. One text may stand in many cells, so the file's size bounds nothing."""
    size = 0
    for row in sheet.iter_rows(max_col=width):
        cells = list(map(_shown, row))
        if (size := size + width + sum(map(len, cells))) > MAX_MANIFEST_BYTES:
            raise InputError(f"Its cells are over the limit of {MAX_MANIFEST_BYTES >> 20} MiB as text. Split it.")
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _shown(cell: Any) -> str:
    """A cell's text. The number 7 in the format 000 is the id 007."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        zeros = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(zeros[0]) if zeros else 0)
    return "" if value is None else str(value).removesuffix(" 00:00:00")
