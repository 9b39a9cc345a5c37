"""The row of a long recording in which no episode was found."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afx.cohort.holter.episodes import LEAST_READABLE_S, NO_AF
from afx.cohort.rows import FeatureRow
from afx.contracts.measurements import BURDEN, EPISODE_COUNT, LONGEST_EPISODE, QUALITY_PREFIXES, READABLE

_OF_THE_RHYTHM = (BURDEN, EPISODE_COUNT, LONGEST_EPISODE)


def without_f_waves(row: FeatureRow) -> FeatureRow:
    """Keep the row's burden of 0, its flags and its quality, and empty every value that would describe AF.

    The burden needs only beats, so the row stays even if no f-waves could be extracted. But a recording that could
    hardly be read is skipped, since that does not show that it is free of AF.
    """
    if (readable_s := row.values[READABLE]) < LEAST_READABLE_S:
        reason = f"Only {readable_s:.0f} s of it could be read, which is too little to tell whether it has AF."
        values = {READABLE: readable_s, f"flag_{NO_AF}": 0.0}
        return replace(row, values=values, arrays={}, reason=" ".join(filter(None, [reason, row.reason])))
    values = {
        name: value if name in _OF_THE_RHYTHM or name.startswith(QUALITY_PREFIXES) else np.nan
        for name, value in row.values.items()
    }
    warnings = list(row.warnings)
    if row.reason is not None:
        warnings.append(f"It has no AF, and only its rhythm could be read. {row.reason}")
    return replace(
        row, values=values, arrays={}, used=(), reason=None, warnings=warnings, has_signals=row.reason is None
    )
