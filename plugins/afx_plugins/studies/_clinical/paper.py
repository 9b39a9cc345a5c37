"""Numbers and tables as a journal prints them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame


Cell = str | int | float | Sequence[float]  # text, a count, a number, or a number with the ends of its interval


def interval(value: float, low: float, high: float) -> str:
    return _texts([(value, low, high)])[0]


def _texts(column: Sequence[Cell]) -> list[str]:
    """The numbers of a column get the same digits."""
    numbers = [np.atleast_1d(cell) for cell in column if not isinstance(cell, str | int | np.integer)]
    written = afx.even_digits(map(_size, numbers))

    def text(cell: Cell) -> str:
        if isinstance(cell, str | int | np.integer):
            return str(cell)
        value, *ends = np.atleast_1d(cell)
        has_interval = ends and np.isfinite(ends).all()
        return f"{written(value)} ({written(ends[0])} to {written(ends[1])})" if has_interval else written(value)

    return list(map(text, column))


def _size(numbers: np.ndarray) -> float:
    """That of a value; or of its interval if that holds zero, since a value near zero needs no further digits."""
    return float(np.abs(numbers).max() if numbers.min() < 0 < numbers.max() else abs(numbers[0]))


def p_value(p: float) -> str:
    return "" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def table(
    name: str, caption: str, frame: DataFrame, heads: Sequence[str], rows: Iterable[Sequence[Any]], title: str = ""
) -> afx.Table:
    """`frame` for the report. The paper gets `rows` without their empty columns, under `title` or the same caption."""
    import pandas as pd

    printed = pd.DataFrame(zip(*map(_texts, zip(*rows))), columns=list(heads))
    for_paper = afx.Table(name, title or caption, printed.loc[:, (printed != "").any()])
    return afx.Table(name, caption, frame, for_paper=for_paper)
