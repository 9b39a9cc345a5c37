"""Tables as CSV files and as text."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afx.basics.digits import even_digits
from afx.basics.formulas import inert
from afx.contracts.findings import Table

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_P_VALUE = re.compile(r"(^|_)p(_holm|_corrected)?$")
COHORTS_TABLE = "cohorts"  # stands beside the summary
HOLTERS_TABLE, EPISODES_TABLE = "holters", "episode_list"  # and so do these


def write_csv(frame: DataFrame, path: Path, *, for_excel: bool = False) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Excel needs a mark to see UTF-8."""
    safe = frame.apply(lambda column: column if column.dtype.kind in "biuf" else column.astype(object).map(inert))
    header = [inert(str(name)) for name in frame.columns]
    safe.to_csv(path, index=False, header=header, errors="replace", encoding="utf-8-sig" if for_excel else "utf-8")


def cell(value: Any) -> str:
    """A value as a person wants to read it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        number = float(value)
        if not math.isfinite(number):
            return "" if math.isnan(number) else str(number)
        size = abs(number)
        return f"{number:.0f}" if 1000 <= size < 1e15 else f"{number:.3g}" if size < 1 else f"{number:.4g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(cell, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {cell(item)}' for key, item in value.items())}}}"
    return "" if value is None or str(value) == "<NA>" else str(value)


def with_interval(value: float, low: float, high: float) -> str:
    interval = f" ({low:.3f} to {high:.3f})" if math.isfinite(low + high) else ""
    return f"{value:.3f}{interval}" if math.isfinite(value) else ""


def leading(tables: Sequence[Table]) -> list[Table]:
    """Those for the terminal and the top of the report."""
    return [
        table for table in tables if table is tables[0] or table.name in (COHORTS_TABLE, HOLTERS_TABLE, EPISODES_TABLE)
    ]


def cells(frame: DataFrame, most: int) -> list[list[str]]:
    """The first rows as text."""
    columns = [_column_texts(str(name), column) for name, column in frame.head(most).items()]
    return list(map(list, zip(*columns)))


def _column_texts(name: str, column: Series) -> list[str]:
    values = column.tolist()
    if column.dtype.kind != "f" or not all(isinstance(value, float) for value in values):
        return list(map(cell, values))
    if _P_VALUE.search(name):
        return ["<0.0001" if p < 0.0001 else "" if math.isnan(p) else f"{p:.4f}" for p in values]
    if all(value.is_integer() or math.isnan(value) for value in values):
        return list(map(cell, values))
    return list(map(even_digits(values), values))


def numeric_columns(frame: DataFrame) -> list[bool]:
    return [dtype.kind in "iuf" for dtype in frame.dtypes]


def as_text(frame: DataFrame, most: int = 40) -> str:
    """Aligned columns for the terminal."""
    rows = [[printable(text) for text in row] for row in [list(map(str, frame.columns)), *cells(frame, most)]]
    widths = [max(map(len, column)) for column in zip(*rows)]
    right = numeric_columns(frame)
    lines = ["  ".join(t.rjust(w) if r else t.ljust(w) for t, w, r in zip(row, widths, right)).rstrip() for row in rows]
    return "\n".join([*lines, f"... and {len(frame) - most} more rows"] if len(frame) > most else lines)


def printable(text: str) -> str:
    """Without the control characters by which a name could steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
