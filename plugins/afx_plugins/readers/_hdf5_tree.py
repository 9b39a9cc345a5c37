"""The arrays and texts of an HDF5 file, which a MAT file of version 7.3 is too."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

import afx
from afx_plugins.readers._variables import Variables, check_nesting

MARK = b"\x89HDF\r\n\x1a\n"
MAX_TEXTS, MAX_TEXT_BYTES = 2**12, 2**24
MAX_BYTES = 2**31


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    import h5py

    try:
        file = h5py.File(path, "r", locking=False)
    except OSError:
        raise afx.InputError("Its HDF5 structure is truncated or damaged. Copy it again.") from None
    with file:
        yield file


def walk(group: Any) -> Iterator[tuple[str, Any]]:
    """Each group and dataset by its dotted path. Links and external storage could lead to any file on the machine."""
    import h5py

    waiting, visits = [("", group)], 0
    while waiting:
        name, item = waiting.pop()
        check_nesting(name, visits := visits + 1)
        if isinstance(item, h5py.Group):
            own = (
                key
                for key in item
                if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink)
            )
            waiting += [(f"{name}.{key}".lstrip("."), item[key]) for key in own][::-1]
        elif not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or item.shape is None:
            continue
        yield name, item


def bytes_to_read(dataset: Any, count: int | None = None) -> int:
    """What `count` of its elements take in memory, or all of them. A number becomes a float."""
    size = dataset.dtype.itemsize if dataset.dtype.base.kind not in "iuf" else 8 * math.prod(dataset.dtype.shape)
    chunk = math.prod(dataset.chunks or [0]) * dataset.dtype.itemsize  # unpacked whole, however little of it is wanted
    return max((math.prod(dataset.shape) if count is None else count) * size, chunk)


def check_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise afx.InputError(
            f"It claims {count / 2**30:,.1f} GiB of arrays, over the limit of {MAX_BYTES >> 30} GiB. Save the ECG "
            "alone, and keep long recordings as WFDB or EDF."
        )


def load_variables(file: Any, without: str = "") -> Variables:
    """Datasets, and attributes as if they stood beside them. `without` is a dataset that stays on disk."""
    import h5py

    variables: Variables = {}
    datasets = [item for name, item in walk(file) if isinstance(item, h5py.Dataset) and name != without]
    check_bytes(sum(map(bytes_to_read, datasets)))
    taken = 0  # references lead to further datasets, and to some of them many times

    def add(name: str, item: Any) -> None:
        nonlocal taken
        if item.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in item.attrs:
            return
        check_bytes(taken := taken + bytes_to_read(item))
        check_nesting(name, len(variables))
        kind = item.attrs.get("MATLAB_class")
        if h5py.check_ref_dtype(item.dtype):
            check_nesting(name, item.size)
            for i, reference in enumerate(item[()].ravel(), 1):
                for inner, part in walk(file[reference]):
                    if isinstance(part, h5py.Dataset):
                        add(f"{name}.{i}.{inner}".rstrip("."), part)
            cells = [variables.get(f"{name}.{i + 1}", [""]) for i in range(item.size)]
            if all(isinstance(cell, list) for cell in cells):
                variables[name] = [cell[0] for cell in cells]
        elif kind in (b"char", "char"):
            variables[name] = ["".join(map(chr, row[:256])).strip() for row in np.atleast_2d(item[()].T)[:MAX_TEXTS]]
        elif item.dtype.base.kind in "iuf" and kind not in (b"logical", "logical"):
            _keep(variables, name, np.asarray(item[()]).T)
        elif h5py.check_string_dtype(item.dtype) and item.size <= MAX_TEXTS and item.nbytes <= MAX_TEXT_BYTES:
            # One by one: texts of variable length may all point to one long text.
            _keep(variables, name, np.array([item[at[::-1]][:256] for at in np.ndindex(item.shape[::-1])], object))

    for name, item in walk(file):
        if isinstance(item, h5py.Dataset) and name != without:
            add(name, item)
        parent = name if isinstance(item, h5py.Group) else name.rpartition(".")[0]
        for key in [key for key in item.attrs if not key.startswith("MATLAB")][:MAX_TEXTS]:
            with suppress(OSError, TypeError):  # a type that NumPy lacks
                _keep(variables, f"{parent}.{key}".lstrip("."), np.asarray(item.attrs[key]))
    return variables


def _keep(variables: Variables, name: str, x: np.ndarray) -> None:
    if x.dtype.kind in "iuf":
        variables.setdefault(name, x)
    elif x.dtype.kind in "SUO" and all(isinstance(text, bytes | str) for text in x.flat):
        variables.setdefault(name, [afx.decode_text(s) if isinstance(s, bytes) else str(s) for s in x.flat])
