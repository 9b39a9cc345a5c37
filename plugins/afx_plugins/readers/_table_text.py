"""From a table as text to its columns of samples."""

from __future__ import annotations

import io
import re
import unicodedata
import warnings
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins.readers._clock import CLOCK, clock_seconds
from afx_plugins.readers._columns import column_file, refuse_stacked_leads
from afx_plugins.readers._table_heading import Heading, label_and_unit, parse_heading
from afx_plugins.readers._table_layout import (
    MISSING,
    NO_SAMPLES,
    NUMBER,
    SAMPLE_LINES,
    Layout,
    commas_are_decimal,
    is_value,
    layout_of,
    sample_of,
    separator_of,
)

if TYPE_CHECKING:
    from pandas import Series

TOP_LINES, TOP_CHARACTERS = 1000, 2**23
FOOTER_LINES = 5
WIDEST_TABLE = 32  # a table that is wider than this and than its length has its leads in rows
SHORTEST_LIST = 1000  # with fewer rows, a table that is mostly text is a list of something else
SHORTEST_GAP = 4  # fewer empty rows in a run are blank lines, not missing samples
CONTROLS = re.compile("[\0-\x08\x0e-\x1f]")
_COMMENT = re.compile(r"(?m)(?<=\d)[ \t,;|]+#[*\d ].*$")  # after a row's numbers, as LabChart writes it
_SUMMARY = re.compile(r"(?i)(grand )?total|sum(me)?\b|mean\b|average|gesamt|mittelwert")
_FILLED_LINE = re.compile(r"(?m)^[ \t,;|]*[^\s,;|].*")
_EMPTY_ROWS = re.compile(r"\n(?:[ \t,;|]*\n)+")


def table_file(text: str, described: Heading | None = None) -> afx.SignalFile:
    """Read a table. `described` stands in for its heading, if another file describes its columns."""
    text = _plain(text)
    top = list(islice(_FILLED_LINE.finditer(text), TOP_LINES))
    top = [line for line in top if line.start() < TOP_CHARACTERS]
    layout, first, heading = _arrangement([line[0] for line in top])
    if described:
        if len(described.labels) != len(layout.numeric) - layout.trailing:
            raise afx.InputError(
                f"It has {len(layout.numeric) - layout.trailing} columns, and its description lists "
                f"{len(described.labels)}. Correct the description."
            )
        blank = [""] if layout.trailing else []
        heading = replace(described, labels=described.labels + blank, units=described.units + blank)
    body = _body(text[top[first].start() :], layout)
    rows = body.count("\n") + 1
    if len(layout.numeric) > max(rows, WIDEST_TABLE):
        afx.SignalFile.check_size(len(layout.numeric), rows)
        values, labels = _by_rows(body, layout)
        units, start_time_s = [""] * len(labels), None
    else:
        afx.SignalFile.check_size(rows, len(layout.numeric))
        values, labels, units, start_time_s = _by_columns(body, layout, heading)
    _refuse_thousands(values)
    labels, own = map(list, zip(*map(label_and_unit, labels)))
    if heading.lead and len(labels) == 1:
        labels = [heading.lead]
    file = column_file(values, labels, heading.fs, [a or b or heading.unit for a, b in zip(own, units)])
    return heading.remarks.applied_to(replace(file, start_time_s=start_time_s))


def _plain(text: str) -> str:
    """Without control characters and comments, and with ASCII for typographic digits, blanks and minus signs."""
    text = CONTROLS.sub("", text)
    text = _COMMENT.sub("", text) if "#" in text else text
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", re.sub(r"(?<=\d)[\xa0\u202f’](?=\d{3})", "", text)).replace("−", "-")


def _arrangement(lines: list[str]) -> tuple[Layout, int, Heading]:
    """The layout, the first line of samples, and what the lines above it say."""

    def using(separator: str) -> tuple[Layout, int, Heading]:
        layout = layout_of(sample, separator)
        first = next((i for i, line in enumerate(lines) if layout.is_data(line)), None)
        if first is None:
            raise afx.InputError(NO_SAMPLES)
        # Columns that have no name may be numbered, as pandas does.
        numbers = [cell for cell in layout.cells(lines[first]) if cell]
        counted = any(numbers == list(map(str, range(start, start + len(numbers)))) for start in (0, 1))
        if counted and len(numbers) > 1 and first + 1 < len(lines):
            return layout, first + 1, parse_heading([*lines[:first], layout.separator * len(layout.numeric)], layout)
        return layout, first, parse_heading(lines[:first], layout)

    sample = sample_of(lines)
    separator = separator_of(sample)
    found = using(separator)
    if separator != "," or (decimal := commas_are_decimal(sample)) is False:
        return found
    if decimal is None and sum(map(bool, found[2].labels)) == 2:
        return found
    single = using("")
    if decimal or single[2].labels or single[2].lead:
        return single
    raise afx.InputError(
        "Its lines could be one column with decimal commas, or two of whole numbers. Add a first line that names "
        "each column."
    )


def _body(text: str, layout: Layout) -> str:
    """The lines of samples, without a footer or blank rows."""

    def gap(run: re.Match[str]) -> str:
        rows = run[0].count("\n") - 1
        cleared = not layout.separator or layout.separator in run[0].replace(" ", "")
        return "\n" + "nan\n" * rows if cleared and rows >= SHORTEST_GAP else "\n"

    for _ in range(FOOTER_LINES):
        text = text.rstrip(" \t,;|\n")
        rest, _, last = text.rpartition("\n")
        if not rest or not _is_footer(layout.cells(last), layout):
            break
        text = rest
    return _EMPTY_ROWS.sub(gap, text)


def _is_footer(cells: list[str], layout: Layout) -> bool:
    """Its words may stand in a column of text, as that of the dates is."""
    values = [cell for cell, numeric in zip(cells, layout.numeric) if numeric]
    return not values or not all(map(is_value, values)) or any(map(_SUMMARY.match, cells))


def _by_columns(body: str, layout: Layout, heading: Heading) -> tuple[np.ndarray, list[str], list[str], float | None]:
    """The values, their labels and units, and the time of day of the first row."""
    import pandas as pd

    width = len(layout.numeric)
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(body.encode()),
                sep={" ": r"\s+", "": "\x1f"}.get(layout.separator, layout.separator),
                names=range(width + heading.occasional + 1),  # one more shows a row that is too long
                skipinitialspace=True,
            )
    except pd.errors.ParserError:
        frame = None
    # A remark in the cell after a row's last is harmless, but a number there means that the columns are shifted.
    if frame is None or not isinstance(frame.index, pd.RangeIndex) or _has_numbers(frame.iloc[:, -1]):
        raise afx.InputError("Some of its rows have more cells than the others, or an open quote. Correct those rows.")
    labels, units = list(heading.labels or [""] * width), list(heading.units or [""] * width)
    for i in np.flatnonzero(~np.array(layout.numeric)).tolist():
        refuse_stacked_leads(frame[i].dropna().unique(), i + 1)
    texts = {
        i: frame[i].dropna().astype(str).str.strip(" \t'") for i in range(width) if frame[i].dtype.kind not in "iuf"
    }
    columns, starts = {}, []
    for i in np.flatnonzero(layout.numeric).tolist():
        if i in texts and texts[i].head(SAMPLE_LINES).str.fullmatch(CLOCK.pattern).any():
            beside = [cells.reindex(frame.index) for other, cells in texts.items() if other != i]
            columns[i], start_s = clock_seconds(texts[i].reindex(frame.index, fill_value=""), beside)
            labels[i], units[i] = "time", "s"
            starts.append(start_s)
        elif frame[i].notna().any():
            columns[i] = _numbers(frame[i], f"column {i + 1}")
        elif labels[i]:
            columns[i] = np.full(len(frame), np.nan)
    if (len(columns) < layout.numeric.count(False) and len(frame) < SHORTEST_LIST) or not columns:
        raise afx.InputError(NO_SAMPLES)
    values, start_s = np.column_stack(list(columns.values())), next(filter(None, starts), None)
    return values, [labels[i] for i in columns], [units[i] for i in columns], start_s


def _has_numbers(cells: Series) -> bool:
    return any(NUMBER.fullmatch(str(cell).strip()) for cell in cells.dropna())


def _by_rows(body: str, layout: Layout) -> tuple[np.ndarray, list[str]]:
    import pandas as pd

    rows = [layout.cells(line.rstrip(" ,;|\t")) for line in body.split("\n")]
    first = layout.numeric.index(True)
    if [row[0] for row in rows] == list(map(str, range(len(rows)))) and len(rows) > 1:
        first = 1  # row numbers
    values = np.full((max(map(len, rows)) - first, len(rows)), np.nan)
    for number, (x, row) in enumerate(zip(values.T, rows), 1):
        x[: len(row[first:])] = _numbers(pd.Series(row[first:], dtype=object), f"row {number}")
    return values, [row[0] if not layout.numeric[0] else "" for row in rows]


def _numbers(cells: Series, where: str) -> np.ndarray:
    import pandas as pd

    if cells.dtype.kind in "iuf":
        return cells.to_numpy(float)
    text = cells.fillna("").astype(str).str.strip(" \t'")
    missing = text.str.lower().isin(MISSING)
    if text.str.contains(r",\d{3}\.").any():  # 1,234.5
        text = text.str.replace(",", "")
    else:
        text = text.str.replace(r"\.(?=\d{3},)", "", regex=True).str.replace(",", ".")
    values = pd.to_numeric(text.mask(missing), errors="coerce").to_numpy(float)
    if len(wrong := np.flatnonzero(np.isnan(values) & ~missing.to_numpy())):
        raise afx.InputError(
            f"Sample {wrong[0] + 1} of {where} is not a number. Correct it, or write NaN if the sample is missing."
        )
    return values


def _refuse_thousands(values: np.ndarray) -> None:
    """Among whole numbers such as 987, a peak written 1,234 or 1.234 would be read a thousand times too low."""
    for x in np.abs(values[:100_000].T):
        fractions, whole = x[x % 1 > 0], x[x % 1 == 0]
        if (
            len(fractions)
            and 1 < fractions.min() < 1.5
            and fractions.max() < 100
            and np.sum((whole > 500) & (whole < 1000)) > 1
        ):
            raise afx.InputError("Its numbers seem to have thousands separators. Save it without them.")
