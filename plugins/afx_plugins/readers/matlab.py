"""MATLAB's MAT files."""

from __future__ import annotations

import io
import re
import struct
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import scipy

import afx
from afx_plugins.readers._binary import read_bytes, truncated
from afx_plugins.readers._matlab_v5 import load_v5
from afx_plugins.readers._variables import Variables, check_nesting, variables_file


@afx.method("reader", "matlab")
class Matlab:
    """MAT files of versions 4 to 7.3, with the ECG as an array, in a struct, or as a vector for each lead.

    The longer axis is time. Variables or fields called `fs`, `leads` and `unit` give the rate, the names and the unit.
    """

    generic: ClassVar[bool] = True

    variable: str | None = None
    """The array that holds the ECG, such as `ECG.data`. By default the only one that can, or the one called `ecg`."""

    def recognises(self, path: Path, head: bytes) -> bool:
        return (head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")) or _is_v4(head)

    def __call__(self, path: Path) -> afx.SignalFile:
        head = read_bytes(path, 0, 128)
        if head.startswith(b"MATLAB 7.3"):
            return variables_file(_load_v73(path), self.variable)
        data = afx.SignalFile.load_bytes(path)
        return variables_file(_load_v4(data) if _is_v4(head) else load_v5(data), self.variable)


def _is_v4(head: bytes) -> bool:
    """Version 4 has no mark: it opens with a type, two sizes, a flag and a name."""
    return bool(re.match(rb"(?s)[\x00\x01\x0a\x14\x1e\x28\x32\x33]\0{3}.{8}\0{4}[\x02-\x40]\0{3}[A-Za-z]\w*\0", head))


def _load_v4(data: bytes) -> Variables:
    kind, rows, columns = struct.unpack_from("<3I", data)
    if (claimed := rows * columns * (8, 4, 4, 2, 2, 1)[kind // 10]) > len(data):
        raise truncated("A variable", len(data), claimed, "bytes")
    loaded = {name: x for name, x in scipy.io.loadmat(io.BytesIO(data)).items() if isinstance(x, np.ndarray)}
    return {name: [s.strip() for s in x.tolist()] if x.dtype.kind == "U" else x for name, x in loaded.items()}


def _load_v73(path: Path) -> Variables:
    import h5py

    variables: Variables = {}
    values = visits = 0

    def add(item: Any, name: str) -> None:
        nonlocal values, visits
        check_nesting(name, visits := visits + 1)
        if isinstance(item, h5py.Group):
            for key in item:
                # Links and external storage could lead to any file on the machine.
                if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink):
                    add(item[key], f"{name}.{key}".lstrip("."))
            return
        if item.external or item.is_virtual or item.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in item.attrs:
            return
        afx.SignalFile.check_size(values := values + item.size, 1)
        if h5py.check_ref_dtype(item.dtype):
            check_nesting(name, item.size)
            for i, reference in enumerate(item[()].ravel(), 1):
                add(file[reference], f"{name}.{i}")
            cells = [variables.get(f"{name}.{i + 1}", [""]) for i in range(item.size)]
            if all(isinstance(cell, list) for cell in cells):
                variables[name] = [cell[0] for cell in cells]
        elif item.attrs.get("MATLAB_class") in (b"char", "char"):
            variables[name] = ["".join(map(chr, row[:256])).strip() for row in np.atleast_2d(item[()].T)[: 2**12]]
        elif item.dtype.kind in "iuf" and item.attrs.get("MATLAB_class") not in (b"logical", "logical"):
            variables[name] = np.asarray(item[()]).T

    with h5py.File(path, "r", locking=False) as file:
        add(file, "")
    return variables
