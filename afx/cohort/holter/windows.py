"""A long recording as a series of windows, and one row from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from afx.cohort.holter.cuts import even
from afx.cohort.rows import FeatureRow, Window
from afx.cohort.sources import HashedSource
from afx.pipeline.spans import Span, inside, total

FEW_CLEAN = "few_clean_windows"  # the flag that only a long recording has


def cut(item: HashedSource, span: tuple[float, float], length_s: float) -> list[HashedSource]:
    return [item.with_source(start_s=start, end_s=end) for start, end in even(span, length_s)]


def paused_share(part: HashedSource, pauses: Sequence[Span]) -> float:
    return total(inside(pauses, part.span)) / total([part.span])


def commonest_lead(rows: Sequence[FeatureRow]) -> str | None:
    leads = Counter(row.lead for row in rows if row.reason is None)
    return leads.most_common(1)[0][0] if leads else None


def are_mostly_clean(windows: Sequence[Window]) -> bool:
    """Whether at least half of the windows are clean, so that those alone give a recording's values."""
    return 2 * sum(window.is_clean for window in windows) >= len(windows)


def counted_windows(windows: Sequence[Window], pauses: Sequence[Span]) -> Sequence[Window]:
    """Return the windows in AF, or all if there are none. Those with a pause count only if no other is usable."""
    counted = [window for window in windows if window.is_af] or windows
    unbroken = [window for window in counted if not (pauses and paused_share(window.part, pauses))]
    return unbroken if any(window.row.reason is None for window in unbroken) else counted


def summarise(windows: Sequence[Window], pauses: Sequence[Span] = ()) -> FeatureRow:
    """The median of each feature over the windows in AF, or over all if there are none. Pauses do not count.

    If at least half of those are clean, the clean ones alone count. Otherwise the row is flagged. An array has no
    meaningful median, so it is that of the first clean window.
    """
    counted = counted_windows(windows, pauses)
    measured = [window.row for window in counted if window.row.reason is None]
    if not measured:
        reason = f"None of its {len(counted)} windows is usable. The first: {counted[0].row.reason}"
        return FeatureRow(reason=reason, windows=windows)
    clean = [window.row for window in counted if window.is_clean]
    mostly_clean = are_mostly_clean(counted)
    summed = clean if mostly_clean else measured
    rows = [row.values for row in summed]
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
        values | share,
        measured[0].lead,
        windows=windows,
        summed=summed,
        used=measured[0].used,
        arrays=(clean or measured)[0].arrays,
    )
