"""What was measured of a recording, as the page shows it beside the paper and in the overview."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from afx.basics.words import in_words
from afx.cohort.flags import Flags
from afx.cohort.rows import FeatureRow
from afx.contracts.measurements import OF_A_HOLTER, READABLE, is_feature
from afx.viewer.background import Measured
from afx.viewer.flags import raised
from afx.viewer.traces import named_numbers, numbers

MOST_INTERVALS = 120_000
_ALSO_SHOWN = (*OF_A_HOLTER, READABLE, "quality_clean_percent", "flutter_")


def results(measured: Measured, flags: Flags) -> dict[str, Any]:
    row, rr = measured.row, measured.rr
    values = row.values if row.reason is None else measured.uncorrected.values | row.values
    thinned = rr[:: 1 + len(rr) // MOST_INTERVALS]
    return {
        "lead": row.lead,
        "features": {name: in_words(name.removeprefix("quality_")) for name in values if _is_shown(name, values)},
        "values": named_numbers(row.values),
        "uncorrected": named_numbers(measured.uncorrected.values),
        "uncorrected_lead": measured.uncorrected.lead,
        "flags": [asdict(flag) for flag in raised(row, flags)],
        "flags_by_lead": {lead: [asdict(flags[name]) for name in names] for lead, names in row.flags_by_lead.items()},
        "problems": [*filter(None, [row.reason]), *row.warnings],
        "episodes": row.episodes,
        "heart_rate_bpm": 60 / rr[:, 1].mean() if len(rr) else None,
        "rr": {"s": numbers(thinned[:, 0], 1), "ms": np.rint(1000 * thinned[:, 1]).astype(int).tolist()},
        "windows": _windows(row),
    }


def _is_shown(name: str, values: Mapping[str, float]) -> bool:
    return is_feature(name) or (name.startswith(_ALSO_SHOWN) and bool(np.isfinite(values[name])))


def _windows(row: FeatureRow) -> dict[str, Any]:
    """The trend of each feature."""
    names = dict.fromkeys(name for window in row.windows for name in window.row.values if is_feature(name))
    return {
        "s": [sum(window.part.span) / 2 for window in row.windows],
        "clean": [window.is_clean for window in row.windows],
        "values": {name: numbers([window.row.values.get(name) for window in row.windows], 6) for name in names},
    }
