"""MATLAB's MAT files."""

from __future__ import annotations

import io
import re
import struct
from pathlib import Path
from typing import ClassVar

import numpy as np
import scipy

import afx
from afx_plugins.readers import _hdf5_tree as hdf5_tree
from afx_plugins.readers._binary import read_bytes, truncated
from afx_plugins.readers._labchart import is_labchart, labchart_file
from afx_plugins.readers._matlab_v5 import load_v5
from afx_plugins.readers._variables import Variables, variables_file


@afx.method("reader", "matlab")
class Matlab:
    """MAT files of versions 4 to 7.3, with the ECG as an array, in a struct, or as a vector for each lead.

    The longer axis is time. Variables or fields called `fs`, `leads` and `unit` give the rate, the names and the unit.
    LabChart's export is read too.
    """

    generic: ClassVar[bool] = True

    variable: str | None = None
    """The array that holds the ECG, such as `ECG.data`. By default the only one that can, or the one called `ecg`."""

    def recognises(self, path: Path, head: bytes) -> bool:
        return (head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")) or _is_v4(head)

    def __call__(self, path: Path) -> afx.SignalFile:
        head = read_bytes(path, 0, 128)
        if head.startswith(b"MATLAB 7.3"):
            with hdf5_tree.opened(path) as file:
                variables = hdf5_tree.load_variables(file)
        else:
            data = afx.SignalFile.load_bytes(path)
            variables = _load_v4(data) if _is_v4(head) else load_v5(data)
        return labchart_file(variables) if is_labchart(variables) else variables_file(variables, self.variable)


def _is_v4(head: bytes) -> bool:
    """Version 4 has no mark: it opens with a type, two sizes, a flag and a name."""
    return bool(re.match(rb"(?s)[\x00\x01\x0a\x14\x1e\x28\x32\x33]\0{3}.{8}\0{4}[\x02-\x40]\0{3}[A-Za-z]\w*\0", head))


def _load_v4(data: bytes) -> Variables:
    kind, rows, columns = struct.unpack_from("<3I", data)
    if (claimed := rows * columns * (8, 4, 4, 2, 2, 1)[kind // 10]) > len(data):
        raise truncated("A variable", len(data), claimed, "bytes")
    loaded = {name: x for name, x in scipy.io.loadmat(io.BytesIO(data)).items() if isinstance(x, np.ndarray)}
    return {name: [s.strip() for s in x.tolist()] if x.dtype.kind == "U" else x for name, x in loaded.items()}
