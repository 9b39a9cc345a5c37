"""Methods that learn, and the examples that afx would give them."""

from functools import lru_cache, partial

import numpy as np

import afx
from afx.cohort.table import identities
from afx.cohort.trainer import Trainer
from afx.pipeline.cache import Cache
from afx.store.runs.workspace import Workspace
from support.cohorts import settings

LEARNERS = """
import os
import signal
from pathlib import Path
from typing import Annotated

import numpy as np

import afx


def shape(analysis):
    power = np.interp(np.arange(3, 12, 0.25), analysis.spectrum.freqs, analysis.spectrum.power)
    return np.sqrt(power / power.sum())


def log(line):
    if path := os.environ.get("FIT_LOG"):
        with open(path, "a") as file:
            file.write(line + "\\n")
        if len(Path(path).read_text("utf-8").splitlines()) == int(os.environ.get("KILL_AT", 0)):
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


@afx.method("features", "nearest")
class Nearest:
    'The labels of the nearest training recordings, which is perfect on those recordings.'

    count: Annotated[int, afx.Search(1, 3)] = 1

    def fit(self, examples, seed):
        log(" ".join(sorted({example.patient for example in examples})))
        first = min(example.label for example in examples)
        return {"x": np.array([shape(e.analysis) for e in examples]), "y": [e.label != first for e in examples]}

    def __call__(self, analysis):
        distance = np.linalg.norm(self.learnt["x"] - shape(analysis), axis=1)
        weights = 1 / (np.sort(distance)[: self.count] + 1e-9)
        return {"nearest": np.average(self.learnt["y"][distance.argsort()[: self.count]], weights=weights)}


@afx.method("features", "oddness")
class Oddness:
    'The distance from the mean spectrum. It reads no label.'

    def fit(self, examples, seed):
        log(" ".join(sorted({example.patient for example in examples})))
        return {"mean": np.mean([shape(example.analysis) for example in examples], axis=0)}

    def __call__(self, analysis):
        return {"oddness": np.linalg.norm(shape(analysis) - self.learnt["mean"])}
"""


def examples_of(*overrides, data):
    """The unfitted method of these settings, and its examples."""
    chosen = settings(*overrides)
    with Workspace(data=data) as workspace:
        measurer = workspace.cohort(chosen)
        records = identities(measurer.cohort, chosen)
        trainer, (method,) = Trainer(measurer, chosen, records, progress=False), chosen.unfitted
        recipe, lessons, _ = trainer.lessons(chosen, method, frozenset(records["patient"]))
    latest = lru_cache(1)(lambda part: part.analysis(recipe, Cache()))
    return method, [afx.Example(partial(latest, each.part), *each[2:]) for each in lessons]


MISWIRED = {
    "none": {},
    "chest_leads_reversed": {f"V{number}": f"V{7 - number}" for number in range(1, 7)},
    "swapped_v1_v3": {"V1": "V3", "V3": "V1"},
    "swapped_v1_v2": {"V1": "V2", "V2": "V1"},
    "swapped_v5_v6": {"V5": "V6", "V6": "V5"},
    "swapped_arms": {"I": "-I", "II": "III", "III": "II", "aVR": "aVL", "aVL": "aVR"},
}


def miswired(ecg, names):
    """With each of these leads showing another."""
    shown = [names.get(name, name) for name in ecg.leads]
    return afx.Recording(
        np.transpose([ecg.lead(x.lstrip("-")) * (-1 if x[0] == "-" else 1) for x in shown]), ecg.fs, ecg.leads
    )
