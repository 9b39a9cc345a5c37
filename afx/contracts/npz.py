"""Named arrays as a plain `.npz` file, which holds no pickle and is the same for the same arrays."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from afx.basics.errors import InputError

MOST_BYTES = 2**29  # unpacked; a bundle takes no larger file


def as_npz(arrays: Mapping[str, Any]) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:  # np.savez refuses some names
        for name, value in arrays.items():
            if not isinstance(name, str) or (array := np.asarray(value)).dtype.hasobject:
                raise TypeError(f"weights must be NumPy arrays by name, and '{name}' is a {type(value).__name__}")
            with archive.open(f"{name}.npy", "w", force_zip64=array.nbytes > MOST_BYTES) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return file.getvalue()


def read_npz(content: bytes, name: str, fix: str) -> dict[str, np.ndarray]:
    """Of an `.npz` file that may come from a stranger."""
    too_large = InputError(f"{name} is too large: afx reads up to {MOST_BYTES / 1e6:.0f} MB of arrays. {fix}")
    if len(content) > MOST_BYTES:
        raise too_large
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(info.file_size for info in archive.infolist()) > MOST_BYTES:
                raise too_large
            return {
                each.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(each)), allow_pickle=False)
                for each in archive.namelist()
            }
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError, MemoryError, OverflowError):
        raise InputError(f"{name} is damaged, or is not a plain .npz file; afx never loads pickle. {fix}") from None
