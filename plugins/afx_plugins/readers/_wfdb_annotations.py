"""WFDB annotation files, after the annot(5) page of the WFDB Applications Guide."""

import re
from pathlib import Path

import numpy as np

import afx

BEAT_CODES = frozenset([*range(1, 14), 25, 30, 34, 35, 38, 41])  # N L R a V F J A S E j / Q B ? e n f r
SKIP, AUX = 59, 63  # the codes between them modify an annotation, and take no time


def annotated_beats(path: Path, frame_hz: float | None, per_frame: int) -> np.ndarray | None:
    """The beats as sample indices, or None if the file lacks its end mark."""
    data = afx.SignalFile.load_bytes(path, 2**27)
    words = iter(np.frombuffer(data, "<u2", len(data) // 2).tolist())
    time, beats = 0, []
    for word in words:
        code, value = divmod(word, 1024)
        if word == 0:
            break
        if code == SKIP:
            time += ((next(words) << 16 | next(words)) ^ 2**31) - 2**31
        elif code == AUX:
            for _ in range((value + 1) // 2):
                next(words)
        elif code < SKIP:
            time += value
            if code in BEAT_CODES:
                beats.append(time)
    else:
        return None
    resolution = re.search(rb"## time resolution: (\d+\.?\d*)", data[:64])
    samples_per_tick = per_frame * (frame_hz / float(resolution[1]) if resolution and frame_hz else 1)
    return np.rint(np.array(beats) * samples_per_tick).astype(np.int64)
