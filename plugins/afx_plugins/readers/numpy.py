"""NumPy's .npy and .npz files."""

from __future__ import annotations

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

import afx
from afx_plugins.readers._binary import truncated
from afx_plugins.readers._columns import column_file, rises
from afx_plugins.readers._variables import Variables, samples_first, variables_file

MAX_UNPACKED_BYTES = 2**31
PROBE = 4096


@afx.method("reader", "numpy")
class Numpy:
    """NumPy's `.npy` (read in pieces) and `.npz`. Pickled objects are never loaded.

    The longer axis is time. In an `.npz` file, `fs`, `leads` and `unit` may stand beside the samples.
    """

    variable: str | None = None
    """The array of an `.npz` file that holds the ECG. By default the only one that can, or the one called `ecg`."""

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(b"\x93NUMPY") or (head.startswith(b"PK\3\4") and b".npy" in head[:300])

    def __call__(self, path: Path) -> afx.SignalFile:
        with path.open("rb") as file:
            if file.read(2) == b"PK":
                return variables_file(_archive(path), self.variable)
            file.seek(0)
            if not _is_plain(file, path.stat().st_size):
                raise afx.InputError("It holds pickled objects, which afx does not load. Save a numeric array.")
        stored = np.load(path, mmap_mode="r")
        if stored.dtype.names:
            afx.SignalFile.check_size(stored.size, len(stored.dtype.names))
            fields = {name: np.array(stored[name]) for name in stored.dtype.names if stored[name].dtype.kind in "iuf"}
            return column_file(np.column_stack(list(fields.values())), list(fields))
        x = samples_first(stored)
        if any(rises(column) for column in x[:PROBE].T):  # a time column must be checked from end to end
            return column_file(x, [])

        def read(start: int, stop: int) -> np.ndarray:
            # Mapped anew each time, so that pages once read do not add up.
            return np.array(samples_first(np.load(path, mmap_mode="r"))[start:stop], float)

        return afx.SignalFile(read, len(x), [""] * x.shape[1])


def _is_plain(file: IO[bytes], size: int) -> bool:
    """Whether an array holds no objects. One that claims more than the file has is refused."""
    version = np.lib.format.read_magic(file)
    parse = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = parse(file)
    if not dtype.hasobject and (held := size - file.tell()) < (claimed := math.prod(shape) * dtype.itemsize):
        raise truncated("Its array", held, claimed, "bytes")
    return not dtype.hasobject


def _archive(path: Path) -> Variables:
    variables: Variables = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise afx.InputError("It unpacks to more than the limit of 2 GiB. Save the samples as .npy.")
        for member in members:
            with archive.open(member) as file:
                if not _is_plain(file, member.file_size):
                    continue
                file.seek(0)
                x, name = np.lib.format.read_array(file), member.filename.removesuffix(".npy")
            if x.dtype.kind in "iuf":
                variables[name] = x
            elif x.dtype.kind in "SU" and x.size <= 2**12:
                variables[name] = [afx.decode_text(s) if isinstance(s, bytes) else s for s in x.ravel().tolist()]
    return variables
