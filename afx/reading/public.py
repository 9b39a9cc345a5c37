"""The names of this package that `afx` exports."""

from afx.reading.choice import locate
from afx.reading.folders import find_recordings, record_names
from afx.reading.leads import ecg_leads
from afx.reading.recording import read
from afx.reading.tables import decode_text, manifest_rows
from afx.reading.units import millivolts

__all__ = [
    "decode_text",
    "ecg_leads",
    "find_recordings",
    "locate",
    "manifest_rows",
    "millivolts",
    "read",
    "record_names",
]
