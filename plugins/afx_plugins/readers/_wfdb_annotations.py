"""WFDB annotation files, read by the wfdb package."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import afx

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
MAX_BYTES = 2**27
# wfdb 4.3 never returns from a file that opens with any other note of this form, or with the first one twice.
_DEFINITION = re.compile(rb"\xfc## (time resolution: \d|annotation type definitions|end of definitions)?")


def read_annotations(path: Path) -> Any:
    """A `wfdb.Annotation`. It raises all kinds of error on a damaged file."""
    import wfdb

    data = afx.SignalFile.load_bytes(path, MAX_BYTES)
    definitions = _DEFINITION.findall(data[:4096])
    if not data.endswith(b"\0\0") or not all(definitions) or sum(b"time" in found for found in definitions) > 1:
        raise afx.InputError(f"Its annotation file {path.name} is truncated or damaged. Copy it again.")
    with warnings.catch_warnings(action="ignore"):  # about its own use of NumPy
        return wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])


def annotated_beats(paths: Sequence[Path], fs: float | None, per_frame: int) -> np.ndarray | None:
    """The beats of the first file that has any, as sample indices. An `.atr` file may hold rhythms alone."""
    for marks in map(read_annotations, paths):
        if len(ticks := marks.sample[np.isin(marks.symbol, BEAT_SYMBOLS)]):
            return np.rint(ticks * (fs / marks.fs if fs and marks.fs else per_frame)).astype(np.int64)
    return None
