"""What a bundle says of patients, read off its own files."""

from __future__ import annotations

import csv
import io
import json
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from afx.basics.formulas import from_cell
from afx.store.bundles import bundle
from afx.store.bundles.bundle import BundledRun, Manifest

SAMPLES, WEIGHTS = "ECG samples", "weights"
_OTHERS, _PATHS = "other columns of the manifest", "local paths"
_COLUMNS = {"record": "record names", "patient": "patient ids", "label": "labels", "condition": "conditions"}
_FILES = {
    "features": ("features.csv", "validation_features.csv", "windows.csv"),
    "times of episodes": ("episodes.csv",),
    "times of beats": ("beats.csv",),
    "corrections": ("applied_corrections",),
    "predictions": ("predictions.csv", "validation_predictions.csv", "evidence.json"),
    "a model": ("model.json",),
    WEIGHTS: ("weights/",),
    SAMPLES: ("traces/", "fwaves/"),
}


def contents(path: Path, manifest: Manifest) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        found = {kind for run in manifest.runs for kind in _of_run(run, archive.read)}
    return [kind for kind in (*_COLUMNS.values(), _OTHERS, *_FILES, _PATHS) if kind in found]


def _of_run(run: BundledRun, read: Callable[[str], bytes]) -> Iterator[str]:
    def text(name: str) -> str:
        return read(bundle.member(run.id, name)).decode("utf-8") if name in run.files else "{}"

    record, evidence = json.loads(text("run.json")), json.loads(text("evidence.json"))
    tables = {name: _filled_columns(text(name)) for name in run.files if name.endswith(".csv")}
    columns = {column for own in tables.values() if own & {"record", "patient"} for column in own}
    for rows in (evidence.get("columns", {}), *evidence.get("validation", {}).values()):
        columns |= {column for column, cells in rows.items() if any(map(_is_filled, cells))}
    if record.get("data_hashes"):
        columns.add("record")
    yield from (kind for column, kind in _COLUMNS.items() if column in columns)
    if columns & {*record.get("subgroups", ())} - _COLUMNS.keys():
        yield _OTHERS
    if record.get("local"):
        yield _PATHS
    names = [name for name in run.files if tables.get(name, True)]
    yield from (kind for kind, starts in _FILES.items() if any(name.startswith(starts) for name in names))


def _filled_columns(text: str) -> set[str]:
    rows = csv.reader(io.StringIO(text, newline=""))
    header = next(rows, [])
    return set(map(from_cell, {column for row in rows for column, cell in zip(header, row) if cell}))


def _is_filled(cell: Any) -> bool:
    return cell is not None and cell != ""
