"""Numbers and tables as a journal prints them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame


def number(value: float) -> str:
    """To three digits."""
    if not np.isfinite(value):
        return ""
    if value and not 1e-4 <= abs(value) < 1e6:
        return f"{value:.2e}"
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def interval(value: float, low: float, high: float) -> str:
    return f"{number(value)} ({number(low)} to {number(high)})" if np.isfinite(low + high) else number(value)


def p_value(p: float) -> str:
    return "" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def table(
    name: str, caption: str, frame: DataFrame, heads: Sequence[str], rows: Iterable[Sequence[object]], title: str = ""
) -> afx.Table:
    """`frame` for the report. The paper gets `rows` without their empty columns, under `title` or the same caption."""
    import pandas as pd

    printed = pd.DataFrame([list(map(str, row)) for row in rows], columns=list(heads))
    for_paper = afx.Table(name, title or caption, printed.loc[:, (printed != "").any()])
    return afx.Table(name, caption, frame, for_paper=for_paper)
