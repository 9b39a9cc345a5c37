"""What MLflow's own tools expect of a run: its data sets as inputs, metrics with steps, and a model that loads.

All of it follows from the run's files, so an imported run gets it too.
"""

from __future__ import annotations

import csv
import shutil
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from afx.basics.formulas import from_cell
from afx.config.stored import WEIGHTS
from afx.contracts.weights import HISTORY
from afx.pipeline.fingerprints import digest
from afx.report.history import TABLE
from afx.store.tracking.store import Input, Store, StoredRun

MODEL = "model"  # a folder of a run
_MODEL_FILES = ("model.json", "model.npz", "run.json", "traces/model.npz")
_MLMODEL = """\
flavors:
  python_function:
    loader_module: afx
"""
_MOST_STEPS = 2000


def add_model_folder(folder: Path) -> None:
    """A copy of the run's model in one folder, which is what `mlflow.pyfunc.load_model` downloads."""
    if not (folder / "model.json").is_file():
        return
    for path in (*(folder / name for name in _MODEL_FILES), *folder.glob(f"{WEIGHTS}/*.npz")):
        if path.is_file():
            (copy := folder / MODEL / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    (folder / MODEL / "MLmodel").write_text(_MLMODEL, encoding="utf-8")


def describe(store: Store, run: StoredRun, record: Mapping[str, Any], folder: Path) -> None:
    """Log the run's cohorts and the history of its fit."""
    inputs, curves = [], {}
    with suppress(LookupError, TypeError, ValueError, AttributeError, csv.Error):  # a stranger's files may be damaged
        inputs, curves = _inputs(record), _curves(folder)
    if inputs or curves:
        store.describe(run, inputs, curves)


def _inputs(record: Mapping[str, Any]) -> list[Input]:
    datasets = (plugin["name"] for plugin in record.get("plugins", ()) if plugin["kind"] == "dataset")
    data = record.get("local", {}).get("data")
    own_name = PurePath(data).name if data else next(datasets, "data")
    cohorts = [(own_name, "prediction" if record["command"] in ("predict", "analyze") else "training", record)]
    cohorts += [(name, "validation", facts) for name, facts in record.get("validation", {}).items()]
    return [
        Input(str(name), _digest(facts), context, len(facts["data_hashes"]))
        for name, context, facts in cohorts
        if facts.get("data_hashes")
    ]


def _digest(facts: Mapping[str, Any]) -> str:
    """It changes with any recording, and with what the manifest says of one."""
    return facts.get("cohort_digest") or digest(*sorted(facts["data_hashes"].items()))


def _curves(folder: Path) -> dict[str, list[tuple[int, float]]]:
    curves = defaultdict(list)
    if (path := folder / f"{TABLE}.csv").is_file():
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                if row.get("curve") and row.get("value"):
                    curves[HISTORY + from_cell(row["curve"])].append((int(row["step"]), float(row["value"])))
    # Thinned from the end, so that the last step stays.
    return {name: points[:: -(1 + len(points) // _MOST_STEPS)][::-1] for name, points in curves.items()}
