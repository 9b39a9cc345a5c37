"""ISHNE Holter files."""

import struct
from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers._binary import ReadsInPart, read_bytes, truncated
from afx_plugins.readers._clock import time_of_day_s

HEADER_BYTES = 522
LEAD_FAULT = -32768
_LEADS = "X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI"
LABELS = {code: f"Lead {name}" for code, name in enumerate(_LEADS.split(), 2)}


@afx.method("reader", "ishne")
class Ishne(ReadsInPart):
    """The ISHNE Holter standard output format, read in pieces.

    Interpretation: writers state the size in samples of one lead, or of all leads together. Both are taken.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(b"ISHNE1.0")

    def __call__(self, path: Path) -> afx.SignalFile:
        header, size = read_bytes(path, 0, HEADER_BYTES), path.stat().st_size
        if size < HEADER_BYTES:
            raise truncated("Its header", size, HEADER_BYTES, "bytes")
        notes_size, claimed, _, stated_offset = struct.unpack_from("<4I", header, 10)
        width, *fields = struct.unpack_from("<37h", header, 156)
        (fs,) = struct.unpack_from("<h", header, 272)
        if not 1 <= width <= 12:
            raise afx.InputError(f"Its header claims {width} leads, where ISHNE allows 1 to 12. Export it again.")
        codes, steps_nv = fields[:width], np.array(fields[24 : 24 + width])
        # Some writers state a wrong offset, so the file's size decides between the two that the header implies.
        fits = stated_offset >= HEADER_BYTES and size - stated_offset in (2 * claimed, 2 * claimed * width)
        offset = stated_offset if fits else HEADER_BYTES + notes_size
        length = max(0, size - offset) // (2 * width)
        warnings = [] if length * width == claimed else self.shortfall("ishne", "The file", length, claimed)

        def read(start: int, stop: int) -> np.ndarray:
            data = read_bytes(path, offset + 2 * width * start, 2 * width * (stop - start))
            counts = np.frombuffer(data, "<i2").reshape(-1, width)
            return np.where(counts == LEAD_FAULT, np.nan, counts) * np.maximum(steps_nv, 1)

        labels = [LABELS.get(code, f"ECG{number}") for number, code in enumerate(codes, 1)]
        units = ["nV" if step > 0 else None for step in steps_nv]
        start_s = time_of_day_s("{}:{:02}:{:02}".format(*struct.unpack_from("<3h", header, 150)))
        return afx.SignalFile(read, length, labels, fs, units, warnings=warnings, start_time_s=start_s)
