"""A long recording as a series of windows, and one row from them."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from afx.measuring.rows import FeatureRow, Window
from afx.measuring.sources import HashedSource
from afx.pipeline.spans import Span, inside, total

FEW_CLEAN = "few_clean_windows"  # the flag that only a long recording has


def cut(item: HashedSource, span: tuple[float, float], length_s: float) -> list[HashedSource]:
    """Windows that cover the span. A remainder of less than half a window joins the last one."""
    start, end = span
    edges = [*(start + length_s * i for i in range(max(1, round((end - start) / length_s)))), end]
    return [item.with_source(start_s=begin, end_s=stop) for begin, stop in pairwise(edges)]


def recut(item: HashedSource, span: Span, edges: Sequence[float], length_s: float) -> list[HashedSource]:
    """As `cut`, at those of the rising `edges` that leave half a window. So a mark moves only the windows beside it."""
    (start, end), least_s = span, length_s / 2 - 1e-6
    kept = [start]
    for edge in edges[bisect_left(edges, start) : bisect_left(edges, end)]:
        if min(edge - kept[-1], end - edge) >= least_s:
            kept.append(edge)
    return [item.with_source(start_s=begin, end_s=stop) for begin, stop in pairwise([*kept, end])]


def span_of(part: HashedSource) -> Span:
    return part.source.start_s or 0.0, part.source.end_s or 0.0


def paused_share(part: HashedSource, pauses: Sequence[Span]) -> float:
    return total(inside(pauses, span_of(part))) / total([span_of(part)])


def commonest_lead(rows: Sequence[FeatureRow]) -> str | None:
    leads = Counter(row.lead for row in rows if row.reason is None)
    return leads.most_common(1)[0][0] if leads else None


def summarise(windows: Sequence[Window], pauses: Sequence[Span] = ()) -> FeatureRow:
    """The median of each feature over the windows in AF, or over all if there are none. Pauses do not count.

    If at least half of those are clean, the clean ones alone count. Otherwise the row is flagged. An array has no
    meaningful median, so it is that of the first clean window.
    """
    counted = [window for window in windows if window.is_af] or windows
    unbroken = [window for window in counted if not (pauses and paused_share(window.part, pauses))]
    counted = unbroken if any(window.row.reason is None for window in unbroken) else counted
    measured = [window.row for window in counted if window.row.reason is None]
    if not measured:
        reason = f"None of its {len(counted)} windows is usable. The first: {counted[0].row.reason}"
        return FeatureRow(reason=reason, windows=windows)
    clean = [window.row for window in counted if window.is_clean]
    mostly_clean = 2 * len(clean) >= len(counted)
    rows = [row.values for row in (clean if mostly_clean else measured)]
    values = {}
    for name in rows[0]:
        known = [row[name] for row in rows if np.isfinite(row.get(name, np.nan))]
        median = float(np.median(known)) if known else np.nan
        values[name] = float(median > 0) if name.startswith("flag_") else median
    share = {
        f"flag_{FEW_CLEAN}": float(not mostly_clean),
        "quality_clean_percent": 100 * len(clean) / len(counted),
    }
    return FeatureRow(
        values | share, measured[0].lead, windows=windows, used=measured[0].used, arrays=(clean or measured)[0].arrays
    )
