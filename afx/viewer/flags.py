"""The flags of a row, as the page lists them."""

from __future__ import annotations

from afx.cohort.flags import Flags
from afx.cohort.rows import FeatureRow
from afx.contracts.flags import Flag
from afx.files.reading.doubts import NORMALISED

# It has no column `flag_*`, since it excludes no recording. The page shows it as a flag all the same.
_NORMALISED = Flag(
    "normalised",
    "The leads were rescaled before they were saved. Times and frequencies still hold.",
    "Use no amplitude of it, or get the original export.",
    ("amplitude_mv",),
    "Amplitudes are not mV",
)


def raised(row: FeatureRow, flags: Flags) -> list[Flag]:
    """Return the declaration of each flag that a row has."""
    found = [flags[name] for name in row.flags]
    return [*found, _NORMALISED] if row.values.get(NORMALISED, 0) > 0 else found
