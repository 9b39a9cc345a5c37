"""A long recording as a series of windows, and one row from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from afx.batch.jobs import Input, Outcome


@dataclass(frozen=True)
class Window:
    item: Input
    outcome: Outcome

    @property
    def is_clean(self) -> bool:
        return self.outcome.reason is None and not raised_flags(self.outcome.values)

    @property
    def rank(self) -> int:
        """Clean, flagged, unusable: the order in which to pick a window to show."""
        return 0 if self.is_clean else 1 if self.outcome.reason is None else 2


def raised_flags(values: Mapping[str, float]) -> list[str]:
    return [name.removeprefix("flag_") for name, value in values.items() if name.startswith("flag_") and value > 0]


def cut(item: Input, span_s: float, length_s: float) -> list[Input]:
    """Windows that cover the span. A remainder of less than half a window joins the last one."""
    start = item.source.start_s or 0.0
    edges = [*(start + length_s * i for i in range(max(1, round(span_s / length_s)))), start + span_s]
    return [item.with_source(start_s=begin, end_s=end) for begin, end in pairwise(edges)]


def commonest_lead(outcomes: Sequence[Outcome]) -> str | None:
    leads = Counter(outcome.lead for outcome in outcomes if outcome.reason is None)
    return leads.most_common(1)[0][0] if leads else None


def summarise(windows: Sequence[Window]) -> Outcome:
    """The median of each feature: over the clean windows if they are at least half, else over all, and flagged."""
    measured = [window.outcome for window in windows if window.outcome.reason is None]
    if not measured:
        return Outcome(reason=f"None of its {len(windows)} windows is usable. The first: {windows[0].outcome.reason}")
    clean = [window.outcome for window in windows if window.is_clean]
    mostly_clean = 2 * len(clean) >= len(windows)
    rows = [outcome.values for outcome in (clean if mostly_clean else measured)]
    values = {}
    for name in rows[0]:
        known = [row[name] for row in rows if np.isfinite(row.get(name, np.nan))]
        median = float(np.median(known)) if known else np.nan
        values[name] = float(median > 0) if name.startswith("flag_") else median
    share = {
        "flag_few_clean_windows": float(not mostly_clean),
        "quality_clean_percent": 100 * len(clean) / len(windows),
    }
    return Outcome(values | share, measured[0].lead)
