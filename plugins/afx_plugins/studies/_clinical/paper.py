"""Numbers and tables as a journal prints them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

import afx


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


def table(name: str, caption: str, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> afx.Table:
    """Without the columns that stay empty."""
    import pandas as pd

    frame = pd.DataFrame([list(map(str, row)) for row in rows], columns=list(heads))
    return afx.Table(name, caption, frame.loc[:, (frame != "").any()])
