"""HDF5 files, of one recording or of many exams."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from pathlib import Path
from typing import ClassVar

import numpy as np

import afx
from afx_plugins.readers import _hdf5_tree as hdf5_tree
from afx_plugins.readers._variables import SHORTEST_SIGNAL, Variables, samples_first, variables_file

MAX_EXAMS = 2**21
_IDS = re.compile(r"(?i)(.*\.)?(exam|record|ecg)_?ids?")


@afx.method("reader", "hdf5")
class Hdf5:
    """HDF5 files. An array of exams x samples x leads, as in CODE-15, gives a recording for each exam.

    An exam is named by its number in `exam_id`, or else by its place, from 1. The zeros that pad it are cut off. Any
    other file is searched as a MAT file is, and attributes count as variables.
    """

    generic: ClassVar[bool] = True

    variable: str | None = None
    """The array that holds the ECG, such as `group.signal`. By default the only one that can."""

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(hdf5_tree.MARK)

    def exams(self, path: Path) -> list[str]:
        return list(self._contents(path)[1])

    def __call__(self, path: Path, exam: str | None = None) -> afx.SignalFile:
        stack, places, variables = self._contents(path)
        if not stack:
            return variables_file(variables, self.variable)
        with hdf5_tree.opened(path) as file:
            signal = samples_first(dict(hdf5_tree.walk(file))[stack][places[exam] if exam else 0])
        filled = np.flatnonzero(np.nan_to_num(signal).any(axis=1))
        if len(filled) < SHORTEST_SIGNAL:
            raise afx.InputError("This exam holds only padding.")
        beside = {name: x for name, x in variables.items() if isinstance(x, list) or x.size == 1}
        return variables_file(beside | {stack: signal[filled[0] : filled[-1] + 1]}, stack)

    def _contents(self, path: Path) -> tuple[str, dict[str, int], Variables]:
        status = path.stat()
        return _contents(path, self.variable, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=1)  # each of thousands of exams asks
def _contents(path: Path, wanted: str | None, *_stamps: int) -> tuple[str, dict[str, int], Variables]:
    """The array of exams if there is one, the place of each exam in it, and all else."""
    with hdf5_tree.opened(path) as file:
        arrays = {name: item for name, item in hdf5_tree.walk(file) if getattr(item, "ndim", 0) == 3}
        stacks = [name for name in arrays if name == (wanted or name)]
        if len(stacks) > 1:
            raise afx.InputError(
                f"It holds {len(stacks)} arrays of exams. Name one with reader=hdf5 reader.variable=NAME."
            )
        if not stacks:
            return "", {}, hdf5_tree.load_variables(file)
        count, *exam = arrays[stacks[0]].shape
        afx.SignalFile.check_size(max(exam), min(exam))
        hdf5_tree.check_bytes(hdf5_tree.bytes_to_read(arrays[stacks[0]], math.prod(exam)))
        if count > MAX_EXAMS:
            raise afx.InputError(f"It claims more than the limit of {MAX_EXAMS:,} exams. Split it.")
        variables = hdf5_tree.load_variables(file, without=stacks[0])
    # Only numbers are taken as names: text could name a person.
    ids = (np.ravel(x) for name, x in variables.items() if _IDS.fullmatch(name) and isinstance(x, np.ndarray))
    names = next((own.astype(np.int64) for own in ids if len(set(own)) == len(own) == count), range(1, count + 1))
    return stacks[0], {str(name): place for place, name in enumerate(names)}, variables
