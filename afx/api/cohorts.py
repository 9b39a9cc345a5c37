"""A cohort as people have it in a notebook: a DataFrame, or a list of recordings."""

from __future__ import annotations

import os
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.basics.columns.cells import plain_name
from afx.basics.errors import InputError
from afx.contracts.signals import Recording
from afx.files.reading import record_names
from afx.files.reading.units import check_millivolts
from afx.pipeline.fingerprints import digest

if TYPE_CHECKING:
    from pandas import DataFrame

_SHAPES = "a path, a DataFrame with a column of files or of afx.Recording, or a list of those with labels=[...]"


def is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


def as_manifest(data: Any, folder: Path, **columns: Sequence[Any] | None) -> Path:
    """Saved below `folder` with any recordings, so that the run can be viewed and repeated like one on files."""
    frame = _as_frame(data)
    for name, values in ((name, list(values)) for name, values in columns.items() if values is not None):
        if len(values) != len(frame):
            raise InputError(f"There are {len(frame)} recordings and {len(values)} {name}s. Give one for each.")
        frame[name] = values
    counts = {name: sum(map(_is_recording, frame[name].head(50))) for name in frame}
    if not any(counts.values()):
        raise InputError(f"No column of the data holds an ECG or names a file in {Path.cwd()}. Give {_SHAPES}.")
    # With several columns of ECGs, the data set asks which to take. A name or an id that is a file's too is none.
    ecgs = [name for name in frame if counts[name] and name not in ("record", "patient")]
    if len(ecgs) < 2:
        cells = frame.pop(next(iter(ecgs), max(counts, key=lambda name: counts[name])))
        frame, ecgs = frame.rename(columns={"path": "own path"}).assign(path=cells), ["path"]
    paths = {}
    for column in ecgs:
        ending = f"_{plain_name(column)}" if len(ecgs) > 1 else ""
        paths[column] = [_saved(cell, folder, name + ending) for cell, name in zip(frame[column], _names(frame))]
    text = frame.assign(**paths).convert_dtypes().to_csv(index=False)
    (manifest := folder / digest(text) / "cohort.csv").parent.mkdir(parents=True, exist_ok=True)
    manifest.write_text(text, encoding="utf-8")
    return manifest


def _as_frame(data: Any) -> DataFrame:
    import pandas as pd

    if isinstance(data, pd.DataFrame):
        return data.reset_index(drop=not any(data.index.names)).rename(columns=str)
    if isinstance(data, Mapping):
        return pd.DataFrame({"record": list(map(str, data)), "ecg": list(data.values())})
    rows = [
        row if isinstance(row, tuple | list) else (row,) for row in ([data] if isinstance(data, Recording) else data)
    ]
    if not rows or not all(0 < len(row) <= 3 and (is_path(row[0]) or isinstance(row[0], Recording)) for row in rows):
        raise InputError(f"The data must be {_SHAPES}.")
    return pd.DataFrame(rows, columns=["ecg", "label", "patient"][: max(map(len, rows))])


def _is_recording(cell: Any) -> bool:
    with suppress(OSError, ValueError, RuntimeError):  # any text may stand in a cell
        if is_path(cell):
            return any(Path(f"{cell}{ending}").expanduser().is_file() for ending in ("", ".hea"))
    return isinstance(cell, Recording)


def _names(frame: DataFrame) -> list[str]:
    """For the files of recordings that have none. A file's stem becomes its record's name."""
    if "record" in frame:
        return record_names(f"{str(name).replace('/', '_').replace(os.sep, '_')}.npz" for name in frame["record"])
    return [f"{number:0{len(str(len(frame) - 1))}}" for number in range(len(frame))]


def _saved(cell: Any, folder: Path, name: str) -> str:
    if not isinstance(cell, Recording):
        return str(Path(cell).expanduser().absolute()) if is_path(cell) else ""
    check_millivolts(cell)
    path = folder / digest(cell.signal.tobytes().hex(), cell.fs, cell.leads) / f"{Path(name).name}.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with (draft := path.with_name(f".{uuid.uuid4().hex}")).open("wb") as file:
            np.savez(file, ecg=cell.signal, fs=cell.fs, leads=cell.leads, unit="mV")
        draft.replace(path)
    return str(path)
