"""From a file to a Recording in mV with standard lead names, whichever reader opens it."""

from afx.files.reading.choice import locate
from afx.files.reading.folders import find_recordings, list_recordings, record_names
from afx.files.reading.recording import duration_s, read
from afx.files.reading.tables import is_manifest

__all__ = ["duration_s", "find_recordings", "is_manifest", "list_recordings", "locate", "read", "record_names"]
